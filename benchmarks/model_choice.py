"""The default force model, and the figure in `model_mismatch`, against plans in both models.

Each request is planned in `j2` and in `full`. The `j2` plan's error is measured without the
estimate: it is flown in `full`, and what then remains is planned in `full` as a second correction.
"""

import itertools
import re
import sys

import numpy as np

from app.api.schemas.request import PlanRequest
from app.api.translation.tasks import task_of
from app.settings import Settings
from benchmarks.timing import heading, row
from tests.support.flight import coast
from tests.support.messages import manoeuvre, opm
from tests.support.orbits import (
    DAY,
    HOUR,
    MU,
    as_state,
    displaced,
    request_for,
    seconds_at,
    state_of,
    when,
)
from tests.support.planning import plan_for, warnings_of

# The elements, and the spans to plan over in days.
ORBITS = {
    "LEO": ((6878, 0.001, 97.4, 40, 90, 20), (0.3, 1, 4)),
    "MEO": ((26560, 0.005, 55, 10, 40, 70), (1, 7, 30)),
    "GEO": ((42164.17, 0.0002, 0.05, 80, 10, 100), (1, 14, 60)),
    "Molniya": ((26560, 0.72, 63.4, 120, 270, 150), (1, 4, 14)),
}
MATCHES = ("state", "position", "orbit", ["a"], ["a", "phase"], ["inclination"], ["eccentricity"])
AREAS = {"mass_kg": 100, "drag_area_m2": 1, "srp_area_m2": 2}


def cases(seed):
    rng = np.random.default_rng(seed)
    for (name, (elements, spans)), length in itertools.product(ORBITS.items(), range(3)):
        span = round(spans[length] * DAY)
        for ahead_deg, gap in ((0, 0), (rng.choice([1, 20]), 0), (0, rng.choice([60, HOUR, span]))):
            nominal, size = state_of(*elements), 10 ** rng.uniform(-1, 0.5)
            moved = state_of(*elements[:5], elements[5] + ahead_deg)
            push = rng.normal(size=3) * size
            satellite = displaced(moved, rng.normal(size=3) * 300 * size, push)
            period = 2 * np.pi * np.sqrt(elements[0] ** 3 / MU)
            match, areas = MATCHES[rng.integers(len(MATCHES))], rng.random() < 0.4
            request = request_for(
                satellite, nominal, span, round(period / 61), target={"match": match}
            )
            request["nominal"] = {"state": as_state(coast(nominal, 0, gap), when(int(gap)))}
            request |= {"spacecraft": AREAS if areas else {}, "window": {"budget_s": 10}}
            about = f"{name}, {span / DAY:g} d, {match}, {ahead_deg}° ahead, dated {gap} s on"
            yield about + ", areas" * areas, request


def left_to_correct(request, plan):
    """In m/s, and in the full model, once this plan has been flown."""
    state = request["satellite"]["state"]
    burns = [manoeuvre(seconds_at(each["epoch"]), each["dv_rtn_m_s"]) for each in plan["impulses"]]
    flown = opm(state["position_km"] + state["velocity_km_s"], tail="".join(burns))
    again = request | {"satellite": {"message": flown}, "dynamics": {"model": "full"}}
    return plan_for(again)["total_dv_m_s"]


def main(seed=0):
    heading(
        "The default model. Figures in m/s",
        *("request", "default", "estimate", "j2 total", "full total", "left by j2", "warned"),
    )
    for about, request in cases(seed):
        task = task_of(PlanRequest.model_validate(request), Settings(), lambda: None)
        estimate = re.search(r"([\d.e+-]+) m/s", task.model_reason)
        j2, full = (plan_for(request | {"dynamics": {"model": name}}) for name in ("j2", "full"))
        warned = re.findall(r"([\d.e+-]+) m/s", warnings_of(j2).get("model_mismatch", ""))
        row(
            *(about, task.model.name, estimate[1] if estimate else "short"),
            *(f"{plan['total_dv_m_s']:.4f}" for plan in (j2, full)),
            *(f"{left_to_correct(request, j2):.4f}", ", ".join(warned[1:])),
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
