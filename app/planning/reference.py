"""The path that the satellite should be on."""

from dataclasses import dataclass

import numpy as np

from app.astro.constants import Floats
from app.astro.element_set import ElementSet
from app.astro.elements import equator_for
from app.astro.ephemeris import Ephemeris
from app.astro.orbits import Point, check_orbits
from app.astro.shifting import shifted
from app.astro.time import brief
from app.astro.trajectory import Check, Crash, ForceModel, Trajectory, fly
from app.errors import InvalidRequest, blame
from app.planning.element_sets import moved_target
from app.planning.task import Task


def follow(point: Point, model: ForceModel, start: float, stop: float, check: Check) -> Trajectory:
    """From `start` on to `stop`, wherever the point's epoch lies, with its later burns."""
    burns = [kick for burn in point.burns for kick in burn.impulses() if kick.epoch >= point.epoch]
    try:
        state = point.state
        if start != point.epoch:
            earlier = [kick for kick in burns if kick.epoch < start]
            state = fly(model, point.epoch, state, start, check, earlier).final_state
        return fly(model, start, state, stop, check, burns)
    except Crash as crash:
        raise InvalidRequest(
            f"this orbit falls into the atmosphere at {brief(crash.epoch)}; check its state"
        ) from None


@dataclass(frozen=True)
class Reference:
    """`flown` is the nominal in our force model, unless the target is its own state.

    `uncorrected` is our flight of a satellite that is an element set, where the target is absolute.
    The nominal is then moved by as much as that flight is from SGP4's: see `element_sets`.
    """

    task: Task
    target_state: Floats
    flown: Trajectory | None
    uncorrected: Trajectory | None = None

    @classmethod
    def of(cls, task: Task, check: Check) -> "Reference":
        source, start, stop = task.nominal.source, task.start, task.target.epoch
        flown = uncorrected = None
        with blame("nominal"):
            if isinstance(source, Ephemeris):
                source.require(stop)
            if task.target.absolute and not isinstance(source, Point):
                state = source.states(np.array([stop]))[0]
            else:
                flown = flown_nominal(task, check)
                state = flown.final_state
                check_orbits(state[None])
        if task.target.absolute and isinstance(task.satellite.source, ElementSet):
            uncorrected = fly(task.model, start.epoch, start.state, stop, check)
        if uncorrected is not None or (task.target.absolute and isinstance(source, ElementSet)):
            with blame("target.epoch"):
                state = moved_target(task, state, uncorrected, check)
        return cls(task, state, flown, uncorrected)

    def states(self, epochs: Floats, check: Check) -> Floats:
        """The nominal's states, to compare with flights in our force model."""
        source, satellite = self.task.nominal.source, self.task.satellite.source
        try:
            if self.flown is not None:
                states = self.flown.states(epochs)
            else:
                assert not isinstance(source, Point)
                parts = []
                for part in np.array_split(epochs, len(epochs) // 16 + 1):
                    check()
                    parts.append(source.states(part))
                states = np.concatenate(parts)
            if self.uncorrected is None:
                return states
            assert isinstance(satellite, ElementSet)
            equator = equator_for(self.task.target.epoch, self.target_state)
            return shifted(
                states, satellite.states(epochs), self.uncorrected.states(epochs), equator
            )
        except InvalidRequest:  # Where it has no states of its own, fly its target state back.
            target = Point(self.task.target.epoch, self.target_state)
            return follow(target, self.task.model, target.epoch, epochs[0], check).states(epochs)


def flown_nominal(task: Task, check: Check) -> Trajectory:
    source, start = task.nominal.source, task.start.epoch
    if not isinstance(source, Point):
        source = Point(start, source.states(np.array([start]))[0])
    return follow(source, task.model, start, task.target.epoch, check)
