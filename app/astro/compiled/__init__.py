"""Kernels that fly each force model, and that read any trajectory.

A trajectory is a row of segments. Over each, the three position rows of the 6 x 7 matrix
[state | transition matrix from the segment's start] are polynomials in x, which runs from -1 to 1.
The velocity rows are their derivatives by time, and are not stored. A segment of no length is read
at x = 0, as if x were in seconds. A flight without variations keeps only the first column.
"""

from typing import Any, TypeAlias

import numpy as np

TERMS = 10  # Of each polynomial.
WIDTH = 7

# One element of a NumPy structured array. Kernels keep their working arrays in records, which
# compile faster than tuples of arrays, and run faster because every shape is a constant.
Record: TypeAlias = Any
# numba compiles a kernel again for each literal argument, so callers wrap those in np.int64.
Integer: TypeAlias = int | np.int64
