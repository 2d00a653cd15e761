"""Impulses at the candidate times."""
