"""Reading a trajectory at many epochs. `places` is the segment in which each epoch lies."""

import math

import numpy as np
from numpy.typing import NDArray

from app.astro.compiled import TERMS, WIDTH
from app.astro.compiled.forces import height_km
from app.astro.constants import Floats
from orbitrim_jit import entry, inlined

_PROBES = 16


@inlined
def _horner(terms: Floats, count: int, stride: int, x: float, x_per_s: float, out: Floats) -> None:
    for i in range(count):
        value, slope = terms[TERMS - 1, i * stride], 0.0
        for term in range(TERMS - 2, -1, -1):
            value, slope = value * x + terms[term, i * stride], slope * x + value
        out[i], out[count + i] = value, slope * x_per_s


@inlined
def _evaluate(edges: Floats, terms: Floats, place: int, epoch: float, out: Floats) -> None:
    """`terms` is segments x TERMS x series here. `out` gets positions and then velocities: of all
    the series, or of the state's alone if it has room for six."""
    span = edges[place + 1] - edges[place]
    x = 2.0 * (epoch - edges[place]) / span - 1.0 if span != 0.0 else 0.0
    x_per_s = 2.0 / span if span != 0.0 else 1.0
    if len(out) == 6:  # With their counts known, the compiler takes several series at once.
        _horner(terms[place], 3, terms.shape[2] // 3, x, x_per_s, out)
    else:
        _horner(terms[place], 3 * WIDTH, 1, x, x_per_s, out)


@entry
def sample(
    edges: Floats, terms: Floats, places: NDArray[np.intp], epochs: Floats, out: Floats
) -> None:
    for i in range(len(epochs)):
        _evaluate(edges, terms, places[i], epochs[i], out[i])


@entry
def lowest_point(edges: Floats, terms: Floats) -> tuple[float, float]:
    """Return its epoch and its height, from even steps through each segment."""
    epoch, least = edges[0], np.inf
    for s in range(len(terms)):
        span = edges[s + 1] - edges[s]
        for probe in range(_PROBES + 1):
            at = 2.0 * probe / _PROBES - 1.0 if span != 0.0 else 0.0
            x = y = z = 0.0
            for term in range(TERMS - 1, -1, -1):
                x, y = x * at + terms[s, term, 0, 0], y * at + terms[s, term, 1, 0]
                z = z * at + terms[s, term, 2, 0]
            height = height_km((x, y, z))
            if height < least:
                epoch, least = edges[s] + span * probe / _PROBES, height
    return epoch, least


@entry
def chain_backwards(ends: Floats, last: Floats, out: Floats) -> None:
    """out[s] = last @ (the transition matrix from the start of segment s to the very end)."""
    for s in range(len(ends) - 1, -1, -1):
        later = last if s == len(ends) - 1 else out[s + 1]
        for i in range(len(last)):
            for j in range(6):
                total = 0.0
                for through in range(6):
                    total += later[i, through] * ends[s, through, 1 + j]
                out[s, i, j] = total


@inlined
def _local_axes(values: Floats, width: int, axes: Floats) -> None:
    """Rows R, T and N, from the state in the first of the `width` columns of `values`."""
    x, y, z = values[0], values[width], values[2 * width]
    vx, vy, vz = values[3 * width], values[4 * width], values[5 * width]
    hx, hy, hz = y * vz - z * vy, z * vx - x * vz, x * vy - y * vx
    per_r, per_h = 1.0 / math.sqrt(x * x + y * y + z * z), 1.0 / math.sqrt(hx**2 + hy**2 + hz**2)
    x, y, z, hx, hy, hz = x * per_r, y * per_r, z * per_r, hx * per_h, hy * per_h, hz * per_h
    axes[0, 0], axes[0, 1], axes[0, 2] = x, y, z
    axes[1, 0], axes[1, 1], axes[1, 2] = hy * z - hz * y, hz * x - hx * z, hx * y - hy * x
    axes[2, 0], axes[2, 1], axes[2, 2] = hx, hy, hz


@entry
def local_axes(states: Floats, out: Floats) -> None:
    for i in range(len(states)):
        _local_axes(states[i], 1, out[i])


@entry
def burn_effects(
    edges: Floats,
    terms: Floats,
    chained: Floats,
    places: NDArray[np.intp],
    epochs: Floats,
    out: Floats,
) -> None:
    """out[i]: what a unit RTN impulse at each epoch does to the rows that `chained` ends in.

    The impulse is carried back to its segment's start by the symplectic inverse of the local
    transition matrix, a rearrangement of its position rows. Drag breaks that symmetry, but over
    one segment by less than a part in a million.
    """
    values, axes, moved = np.empty(6 * WIDTH), np.empty((3, 3)), np.empty((3, 6))
    for i in range(len(epochs)):
        place = places[i]
        at_burn = place > 0 and edges[place - 1] == epochs[i]  # Then take the axes before it.
        for read in range(place - at_burn, place + 1):
            _evaluate(edges, terms, read, epochs[i], values)
            if read == place - at_burn:
                _local_axes(values, WIDTH, axes)
        for c in range(3):
            for j in range(3):
                by_position, by_velocity = 0.0, 0.0
                for axis in range(3):
                    by_position += values[axis * WIDTH + 1 + j] * axes[c, axis]
                    by_velocity += values[axis * WIDTH + 4 + j] * axes[c, axis]
                moved[c, j], moved[c, 3 + j] = -by_velocity, by_position
        for row in range(out.shape[1]):
            for c in range(3):
                total = 0.0
                for j in range(6):
                    total += chained[place, row, j] * moved[c, j]
                out[i, row, c] = total
