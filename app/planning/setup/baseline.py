"""What happens without burns, and an initial guess that stays in orbit."""

import contextlib
import itertools
from dataclasses import dataclass

import numpy as np

from app.astro.burns import Burn
from app.astro.constants import ATMOSPHERE_KM, MU_KM3_S2, RADIUS_KM, Floats
from app.astro.elements import period_s, semi_major_axis
from app.astro.full import drag_free
from app.astro.trajectory import Check, Crash, Trajectory, fly
from app.planning.schedule import Schedule, nearest
from app.planning.setup.element_goal import ElementGoal
from app.planning.setup.goals import CartesianGoal, Goal, NoGoal
from app.planning.setup.reference import Reference
from app.planning.task import ALTITUDE_LIMITS, Task

FARTHEST_KM = 2e6  # An orbit with a larger semi-major axis has escaped.
_ORBITS_BETWEEN_MAKE_UPS = 2.5  # The half orbit makes their changes of eccentricity cancel.


@dataclass(frozen=True)
class Baseline:
    """What each requirement is built from. Every flight goes on to `until`.

    The initial guess is to coast. If the satellite would re-enter first, `coasting` stops short,
    and the guess has burns that roughly make up for drag.
    """

    reference: Reference
    goal: Goal
    until: float
    coasting: Trajectory
    guess: Schedule
    guess_path: Trajectory

    @classmethod
    def of(
        cls, reference: Reference, until: float, check: Check, coasting: Trajectory | None = None
    ) -> "Baseline":
        task, goal = reference.task, goal_for(reference.task, reference.target_state, check)
        if coasting is None or coasting.edges[-1] != until:
            coasting = _coast_until_it_falls(task, until, check)
        if coasting.edges[-1] == until:
            return cls(reference, goal, until, coasting, Schedule.none(), coasting)
        guess = _drag_make_up(task, until, check)
        path = path_of(task, guess.burns(), until, check)
        return cls(reference, goal, until, coasting, guess, path)

    @property
    def task(self) -> Task:
        return self.reference.task

    @property
    def falls(self) -> bool:
        return self.coasting is not self.guess_path


def goal_for(task: Task, nominal: Floats, check: Check) -> Goal:
    if not task.target.match:
        return NoGoal(task, nominal)
    if task.target.match in ("state", "position"):
        return CartesianGoal(task, nominal)
    return ElementGoal(task, nominal, check)


def path_of(task: Task, burns: list[Burn], until: float, check: Check) -> Trajectory:
    """Fly the satellite, with its transition matrices. Raises `Crash` if it falls or escapes."""
    start, burns = task.start, [*task.start.burns, *burns]
    if task.target.epoch < until:  # An empty burn ends a segment, so the path can be cut there.
        burns.append(Burn(task.target.epoch, np.zeros(3), "GCRF"))
    path = fly(task.model, start.epoch, start.state, until, check, burns, variations=True)
    if not 0 < semi_major_axis(path.final_state) < FARTHEST_KM:
        raise Crash(until)
    return path


def own_nominal(task: Task, check: Check) -> Trajectory | None:
    """Return the flight without burns if that is also the nominal, so that it is flown once."""
    is_own = task.nominal.source is task.start and task.target.fewer_forces is None
    if is_own and not task.constraints.given(*ALTITUDE_LIMITS):  # Those need a longer flight.
        with contextlib.suppress(Crash):
            return path_of(task, [], task.horizon, check)
    return None


def _coast_until_it_falls(task: Task, until: float, check: Check) -> Trajectory:
    """Burns can make up for a fall that drag causes. Any other fall raises `Crash`."""
    try:
        return path_of(task, [], until, check)
    except Crash as crash:
        if drag_free(task.model) == task.model or crash.epoch <= task.candidates[0]:
            raise
        path = path_of(task, [], max(task.start.epoch, crash.epoch - 60), check)
        low = np.linalg.norm(path.ends[:, :3, 0], axis=1) < RADIUS_KM + ATMOSPHERE_KM
        return path.until(path.edges[np.argmax(low)]) if low.any() else path


def _drag_make_up(task: Task, until: float, check: Check) -> Schedule:
    """Return burns that each restore the energy lost to drag since the last, under no limit."""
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
    return Schedule(epochs, rtn, np.abs(rtn[:, 1]))
