"""Kernels for two-body and J2 flight, and for reading any trajectory.

A trajectory is a row of segments. Over each, the 6 x 7 matrix [state | transition matrix from the
segment's start] is a polynomial in x, which runs from -1 to 1.
"""

TERMS = 10  # Of each polynomial.
WIDTH = 7
