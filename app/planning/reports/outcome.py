"""What a finished plan does to the orbit, and whether the satellite survives it."""

import contextlib
from dataclasses import replace

import numpy as np

from app.astro import elements
from app.astro.classical import Classical
from app.astro.constants import RADIUS_KM
from app.astro.frames import equinox_of_date
from app.astro.local import curvilinear_offset, gcrf_to_rtn
from app.astro.time import brief
from app.astro.trajectory import Check, Crash, Trajectory, fly
from app.errors import InvalidRequest
from app.notices import Notice
from app.planning.reference import Reference
from app.planning.result import Deviation, Orbits, Plan
from app.planning.task import Task

_REENTRY_KM = 150.0  # Below this, drag brings a low orbit down within about a day.
_SAFE_KM = 400.0  # Of perigee. In one revolution, only the Moon can take this much away.
_MOON_MATTERS_KM = 50_000.0


def with_reentry_check(plan: Plan, check: Check) -> Plan:
    """The planner keeps a path out of the atmosphere up to the target. This looks further."""
    if plan.path is None:
        return plan
    task, epoch = plan.task, plan.task.target.epoch
    state = plan.path.state_at(epoch)
    a_km, eccentricity = elements.size_and_shape(state)
    perigee_km = a_km * (1 - eccentricity) - RADIUS_KM
    if perigee_km > _SAFE_KM and a_km < _MOON_MATTERS_KM:
        return plan
    try:
        stop = epoch + elements.period_s(state)
        when, height_km = fly(task.model, epoch, state, stop, check).lowest_point()
        if height_km >= _REENTRY_KM:
            return plan
        falls = f"its next perigee is at a height of {height_km:.0f} km, at {brief(round(when))}"
    except Crash as crash:
        falls = f"on its way to a perigee at {perigee_km:.0f} km it falls, by "
        falls += brief(round(crash.epoch))
    message = (
        f"Within a revolution of the target, the satellite is low enough for re-entry: "
        f"{falls}. Unless that is meant, match the eccentricity too, allow more time, or "
        "check the nominal."
    )
    return replace(plan, notices=(*plan.notices, Notice("reentry", message)))


def with_outcome(plan: Plan, reference: Reference, uncorrected: Trajectory, check: Check) -> Plan:
    """A figure that needs a flight through the ground is left out."""
    with contextlib.suppress(Crash, InvalidRequest):
        plan = replace(plan, deviation=_deviation(plan.task, reference, check))
    if plan.path is None:
        return plan
    task, epoch = plan.task, plan.task.target.epoch
    equator = elements.facing(equinox_of_date(epoch), reference.target_state)

    def mean_of(path: Trajectory | None) -> Classical | None:
        if path is not None and path.edges[-1] < epoch:
            return None
        with contextlib.suppress(Crash, InvalidRequest), np.errstate(invalid="ignore"):
            if path is None:
                mean = reference.mean(equator, check)
            else:
                mean = elements.mean_values(task.model, epoch, path.state_at(epoch), equator, check)
            if np.isfinite(mean).all():
                return Classical.of(mean, elements.is_mirrored(equator))
        return None

    return replace(plan, orbits=Orbits(mean_of(uncorrected), mean_of(plan.path), mean_of(None)))


def _deviation(task: Task, reference: Reference, check: Check) -> Deviation:
    own, nominal = (
        task.start.state,
        reference.states_to_show(np.array([task.start.epoch]), check)[0],
    )
    velocity = gcrf_to_rtn(nominal) @ (own - nominal)[3:]
    return Deviation(1e3 * curvilinear_offset(own, nominal), 1e3 * velocity)
