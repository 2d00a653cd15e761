"""Staying above an altitude, along the whole path."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import erfa
import numpy as np

from app.astro.constants import FLATTENING, RADIUS_KM, Floats
from app.astro.frames import Pole
from app.astro.local import gcrf_to_rtn, unit
from app.astro.trajectory import Check, Trajectory
from app.planning.requirements.corridor import Corridor, Trace, grid_along, with_burns
from app.planning.result import Band
from app.planning.task import Task

_MARGIN_M = 1e-3


@dataclass(frozen=True)
class Floor(Corridor):
    pole: Pole = field(compare=False)
    bands: tuple[Band, ...]
    until: float
    margin_m: float = _MARGIN_M

    fix = "lower the floor, or allow earlier burns"

    @classmethod
    def of(cls, task: Task, until: float) -> "Floor":
        lowest_km, start = task.constraints.min_altitude_km, task.start.epoch
        assert lowest_km is not None
        name = "constraints.min_altitude_km"
        band = Band(name, lowest_km, math.inf, start, until, 1e3, ("below", "below"))
        return cls(Pole(start, until), (band,), until)

    def traces(self, path: Trajectory, check: Check) -> Iterator[Trace]:
        def read(epochs: Floats) -> tuple[Floats, Floats]:
            return _altitudes_m(path.states(epochs), self.pole(epochs))

        stop = min(self.until, path.edges[-1])
        yield Trace(with_burns(grid_along(path, path.edges[0], stop), path), read)


def _altitudes_m(states: Floats, poles: Floats) -> tuple[Floats, Floats]:
    """Above the ellipsoid. The derivatives are for a fixed place on the orbit and not a fixed time,
    since a satellite that is early or late is no lower for it."""
    r, v = states[:, :3], states[:, 3:]
    z = (r * poles).sum(axis=1, keepdims=True)
    outward = r - z * poles
    meridian = np.hstack((np.linalg.norm(outward, axis=1, keepdims=True), 0 * z, z))
    _, latitude, height_km = erfa.gc2gde(RADIUS_KM, FLATTENING, meridian)
    up = np.cos(latitude)[:, None] * unit(outward + 1e-30) + np.sin(latitude)[:, None] * poles
    along, slopes = gcrf_to_rtn(states)[:, 1], np.zeros_like(states)
    slopes[:, :3] = up - along * ((up * v).sum(axis=1) / (along * v).sum(axis=1))[:, None]
    return 1e3 * height_km, 1e3 * slopes
