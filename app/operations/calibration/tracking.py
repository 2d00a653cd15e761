"""What is known of the flown orbit: the positions of an ephemeris, or determined states.

Each kind gives its residuals from a flight, in metres, and knows how to weigh them.
"""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from app.astro import elements
from app.astro.burns import Burn
from app.astro.constants import RADIUS_KM, Floats
from app.astro.ephemeris import Ephemeris
from app.astro.full import FullModel
from app.astro.local import gcrf_to_rtn
from app.astro.orbits import Point
from app.astro.trajectory import ForceModel
from app.astro.zonal import OBLATE
from app.operations.calibration.estimation import Block, Noise

_JUMP_M = 0.5  # Where two orbit determinations are joined, the position jumps by more.
_LEAST_SIGMA_M = 1e-3  # An epoch is held to the time in which a satellite moves this far.
_SMOOTHED_S, _SPARE_RECORDS = 200.0, 9
_CHI_SQUARE_OF_6 = 27.9  # With six degrees of freedom, it is exceeded once in 10,000 times.
_WILD = 8.0  # Times the median distance of a record from the flight of the one before.
_LOW_ORBIT_KM = 7000.0
# The errors of a determined low orbit that states none, in m: of a, the eccentricity vector, the
# plane and the phase. They grow in proportion to the orbit's size.
_USUAL_M, _OF_ELEMENT_SET_M = (2.0, 20.0, 20.0, 20.0), (10.0, 150.0, 150.0, 1000.0)


class Join(NamedTuple):
    epoch: float
    jump_m: float


@dataclass(frozen=True)
class Tracking(ABC):
    """States in GCRF (n x 6, km and km/s) at ascending epochs."""

    epochs: Floats
    states: Floats
    joins: tuple[Join, ...] = ()
    likely_burn_m_s: ClassVar[float] = 100.0  # The prior's sigma, in a search for a burn.

    @property
    def period_s(self) -> float:
        return elements.period_s(self.states[0])

    @abstractmethod
    def compared(self, flown: Floats) -> tuple[Floats, Floats]:
        """Return what is observed less what is flown (n x m, in m), and the derivative of what is
        flown by its state in m and m/s (n x m x 6)."""

    @abstractmethod
    def noise(self, residuals: Floats, process: Floats) -> Noise:
        """`process` is the covariance that white noise of 1 m²/s³ in the forces gives the rows."""

    def excess(self, chi_square: float) -> float:
        """Return by what factor a fit misses more than the noise allows, or else 1."""
        return 1.0

    @abstractmethod
    def can_place_a_burn(self, others: int) -> bool:
        """Whether it can tell when a burn was, beside the sizes of so many others."""


@dataclass(frozen=True)
class Positions(Tracking):
    """The records of an ephemeris. Its velocities are not fitted, as they are often derived."""

    @classmethod
    def of(cls, ephemeris: Ephemeris, start: float, stop: float) -> "Positions":
        """Take the records between two epochs. Where segments overlap, the later one counts."""
        epochs, states = ephemeris.records(before_join_s=1e-3)
        is_kept, joins = (start <= epochs) & (epochs <= stop), []
        for own, later in itertools.pairwise(ephemeris.segments):
            if start < later.start <= min(stop, own.stop):
                apart = own.state_at(later.start) - later.state_at(later.start)
                if (jump_m := 1e3 * math.hypot(*apart[:3])) > _JUMP_M:
                    joins.append(Join(later.start, jump_m))
        return cls(epochs[is_kept], states[is_kept], tuple(joins))

    def between(self, start: float, stop: float, most: int, burns: Sequence[Burn]) -> "Positions":
        """Return up to so many of the records, evenly spread over the time that they cover.

        Those next to an ignition or a cutoff are left out if there are enough others. Orbit
        products smooth a burn over some minutes, and an engine takes time to start and stop.
        """
        kept = np.arange(self.epochs.searchsorted(start), self.epochs.searchsorted(stop, "right"))
        is_clear = np.ones(len(kept), dtype=bool)
        for end in (epoch for burn in burns for epoch in (burn.epoch, burn.cutoff)):
            is_clear &= np.abs(self.epochs[kept] - end) > _SMOOTHED_S
        if is_clear.sum() > max(len(kept) / 2, _SPARE_RECORDS + 4 * len(burns)):
            is_clear[[0, -1]] = True
            kept = kept[is_clear]
        if len(kept) > most:
            covered = np.append(
                0.0, np.diff(self.epochs[kept]).clip(max=self.period_s / 8).cumsum()
            )
            kept = kept[np.unique(covered.searchsorted(np.linspace(0, covered[-1], most)))]
        kept = kept[~_are_wild(self.epochs[kept], self.states[kept])]
        joins = tuple(each for each in self.joins if start < each.epoch <= stop)
        return Positions(self.epochs[kept], self.states[kept], joins)

    def can_fit(self, burns: int) -> bool:
        """Whether there are records enough for these burns, with some over to show their noise."""
        return len(self.epochs) >= _SPARE_RECORDS + burns + 2 * len(self.joins)

    def can_place_a_burn(self, others: int) -> bool:
        return self.can_fit(others + 3)

    def compared(self, flown: Floats) -> tuple[Floats, Floats]:
        axes = gcrf_to_rtn(self.states)
        apart = 1e3 * (axes @ (self.states - flown)[:, :3, None])[..., 0]
        return apart, np.concatenate((axes, 0 * axes), axis=2)

    def noise(self, residuals: Floats, process: Floats) -> Noise:
        """Return one noise in the orbit's plane and one across it, as they hardly couple."""
        rows = np.arange(residuals.size).reshape(-1, 3)
        rough = np.abs(np.diff(residuals[:, :2], 4, axis=0))
        radial, transverse = np.median(rough, axis=0) + _LEAST_SIGMA_M
        ratio = 1.0 if 0.6 < transverse / radial < 1 / 0.6 else transverse / radial
        parts = (
            (rows[:, :2].ravel(), np.tile([1.0, ratio], len(rows))),
            (rows[:, 2], np.ones(len(rows))),
        )
        blocks = (Block.of(own, np.diag(1 / sigmas), process) for own, sigmas in parts)
        return Noise(tuple(blocks), least_m=_LEAST_SIGMA_M)


@dataclass(frozen=True, kw_only=True)
class States(Tracking):
    """States with their covariances (km and km/s), and the white noise of the forces between.

    They are compared in equinoctial elements, in which a long drift is nearly linear.
    """

    covariances: Floats
    process_m2_s3: float
    likely_burn_m_s: ClassVar[float] = 1.0  # Many burns fit two states, so take a small one.

    @classmethod
    def of(cls, points: Sequence[Point], model: ForceModel) -> "States":
        return cls(
            np.array([each.epoch for each in points]),
            np.array([each.state for each in points]),
            covariances=np.array([each.covariance for each in points]),
            process_m2_s3=usual_process_m2_s3(model, points[0].state),
        )

    def can_place_a_burn(self, others: int) -> bool:
        return others == 0

    def excess(self, chi_square: float) -> float:
        return math.sqrt(chi_square / 6) if chi_square > _CHI_SQUARE_OF_6 else 1.0

    def compared(self, flown: Floats) -> tuple[Floats, Floats]:
        equator, metres = _axes(self.epochs[0], self.states[0])
        own, slopes = elements.osculating(flown, equator)
        apart = elements.equinoctial(self.states, equator) - own
        apart[:, 5] = elements.wrapped(apart[:, 5])
        return metres * apart, metres[:, None] * slopes / 1e3

    def noise(self, residuals: Floats, process: Floats) -> Noise:
        slopes, size = 1e3 * self.compared(self.states)[1], residuals.size
        known = _LEAST_SIGMA_M**2 * np.eye(size)
        for i, own in enumerate(slopes @ self.covariances @ slopes.mT):
            known[6 * i : 6 * i + 6, 6 * i : 6 * i + 6] += own
        variances, axes = np.linalg.eigh(known)
        whitening = axes.T / np.sqrt(variances.clip(_LEAST_SIGMA_M**2))[:, None]
        return Noise((Block.of(np.arange(size), whitening, process),), self.process_m2_s3)


def _are_wild(epochs: Floats, states: Floats) -> np.ndarray:
    """Find each record that jumps away from the one before, where the next jumps back again."""
    if len(epochs) < _SPARE_RECORDS:
        return np.zeros(len(epochs), dtype=bool)
    steps_s = np.diff(epochs)
    is_near = steps_s < 1.5 * np.median(steps_s)
    jumps = np.zeros((len(steps_s), 3))
    flown = OBLATE.hop(epochs[:-1][is_near], states[:-1][is_near], epochs[1:][is_near])
    jumps[is_near] = (states[1:][is_near] - flown)[:, :3]
    sizes = np.linalg.norm(jumps, axis=1)
    is_far = sizes > _WILD * np.median(sizes[is_near]) + _JUMP_M / 1e3
    is_back = np.linalg.norm(jumps[1:] + jumps[:-1], axis=1) < sizes[1:] / 2
    return np.concatenate((is_far[:1], is_far[1:] & is_back, is_far[-1:]))


def usual_process_m2_s3(model: ForceModel, state: Floats) -> float:
    """Return the white noise that stands for what the full model lacks, as ephemerides show it.

    At degree 70, SPOT-5's gives 1e-11 at a radius of 7,200 km, and the ISS's 50 times that at
    6,800 km. Degree 20 gives 40 times as much. The floor is for changing radiation pressure.
    """
    if not isinstance(model, FullModel):
        return 0.0
    a_km, eccentricity = elements.size_and_shape(state)
    perigee_km = max(a_km * (1 - eccentricity), RADIUS_KM)
    return float(1e-13 + 1e-11 * (7200 / perigee_km) ** 68 * (70 / model.degree) ** 3)


def _axes(epoch: float, state: Floats) -> tuple[Floats, Floats]:
    """Return the equator for this orbit's elements, and the metres in one of each."""
    a_km = float(elements.semi_major_axis(state))
    metres = 1e3 * np.array([1, a_km, a_km, 2 * a_km, 2 * a_km, a_km])
    return elements.equator_for(epoch, state), metres


def usual_errors_m(state: Floats, is_element_set: bool) -> Floats:
    """Return typical standard deviations of a, the eccentricity vector, the plane and the phase."""
    size = float(elements.semi_major_axis(state)) / _LOW_ORBIT_KM
    return size * np.array(_OF_ELEMENT_SET_M if is_element_set else _USUAL_M)


def covariance_of(point: Point, errors_m: Floats) -> Floats:
    """Return the covariance (GCRF, km and km/s) of a state with these `usual_errors_m`."""
    equator, metres = _axes(point.epoch, point.state)
    slopes = metres[:, None] * elements.osculating(point.state, equator)[1]
    root = np.linalg.solve(slopes, np.diag(errors_m[[0, 1, 1, 2, 2, 3]]))
    return np.asarray(root @ root.T)
