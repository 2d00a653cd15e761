"""Whether a satellite sees the whole of the Sun."""

import functools

import erfa
import numpy as np

from app.astro.constants import AU_KM, DAY_S, RADIUS_KM, SUN_RADIUS_KM, Floats
from app.astro.time import JD_ORIGIN, terrestrial_days
from app.astro.trajectory import Check, Trajectory

_STEP_S = DAY_S / 4  # A chord of this step points to within 1e-8 rad of the Sun.
_PAGE_S = 4 * DAY_S


@functools.lru_cache(maxsize=1024)
def _sun_page(page: int) -> tuple[Floats, Floats]:
    epochs = page * _PAGE_S + np.arange(0, _PAGE_S + 1, _STEP_S)
    return epochs, -AU_KM * erfa.epv00(JD_ORIGIN, terrestrial_days(epochs))[0]["p"]


def _sun_position(epochs: Floats) -> Floats:
    pages = map(_sun_page, np.unique(epochs // _PAGE_S).astype(int).tolist())
    nodes, positions = map(np.concatenate, zip(*pages, strict=True))
    return np.column_stack([np.interp(epochs, nodes, axis) for axis in positions.T])


def _clearance_rad(epochs: Floats, positions: Floats) -> Floats:
    """Return the angle between the limbs of the Sun and of a spherical Earth."""
    to_sun = _sun_position(epochs) - positions
    sun_km, earth_km = np.linalg.norm(to_sun, axis=1), np.linalg.norm(positions, axis=1)
    apart = np.arccos((-(to_sun * positions).sum(axis=1) / (sun_km * earth_km)).clip(-1, 1))
    radii = np.arcsin(SUN_RADIUS_KM / sun_km) + np.arcsin(np.minimum(RADIUS_KM / earth_km, 1))
    return np.asarray(apart - radii)


def clearance_along(path: Trajectory, epochs: Floats, check: Check) -> Floats:
    """Return the Sun's clearance above the Earth's limb in radians, negative in any shadow."""
    parts = []
    for part in np.array_split(epochs, len(epochs) // 8192 + 1):
        check()
        parts.append(_clearance_rad(part, path.states(part)[:, :3]) if len(part) else np.zeros(0))
    return np.concatenate(parts)


def sunlit_along(path: Trajectory, epochs: Floats, check: Check) -> np.ndarray:
    return clearance_along(path, epochs, check) > 0
