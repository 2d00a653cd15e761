"""The one interface through which the planner sees every kind of propulsion."""

import functools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

import numpy as np

from app.astro.burns import Burn, burnt_share
from app.astro.constants import Floats
from app.astro.trajectory import Check, Trajectory
from app.budget import Budget
from app.planning.propulsion.actuators import Actuators
from app.planning.result import OPTIMAL_GAP, Impulse
from app.planning.task import Task

if TYPE_CHECKING:
    from app.planning.flights import Alternative, Flight
    from app.planning.linear import Linearisation


@dataclass(frozen=True)
class Firing:
    """Velocity changes in RTN at some epochs, in m/s, and the method that found them.

    `sizes` is what each costs. With thrusters that is the sum of its row of `firings`. With
    `durations`, each is steady thrust centred on its epoch, and the mass falls by `exhaust_m_s`.
    """

    epochs: Floats
    rtn: Floats
    sizes: Floats
    firings: Floats | None = None
    method: str = "skeleton"
    durations: Floats | None = None
    exhaust_m_s: float = math.inf

    @classmethod
    def none(cls) -> "Firing":
        return cls(np.zeros(0), np.zeros((0, 3)), np.zeros(0))

    @functools.cached_property
    def total(self) -> float:
        return float(self.sizes.sum())

    @property
    def lengths(self) -> Floats:
        """The durations, which for impulses are zero."""
        return 0 * self.sizes if self.durations is None else self.durations

    @property
    def starts(self) -> Floats:
        return self.epochs - self.lengths / 2

    @property
    def stops(self) -> Floats:
        return self.epochs + self.lengths / 2

    @property
    def shares(self) -> Floats:
        """Of the mass at each ignition, what the burn uses."""
        return np.array([burnt_share(size, self.exhaust_m_s) for size in self.sizes.tolist()])

    def only(self, kept: np.ndarray) -> Self:
        lists = {name: own for name, own in vars(self).items() if isinstance(own, np.ndarray)}
        return replace(self, **{name: own[kept] for name, own in lists.items()})

    def scaled(self, factors: Floats) -> "Firing":
        """As impulses, each so many times as large."""
        firings = None if self.firings is None else self.firings * factors[:, None]
        return Firing(self.epochs, self.rtn * factors[:, None], self.sizes * factors, firings)

    def rtn_at(self, epochs: Floats) -> Floats:
        """The velocity change at each of these ascending epochs, from the burns nearest to it."""
        rtn = np.zeros((len(epochs), 3))
        if len(epochs):
            np.add.at(rtn, nearest(epochs, self.epochs), self.rtn)
        return rtn

    def distance_m_s(self, other: "Firing") -> float:
        both = np.union1d(self.epochs, other.epochs)
        return float(np.linalg.norm(self.rtn_at(both) - other.rtn_at(both)))

    def burns(self) -> list[Burn]:
        each = self.starts.tolist(), self.rtn / 1e3, self.lengths.tolist(), self.shares.tolist()
        return [
            Burn(start, dv, "RTN", duration_s, 0.0, share)
            for start, dv, duration_s, share in zip(*each, strict=True)
        ]


def nearest(ascending: Floats, epochs: Floats) -> np.ndarray:
    """For each of `epochs`, the index of the nearest of `ascending`, which must not be empty."""
    after = np.minimum(ascending.searchsorted(epochs), len(ascending) - 1)
    before = np.maximum(after - 1, 0)
    return np.where(epochs - ascending[before] < ascending[after] - epochs, before, after)


class Slots(NamedTuple):
    """The epochs at which a burn is allowed, and the most that each may cost, if there is a cap."""

    epochs: Floats
    caps: Floats | None


class Propulsion(ABC):
    task: Task
    actuators: Actuators
    min_size: float
    """With one, every slot must be used, for at least this much."""
    settled_gap: ClassVar[float] = OPTIMAL_GAP
    """A step that promises less than about this share of the cost is not worth taking."""

    @abstractmethod
    def linearised(
        self,
        flight: "Flight",
        alternative: "Alternative",
        price: float,
        budget: Budget,
        near: Floats | None,
    ) -> "Linearisation":
        """The convex problem about a flight: for all allowed time, or only `near` some epochs."""

    @abstractmethod
    def excess_m_s(self, firing: Firing, path: Trajectory, check: Check) -> float:
        """How much of the firing is not allowed on the path that it leads to."""

    @abstractmethod
    def keeps_rules(self, firing: Firing) -> bool:
        """Whether it keeps the limits that the convex problem leaves out."""

    @abstractmethod
    def capacity(self, linear: "Linearisation") -> tuple[int, float]:
        """Those limits allow no more fuel than so many burns of this size."""

    @abstractmethod
    def impulses(self, firing: Firing, path: Trajectory) -> tuple[Impulse, ...]:
        """The burns as the reply lists them."""

    def coarse(self) -> "Propulsion":
        """One that is quicker to solve and will do for a first plan; or itself."""
        return self

    def stretches(self, count: int) -> list["Propulsion"]:
        """Itself, confined to each of so many parts of its time; or none, if it is not to be."""
        return []

    def spare_epochs(self, firing: Firing) -> list[float]:
        """The burns that an operator would rather be without, the least useful first."""
        return []

    def overlap_s(self, firing: Firing) -> float:
        """0 if an engine can fly the burns in turn, and otherwise a spacing that parts them."""
        return 0.0

    def handicap(self, firing: Firing) -> float:
        """Plans are ranked by their cost times this."""
        return 1.0
