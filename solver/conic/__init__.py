"""Everything that calls Clarabel: the problems that the compiled kernels cannot take."""
