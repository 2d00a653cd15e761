"""Whether a satellite sees the whole of the Sun."""

import erfa
import numpy as np

from app.astro.constants import AU_KM, RADIUS_KM, SUN_RADIUS_KM, Floats
from app.astro.frames import slowly_varying
from app.astro.time import JD_ORIGIN, terrestrial_days
from app.astro.trajectory import Check, Trajectory


def _sun_position(epochs: Floats) -> Floats:
    position: Floats = -AU_KM * erfa.epv00(JD_ORIGIN, terrestrial_days(epochs))[0]["p"]
    return position


def _is_sunlit(epochs: Floats, positions: Floats) -> np.ndarray:
    """The penumbra counts as shadow. The Earth is a sphere of its equatorial radius."""
    to_sun = slowly_varying(_sun_position, epochs) - positions
    sun_km, earth_km = np.linalg.norm(to_sun, axis=1), np.linalg.norm(positions, axis=1)
    apart = np.arccos((-(to_sun * positions).sum(axis=1) / (sun_km * earth_km)).clip(-1, 1))
    radii = np.arcsin(SUN_RADIUS_KM / sun_km) + np.arcsin(np.minimum(RADIUS_KM / earth_km, 1))
    return np.asarray(apart > radii)


def sunlit_along(path: Trajectory, epochs: Floats, check: Check) -> np.ndarray:
    lit = []
    for part in np.array_split(epochs, len(epochs) // 8192 + 1):
        check()
        lit.append(_is_sunlit(part, path.states(part)[:, :3]) if len(part) else np.zeros(0, bool))
    return np.concatenate(lit)
