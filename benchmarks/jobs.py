"""Operators' jobs within the default budget, in units of one day's propagation by satkit."""

import datetime
import json
import statistics
import time

import numpy as np

from app.api import warm
from app.api.orders import PlanOrder
from app.api.rendering.messages import opm_of
from app.api.rendering.output import Output
from app.api.schemas.response import PlanResponse
from app.astro.full import FullModel
from app.budget import Budget
from app.errors import Refusal
from app.settings import Settings
from benchmarks.forces import AT_500_KM, WITH_DRAG
from benchmarks.timing import heading, row, timed
from tests.support import delivered, jobs, satkit_oracle
from tests.support.orbits import DAY
from tests.support.shared import SHARED

_NEAR = 1.03


def unit_s():
    def day():
        return satkit_oracle.propagate(WITH_DRAG, AT_500_KM, 0, DAY, True)

    return timed(day, 0.1, time.process_time)[0]


def planned(request):
    """The reply and the plan, or None; and the CPU time, in units timed just before and after."""
    request, before_s = {k: v for k, v in request.items() if k != "window"}, unit_s()
    started = time.process_time()
    try:
        order = PlanOrder(request, Output(), Budget(), Settings())
        reply, plan = json.loads(order.fulfil()), order.latest
    except Refusal:
        reply = plan = None
    seconds = time.process_time() - started
    return reply, plan, 2 * seconds / (before_s + unit_s())


def apart(reply, plan):
    """How far satkit's flight of the OPM gets from ours, at most."""
    if plan.path is None:
        return ""
    task, start = plan.task, datetime.datetime.fromisoformat(reply["scope"]["satellite_epoch"][:-1])
    state, burns = delivered.read_opm(opm_of(plan, PlanResponse(**reply)).kvn(), start)
    model = task.model if task.model.name == "full" else FullModel(2, name="j2", third_bodies=False)
    times = np.linspace(0, task.horizon - task.start.epoch, 50)
    flown = delivered.Flown(state, times[-1], burns, model, start)
    apart_km = [flown.at(t) for t in times] - plan.path.states(task.start.epoch + times)
    return (
        f"{1e3 * np.linalg.norm(apart_km[:, :3], axis=1).max():,.1f}{'*' * bool(model.drag_m2_kg)}"
    )


def summary(title, named):
    """`named` has a request and the best cost known, if there is one, for each name."""
    heading(
        title, "job", "status", "burns", "m/s", "over the best known", "gap", "units", "satkit, m"
    )
    units, bad = [], 0
    for name, (request, known_m_s) in named.items():
        reply, plan, own = planned(request)
        units.append(own)
        if reply is None:
            bad += 1
            row(name, "no plan", "", "", "", "", f"{own:.1f}")
            continue
        total_m_s, gap = reply["total_dv_m_s"], reply["certificate"]["relative_gap"]
        bad += not reply["holds"] or total_m_s > _NEAR * (known_m_s or total_m_s)
        cells = len(reply["impulses"]), f"{total_m_s:.5g}"
        over = f"{total_m_s / known_m_s - 1:+.2%}" if known_m_s else ""
        row(name, reply["status"], *cells, over, f"{gap:.2%}", f"{own:.1f}", apart(reply, plan))
    print(
        f"\n{bad} of {len(named)} have no plan or a dear one. The median takes "
        f"{statistics.median(units):.2f} units, and the slowest {max(units):.1f}."
    )


def many_messages():
    request = json.loads((SHARED / "cases/open/dodge_20_cdms.json").read_text())
    alone = request | {"conjunctions": request["conjunctions"][:1]}
    heading("20 CDMs of which one binds", "CDMs", "status", "m/s", "units")
    for each in (alone, request):
        turns = [planned(each) for _ in range(5)]
        reply, units = turns[0][0], statistics.median(own for *_, own in turns)
        row(
            len(each["conjunctions"]),
            reply["status"],
            f"{reply['total_dv_m_s']:.5g}",
            f"{units:.2f}",
        )


def main():
    warm.everything()
    if (path := SHARED / "cases/jobs.json").exists():
        given = json.loads(path.read_text())
        summary(
            "Operators' jobs", {n: (j["request"], j["best_known_m_s"]) for n, j in given.items()}
        )
        many_messages()
    summary("Our own jobs", {name: (request, None) for name, request in jobs.jobs().items()})


if __name__ == "__main__":
    main()
