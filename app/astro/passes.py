"""When a ground station sees a satellite: geometric elevation, without refraction."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import erfa
import numpy as np

from app.astro.constants import Floats
from app.astro.frames import gcrf_to_itrf

# Given a first and a last epoch, a function for the states between them.
Follow: TypeAlias = Callable[[float, float], Callable[[Floats], Floats]]

_STEP_S = 20.0
_STRETCH_S = 7200.0
_WGS84 = 1


@dataclass(frozen=True)
class Station:
    latitude_rad: float
    longitude_rad: float
    altitude_km: float
    min_elevation_rad: float

    def clearance(self, epochs: Floats, states: Floats) -> Floats:
        """Elevation above the mask, in radians."""
        site = erfa.gd2gc(_WGS84, self.longitude_rad, self.latitude_rad, 1e3 * self.altitude_km)
        up = erfa.s2c(self.longitude_rad, self.latitude_rad)
        sight = np.einsum("nij,nj->ni", gcrf_to_itrf(epochs), states[:, :3]) - site / 1e3
        sine = sight @ up / np.linalg.norm(sight, axis=1)
        return np.asarray(np.arcsin(sine.clip(-1, 1)) - self.min_elevation_rad)


def _crossings_between(clearance: Callable[[Floats], Floats], epochs: Floats) -> Iterator[float]:
    """Changes of sign, also on either side of a peak or dip that falls between two samples."""
    values = clearance(epochs)
    slopes = np.diff(values)
    turns = np.flatnonzero(slopes[:-1] * slopes[1:] < 0) + 1
    near = turns[np.abs(values[turns]) < np.abs(slopes[turns]) + np.abs(slopes[turns - 1])]
    if len(near):
        extra = np.linspace(epochs[near - 1], epochs[near + 1], 81).ravel()
        order = np.argsort(np.abs(np.append(epochs, extra) - epochs[0]), kind="stable")
        epochs, values = np.append(epochs, extra)[order], np.append(values, clearance(extra))[order]
    for i in np.flatnonzero((values[:-1] > 0) != (values[1:] > 0)):
        fine = np.linspace(epochs[i], epochs[i + 1], 21)
        heights = clearance(fine)
        j = int(np.argmax((heights[1:] > 0) == (values[i + 1] > 0)))
        share = heights[j] / (heights[j] - heights[j + 1]) if heights[j] != heights[j + 1] else 0
        yield float(fine[j] + np.clip(share, 0, 1) * (fine[j + 1] - fine[j]))


def crossings(station: Station, follow: Follow, start: float, stop: float) -> Iterator[float]:
    """Every rise and set from `start` towards `stop`, in that order, each found on demand."""
    step, first = math.copysign(_STEP_S, stop - start), start
    while (stop - first) * step > 0:
        last = first + math.copysign(min(_STRETCH_S, abs(stop - first) + _STEP_S), step)
        epochs = np.arange(first - step, last + 2 * step, step)
        states = follow(float(epochs[0]), float(epochs[-1]))

        def clearance(times: Floats, states: Callable[[Floats], Floats] = states) -> Floats:
            return station.clearance(times, states(times))

        for epoch in _crossings_between(clearance, epochs):
            if (epoch - first) * step > 0 >= (epoch - last) * step:
                yield epoch
        first = last
