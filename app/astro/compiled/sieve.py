"""Ruling out the times at which two objects cannot be near each other.

A cell is a span of time, with both objects' states at its middle. Two bounds on their distance
hold over it, given each object's envelope. Its kicks and jumps widen the second.

- The distance is at least the gap between the two radii.
- The relative position obeys d'' = -w^2 d + f, where w is the rate of a circular orbit at the
  satellite's radius. Without f it runs round an ellipse, whose nearest point has a closed form.
  Each object adds to f only its gravity's difference from w^2 r, and its perturbations. So d stays
  within max |f| / w^2 times the integral of |sin wt| of that ellipse. For a short cell this is the
  usual |f| t^2 / 2, and for nearly circular orbits it is still small after a revolution.
"""

import math

import numpy as np
from numpy.typing import NDArray

from app.astro.compiled import Record
from app.astro.constants import MU_KM3_S2, Floats
from orbitrim_jit import entry, inlined

# What is known of one object's motion from `start` to `stop`, in km and s.
ENVELOPE = np.dtype(
    [
        ("object", np.int64),
        ("start", float),
        ("stop", float),
        ("low", float),  # The least radius.
        ("high", float),  # The greatest.
        ("climb", float),  # The most that the radius changes in a second.
        ("eccentricity", float),  # The greatest.
        ("perturbation", float),  # The most that all other forces add, as a share of gravity.
        ("kick", float),  # The sum of the changes of velocity beyond that, and any error in it.
        ("jump", float),  # The sum of the jumps in position.
    ]
)
SLICES = 16  # Of a cell. Each is kept or ruled out as a whole.
SHRINKS_BY = 4  # No part that is kept is longer than this fraction of its cell.


@inlined
def _radii(own: Record, radius: float, rate: float, near: float, far: float) -> tuple[float, float]:
    """The least and greatest radius between two times, which are on one side of the middle."""
    time = abs(far)
    slack = own.kick * time + own.jump
    floor = max(own.low, radius - own.climb * time - slack)
    ceiling = min(own.high, radius + own.climb * time + slack)
    slack += (own.eccentricity + own.perturbation) * MU_KM3_S2 / floor**2 * time**2 / 2
    return (
        max(floor, radius + min(rate * near, rate * far) - slack),
        min(ceiling, radius + max(rate * near, rate * far) + slack),
    )


@inlined
def _forcing(own: Record, low: float, high: float, w2: float) -> float:
    """The most that one object adds to f while it is between these radii."""
    gravity = MU_KM3_S2 / low**2
    return max(gravity - w2 * low, w2 * high - MU_KM3_S2 / high**2) + own.perturbation * gravity


@inlined
def _radial(state: Floats) -> tuple[float, float]:
    radius = math.sqrt(state[0] ** 2 + state[1] ** 2 + state[2] ** 2)
    return radius, (state[0] * state[3] + state[1] * state[4] + state[2] * state[5]) / radius


@inlined
def _kept(ours: Floats, theirs: Floats, we: Record, it: Record, half: float, reach: float) -> int:
    """A bit for each slice of one cell that cannot be ruled out, the earliest lowest."""
    (radius, rate), (its_radius, its_rate) = _radial(ours), _radial(theirs)
    w2 = MU_KM3_S2 / radius**3
    w, dd, dv, vv = math.sqrt(w2), 0.0, 0.0, 0.0
    for axis in range(3):
        d, v = ours[axis] - theirs[axis], (ours[3 + axis] - theirs[3 + axis]) / w
        dd, dv, vv = dd + d * d, dv + d * v, vv + v * v
    # On the ellipse, the squared distance is mean + swing cos 2wt + dv sin 2wt.
    mean, swing = (dd + vv) / 2, (dd - vv) / 2
    least = mean - math.sqrt(swing**2 + dv**2) - 1e-12 * mean
    kick, margin = we.kick + it.kick, reach + we.jump + it.jump
    forcing = _forcing(we, we.low, we.high, w2) + _forcing(it, it.low, it.high, w2)
    if least > (margin + forcing / w2 * (2 * w * half / math.pi + 0.22) + kick / w) ** 2:
        return 0  # The usual case. The last factor is at least the integral of |sin|.
    step, kept = 2 * half / SLICES, 0
    step_cos, step_sin = math.cos(w * step), math.sin(w * step)
    for side in (-1, 1):
        cos, sin, forcing, square, slope = 1.0, 0.0, 0.0, dd, side * dv
        for k in range(SLICES // 2):
            near, far = k * step, (k + 1) * step
            cos, sin = cos * step_cos - sin * step_sin, sin * step_cos + cos * step_sin
            cos2, sin2 = cos * cos - sin * sin, 2 * sin * cos
            nearest, was_closing = square, slope <= 0
            square = mean + swing * cos2 + side * dv * sin2
            slope = side * dv * cos2 - swing * sin2
            has_minimum = (was_closing and slope >= 0) or w * step > math.pi / 2
            nearest = least if has_minimum else min(nearest, square) - 1e-12 * mean
            low, high = _radii(we, radius, rate, side * near, side * far)
            its_low, its_high = _radii(it, its_radius, its_rate, side * near, side * far)
            forcing = max(
                forcing, _forcing(we, low, high, w2) + _forcing(it, its_low, its_high, w2)
            )
            integral = 1 - cos if w * far < math.pi else 2 * w * far / math.pi + 0.22
            error = forcing / w2 * integral + kick * min(far, 1 / w)
            if max(low - its_high, its_low - high) <= reach and nearest <= (margin + error) ** 2:
                kept |= 1 << (SLICES // 2 + k if side > 0 else SLICES // 2 - 1 - k)
    return kept


@entry
def sieve(
    ours: Floats,
    theirs: Floats,
    halves: Floats,
    rows: NDArray[np.intp],
    own: Record,
    envelopes: Record,
    reach: float,
    cells: NDArray[np.intp],
    parts: Floats,
) -> int:
    """Write the parts of the cells in which the distance may be under `reach`, and count them.

    Cell i lasts `halves[i]` to either side, and its object has `envelopes[rows[i]]`. `ours` is
    repeated if it is shorter than `theirs`. Each part gets its cell, and its ends from the middle.
    """
    count = 0
    for i in range(len(theirs)):
        kept = _kept(ours[i % len(ours)], theirs[i], own[0], envelopes[rows[i]], halves[i], reach)
        step, first = 2 * halves[i] / SLICES, 0
        while kept >> first:
            last = first
            while kept >> last & 1 and last - first < SLICES // SHRINKS_BY:
                last += 1
            if last > first:
                cells[count] = i
                parts[count, 0], parts[count, 1] = first * step - halves[i], last * step - halves[i]
                count += 1
            first = max(last, first + 1)
    return count
