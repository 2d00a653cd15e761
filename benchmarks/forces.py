"""The full force model: its distance from satkit and Orekit, its speed, and how it scales."""

import json
import shutil
import time
import tracemalloc
from dataclasses import replace

import numpy as np

from app.astro.full import FullModel
from benchmarks.timing import heading, ms, row, timed
from tests.support import orekit_forces, satkit_oracle
from tests.support.forces import (
    EPOCH,
    FORCES,
    ORBITS,
    SUN_SYNCHRONOUS,
    flown,
    matrix_error,
    metres_apart,
)
from tests.support.orbits import DAY, displaced, request_for, state_of
from tests.support.planning import plan_for
from tests.support.server import serving

AT_500_KM = state_of(6878, 0.001, 97.4, 40, 90, 20)
WITH_DRAG = FullModel(20, 0.022)
LONG_FLIGHTS = {
    "GEO, radiation, 30 days": (FullModel(20, 0, 0.02), ORBITS["GEO"], 30),
    "the same, 365 days": (FullModel(20, 0, 0.02), ORBITS["GEO"], 365),
    "800 km, tides and drag, 365 days": (FullModel(20, 0.01, tides=True), SUN_SYNCHRONOUS, 365),
}


def _request(days, step_s):
    satellite = displaced(AT_500_KM, (180, -900, 250), (0.9, -0.12, -0.35))
    parts = {"dynamics": {"model": "full"}, "spacecraft": {"mass_kg": 100, "drag_area_m2": 1}}
    return request_for(satellite, AT_500_KM, days * DAY, step_s, **parts)


def _cpu_s(function, *arguments):
    started = time.process_time()
    result = function(*arguments)
    return time.process_time() - started, result


def _from(oracle, model, state):
    ours = flown(model, state, DAY).final_state
    return f"{metres_apart(ours, oracle.coast(model, state, 0, DAY)):.3f}"


def _agreement():
    heading(
        "Each force after a day, in m, as LEO / GEO / Molniya",
        *("force", "its effect", "from satkit", "from Orekit", "worst matrix"),
    )
    for name, (model, without) in FORCES.items():
        steady, cells = replace(model, f107=150, ap=15), []
        for state in ORBITS.values():
            effect = metres_apart(*(flown(m, state, DAY).final_state for m in (model, without)))
            orekit = _from(orekit_forces, steady, state) if shutil.which("java") else "no Java"
            cells.append((f"{effect:,.1f}", _from(satkit_oracle, model, state), orekit))
        worst = max(matrix_error(model, state, DAY) for state in ORBITS.values())
        row(name, *map(" / ".join, zip(*cells, strict=True)), f"{worst:.0e}")


def _one_day():
    heading(
        "A one-day plan at 500 km with drag, over HTTP",
        *("status", "passes", "ms", "satkit's day with its matrix, ms", "ratio"),
    )
    body, ours, theirs = json.dumps(_request(1, 60)), [], []
    with serving() as server:
        for _ in range(5):  # In turn, so that both meet the same load.
            seconds, reply = timed(lambda: server.client.post("/v1/plans", content=body))
            ours.append(seconds)
            theirs.append(
                timed(lambda: satkit_oracle.propagate(WITH_DRAG, AT_500_KM, 0, DAY, True))[0]
            )
    plan, plan_s, satkit_s = reply.json(), np.median(ours), np.median(theirs)
    row(
        plan["status"],
        plan["scope"]["passes"],
        ms(plan_s),
        ms(satkit_s),
        f"{plan_s / satkit_s:.2f}",
    )


def _scaling():
    heading(
        "The same plan over longer spans, with candidates 300 s apart",
        *("days", "status", "passes", "CPU ms", "peak MB"),
    )
    plan_for(_request(1, 300))
    for days in (7, 70):
        seconds, plan = _cpu_s(plan_for, _request(days, 300))
        tracemalloc.start()
        plan_for(_request(days, 300))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        row(days, plan["status"], plan["scope"]["passes"], ms(seconds), f"{peak / 1e6:.0f}")


def _long_flights():
    heading(
        "Long flights with their matrices, in CPU ms",
        *("flight", "first", "a neighbour", "100,000 states", "100,000 matrices", "MB"),
    )
    for name, (model, state, days) in LONG_FLIGHTS.items():
        first_s = _cpu_s(flown, model, state, days * DAY, True)[0]
        next_s, path = _cpu_s(flown, model, displaced(state, (0, 0, 100)), days * DAY, True)
        epochs = EPOCH + np.linspace(0, days * DAY, 100_000)
        reading_s = [_cpu_s(read, epochs)[0] for read in (path.states, path.transitions)]
        size = path.terms.nbytes + path.ends.nbytes
        row(name, *map(ms, (first_s, next_s, *reading_s)), f"{size / 1e6:.1f}")


def main():
    _agreement()
    _one_day()
    _scaling()
    _long_flights()
