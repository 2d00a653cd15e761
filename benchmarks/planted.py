"""Requests made from known plans: no reply may claim what the planted plan refutes."""

import collections
import functools
import statistics
import time
from concurrent.futures import ProcessPoolExecutor

from app.api import warm
from benchmarks.timing import heading, row
from tests.support.planted import outcome_of, plant


def _tried(job):
    maker, seed = job
    planted, started = maker(seed), time.process_time()
    outcome = outcome_of(planted)[0]
    return seed, planted.regime, planted.turns, outcome, time.process_time() - started


def _results(maker, seeds):
    warm.everything()
    with ProcessPoolExecutor() as pool:
        return list(pool.map(_tried, [(maker, seed) for seed in seeds], chunksize=10))


def campaign(title, maker, count):
    results = _results(maker, range(count))
    columns = "plans", "optimal", "feasible", "other", "within 5 %", "false claims", "median s"
    heading(f"{count:,} planted {title}", "orbit", *columns)
    groups = collections.defaultdict(list)
    for _, regime, turns, outcome, seconds in results:
        for name in (regime, *["drift over half a turn"] * bool(turns > 0.5), "all"):
            groups[name].append((outcome, seconds))
    for name in sorted(groups, key=lambda name: (name == "all", name)):
        outcomes, times = zip(*groups[name], strict=True)
        statuses = collections.Counter(each.status for each in outcomes)
        proved, met, plans = statuses["optimal"], statuses["feasible"], len(outcomes)
        row(
            name, f"{plans:,}", f"{proved:,}", met, plans - proved - met,
            f"{100 * sum(each.is_good for each in outcomes) / plans:.1f} %",
            sum(each.is_false_claim for each in outcomes), f"{statistics.median(times):.2f}",
        )  # fmt: skip
    print(f"\nThe longest drift is {max(each[2] for each in results):.1f} turns.")
    print("Dearer, or not found:", [seed for seed, _, _, each, _ in results if not each.is_good])
    false = [(seed, each) for seed, _, _, each, _ in results if each.is_false_claim]
    assert not false, false


def sharp(seeds):
    """How far a bound, which is proved about one path, can be above a plan on another."""
    results = _results(functools.partial(plant, is_sharp=True), seeds)
    excesses = 1e-6, 1e-4, 1e-3, 1e-2
    columns = (f"bound {each:.0e} too high" for each in excesses)
    heading(f"{len(seeds):,} sharp plans", "status", "plans", *columns, "worst")
    for status in sorted({each[3].status for each in results}):
        over = [each[3].bound - 1 for each in results if each[3].status == status]
        counts = (sum(each > excess for each in over) for excess in excesses)
        row(status, f"{len(over):,}", *counts, f"{max(*over, 0):.1e}")


def main():
    sharp(range(20_000, 23_000))
    campaign("plans", plant, 1500)
