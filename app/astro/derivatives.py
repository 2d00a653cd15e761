"""Derivatives of cheap, smooth functions of a state."""

from collections.abc import Callable

import numpy as np

from app.astro.constants import Floats

_STEPS = np.array([0.05, 0.05, 0.05, 2e-5, 2e-5, 2e-5])  # km and km/s: errors of 1e-10.
_OFFSETS = np.vstack((np.zeros(6), np.diag(_STEPS), -np.diag(_STEPS)))


def with_jacobian(function: Callable[[Floats], Floats], states: Floats) -> tuple[Floats, Floats]:
    """The values (... x m) and their central differences (... x m x 6), from a single call."""
    values = function(states[..., None, :] + _OFFSETS)
    slopes = (values[..., 1:7, :] - values[..., 7:, :]) / (2 * _STEPS[:, None])
    return values[..., 0, :], np.swapaxes(slopes, -1, -2)
