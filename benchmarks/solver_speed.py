"""The whole `solve()` call against Clarabel and ECOS, all at a gap of 1e-8."""

import statistics

import numpy as np

import solver
from benchmarks.baselines import column_generation
from benchmarks.peers import Dual
from benchmarks.problems import ORBITS, orbit_problem, whitened
from benchmarks.timing import heading, ms, row, timed
from tests.support.shared import SHARED

_PEERS_UP_TO = 100_000  # At a million epochs each peer needs minutes and gigabytes.


def _one_problem(name, n, seed):
    P, b = orbit_problem(name, n, seed)
    ours, result = timed(lambda: solver.solve(P, b), 0.1)
    assert (result.status, result.method) == ("optimal", "skeleton")
    times = [ours, timed(column_generation(*whitened(P, b)[:2]), 0.05)[0], np.nan, np.nan]
    if n <= _PEERS_UP_TO:
        dual = Dual(P, b)
        for place, peer in ((2, dual.clarabel), (3, dual.ecos)):
            seconds, total = timed(peer, 0.1)
            assert not abs(total / result.total - 1) > 1e-5, (name, n, total, result.total)
            times[place] = seconds if np.isfinite(total) else np.nan
    return [*times, np.fmin(*times[2:]) / ours]


def _mean(values):
    finished = [value for value in values if np.isfinite(value)]
    return statistics.geometric_mean(finished) if finished else np.nan


def _restricted_thrusters():
    path = SHARED / "cases/koenig_damico.npz"
    if not path.exists():
        return print("\nThe Koenig-D'Amico case is skipped: ../shared/cases is absent.")
    case = np.load(path)
    P, b, limits = case["P"], case["b"], {key: case[key] for key in ("thrusters", "restricted")}
    ours, result = timed(lambda: solver.solve(P, b, **limits))
    theirs, total = timed(Dual(P, b, **limits).clarabel)
    heading(
        "Koenig-D'Amico, restricted thrusters", "total", "Clarabel's", "ms", "Clarabel ms", "ratio"
    )
    row(f"{result.total:.6f}", f"{total:.6f}", ms(ours), ms(theirs), f"{theirs / ours:.0f}")


def main(sizes=(100, 1000, 10_000, 100_000, 1_000_000)):
    solver.warm_up(any_shape=False)
    column_generation(*orbit_problem("leo", 100))()
    heading(
        "The solver: geometric means over LEO, GEO and Molniya problems",
        *(
            "n",
            "solve() ms",
            "column generation ms",
            "Clarabel ms",
            "ECOS ms",
            "faster peer / solve()",
        ),
    )
    for n in sizes:
        seeds = range(3 if n <= 10_000 else 1)
        runs = [_one_problem(name, n, seed) for name in ORBITS for seed in seeds]
        *times, ratio = map(_mean, np.transpose(runs))
        cells = [ms(seconds) if seconds > 0 else "not run" for seconds in times]
        row(f"{n:,}", *cells, f"{ratio:,.0f}" if ratio > 0 else "")
    _restricted_thrusters()
