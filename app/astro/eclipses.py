"""When a path enters and leaves the Earth's shadow."""

import numpy as np

from app.astro.constants import Floats
from app.astro.sunlight import sunlit_along
from app.astro.trajectory import Check, Trajectory

_SAMPLES = 16  # In each segment: a minute apart in low orbit. A briefer graze may be missed.
_WITHIN_S = 0.02


def shadow_edges(path: Trajectory, check: Check) -> Floats:
    """The sunlit epochs at which the penumbra begins or ends, in order."""
    shares = np.arange(_SAMPLES) / _SAMPLES
    epochs = path.edges[:-1, None] + np.diff(path.edges)[:, None] * shares
    epochs = np.unique(np.append(epochs, path.edges[-1]))
    is_lit = sunlit_along(path, epochs, check)
    changes = np.flatnonzero(is_lit[1:] != is_lit[:-1])
    lit, dark = epochs[changes + is_lit[changes + 1]], epochs[changes + is_lit[changes]]
    while len(lit) and np.abs(lit - dark).max() > _WITHIN_S:
        middle = (lit + dark) / 2
        is_lit = sunlit_along(path, middle, check)
        lit, dark = np.where(is_lit, middle, lit), np.where(is_lit, dark, middle)
    return np.asarray(lit)
