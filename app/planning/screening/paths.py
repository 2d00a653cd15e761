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
from app.astro.screening.tracks import Track
from app.astro.trajectory import Check, Crash, ForceModel, Trajectory, fly
from app.errors import InvalidRequest
from app.planning.task import Task

_BEFORE_A_FALL_S = 60.0
_PROBE_STEP_S = 300.0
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

    An ephemeris is flown on from its end. One that cannot be read throughout has no such path.
    """
    source, start = task.satellite.source, task.start.epoch
    if isinstance(source, ElementSet):
        alone = Catalogue([source.record], [""], [""], [None])
        for first in np.arange(start, stop, DAY_S).tolist():
            if lost := alone.envelopes(np.zeros(1, np.intp), first, min(first + DAY_S, stop))[1]:
                stop = lost[0].epoch
                break
        return "sgp4", Track(((start, stop, functools.partial(alone.states_of, 0)),))
    if not isinstance(source, Ephemeris):
        return None
    track = Track.of(source)
    if (end := min(track.stop, stop)) > start:
        with contextlib.suppress(InvalidRequest):
            for first in np.arange(start, end, 100 * _PROBE_STEP_S):
                check()
                source.states(np.minimum(first + _PROBE_STEP_S * np.arange(100), end))
            state = source.states(np.array([end]))[0]
            return "ephemeris", Track.of(_flown(task.model, end, state, stop, check, [])) + track
    return None


def track_of(orbit: Orbit, task: Task, start: float, stop: float, check: Check) -> Track:
    """A neighbour that is given as one state is flown, with its own burns, in the task's model."""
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
