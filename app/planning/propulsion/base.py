"""The one interface through which the planner sees every kind of propulsion."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.astro.burns import Burn
from app.astro.constants import Floats
from app.astro.trajectory import Check, Trajectory
from app.planning.propulsion.actuators import Actuators
from app.planning.result import Impulse


@dataclass(frozen=True)
class Firing:
    """Velocity changes in RTN at some epochs, in m/s, and the method that found them.

    `sizes` is what each costs. With thrusters that is the sum of its row of `firings`.
    """

    epochs: Floats
    rtn: Floats
    sizes: Floats
    firings: Floats | None = None
    method: str = "skeleton"

    @classmethod
    def none(cls) -> "Firing":
        return cls(np.zeros(0), np.zeros((0, 3)), np.zeros(0))

    @property
    def total(self) -> float:
        return float(self.sizes.sum())

    def only(self, kept: np.ndarray) -> "Firing":
        firings = None if self.firings is None else self.firings[kept]
        return Firing(self.epochs[kept], self.rtn[kept], self.sizes[kept], firings, self.method)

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
        return [
            Burn(epoch, dv / 1e3) for epoch, dv in zip(self.epochs.tolist(), self.rtn, strict=True)
        ]


def nearest(ascending: Floats, epochs: Floats) -> np.ndarray:
    """For each of `epochs`, the index of the nearest of `ascending`, which must not be empty."""
    after = np.searchsorted(ascending, epochs).clip(0, len(ascending) - 1)
    before = np.maximum(after - 1, 0)
    return np.where(epochs - ascending[before] < ascending[after] - epochs, before, after)


class Slots(NamedTuple):
    """The epochs at which a burn is allowed, and the most that each may cost, if there is a cap."""

    epochs: Floats
    caps: Floats | None


class Propulsion(ABC):
    actuators: Actuators
    min_size: float
    """With one, every slot must be used, for at least this much."""

    @abstractmethod
    def slots(self, path: Trajectory, check: Check) -> Slots:
        """They depend on the path, because its shadows do."""

    @abstractmethod
    def excess_m_s(self, firing: Firing, path: Trajectory, check: Check) -> float:
        """How much of the firing is not allowed on the path that it leads to."""

    @abstractmethod
    def spare_epochs(self, firing: Firing) -> list[float]:
        """The burns that an operator would rather be without, the least useful first."""

    @abstractmethod
    def impulses(self, firing: Firing, path: Trajectory) -> tuple[Impulse, ...]:
        """The burns as the reply lists them."""
