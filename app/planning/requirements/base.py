"""The one interface through which the planner sees every requirement."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from app.astro.constants import Floats
from app.astro.trajectory import Check, Crash, Trajectory
from app.planning.result import Curve, Plan
from solver.staged import Limits

# A miss of this share of what is accepted is too small to be worth another flight.
_NEGLIGIBLE_SHARE = 0.1


def state_reached(path: Trajectory, epoch: float) -> Floats:
    """Raises `Crash` if the path falls before this epoch."""
    if epoch > path.edges[-1]:
        raise Crash(path.edges[-1])
    return path.state_at(epoch)


@dataclass(frozen=True)
class Rows:
    """A requirement's quantities on one flight, in metres, and their derivatives by the state.

    `limits` is what was asked for, and the bound holds for it. A plan aims at `aim`, a little
    inside, so that its flight does not end just outside. `accepted` is what counts as met: wider
    than `limits` only where those are a single point. Unless the derivatives are exact, nothing
    is proved from them.
    """

    epochs: Floats
    values: Floats
    jacobian: Floats
    limits: Limits
    aim: Limits
    accepted: Limits
    is_exact: bool = field(default=True, kw_only=True)

    def are_met(self, values: Floats) -> bool:
        return self.accepted.miss(values) == 0

    def first_pull(self) -> Floats:
        """What would bring the earliest row that is outside its interval back; 0 for the others."""
        pull = self.values.clip(self.accepted.lower, self.accepted.upper) - self.values
        return np.asarray(pull * (self.epochs == self.epochs[pull != 0].min(initial=np.inf)))

    def miss_m(self, values: Floats) -> float:
        """How far these values are from the limits, less a negligible part."""
        return self._nearly.miss(values)

    @functools.cached_property
    def _nearly(self) -> Limits:
        return self.limits.towards(self.accepted, _NEGLIGIBLE_SHARE)


class Obstacle(NamedTuple):
    """What cannot be done, as a verb and its object; what to try; and the field to change."""

    what: str
    fix: str
    field: str


class Requirement(ABC):
    """Rows that must lie in a convex set.

    Where what is allowed is not convex, a requirement stands for one convex piece of it, and its
    `neighbours` are the pieces beside that one. Or its limits have holes, and it may have `parts`.
    """

    until: float
    """A flight must go on to this epoch."""
    least_fuel_m_s: float = 0.0
    """No plan in this piece costs less, by a rule that needs no linearisation."""

    @abstractmethod
    def rows(self, path: Trajectory, check: Check) -> Rows:
        """Raises `Crash` for a path on which the rows have no meaning."""

    @abstractmethod
    def obstacle(self, rows: Rows, direction: Floats) -> Obstacle:
        """In words, what a need to move its rows in this direction stands for."""

    @abstractmethod
    def reported(self, plan: Plan, rows: Rows, uncorrected: Rows) -> Plan:
        """The plan, with what its reply says about this requirement, with burns and without."""

    def values_like(self, rows: Rows, path: Trajectory, check: Check) -> Floats:
        """What the rows of another flight would be on this path."""
        return self.rows(path, check).values

    def curves(self, path: Trajectory, check: Check) -> Iterator[Curve]:
        """Each quantity that it holds over time, for the series."""
        return iter(())

    def parts(self, rows: Rows, values: Floats) -> list["Requirement"]:
        """Pieces that cover it and each need their own linearisation; first, that of `values`."""
        return [self]

    def whole(self) -> "Requirement":
        """What it is a part of."""
        return self

    def neighbours(self) -> list["Requirement"]:
        return []
