"""The paths that are screened: the satellite's with and without burns, and its neighbours'."""

import contextlib
import functools
import math
from dataclasses import replace

import numpy as np

from app.astro.burns import Burn
from app.astro.constants import DAY_S, Floats
from app.astro.element_set import ElementSet
from app.astro.ephemeris import Ephemeris
from app.astro.full import FullModel
from app.astro.orbits import Orbit, Point
from app.astro.screening.catalogue import Catalogue
from app.astro.screening.findings import Basis
from app.astro.screening.group import Group
from app.astro.screening.tracks import Track, Tracks
from app.astro.trajectory import Check, Crash, ForceModel, Trajectory, fly
from app.errors import InvalidRequest
from app.planning.task import Task

_BEFORE_A_FALL_S = 60.0
_FARTHEST_STATE_S = 60 * DAY_S  # A state that is further from the screening says nothing of it.


def _flown(
    model: ForceModel, epoch: float, state: Floats, stop: float, check: Check, burns: list[Burn]
) -> Trajectory:
    """Fly on to `stop`, or until just before the path falls."""
    while True:
        try:
            return fly(model, epoch, state, stop, check, burns)
        except Crash as crash:
            stop = max(min(crash.epoch, stop) - _BEFORE_A_FALL_S, epoch)


def flown_on(task: Task, path: Trajectory, stop: float, check: Check) -> Track:
    """Return a flight of the satellite, which holds all of a plan's burns, carried on to `stop`."""
    if (end := float(path.edges[-1])) >= stop:
        return Track.of(path)
    later = [burn for burn in task.start.burns if burn.cutoff > end]
    return Track.of(_flown(task.model, end, path.final_state, stop, check, later)) + Track.of(path)


def coasting(task: Task, stop: float, check: Check) -> Track:
    """Return our flight of the satellite with no burns but those that it was given with."""
    start = task.start
    return Track.of(_flown(task.model, start.epoch, start.state, stop, check, list(start.burns)))


def own_path(task: Task, stop: float, check: Check) -> tuple[Basis, Track] | None:
    """Return the path of the satellite's element set or ephemeris, if it was given as one.

    An element set's path ends where SGP4 loses it. An ephemeris that cannot be read throughout has
    no such path.
    """
    source, start = task.satellite.source, task.start.epoch
    if isinstance(source, ElementSet):
        alone = Catalogue([source.record], [""], [""], [None])
        end = _followed_until(alone, start, stop, check)
        return "sgp4", Track(((start, end, functools.partial(alone.states_of, 0)),))
    if (ephemeris := ephemeris_ahead(task)) is not None:
        with contextlib.suppress(InvalidRequest):
            track = _with_gaps_flown(ephemeris, task, stop, check)
            end = min(Track.of(ephemeris).stop, stop)
            if _followed_until(Tracks([task.satellite], [track]), start, end, check) == end:
                return "ephemeris", track
    return None


def ephemeris_ahead(task: Task) -> Ephemeris | None:
    """Return the satellite's ephemeris, if it has one that goes on after the task's start."""
    source = task.satellite.source
    if isinstance(source, Ephemeris) and Track.of(source).stop > task.start.epoch:
        return source
    return None


def _followed_until(alone: Group, start: float, stop: float, check: Check) -> float:
    """Return the time up to which a group's only object can be screened without a gap."""
    for first in np.arange(start, stop, DAY_S).tolist():
        check()
        if gaps := alone.envelopes(np.zeros(1, np.intp), first, min(first + DAY_S, stop))[1]:
            return gaps[0].epoch
    return stop


def _with_gaps_flown(ephemeris: Ephemeris, task: Task, stop: float, check: Check) -> Track:
    """Return the ephemeris, flown on across each gap between its segments, and from its end."""
    track, reached = Track.of(ephemeris), task.start.epoch
    for first, last in (*((each.start, each.stop) for each in ephemeris.segments), (stop, stop)):
        if reached < (resumes := min(first, stop)):
            state = ephemeris.states(np.array([reached]))[0]
            track = Track.of(_flown(task.model, reached, state, resumes, check, [])) + track
        reached = max(reached, last)
    return track


def track_of(orbit: Orbit, task: Task, start: float, stop: float, check: Check) -> Track:
    """Return a neighbour's path. One state is flown, with its own burns, in the task's model."""
    if isinstance(source := orbit.source, Ephemeris):
        return Track.of(source)
    assert isinstance(source, Point)
    model, epoch, state = _with_surfaces(task.model, orbit), source.epoch, source.state
    if abs(epoch - start) > _FARTHEST_STATE_S:
        return Track(())
    burns = [part for burn in source.burns for part in burn.within(epoch, math.inf)]
    track = Track.of(_flown(model, epoch, state, max(stop, epoch), check, burns))
    if epoch > start:
        with contextlib.suppress(Crash):
            return Track(((start, epoch, fly(model, epoch, state, start, check).states),)) + track
    return track


def _with_surfaces(model: ForceModel, orbit: Orbit) -> ForceModel:
    """Take drag and radiation from the neighbour's OPM. What that lacks is the satellite's."""
    if not isinstance(model, FullModel) or "MASS" not in (figures := orbit.spacecraft):
        return model

    def per_kg(kind: str, usual: float, default: float) -> float:
        area = figures.get(f"{kind}_AREA")
        coefficient = figures.get(f"{kind}_COEFF", usual)
        return default if area is None else area * coefficient / figures["MASS"]

    return replace(
        model,
        drag_m2_kg=per_kg("DRAG", 2.2, model.drag_m2_kg),
        radiation_m2_kg=per_kg("SOLAR_RAD", 1.3, model.radiation_m2_kg),
    )
