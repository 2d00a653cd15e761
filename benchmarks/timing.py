"""Clocks and tables that the benchmarks share."""

import statistics
import time


def timed(function, seconds=0.3, clock=time.perf_counter):
    """The median time of as many calls as fit in `seconds`, and the last result."""
    times = []
    while sum(times) < seconds:
        started = clock()
        result = function()
        times.append(clock() - started)
    return statistics.median(times), result


def ms(seconds):
    value = 1e3 * seconds
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(title, *columns):
    print(f"\n### {title}\n")
    row(*columns)
    print("|---" * len(columns) + "|")
