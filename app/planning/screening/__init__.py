"""Screening a plan or a check against other objects, and planning again to avoid them."""
