"""Requests made from known plans: no reply may claim what the planted plan refutes."""

import collections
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


def campaign(title, maker, count):
    warm.everything()
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(_tried, [(maker, seed) for seed in range(count)], chunksize=10))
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


def main():
    campaign("plans", plant, 3000)
