"""10,000 seeded awkward problems, each answer checked in plain NumPy."""

import collections
import sys
import time

import solver
from tests.support.campaign import check_answer, make_problem


def main(count: int = 10_000) -> int:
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
    print("| rows | method | status | problems |\n|---|---|---|---|")
    for key, problems in sorted(tally.items()):
        print("|", " | ".join(key), "|", problems, "|")
    print(f"\nwrong or unanswered: {len(failures)} {failures[:20]}; slowest: {slowest:.2f} s")
    return int(bool(failures))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
