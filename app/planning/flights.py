"""One flight of the satellite with some burns, and how well it does."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.astro import elements
from app.astro.burns import Burn
from app.astro.constants import Floats
from app.astro.trajectory import Check, Crash, Trajectory, fly
from app.planning.propulsion.base import Firing, Propulsion
from app.planning.requirements.arrival import FARTHEST_KM
from app.planning.requirements.base import Requirement, Rows
from app.planning.task import Task
from solver.staged import Limits

METRES_PER_M_S = 1e3  # A burn that is not allowed counts as the miss that dropping it would be.


class Merit(NamedTuple):
    """The one measure by which flights are compared. Lower is better.

    A flight that meets every requirement beats any that does not. After that it is the fuel plus
    the price of the miss, in m/s.
    """

    falls_short: bool
    cost_m_s: float


def merit_of(
    firing: Firing,
    rows: Sequence[Rows],
    values: Sequence[Floats],
    price: float,
    excess_m_s: float = 0.0,
) -> Merit:
    """For values of the rows that were flown, or that are only expected."""
    pairs = list(zip(rows, values, strict=True))
    miss_m = sum(each.miss_m(own) for each, own in pairs) + METRES_PER_M_S * excess_m_s
    is_met = excess_m_s == 0 and all(each.are_met(own) for each, own in pairs)
    return Merit(not is_met, firing.total + price * miss_m)


@dataclass(frozen=True)
class Flight:
    """`rows` has one entry for each requirement. `excess_m_s` is the fuel that is not allowed."""

    alternative: "Alternative"
    firing: Firing
    path: Trajectory
    rows: tuple[Rows, ...]
    excess_m_s: float

    def merit(self, price: float) -> Merit:
        """`price` is that of a metre of miss, in m/s."""
        miss_m = self._miss_m + METRES_PER_M_S * self.excess_m_s
        return Merit(not self.is_met, self.firing.total + price * miss_m)

    @functools.cached_property
    def _miss_m(self) -> float:
        return sum(each.miss_m(each.values) for each in self.rows)

    @functools.cached_property
    def is_met(self) -> bool:
        return not self.excess_m_s > 0 and all(each.are_met(each.values) for each in self.rows)

    @property
    def is_exact(self) -> bool:
        return all(each.is_exact for each in self.rows)

    @functools.cached_property
    def values(self) -> Floats:
        return np.concatenate([each.values for each in self.rows])

    @functools.cached_property
    def limits(self) -> Limits:
        """Those of all its rows, as they were asked for."""
        return Limits.joined([each.limits for each in self.rows])

    @functools.cached_property
    def row_epochs(self) -> Floats:
        return np.concatenate([each.epochs for each in self.rows])

    @functools.cached_property
    def carried(self) -> tuple[Floats, Floats]:
        """Coordinates of the final state, and each row's derivatives by those coordinates.

        Where all the rows are at the end, they are the coordinates. Otherwise elements are, which
        keep the growth of a long drift to one coordinate.
        """
        path, jacobian = self.path, np.vstack([each.jacobian for each in self.rows])
        if len(jacobian) <= 6 and (self.row_epochs == path.edges[-1]).all():
            return jacobian, np.eye(len(jacobian))
        equator = elements.equator_for(path.edges[-1], path.final_state)
        (a_km, *_), slopes = elements.osculating(path.final_state, equator)
        frame = 1e3 * np.array([1, a_km, a_km, 2 * a_km, 2 * a_km, a_km])[:, None] * slopes
        return frame, path.rows_by_end(self.row_epochs, jacobian, frame)

    def split(self, values: Floats) -> list[Floats]:
        """One value for each row, as a part for each requirement."""
        ends = itertools.accumulate((len(each.values) for each in self.rows), initial=0)
        return [values[first:last] for first, last in itertools.pairwise(ends)]

    @functools.cached_property
    def lowest_point(self) -> tuple[float, float]:
        return self.path.lowest_point()


def path_of(task: Task, firing: Firing, until: float, check: Check) -> Trajectory:
    start, burns = task.start, [*task.start.burns, *firing.burns()]
    if task.target.epoch < until:  # So that the path can be cut there.
        burns.append(Burn(task.target.epoch, np.zeros(3), "GCRF"))
    path = fly(task.model, start.epoch, start.state, until, check, burns, variations=True)
    if not 0 < elements.semi_major_axis(path.final_state) < FARTHEST_KM:
        raise Crash(until)
    return path


@dataclass(frozen=True)
class Alternative:
    """One convex problem: a piece of each requirement, and one way of burning."""

    task: Task
    requirements: tuple[Requirement, ...]
    propulsion: Propulsion

    def fly(self, firing: Firing, check: Check) -> Flight:
        """Raises `Crash` if the path falls to the ground or escapes."""
        until = max(requirement.until for requirement in self.requirements)
        return self.judge(firing, path_of(self.task, firing, until, check), check)

    def judge(self, firing: Firing, path: Trajectory, check: Check) -> Flight:
        rows = tuple(requirement.rows(path, check) for requirement in self.requirements)
        return Flight(self, firing, path, rows, self.propulsion.excess_m_s(firing, path, check))
