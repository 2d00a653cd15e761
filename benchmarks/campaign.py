"""10,000 seeded awkward problems, each answer checked in plain NumPy."""

import collections
import time

import solver
from benchmarks.timing import heading, ms, row
from tests.support.campaign import check_answer, make_problem


def main(count=10_000):
    solver.warm_up()
    tally, slowest, failures = collections.Counter(), 0.0, []
    for seed in range(count):
        kind, P, b = make_problem(seed)
        started = time.perf_counter()
        try:
            result = solver.solve(P, b)
            slowest = max(slowest, time.perf_counter() - started)
            check_answer(P, b, result, gap=None)
        except (AssertionError, solver.Unreachable, solver.NotFound) as error:
            failures.append((seed, kind, repr(error)))
        else:
            tally["m <= 6" if len(b) <= 6 else "m > 6", result.method, result.status] += 1
    heading(f"A campaign of {count:,} awkward problems", "rows", "method", "status", "problems")
    for key, problems in sorted(tally.items()):
        row(*key, f"{problems:,}")
    print(f"\nWrong or unanswered: {len(failures)}. The slowest took {ms(slowest)} ms.")
    assert not failures, failures[:20]
