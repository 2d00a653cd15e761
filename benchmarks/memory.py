"""The solver's peak memory beside P itself. Its kernels allocate nothing, so NumPy's is all."""

import tracemalloc

import numpy as np

import solver
from benchmarks.problems import orbit_problem
from benchmarks.timing import heading, row


def _peak(P, b, **limits):
    tracemalloc.start()
    assert solver.solve(P, b, **limits).status == "optimal"
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{1 + peak / P.nbytes:.2f}"


def main():
    solver.warm_up(any_shape=False)
    heading(
        "Peak memory, P included, over P's own", "n", "P in MB", "plain", "six one-way thrusters"
    )
    for n in (10_000, 100_000, 1_000_000):
        P, b = orbit_problem("leo", n)
        thrusters = np.vstack((np.eye(3), -np.eye(3)))
        row(f"{n:,}", f"{P.nbytes / 1e6:.1f}", _peak(P, b), _peak(P, b, thrusters=thrusters))
