"""A geostationary slot: a point over the equator that is fixed to the Earth, and is never flown."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from app.astro import elements
from app.astro.constants import DAY_S, J2, MU_KM3_S2, RADIUS_KM, ROTATION_RAD_S, Floats
from app.astro.frames import EarthAxes, at_rest_on_earth, gcrf_to_itrf
from app.astro.shifting import cartesian
from app.astro.trajectory import Check, ForceModel, fly

KEPLER_RADIUS_KM = (MU_KM3_S2 / ROTATION_RAD_S**2) ** (1 / 3)
# The equator's bulge pulls a little harder, so the orbit that lasts a day is 522 m higher.
OBLATE_RADIUS_KM = KEPLER_RADIUS_KM * (1 + J2 / 2 * (RADIUS_KM / KEPLER_RADIUS_KM) ** 2)
_SIDEREAL_DAY_S = math.tau / ROTATION_RAD_S
_SAMPLES = 32


@dataclass(frozen=True)
class Geostationary:
    epoch: float
    longitude_deg: float
    radius_km: float = OBLATE_RADIUS_KM
    _axes: EarthAxes = field(default_factory=EarthAxes, init=False, repr=False, compare=False)

    def states(self, epochs: Floats) -> Floats:
        east = math.radians(self.longitude_deg)
        position = self.radius_km * np.array([math.cos(east), math.sin(east), 0.0])
        return at_rest_on_earth(position, epochs, self._axes)

    def mean(self, model: ForceModel, epoch: float, equator: Floats, check: Check) -> Floats:
        """The mean elements of a satellite on station: circular, equatorial and without drift.

        The semi-major axis that has no drift depends on the forces. It is found from a trial
        flight, whose longitude is averaged over the day before and over the day after.
        """
        on_station = elements.equinoctial(self.states(np.array([epoch]))[0], equator)
        on_station[1:5] = 0.0
        trial, longitudes = cartesian(on_station, equator), []
        for day_s in (-_SIDEREAL_DAY_S, _SIDEREAL_DAY_S):
            since_s = day_s * (np.arange(_SAMPLES) + 0.5) / _SAMPLES
            states = fly(model, epoch, trial, epoch + day_s, check).states(epoch + since_s)
            turned = on_station[5] + ROTATION_RAD_S * since_s
            longitudes.append(np.mean(elements.equinoctial(states, equator, turned)[:, 5] - turned))
        too_fast = (longitudes[1] - longitudes[0]) / math.tau
        a_km = elements.mean_values(model, epoch, trial, equator, check)[0]
        on_station[0] = a_km * (1 + too_fast) ** (2 / 3)
        return on_station


def is_synchronous(state: Floats, within: float = 0.005) -> bool:
    """Whether a revolution lasts a sidereal day, `within` this share."""
    return abs(elements.period_s(state) / _SIDEREAL_DAY_S - 1) <= within


def longitude_and_drift(epoch: float, states: Callable[[Floats], Floats]) -> tuple[float, float]:
    """Return the mean longitude in degrees east, and its drift in degrees a day.

    Both come from the averages over the sidereal days before and after the epoch.
    """
    epochs = epoch + _SIDEREAL_DAY_S * (np.arange(-_SAMPLES, _SAMPLES) + 0.5) / _SAMPLES
    x, y, _ = np.einsum("nij,nj->in", gcrf_to_itrf(epochs), states(epochs)[:, :3])
    before, after = np.degrees(np.unwrap(np.arctan2(y, x))).reshape(2, -1).mean(axis=1)
    return math.remainder((before + after) / 2, 360), (after - before) * DAY_S / _SIDEREAL_DAY_S


def longitude_deg(epoch: float, state: Floats) -> float:
    """East of Greenwich, from -180 to 180."""
    x, y, _ = gcrf_to_itrf(np.array([epoch]))[0] @ state[:3]
    return math.degrees(math.atan2(y, x))
