"""The support function of an `encounter.Region`, from its table over one quadrant.

The table's rows are ascending angles, the function's heights there, and its slopes.
"""

import math

import numpy as np

from app.astro.constants import Floats
from orbitrim_jit import entry, kernel

_REFINEMENTS, _STEPS = 3, 64  # Each refinement takes so many steps to either side.


@kernel
def _interpolate(table: Floats, angle: float) -> tuple[float, float]:
    """Return the height and the slope, by cubic Hermite interpolation."""
    i, after = 0, table.shape[1] - 1
    while after - i > 1:
        middle = (i + after) // 2
        i, after = (middle, after) if table[0, middle] < angle else (i, middle)
    span, first, last = table[0, after] - table[0, i], table[2, i], table[2, after]
    share, chord = (angle - table[0, i]) / span, (table[1, after] - table[1, i]) / span
    square, cube = 3 * chord - 2 * first - last, first + last - 2 * chord
    height = table[1, i] + span * share * (first + share * (square + share * cube))
    return height, first + share * (2 * square + 3 * share * cube)


@entry
def touch(table: Floats, half_widths: Floats, normals: Floats, out: Floats) -> None:
    """Write the points of the edge that have these normals. Both are in the region's own axes."""
    for n in range(len(normals)):
        x, y = normals[n, 0] * half_widths[0], normals[n, 1] * half_widths[1]
        angle = math.atan2(abs(y), abs(x))
        (height, slope), cosine, sine = _interpolate(table, angle), math.cos(angle), math.sin(angle)
        out[n, 0] = math.copysign(height * cosine - slope * sine, x) * half_widths[0]
        out[n, 1] = math.copysign(height * sine + slope * cosine, y) * half_widths[1]


@entry
def angle_facing(table: Floats, half_widths: Floats, axes: Floats, point: Floats) -> float:
    """See `Region.angle_facing`. `point` is in the region's own axes."""
    best, step = 0.0, np.pi / _STEPS
    for _ in range(_REFINEMENTS):
        middle, least = best, np.inf
        for k in range(-_STEPS, _STEPS + 1):
            angle = middle + k * step
            cosine, sine = math.cos(angle), math.sin(angle)
            x, y = axes[0, 0] * cosine + axes[0, 1] * sine, axes[1, 0] * cosine + axes[1, 1] * sine
            height = _interpolate(table, math.atan2(abs(y), abs(x)))[0]
            x, y = x / half_widths[0], y / half_widths[1]
            depth = (height - x * point[0] - y * point[1]) / math.sqrt(x * x + y * y)
            if depth < least:
                best, least = angle, depth
        step /= _STEPS
    return best
