"""10,000 seeded awkward problems, each answer checked in plain NumPy."""

import collections
import time

import solver
from benchmarks.timing import heading, ms, row
from tests.support.campaign import check_answer, make_problem
from tests.support.limited import check_limited, limited_problem


def with_limits(count):
    """Clarabel is the peer for those with up to 50 epochs; the others are proved by their duals."""
    tally, failures = collections.Counter(), []
    for seed in range(count):
        P, b, limits = limited_problem(seed)
        fits = "m <= 6, k <= 3" if len(b) <= 6 and P.shape[2] <= 3 else "larger"
        try:
            tally[fits, *check_limited(P, b, limits, peer=len(P) <= 50)] += 1
        except (AssertionError, solver.NotFound) as error:
            failures.append((seed, repr(error)))
    title = f"{count:,} of them with caps, slack and thrusters"
    heading(title, "shape", "method", "status", "problems")
    for key, problems in sorted(tally.items()):
        row(*key, f"{problems:,}")
    print(f"\nWrong, hazy or unanswered: {len(failures)}.")
    assert not failures, failures[:20]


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
    with_limits(count // 5)
