"""What "back on the nominal" means, as rows of the linear problem.

Every row is in metres. A velocity counts for the distance that it covers in 1,000 s, so the
standard tolerances of 1 m and 1 mm/s are both 1; an element counts for the distance that it stands
for on the orbit.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.astro import elements
from app.astro.constants import MU_KM3_S2, RADIUS_KM, Floats
from app.astro.derivatives import with_jacobian
from app.astro.local import AXES, curvilinear_offset, state_gcrf_to_rtn
from app.astro.trajectory import Check
from app.planning.result import Miss
from app.planning.task import INCLINED_RAD, QUANTITY_FIELDS, Task

_METRES = np.array([1e3, 1e3, 1e3, 1e6, 1e6, 1e6])
# Five elements, each within this, are within 1 m and 1 mm/s together.
_ELEMENT_LIMIT_M = 0.35
# Nearer the equator than this, the node and the inclination cannot be told apart. It takes in the
# GCRF equator, which is 0.15 degrees from that of date.
EQUATORIAL_RAD = math.radians(0.25)
# Further apart in phase than this, two orbits' short-period terms differ too much to cancel.
_FAR_RAD = 0.1


class Quantity(NamedTuple):
    """`metres` is the size of its unit. Without a tolerance the aim is 0; `limit_m` passes."""

    name: str
    rows: tuple[int, ...]
    metres: float
    limit_m: float
    has_tolerance: bool

    def distance_m(self, values: Floats) -> float:
        return math.hypot(*(values[row] for row in self.rows))


@dataclass(frozen=True)
class Offset:
    """The rows at some final state, their derivatives by that state, and the miss."""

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
        """How far this state is ahead of the nominal, within half a turn."""
        nominal, own = elements.equinoctial(np.array([self._nominal, state]), self.equator)[:, 5]
        return float(elements.wrapped(own - nominal))

    def _mean(self, state: Floats, check: Check) -> tuple[Floats, Floats]:
        return elements.mean(self._model, self._epoch, state, self.equator, check)

    def _is_met(self, values: Floats) -> bool:
        return all(each.distance_m(values) <= each.limit_m for each in self.quantities)

    def direction_name(self, direction: Floats) -> str:
        """The rows that make up most of a direction."""
        share = np.abs(direction) / np.abs(direction).max()
        names = [self.row_names[row] for row in np.argsort(-share) if share[row] > 0.3]
        return " and ".join(dict.fromkeys(names))

    @abstractmethod
    def offset(self, state: Floats, check: Check, ahead_rad: float = 0.0) -> Offset:
        """`ahead_rad` is roughly how far ahead of the nominal the state is, with whole turns."""


class CartesianGoal(Goal):
    """Position, and perhaps velocity, along the nominal's R, T and N.

    Away from the nominal the rows follow the orbit's curve, in which they are more nearly linear:
    they are differences of elements, osculating or far away mean, scaled to agree at the nominal.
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


class ElementGoal(Goal):
    """Mean elements, about the true equator at the target epoch."""

    ANGLES = slice(4, 6)  # Those of `_classical`'s values that wrap.

    def __init__(self, task: Task, nominal: Floats, check: Check) -> None:
        super().__init__(task, nominal)
        match, wanted = set(task.target.match), self._mean(nominal, check)[0]
        inclination = 2 * math.atan(math.hypot(*wanted[3:5]))
        self.equatorial, self._from_node = inclination < EQUATORIAL_RAD, inclination > INCLINED_RAD
        self._rate = math.sqrt(MU_KM3_S2 / wanted[0] ** 3)
        self._wanted = self._classical(wanted)[0]
        a_m = 1e3 * wanted[0]
        degree_m, node_m = math.radians(a_m), a_m * math.sin(inclination)
        # For each quantity: which of `_classical`'s values, the metres in one, and in its unit.
        table = {
            "a": ([0], 1e3, 1.0),
            "eccentricity": ([1, 2], a_m, a_m),
            "inclination": ([6, 7], 2 * a_m, degree_m) if self.equatorial else ([3], a_m, degree_m),
            "node": ([4], node_m, math.radians(node_m)),
            "phase": ([5], a_m, degree_m),
        }
        if self.equatorial and "node" in match:
            match = match - {"node"} | {"inclination"}
        self._picks = np.zeros((0, 8))
        for name, (picks, scale, metres) in table.items():
            if name in match:
                self._add(name, [name] * len(picks), metres, _ELEMENT_LIMIT_M)
                self._picks = np.vstack((self._picks, scale * np.eye(8)[picks]))

    def _classical(self, mean: Floats) -> tuple[Floats, Floats]:
        """a, eccentricity (2), inclination, node, phase, inclination vector (2); and slopes."""
        a, f, g, h, k, phase = mean
        tangent, node = max(math.hypot(h, k), 1e-12), math.atan2(k, h)
        cosine, sine = math.cos(node), math.sin(node)
        slopes = np.eye(6)[[0, 1, 2, 3, 4, 5, 3, 4]]
        slopes[3, 3:5] = np.array([cosine, sine]) * 2 / (1 + tangent**2)
        slopes[4, 3:5] = np.array([-sine, cosine]) / tangent
        if self._from_node:
            turn = np.array([[cosine, sine], [-sine, cosine]])
            (f, g), phase = turn @ (f, g), phase - node
            slopes[1:3] = turn @ slopes[1:3] + np.outer((g, -f), slopes[4])
            slopes[5] -= slopes[4]
        return np.array([a, f, g, 2 * math.atan(tangent), node, phase, h, k]), slopes

    def offset(self, state: Floats, check: Check, ahead_rad: float = 0.0) -> Offset:
        mean, by_state = self._mean(state, check)
        classical, by_mean = self._classical(mean)
        apart = classical - self._wanted
        apart[4:6] = elements.wrapped(apart[4:6])
        values = self._picks @ apart
        each = {QUANTITY_FIELDS[q.name]: q.distance_m(values) / q.metres for q in self.quantities}
        distance_m = float(np.linalg.norm(values))
        miss = Miss(distance_m, self._rate * distance_m, each, self._is_met(values))
        apart[5] = ahead_rad + elements.wrapped(apart[5] - ahead_rad)
        return Offset(self._picks @ apart, self._picks @ by_mean @ by_state, miss)

    def from_aim(self, mean: Floats, nominal: Floats, final_nominal: Floats) -> Floats:
        """Before the target epoch, the aim is as far from the nominal as it is at that epoch."""
        own, now, final = (self._classical(each)[0] for each in (mean, nominal, final_nominal))
        apart = own - now - (self._wanted - final)
        apart[self.ANGLES] = elements.wrapped(apart[self.ANGLES])
        return apart

    def in_units(self, apart: Floats) -> dict[str, Floats]:
        """Each matched quantity, from rows of `from_aim`. A vector gives its length."""
        values = self._picks @ apart.T
        return {
            name: (np.hypot(*values[list(rows)]) if len(rows) > 1 else values[rows[0]]) / metres
            for name, rows, metres, *_ in self.quantities
        }


class NoGoal(Goal):
    """Nothing is matched."""

    def offset(self, state: Floats, check: Check, ahead_rad: float = 0.0) -> Offset:
        return Offset(np.zeros(0), np.zeros((0, 6)), Miss(0.0, None, None, True))


def goal_for(task: Task, nominal: Floats, check: Check) -> Goal:
    if not task.target.match:
        return NoGoal(task, nominal)
    if isinstance(task.target.match, str):
        return CartesianGoal(task, nominal)
    return ElementGoal(task, nominal, check)
