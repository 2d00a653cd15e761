"""What a plan sets out from: the requirements, the uncorrected path, and a first flight."""

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from app.astro.burns import Burn
from app.astro.constants import ATMOSPHERE_KM, MU_KM3_S2, RADIUS_KM
from app.astro.elements import period_s, semi_major_axis
from app.astro.full import drag_free
from app.astro.trajectory import Check, Crash, Trajectory, fly
from app.planning.approaches import as_primary
from app.planning.flights import Alternative, Flight, path_of
from app.planning.propulsion.base import Firing, nearest
from app.planning.propulsion.kinds import relaxed_propulsion
from app.planning.reference import Reference
from app.planning.requirements.arrival import Arrival
from app.planning.requirements.base import Requirement, Rows
from app.planning.requirements.box import InBox
from app.planning.requirements.clearance import Clearance
from app.planning.requirements.corridor import Corridor
from app.planning.requirements.floor import Floor
from app.planning.requirements.goals import Goal
from app.planning.task import Task

_ORBITS_BETWEEN_MAKE_UPS = 2.5  # Half an orbit over, so that their eccentricities cancel.


@dataclass(frozen=True)
class Outset:
    """The `first` flight is the uncorrected one, unless that falls before the end.

    Then `coasting` stops short of the fall, and `first` has burns that roughly make up for drag.
    """

    coasting: Trajectory
    uncorrected: tuple[Rows, ...]
    first: Flight

    @property
    def falls(self) -> bool:
        return self.coasting is not self.first.path

    @classmethod
    def of(cls, reference: Reference, goal: Goal, check: Check) -> "Outset":
        task = reference.task
        until = max(task.horizon, _floor_stop(reference))
        coasting, firing = _until_it_falls(task, until, check), Firing.none()
        path = coasting
        if coasting.edges[-1] < until:
            firing = _drag_make_up(task, until, check)
            path = path_of(task, firing, until, check)
        requirements = (*_requirements(reference, goal, path, check), *_clearances(task, coasting))
        first = Alternative(task, requirements, relaxed_propulsion(task)).judge(firing, path, check)
        if path is coasting:
            return cls(coasting, first.rows, first)
        rows = list(first.rows)
        for i, requirement in enumerate(requirements):
            with contextlib.suppress(Crash):
                rows[i] = requirement.rows(coasting, check)
        return cls(coasting, tuple(rows), replace(first, excess_m_s=firing.total))


def corridors_of(reference: Reference, path: Trajectory, check: Check) -> list[Corridor]:
    task, corridors = reference.task, list[Corridor]()
    if task.box is not None:
        corridors.append(InBox.of(reference, path, check))
    if task.constraints.min_altitude_km is not None:
        corridors.append(Floor.of(task, _floor_stop(reference)))
    return corridors


def _requirements(
    reference: Reference, goal: Goal, path: Trajectory, check: Check
) -> tuple[Requirement, ...]:
    """The arrival comes first. It has no rows if nothing is matched."""
    task, corridors = reference.task, corridors_of(reference, path, check)
    arrival = Arrival.of(task, goal, path)
    for box in corridors:
        if isinstance(box, InBox) and box.free_phase_rad < np.pi:
            arrival = arrival.leading_by(box.lead_rad(path, task.target.epoch))
    return (arrival, *corridors)


def _clearances(task: Task, coasting: Trajectory) -> Iterator[Clearance]:
    for approach in task.approaches:
        if approach.conjunction.tca > coasting.edges[-1]:
            raise Crash(coasting.edges[-1])
        yield from Clearance.each_of(as_primary(task, approach, coasting), coasting)


def _floor_stop(reference: Reference) -> float:
    task = reference.task
    if task.constraints.min_altitude_km is None:
        return task.target.epoch
    orbits = [task.start.state, reference.target_state]
    return max(task.horizon, task.target.epoch + max(map(period_s, orbits)))


def _until_it_falls(task: Task, until: float, check: Check) -> Trajectory:
    """Only drag's fall can be made up for. Any other raises `Crash`."""
    try:
        return path_of(task, Firing.none(), until, check)
    except Crash as crash:
        if drag_free(task.model) == task.model or crash.epoch <= task.candidates[0]:
            raise
        path = path_of(task, Firing.none(), max(task.start.epoch, crash.epoch - 60), check)
        low = np.linalg.norm(path.ends[:, :3, 0], axis=1) < RADIUS_KM + ATMOSPHERE_KM
        return path.until(path.edges[np.argmax(low)]) if low.any() else path


def _drag_make_up(task: Task, until: float, check: Check) -> Firing:
    """Burns that each give back the energy that drag has taken since the last, under no limit."""
    candidates, step_s = task.candidates, _ORBITS_BETWEEN_MAKE_UPS * period_s(task.start.state)
    epochs = candidates[np.unique(nearest(candidates, np.arange(candidates[0], until, step_s)))]
    state, rtn = task.start.state, np.zeros((len(epochs), 3))
    for i, (start, stop) in enumerate(itertools.pairwise([task.start.epoch, *epochs])):
        state, free = (
            fly(model, start, state, stop, check).final_state
            for model in (task.model, drag_free(task.model))
        )
        lost = MU_KM3_S2 / 2 * (1 / semi_major_axis(state) - 1 / semi_major_axis(free))
        rtn[i, 1] = 1e3 * lost / np.linalg.norm(state[3:])
        state = fly(task.model, stop, state, stop, check, [Burn(stop, rtn[i] / 1e3)]).final_state
    return Firing(epochs, rtn, np.abs(rtn[:, 1]))
