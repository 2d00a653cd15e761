"""The one interface through which the planner sees every requirement."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from app.astro.constants import Floats
from app.astro.trajectory import Check, Trajectory
from app.planning.result import Plan
from solver.staged import Limits

# A miss of this share of what is accepted is too small to be worth another flight.
_NEGLIGIBLE_SHARE = 0.1


@dataclass(frozen=True)
class Rows:
    """A requirement's quantities on one flight, in metres, and their derivatives by the state.

    `limits` is what was asked for, and the bound holds for it. A plan aims at `aim`, a little
    inside, so that its flight does not end just outside. `accepted` is what counts as met: wider
    than `limits` only where those are a single point.
    """

    epochs: Floats
    values: Floats
    jacobian: Floats
    limits: Limits
    aim: Limits
    accepted: Limits

    def are_met(self, values: Floats) -> bool:
        return self.accepted.miss(values) == 0

    def miss_m(self, values: Floats) -> float:
        """How far these values are from the limits, less a negligible part."""
        return self.limits.towards(self.accepted, _NEGLIGIBLE_SHARE).miss(values)


class Requirement(ABC):
    """Rows that must lie in a convex set.

    Where what is allowed is not convex, a requirement stands for one convex piece of it, and its
    `neighbours` are the pieces beside that one.
    """

    until: float
    """A flight must go on to this epoch."""
    least_fuel_m_s: float = 0.0
    """No plan in this piece costs less, by a rule that needs no linearisation."""

    @abstractmethod
    def rows(self, path: Trajectory, check: Check) -> Rows:
        """Raises `Crash` for a path on which the rows have no meaning."""

    @abstractmethod
    def obstacle(self, rows: Rows, direction: Floats) -> str:
        """In words, the part of the requirement that this direction of its rows stands for."""

    @abstractmethod
    def reported(self, plan: Plan, rows: Rows) -> Plan:
        """The plan, with what its reply says about this requirement."""

    def neighbours(self) -> list["Requirement"]:
        return []
