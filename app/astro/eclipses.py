"""When a path enters and leaves the Earth's shadow."""

import numpy as np

from app.astro.constants import Floats
from app.astro.sunlight import clearance_along, sunlit_along
from app.astro.trajectory import Check, Trajectory

_SAMPLES, _NEAREST_S = 8, 100.0  # In each segment, but about this far apart at least.
_WITHIN_S = 0.02


def shadow_edges(path: Trajectory, check: Check) -> Floats:
    """The sunlit epochs at which the penumbra begins or ends, in order."""
    shares = np.arange(_SAMPLES) / _SAMPLES
    epochs = path.edges[:-1, None] + np.diff(path.edges)[:, None] * shares
    epochs = epochs.ravel()[np.unique(epochs // _NEAREST_S, return_index=True)[1]]
    epochs = np.union1d(epochs, path.edges[-1:])
    clearance = clearance_along(path, epochs, check)
    deepest = _grazes(epochs, clearance)
    is_lit = np.append(clearance > 0, sunlit_along(path, deepest, check))
    epochs, order = np.unique(np.append(epochs, deepest), return_index=True)
    is_lit = is_lit[order]
    changes = np.flatnonzero(is_lit[1:] != is_lit[:-1])
    lit, dark = epochs[changes + is_lit[changes + 1]], epochs[changes + is_lit[changes]]
    while len(lit) and np.abs(lit - dark).max() > _WITHIN_S:
        middle = (lit + dark) / 2
        is_lit = sunlit_along(path, middle, check)
        lit, dark = np.where(is_lit, middle, lit), np.where(is_lit, dark, middle)
    return np.asarray(lit)


def _grazes(epochs: Floats, clearance: Floats) -> Floats:
    """Where a shadow could lie between sunlit samples: the foot of a parabola through each dip."""
    slopes, middles = np.diff(clearance) / np.diff(epochs), (epochs[1:] + epochs[:-1]) / 2
    dips = np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] >= 0) & (clearance[1:-1] > 0))
    shares = slopes[dips] / (slopes[dips] - slopes[dips + 1])
    return np.asarray(middles[dips] + shares * (middles[dips + 1] - middles[dips]))
