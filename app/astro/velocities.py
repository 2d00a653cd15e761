"""Velocities for an ephemeris that gives only positions."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.astro.constants import Floats
from app.astro.ephemeris import coarsest_step_s
from app.astro.orbits import check_orbits
from app.astro.time import SAME_EPOCH_S, brief
from app.astro.trajectory import Check
from app.astro.zonal import OBLATE
from app.errors import InvalidRequest

POINTS = 6  # Positions in each polynomial.
_SETTLED_KM_S, _MOST_ITERATIONS = 1e-8, 12
_AT_ONCE = 2048


def _slopes(epochs: Floats, values: Floats) -> Floats:
    """The derivative at each epoch, of the polynomial through it whose estimated error is least.

    That is the centred one where the values are smooth, and a one-sided one beside a burn.
    """
    size = min(POINTS, len(epochs))
    differences = values
    for order in range(1, size - 1):
        differences = np.diff(differences, axis=0) / (epochs[order:] - epochs[:-order])[:, None]
    # A bound on each window's highest difference, which itself is blind to a kink in the middle.
    sizes = np.linalg.norm(differences, axis=1)
    roughness = (sizes[1:] + sizes[:-1]) / (epochs[size - 1 :] - epochs[: 1 - size])
    roughness += 10 * np.median(roughness) + 1e-300  # So that rounding does not decide.

    times = sliding_window_view(epochs, size)
    gaps = times[:, :, None] - times[:, None, :] + np.eye(size)
    products = gaps.prod(axis=2)
    errors = np.full((len(epochs), size), np.inf)
    for place in range(size):
        errors[place : place + len(times), place] = roughness * np.abs(products[:, place])
    places = errors.argmin(axis=1)
    windows = np.arange(len(epochs)) - places
    weights = products[windows, places, None] / (products[windows] * gaps[windows, places])
    rises = values[windows[:, None] + np.arange(size)] - values[:, None]
    return np.einsum("ij,ijk->ik", weights, rises)


def _completed(epochs: Floats, positions: Floats) -> Floats:
    """Differentiate what the positions differ by from flights under J2, which is small and smooth.

    Each state is flown to the next. Summing the misses gives that difference, and the velocity
    that the present guess implies for it. The true slope less that velocity corrects the guess.
    """
    states = np.hstack((positions, _slopes(epochs, positions)))
    steps, zero = np.diff(epochs)[:, None], np.zeros((1, 3))
    for _ in range(_MOST_ITERATIONS):
        check_orbits(states)
        misses = states[1:] - OBLATE.hop(epochs[:-1], states[:-1], epochs[1:])
        implied = np.cumsum(np.vstack((zero, misses[:, 3:])), axis=0)
        difference = np.cumsum(np.vstack((zero, misses[:, :3] + steps * implied[:-1])), axis=0)
        correction = _slopes(epochs, difference) - implied
        states[:, 3:] += correction
        if not np.abs(correction).max() > _SETTLED_KM_S:
            break
    check_orbits(states)
    return states


def with_velocities(epochs: Floats, positions: Floats, check: Check) -> list[tuple[Floats, Floats]]:
    """Epochs and GCRF states for each run of positions between gaps, or repeats of an epoch."""
    steps, radii = np.diff(epochs), np.linalg.norm(positions, axis=1)
    coarsest = coarsest_step_s(np.minimum(radii[1:], radii[:-1]))
    breaks = np.flatnonzero((steps <= SAME_EPOCH_S) | (steps > coarsest)) + 1
    runs = []
    for run in np.split(np.arange(len(epochs)), breaks):
        check()
        parts = []
        for first in range(0, len(run) if len(run) > 1 else 0, _AT_ONCE):
            check()
            margin = min(first, POINTS)
            rows = run[first - margin : first + _AT_ONCE + POINTS]
            parts.append(_completed(epochs[rows], positions[rows])[margin : margin + _AT_ONCE])
        if parts:
            runs.append((epochs[run], np.concatenate(parts)))
    if not runs:
        raise InvalidRequest(
            f"there are no velocities, and the positions from {brief(epochs[0])} are too few or "
            "too far apart to give any; export velocities too, or use a shorter step"
        )
    return runs
