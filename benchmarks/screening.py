"""Screening's speed, growth and memory, and a brute-force search of the whole public catalogue."""

import csv
import datetime
import gc
import multiprocessing
import resource
import time

import numpy as np
from sgp4.api import SatrecArray, jday

from app.api import warm
from benchmarks.timing import heading, row
from tests.support.orbits import DAY, as_state, state_of, when
from tests.support.screened import check_for, path_of
from tests.support.screening import (
    FORMS,
    as_csv,
    brute_force,
    burning_paths,
    disagreements,
    record_of,
)
from tests.support.shared import SHARED

CATALOGUE = SHARED / "data/catalogue/celestrak_2024-11-01.csv"
START = datetime.datetime(2024, 11, 1)
AT_550_KM = {
    "satellite": {"state": as_state(state_of(6928, 0.001, 97.6, 40, 90, 20), when(0, START))},
    "spacecraft": {"mass_kg": 500, "drag_area_m2": 2},
    "window": {"budget_s": 300},
}
REACH_KM = {"LEO": 15, "GEO": 200, "GTO": 100, "Molniya": 100}


def _peer_s(sets):
    """Every tenth object is flown, a hundred at a time, and the time is scaled up."""
    records, (day, share) = [record_of(each) for each in sets[::10]], jday(2024, 11, 1, 0, 0, 0)
    shares, began = share + np.arange(0, 7 * DAY, 120) / DAY, time.process_time()
    for first in range(0, len(records), 100):
        SatrecArray(records[first : first + 100]).sgp4(np.full(len(shares), day), shares)
    return (time.process_time() - began) * len(sets) / len(records)


def _measure(request, line):
    def peak_mb():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

    before_mb, times, grown_mb = peak_mb(), [], []
    for _ in range(2):
        began = time.process_time()
        reply = check_for(request)
        times.append(time.process_time() - began)
        grown_mb.append(peak_mb() - before_mb)
    assert reply["screening"]["is_complete"]
    line.send((*times, *grown_mb, reply["screening"]["count"]))


def _in_a_new_process(text, days):
    """CPU seconds and the growth of memory, with the reading and again; and the approaches."""
    request = AT_550_KM | {"screening": {"catalogue": text, "stop": f"+{days}d"}}
    gc.freeze()  # As in the service's workers, so that no collection copies the parent's pages.
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("fork").Process(target=_measure, args=(request, theirs))
    process.start()
    theirs.close()
    found = ours.recv()
    process.join()
    return found


def _tenfold(sets):
    """Each set again, at nine other nodes and phases."""
    for copy in range(10):
        for each in sets:
            angles = ("RA_OF_ASC_NODE", "MEAN_ANOMALY")
            moved = {key: f"{(float(each[key]) + 37 * copy) % 360:.4f}" for key in angles}
            number = int(each["NORAD_CAT_ID"]) + 100_000 * copy
            yield each | moved | {"NORAD_CAT_ID": number}


def speed(sets):
    warm.everything()
    peer_s, text = _peer_s(sets), CATALOGUE.read_text()
    heading(
        f"A whole check at 550 km, in CPU time. SatrecArray takes {peer_s:.0f} s for a week",
        *(
            "objects",
            "form",
            "days",
            "s",
            "over SatrecArray's",
            "s, once read",
            "MB more, first / again",
        ),
        "approaches",
    )
    cases = [
        (1, "CSV", 7),
        (1, "CSV", 70),
        (10, "CSV", 7),
        *((1, f, 7) for f in FORMS if f != "CSV"),
    ]
    for times, form, days in cases:
        own = (
            as_csv(list(_tenfold(sets)))
            if times > 1
            else text
            if form == "CSV"
            else FORMS[form](sets)
        )
        first_s, again_s, first_mb, again_mb, count = _in_a_new_process(own, days)
        ratio = first_s / (peer_s * times * days / 7)
        cells = (
            f"{first_s:.2f}",
            f"{ratio:.4f}",
            f"{again_s:.2f}",
            f"{first_mb:.0f} / {again_mb:.0f}",
            count,
        )
        row(f"{times * len(sets):,}", form, days, *cells)


def completeness(sets, days=7):
    span_s, text = days * DAY, CATALOGUE.read_text()
    kinds, requests = zip(*burning_paths(np.random.default_rng(0), span_s, START), strict=True)
    requests = [request | {"dynamics": {"model": "full"}} for request in requests]
    paths = [path_of(request, start=START) for request in requests]
    found = brute_force(paths, [REACH_KM[kind] for kind in kinds], sets, span_s, 60.0, START)
    totals = {kind: np.zeros(5, int) for kind in REACH_KM}
    for kind, request, minima in zip(kinds, requests, found, strict=True):
        screening = {"catalogue": text, "within_m": 1e3 * REACH_KM[kind], "stop": f"+{days}d"}
        reply = check_for(request | {"screening": screening})
        assert reply["screening"]["count"] == len(reply["approaches"])
        missed, extra = disagreements(reply, minima, START)
        totals[kind] += 1, len(minima), len(reply["approaches"]), len(missed), len(extra)
        for each in (*missed, *extra):
            print("In dispute:", kind, each)
    heading(
        f"Paths with three burns, against brute force, for {days} days",
        *("orbit", "within km", "paths", "its minima", "our approaches", "missed", "ours alone"),
    )
    for kind, counts in totals.items():
        row(kind, REACH_KM[kind], *counts)


def main():
    if not CATALOGUE.exists():
        return print("\nScreening is not measured, for ../shared/data/catalogue is absent.")
    with CATALOGUE.open() as file:
        sets = list(csv.DictReader(file))
    speed(sets)
    completeness(sets)
