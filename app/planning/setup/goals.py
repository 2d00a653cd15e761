"""What "back on the nominal" means, as constraint values at the target epoch.

Every value is in metres. A velocity counts for the distance that it covers in 1,000 s, so the
standard tolerances of 1 m and 1 mm/s are both 1. An element counts for the distance that it stands
for on the orbit.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.astro import elements
from app.astro.constants import RADIUS_KM, Floats
from app.astro.derivatives import with_jacobian
from app.astro.local import AXES, curvilinear_offset, state_gcrf_to_rtn
from app.astro.trajectory import Check, Trajectory
from app.notices import Notice
from app.planning.result import Matched, Miss, Plan
from app.planning.setup.reference import Reference
from app.planning.task import Task

_METRES = np.array([1e3, 1e3, 1e3, 1e6, 1e6, 1e6])
# Further apart in phase than this, two orbits' short-period terms differ too much to cancel.
_FAR_RAD = 0.1


class Quantity(NamedTuple):
    """One matched quantity: its `rows` among the values, and the `metres` in its own unit.

    It is met within `limit_m`. Unless the request gave that as a tolerance, a plan aims at zero.
    """

    name: str
    rows: tuple[int, ...]
    metres: float
    limit_m: float
    has_tolerance: bool

    def distance_m(self, values: Floats) -> float:
        return math.hypot(*(values[row] for row in self.rows))


@dataclass(frozen=True)
class Offset:
    """The constraint values at some final state, their Jacobian by that state, and the miss."""

    values: Floats
    jacobian: Floats
    miss: Miss


class Goal(ABC):
    """`free_phase_rad` is how far from the nominal's phase the satellite may end."""

    def __init__(self, task: Task, nominal: Floats) -> None:
        self._model, self._epoch, self._nominal = task.model, task.target.epoch, nominal
        self.equator = elements.equator_for(self._epoch, nominal)
        self._tolerance, self.free_phase_rad = task.target.tolerance, math.inf
        self.quantities: list[Quantity] = []
        self.row_names: list[str] = []

    def _add(self, name: str, row_names: list[str], metres: float, limit_m: float) -> None:
        rows = tuple(range(len(self.row_names), len(self.row_names) + len(row_names)))
        given = name in self._tolerance
        limit_m = self._tolerance[name] * metres if given else limit_m
        self.quantities.append(Quantity(name, rows, metres, limit_m, given))
        self.row_names += row_names
        if name in ("position", "phase"):
            self.free_phase_rad = limit_m / (1e3 * RADIUS_KM)

    def phase_apart_rad(self, state: Floats) -> float:
        """Return how far this state is ahead of the nominal, within half a turn."""
        nominal, own = elements.equinoctial(np.array([self._nominal, state]), self.equator)[:, 5]
        return float(elements.wrapped(own - nominal))

    def _mean(self, state: Floats, check: Check) -> tuple[Floats, Floats]:
        return elements.mean(self._model, self._epoch, state, self.equator, check)

    def _is_met(self, values: Floats) -> bool:
        return all(each.distance_m(values) <= each.limit_m for each in self.quantities)

    def direction_name(self, direction: Floats) -> str:
        """Return the names of the values that make up most of a direction."""
        share = np.abs(direction) / np.abs(direction).max()
        names = [self.row_names[row] for row in np.argsort(-share) if share[row] > 0.3]
        return " and ".join(dict.fromkeys(names))

    def notices(self) -> list[Notice]:
        """Return warnings about how the target was understood."""
        return []

    def curves(
        self, plan: Plan, reference: Reference, coasting: Trajectory, check: Check
    ) -> tuple[Matched, ...]:
        """Return each matched quantity over time, if the deviation does not show it."""
        return ()

    def model_error(self, end: Floats, other: "Goal", other_end: Floats, check: Check) -> Floats:
        """Return how the values would change, if the state were as far from this goal as
        `other_end` is from `other`, which is the same goal in another force model."""
        turn = state_gcrf_to_rtn(self._nominal).T @ state_gcrf_to_rtn(other._nominal)
        moved = self._nominal + turn @ (other_end - other._nominal)
        return self.offset(moved, check).values - self.offset(end, check).values

    @abstractmethod
    def offset(self, state: Floats, check: Check, ahead_rad: float = 0.0) -> Offset:
        """`ahead_rad` is roughly how far ahead of the nominal the state is, with whole turns."""


class CartesianGoal(Goal):
    """Position, and perhaps velocity, along the nominal's R, T and N.

    Far from the nominal, Cartesian differences are strongly nonlinear. So there the values are
    differences of elements (osculating, or mean if very far), scaled to agree near the nominal.
    """

    def __init__(self, task: Task, nominal: Floats) -> None:
        super().__init__(task, nominal)
        self._wanted: tuple[Floats, Floats] | None = None
        self._add("position", [f"{axis} position" for axis in AXES], 1.0, 1.0)
        if task.target.match == "state":
            self._add("velocity", [f"{axis} velocity" for axis in AXES], 1e3, 1.0)
        self._to_rows = (_METRES[:, None] * state_gcrf_to_rtn(nominal))[: len(self.row_names)]
        self._near_m = max(1e3, *(3 * each.limit_m for each in self.quantities))

    def offset(self, state: Floats, check: Check, ahead_rad: float = 0.0) -> Offset:
        values = self._to_rows @ (state - self._nominal)
        position, *velocity = (each.distance_m(values) / each.metres for each in self.quantities)
        miss = Miss(position, velocity[0] if velocity else None, None, self._is_met(values))
        if position <= self._near_m and abs(ahead_rad) < math.pi:
            return Offset(values, self._to_rows, miss)
        if abs(ahead_rad) > _FAR_RAD:
            self._wanted = self._wanted or self._mean(self._nominal, check)
            (wanted, at_nominal), (reached, slopes) = self._wanted, self._mean(state, check)
        elif velocity:
            both = elements.osculating(np.array([self._nominal, state]), self.equator)
            (wanted, reached), (at_nominal, slopes) = both
        else:
            arcs, slopes = with_jacobian(lambda at: curvilinear_offset(at, self._nominal), state)
            return Offset(1e3 * arcs, 1e3 * slopes, miss)
        apart = reached - wanted
        apart[5] = ahead_rad + elements.wrapped(apart[5] - ahead_rad)
        to_rows = self._to_rows @ np.linalg.inv(at_nominal)
        return Offset(to_rows @ apart, to_rows @ slopes, miss)


class NoGoal(Goal):
    """Nothing is matched."""

    def offset(self, state: Floats, check: Check, ahead_rad: float = 0.0) -> Offset:
        return Offset(np.zeros(0), np.zeros((0, 6)), Miss(0.0, None, None, True))
