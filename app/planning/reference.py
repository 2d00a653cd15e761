"""The path that the satellite should be on."""

from dataclasses import dataclass

import numpy as np

from app.astro.constants import Floats
from app.astro.ephemeris import Ephemeris
from app.astro.orbits import Point, check_orbits
from app.astro.time import brief
from app.astro.trajectory import Check, Crash, ForceModel, Trajectory, fly
from app.errors import InvalidRequest, blame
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
    """`flown` is the nominal in our force model, unless the target is its own state."""

    task: Task
    target_state: Floats
    flown: Trajectory | None

    @classmethod
    def of(cls, task: Task, check: Check) -> "Reference":
        source, stop = task.nominal.source, task.target.epoch
        with blame("nominal"):
            if isinstance(source, Ephemeris):
                source.require(stop)
            if task.target.absolute and not isinstance(source, Point):
                return cls(task, source.states(np.array([stop]))[0], None)
            flown = flown_nominal(task, check)
            check_orbits(flown.final_state[None])
        return cls(task, flown.final_state, flown)

    def states(self, epochs: Floats, check: Check) -> Floats:
        """An absolute nominal's own states; where it has none, its target state flown back."""
        source = self.task.nominal.source
        if self.flown is not None:
            return self.flown.states(epochs)
        assert not isinstance(source, Point)
        try:
            parts = []
            for part in np.array_split(epochs, len(epochs) // 16 + 1):
                check()
                parts.append(source.states(part))
            return np.concatenate(parts)
        except InvalidRequest:
            target = Point(self.task.target.epoch, self.target_state)
            return follow(target, self.task.model, target.epoch, epochs[0], check).states(epochs)


def flown_nominal(task: Task, check: Check) -> Trajectory:
    source, start = task.nominal.source, task.start.epoch
    if not isinstance(source, Point):
        source = Point(start, source.states(np.array([start]))[0])
    return follow(source, task.model, start, task.target.epoch, check)
