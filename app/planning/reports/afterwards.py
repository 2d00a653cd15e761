"""When the planned path leaves its box, once the box has stopped."""

import contextlib
from dataclasses import replace

import numpy as np

from app.astro.constants import DAY_S
from app.astro.elements import period_s
from app.astro.orbits import Point
from app.astro.time import brief
from app.astro.trajectory import Check, Crash
from app.errors import InvalidRequest
from app.notices import Notice
from app.planning.result import Plan
from app.planning.scenario import Scenario
from app.planning.setup.onward import keeping_on, nominal_at
from app.planning.setup.reference import Reference
from app.planning.task import Constraints, Spacecraft

_LONGEST_S, _SOON_S = 30 * DAY_S, DAY_S
_GROWTH = 4  # Most paths leave at once, so the flight goes on in stretches that grow.


def with_leaves_after(plan: Plan, reference: Reference, check: Check) -> Plan:
    """Add a note too if the next plan would hardly have time to act."""
    task = plan.task
    if task.box is None or not plan.holds:
        return plan
    leaves = None
    with contextlib.suppress(Crash, InvalidRequest):  # It falls, or its nominal ends.
        leaves = _leaves(plan, reference, check)
    plan, last_burn = replace(plan, leaves_after=leaves), task.candidates[-1]
    is_replanned = task.uncertainty and task.start.epoch + task.uncertainty.cycle_s < task.box.stop
    if leaves is None or is_replanned or leaves > last_burn + _SOON_S:
        return plan
    after_s = leaves - task.box.stop
    after = f"{after_s / 60:.0f} minutes" if after_s < 7200 else f"{after_s / 3600:.0f} hours"
    message = (
        f"The satellite ends heading out, and leaves the box at {brief(round(leaves))}, {after} "
        "after it stops. The next plan may come too late. Set box.stop a few days after "
        "epochs.stop, to when the next cycle can first burn."
    )
    return plan.warned(Notice("leaves_soon", message, "note"))


def _leaves(plan: Plan, reference: Reference, check: Check) -> float | None:
    task, path, box = plan.task, plan.path, plan.task.box
    assert path is not None and box is not None
    epoch, span_s = box.stop, 1.1 * period_s(task.start.state)
    plain = {"uncertainty": None, "constraints": Constraints(), "spacecraft": Spacecraft()}
    start = replace(task.start, burns=(*task.start.burns, *plan.burns))
    task = replace(task, start=start, **plain)  # type: ignore[arg-type]
    last = box.stop + min(max(box.stop - box.start, span_s), _LONGEST_S)
    while epoch < last:
        start = Point(epoch, path.state_at(epoch))
        stop = last if last - epoch < 2 * span_s else epoch + span_s
        task = keeping_on(task, start, nominal_at(reference, epoch, check), np.array([epoch]), stop)
        scenario = Scenario.of(task, check)
        coasting = Plan(task, (), scenario.baseline.coasting)
        for each, found in zip(scenario.requirements, scenario.uncorrected, strict=True):
            kept = each.outcome(coasting, found, found).box
            if times := [own.corrected.leaves for own in kept if own.corrected.leaves]:
                return min(times)
        reference, path = scenario.baseline.reference, scenario.baseline.coasting
        epoch, span_s = stop, _GROWTH * span_s
    return None
