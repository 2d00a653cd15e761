"""One nonlinear flight of a burn schedule, and its merit."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from app.astro import elements
from app.astro.burns import Burn
from app.astro.constants import Floats
from app.astro.trajectory import Trajectory
from app.planning.requirements.base import Evaluation, Requirement
from app.planning.schedule import Schedule
from app.planning.scp.drift import Drift
from app.planning.task import Task
from solver.staged.problem import Limits

METRES_PER_M_S = 1e3  # Fuel that is not allowed counts as the miss that dropping it would cause.


class Merit(NamedTuple):
    """The measure by which flights are compared. Lower is better.

    A flight that meets every requirement beats any that does not. After that, it is the fuel plus
    the penalty on the violation, in m/s.
    """

    falls_short: bool
    cost_m_s: float

    def times(self, factor: float) -> "Merit":
        return Merit(self.falls_short, factor * self.cost_m_s)


@dataclass(frozen=True)
class Flight:
    """There is an evaluation for each requirement. `excess_m_s` is fuel that is not allowed."""

    task: Task
    schedule: Schedule
    path: Trajectory
    requirements: tuple[Requirement, ...]
    evaluations: tuple[Evaluation, ...]
    excess_m_s: float
    burns: Sequence[Burn] = ()  # As they were flown.
    keeps_times: bool = False  # Whether its burns must stay at their times, whatever the drift.

    def merit(self, penalty: float) -> Merit:
        return Merit(not self.is_met, self.schedule.total + penalty * self.violation_m)

    def predicted_merit(
        self, schedule: Schedule, values: Floats, penalty: float, excess_m_s: float = 0.0
    ) -> Merit:
        """Return the merit of another schedule, if it gave these values of the same constraints."""
        violation_m, is_met = self._judged(self.split(values), excess_m_s)
        return Merit(not is_met, schedule.total + penalty * violation_m)

    @functools.cached_property
    def depends_on_burns(self) -> bool:
        """Whether some limits have margins for the errors of the burns."""
        return any(each.depends_on_burns for each in self.evaluations)

    @property
    def has_room(self) -> bool:
        """Whether the margins leave room between every two limits."""
        return not (self.limits.lower > self.limits.upper).any()

    def for_burns(self, schedule: Schedule) -> "Flight":
        """Return this flight with the margins that another schedule would need."""
        if not self.depends_on_burns:
            return self
        burns, pairs = schedule.burns(), zip(self.requirements, self.evaluations, strict=True)
        return replace(self, evaluations=tuple(each.for_burns(own, burns) for each, own in pairs))

    def _judged(self, values: Sequence[Floats], excess_m_s: float) -> tuple[float, bool]:
        pairs = list(zip(self.evaluations, values, strict=True))
        violation_m = sum(each.violation_m(own) for each, own in pairs)
        is_met = not excess_m_s > 0 and all(each.accepts(own) for each, own in pairs)
        return violation_m + METRES_PER_M_S * excess_m_s, is_met

    @functools.cached_property
    def _own(self) -> tuple[float, bool]:
        return self._judged([each.values for each in self.evaluations], self.excess_m_s)

    @property
    def violation_m(self) -> float:
        return self._own[0]

    @property
    def is_met(self) -> bool:
        return self._own[1]

    @property
    def is_exact(self) -> bool:
        return all(each.is_exact for each in self.evaluations)

    @functools.cached_property
    def values(self) -> Floats:
        return np.concatenate([each.values for each in self.evaluations])

    @functools.cached_property
    def epochs(self) -> Floats:
        """The epoch of each of `values`."""
        return np.concatenate([each.epochs for each in self.evaluations])

    @functools.cached_property
    def limits(self) -> Limits:
        """The limits on `values`, as they were asked for."""
        return Limits.joined([each.limits for each in self.evaluations])

    @functools.cached_property
    def aim(self) -> Limits:
        """The limits on `values` at which a step aims."""
        return Limits.joined([each.aim for each in self.evaluations])

    @functools.cached_property
    def sensitivities(self) -> tuple[Floats, Floats]:
        """Coordinates of the final state (d x 6), and each value's gradient by them (n x d).

        If all the values are at the end, they are the coordinates. Otherwise the coordinates are
        equinoctial elements.
        """
        path, jacobian = self.path, np.vstack([each.jacobian for each in self.evaluations])
        if len(jacobian) <= 6 and (self.epochs == path.edges[-1]).all():
            return jacobian, np.eye(len(jacobian))
        frame = elements.frame_at_end(path)
        return frame, path.rows_by_end(self.epochs, jacobian, frame)

    @property
    def follows_drift(self) -> bool:
        """See `drift.py`. It can allow only for constraints at the target."""
        return self.task.may_drift and self.limits.are_all_balls and not self.keeps_times

    @functools.cached_property
    def drift(self) -> Drift:
        return Drift(self.path, self.schedule, self.sensitivities[0] / 1e3, self.task.target.epoch)

    def to_fly(self, schedule: Schedule) -> Schedule:
        """Return burns that were planned about this flight, at the times when they must be."""
        is_moved = self.follows_drift and schedule is not self.schedule
        return self.drift.delayed(schedule) if is_moved else schedule

    def split(self, values: Floats) -> list[Floats]:
        """Cut an array like `values` into a part for each requirement."""
        ends = itertools.accumulate((len(each.values) for each in self.evaluations), initial=0)
        return [values[first:last] for first, last in itertools.pairwise(ends)]

    @functools.cached_property
    def lowest_point(self) -> tuple[float, float]:
        """Its epoch, and its altitude in km."""
        return self.path.lowest_point()
