"""The station pass in which the plan must go up, and what it leaves of the time and candidates."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from app.astro import passes
from app.astro.constants import DAY_S, Floats
from app.astro.element_set import ElementSet
from app.astro.orbits import Point
from app.astro.time import brief
from app.astro.trajectory import Check
from app.errors import WindowClosed, blame
from app.notices import Notice
from app.planning.setup.reference import follow
from app.planning.task import Contact, Task

_FIELD = "window.station"


def _follower(task: Task, check: Check) -> passes.Follow:
    """SGP4 for an element set. Otherwise the force model, each stretch from the one before."""
    source, point = task.satellite.source, task.start

    def by_elements(first: float, last: float) -> Callable[[Floats], Floats]:
        check()
        assert isinstance(source, ElementSet)
        return source.states

    def by_forces(first: float, last: float) -> Callable[[Floats], Floats]:
        nonlocal point
        first, last = sorted((first, last))
        path = follow(point if point.epoch <= first else task.start, task.model, first, last, check)
        if first > task.start.epoch:
            state = path.states(np.array([first]), before_burns=True)[0]
            point = Point(first, state, burns=task.start.burns)
        return path.states

    return by_elements if isinstance(source, ElementSet) else by_forces


def find_contact(task: Task, station: passes.Station, now: float, check: Check) -> Contact:
    """The pass in progress, or else the next. One that lasts over a day has no end."""
    last = float(task.candidates[-1])
    if now >= last:
        raise WindowClosed(
            f"now is {brief(now)}, after the last candidate; give later epochs, or set window.now "
            "to rehearse",
            _FIELD,
        )
    with blame("satellite"):
        follow_, moment = _follower(task, check), np.array([now])
        if station.clearance(moment, follow_(now, now + 1)(moment))[0] > 0:
            aos = next(passes.crossings(station, follow_, now, now - DAY_S), None)
            return Contact(
                aos, next(passes.crossings(station, follow_, now, now + DAY_S), None), now
            )
        aos = next(passes.crossings(station, follow_, now, last), None)
        if aos is None:
            raise WindowClosed(
                f"the satellite is never in view from {brief(now)} to the last candidate; use "
                "another station, a lower min_elevation_deg or later epochs",
                _FIELD,
            )
        return Contact(
            aos, next(passes.crossings(station, follow_, aos + 0.01, aos + DAY_S), None), now
        )


def seconds_to_plan(contact: Contact, margin_s: float) -> float:
    if contact.los is None or contact.now is None:
        return np.inf
    if contact.los - margin_s <= contact.now:
        raise WindowClosed(
            f"the pass is too short: it ends at {brief(round(contact.los))}, in "
            f"{contact.los - contact.now:.0f} s, and the uplink margin is {margin_s:g} s; "
            "lower uplink_margin_s, or ask again after it for the next pass",
            _FIELD,
        )
    if contact.aos is not None and contact.los - contact.aos <= margin_s:
        raise WindowClosed(
            f"the next pass is too short: it lasts {contact.los - contact.aos:.0f} s, to "
            f"{brief(round(contact.los))}, and the uplink margin is {margin_s:g} s; "
            "lower uplink_margin_s, or raise min_elevation_deg to wait for a better one",
            _FIELD,
        )
    return contact.los - margin_s - contact.now


def commanded_by(task: Task, on_board: float, field: str) -> Task:
    """Allow no burn before the command is sure to be on board. `field` is what sets that time."""
    kept = task.candidates[task.candidates >= round(on_board, 6)]
    when = f"{brief(round(on_board, 3))}, and the command may not be on board until then"
    if len(kept) == 0:
        raise WindowClosed(f"every candidate is before {when}; give later epochs", field)
    notices = task.notices
    if dropped := len(task.candidates) - len(kept):
        message = f"{dropped} candidate(s) are dropped: they are before {when} ({field})."
        notices += (Notice("candidates_dropped", message),)
    earliest = max(task.earliest_ignition, round(on_board, 6))
    return replace(task, candidates=kept, notices=notices, earliest_ignition=earliest)
