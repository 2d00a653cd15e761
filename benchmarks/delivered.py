"""Whether a reply's claims hold: its files flown by satkit, and slow encounters sampled."""

import collections
from concurrent.futures import ProcessPoolExecutor

from app.api import warm
from benchmarks.timing import heading, row
from tests.support import delivered, slow_encounters


def files(pool, count=513):
    columns = "plans", "said to hold", "that do not", "worst, as a share of the tolerance"
    heading("The OPM flown by satkit", "job", *columns, "OEM from that flight, m")
    results = list(pool.map(delivered.judged, range(count)))
    for i, job in enumerate(delivered.JOBS):
        own = results[i :: len(delivered.JOBS)]
        held = [each for each in own if each.holds]
        beyond, apart_m = ([getattr(e, name) for e in held] for name in ("beyond", "oem_apart_m"))
        failed = sum(each > 1 for each in beyond)
        row(job, len(own), len(held), failed, f"{max(*beyond, 0):.2f}", f"{max(apart_m):.3f}")
    others = collections.Counter(each.codes for each in results if not each.holds)
    print(f"\nThe rest: {dict(others)}")


def slow(pool, count=500):
    columns = "with 10 contacts or more", "doubtful", "too low", "of which not doubtful"
    heading("Slow encounters against 10,000 sampled pairs", "events", *columns, "least ratio")
    results = list(pool.map(slow_encounters.compared, range(count)))
    low = [doubt for ours, sampled, sigma, doubt in results if ours < 0.9 * sampled - 3 * sigma]
    ratios = [ours / sampled for ours, sampled, _, doubt in results if sampled > 0.01 and not doubt]
    risky, doubtful = sum(each[1] >= 1e-3 for each in results), sum(each[3] for each in results)
    row(count, risky, doubtful, len(low), low.count(False), f"{min(ratios):.2f}")


def main():
    warm.everything()
    with ProcessPoolExecutor() as pool:
        files(pool)
        slow(pool)
