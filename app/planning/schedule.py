"""A burn schedule: the decision variables of the planner, for impulses and arcs alike."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from app.astro.burns import Burn, burnt_share
from app.astro.constants import Floats


@dataclass(frozen=True)
class Schedule:
    """Velocity changes in RTN (n x 3, m/s) at n ascending epochs.

    `sizes` is the fuel of each, which with thrusters is the sum of its row of `firings`. With
    `durations`, each is steady thrust centred on its epoch, and the mass falls according to
    `exhaust_m_s`. A schedule that `is_relaxed` throttles the engine, so it cannot be commanded.
    """

    epochs: Floats
    rtn: Floats
    sizes: Floats
    firings: Floats | None = None
    durations: Floats | None = None
    exhaust_m_s: float = math.inf
    is_relaxed: bool = False

    @classmethod
    def none(cls) -> "Schedule":
        return cls(np.zeros(0), np.zeros((0, 3)), np.zeros(0))

    @classmethod
    def of(cls, burns: list[Burn]) -> "Schedule":
        """Return burns that are given in RTN as a schedule, such as for a first guess."""
        rtn = 1e3 * np.reshape([burn.dv_km_s for burn in burns], (-1, 3))
        starts, lengths = np.reshape([(b.epoch, b.duration_s) for b in burns], (-1, 2)).T
        durations = lengths if lengths.any() else None
        return cls(starts + lengths / 2, rtn, np.linalg.norm(rtn, axis=1), None, durations)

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
        """The share of the mass at ignition that each burn uses."""
        return np.array([burnt_share(size, self.exhaust_m_s) for size in self.sizes.tolist()])

    def only(self, kept: np.ndarray) -> Self:
        lists = {name: own for name, own in vars(self).items() if isinstance(own, np.ndarray)}
        return replace(self, **{name: own[kept] for name, own in lists.items()})

    def scaled(self, factors: Floats) -> "Schedule":
        """Return the burns as impulses, each multiplied by its factor."""
        firings = None if self.firings is None else self.firings * factors[:, None]
        return Schedule(self.epochs, self.rtn * factors[:, None], self.sizes * factors, firings)

    def rtn_at(self, epochs: Floats) -> Floats:
        """Return the velocity change at these ascending epochs, with each burn at its nearest."""
        rtn = np.zeros((len(epochs), 3))
        if len(epochs):
            np.add.at(rtn, nearest(epochs, self.epochs), self.rtn)
        return rtn

    def distance_m_s(self, other: "Schedule") -> float:
        """Return the norm of the difference, by which the trust region measures a step."""
        both = np.union1d(self.epochs, other.epochs)
        return float(np.linalg.norm(self.rtn_at(both) - other.rtn_at(both)))

    def burns(self) -> list[Burn]:
        return list(self._burns)

    @functools.cached_property
    def _burns(self) -> list[Burn]:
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
