"""Warnings for a nominal that drifts along with the satellite, where it was meant to stay put."""

import math
from collections.abc import Iterator

import numpy as np

from app.astro.constants import Floats
from app.astro.full import drag_free
from app.astro.geostationary import Geostationary, is_synchronous, longitude_deg
from app.astro.trajectory import Trajectory, altitude_km
from app.notices import Notice
from app.planning.result import Plan
from app.planning.setup.model_choice import mean_size_km
from app.planning.setup.reference import Reference, nominal_model
from app.planning.task import Change, Task

_NOTHING_M_S = 1e-3
_AT_REST_KM_S = 1e-4
_NEAR_STATION_KM_S = 0.3  # Over the ground: what 5 degrees of inclination give.
DRAG_BELOW_KM = 2000.0
_SUNK_KM, _SUNK_SHARE = 0.5, 0.02  # The second is of the change that was asked for.


def about_drift(plan: Plan, reference: Reference) -> Iterator[Notice]:
    task, target = plan.task, plan.task.target
    if reference.flown is not None and target.change is not None and target.orbit is None:
        yield from _about_decay(task, target.change, reference.flown)
    is_elsewhere = target.is_another_orbit or target.offset_m
    if reference.flown is None or is_elsewhere or not plan.holds or plan.is_given:
        return
    if task.box is None and (task.approaches or not target.match):
        return
    if task.asks_for_nothing:
        yield Notice("nominal_drifts", what_may_be_meant(task))
        return
    does_nothing = plan.total_dv_m_s < _NOTHING_M_S
    if target.fewer_forces is None and (does_nothing or task.nominal.earth_fixed):
        start = reference.flown.state_at(task.start.epoch)
        advice = _about_slot(task, start, reference.target_state, does_nothing)
        if advice is None and does_nothing:
            advice = _about_drag(task, start)
        if advice is not None:
            yield Notice("nominal_drifts", advice)


def what_may_be_meant(task: Task) -> str:
    """Advise on a request that asks for nothing."""
    start, others = task.start, "give a nominal to return to, or target.change to change the orbit"
    if is_synchronous(start.state):
        east = longitude_deg(start.epoch, start.state)
        meant = "To hold a slot, give a box, and nominal.geostationary with a longitude_deg"
        return f"{meant} such as {east:.2f}. Otherwise {others}."
    if altitude_km(start.state[:3]) < DRAG_BELOW_KM:
        area = "" if task.spacecraft.drag_area_m2 else "give spacecraft.drag_area_m2 and "
        meant = "To make up for drag" if task.box is None else "To hold the box against drag"
        return f"{meant}, {area}set target.reference to drag_free. Otherwise {others}."
    return f"{others.capitalize()}."


def _about_decay(task: Task, change: Change, nominal: Trajectory) -> Iterator[Notice]:
    """A change of height counts from the nominal at the target epoch, however far that has sunk."""
    change_km = abs(change.a_m + (change.perigee_m + change.apogee_m) / 2) / 1e3
    if not change_km or drag_free(model := nominal_model(task.model, task.target)) == model:
        return
    first, last = (mean_size_km(nominal.state_at(t)) for t in (task.start.epoch, task.target.epoch))
    if first - last > max(_SUNK_KM, _SUNK_SHARE * change_km):
        yield Notice(
            "nominal_drifts",
            f"Drag lowers the nominal by {first - last:.3g} km by the target epoch, and "
            "target.change counts from there, so the orbit ends that much lower than today's plus "
            "the change. To ask for a height, give target.orbit.",
        )


def _about_slot(task: Task, start: Floats, end: Floats, does_nothing: bool) -> str | None:
    """A nominal that is at rest over the ground was meant as a slot, whatever the plan does."""
    if not is_synchronous(start):
        return None
    epoch, first = task.start.epoch, longitude_deg(task.start.epoch, start)
    speed = math.dist(start[3:], Geostationary(epoch, first).states(np.array([epoch]))[0, 3:])
    if speed > (_NEAR_STATION_KM_S if does_nothing else _AT_REST_KM_S):
        return None
    last = longitude_deg(task.target.epoch, end)
    moves = f", from {first:.2f} to {last:.2f} degrees east" if abs(last - first) > 0.01 else ""
    return (
        f"The nominal is flown as an orbit, so it drifts as the satellite does{moves}, and the "
        "plan does not undo that. To hold a slot, give nominal.geostationary with a longitude_deg "
        f"such as {first:.2f}."
    )


def _about_drag(task: Task, start: Floats) -> str | None:
    has_drag = task.spacecraft.drag_area_m2 and altitude_km(start[:3]) < DRAG_BELOW_KM
    if has_drag and not task.target.absolute:
        return (
            "The nominal is flown under the same forces as the satellite, so it decays as much, "
            "and the plan does nothing. To make up for drag, set target.reference to drag_free."
        )
    return None
