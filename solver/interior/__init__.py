"""A compiled primal-dual interior-point method for the multi-stage problem."""
