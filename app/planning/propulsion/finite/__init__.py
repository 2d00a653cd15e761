"""Finite burns: arcs of steady thrust, which may start and stop at any allowed time."""
