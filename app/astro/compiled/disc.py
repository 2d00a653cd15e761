"""The chance that a Gaussian point of a plane falls in the unit disc, and its level curves.

x is along the Gaussian's major axis and y along its minor one. `wide` and `narrow` are its standard
deviations along them.
"""

import math

from app.astro.constants import Floats
from orbitrim_jit import entry, kernel

_REACH = 12.0  # Standard deviations beyond which the density is left out.
_ROOT_2, _ROOT_TAU = math.sqrt(2.0), math.sqrt(math.tau)


@kernel
def _chance(x: float, y: float, wide: float, narrow: float) -> tuple[float, float, float]:
    """With its derivatives by the mean (x, y), which is in the first quadrant.

    Each chord along x has a closed form. The chords lie at sin(angle), where the integrand is
    smooth and either periodic or vanishing at the ends, so the midpoint rule converges fast.
    """
    first = math.asin(max(min(y, 1.0) - _REACH * narrow, -1.0))
    last = math.asin(min(y + _REACH * narrow, 1.0))
    count = 8 + int(min(12.0 / narrow, 120.0))
    step = (last - first) / count
    total = by_x = by_y = 0.0
    for i in range(count):
        angle = first + (i + 0.5) * step
        half, across = math.cos(angle), (math.sin(angle) - y) / narrow
        weight = half * math.exp(-0.5 * across * across)
        near, far = (x - half) / (wide * _ROOT_2), (x + half) / (wide * _ROOT_2)
        chord = 0.5 * weight * (math.erfc(near) - math.erfc(far))
        total += chord
        by_x += weight * (math.exp(-far * far) - math.exp(-near * near))
        by_y += chord * across
    scale = step / (narrow * _ROOT_TAU)
    return scale * total, scale * by_x / (wide * _ROOT_TAU), scale * by_y / narrow


@entry
def chance(x: float, y: float, wide: float, narrow: float) -> float:
    return min(_chance(abs(x), abs(y), wide, narrow)[0], 1.0)


@kernel
def _cross_level(
    x: float, y: float, wide: float, narrow: float, level: float, out: Floats
) -> float:
    """The multiple of (x, y) at which the chance is `level`, by Newton's method within a bracket.

    `out` gets that point, and the outward normal there at any length.
    """
    inside, outside, reach = 0.0, math.inf, 1.0
    for _ in range(100):
        value, by_x, by_y = _chance(reach * x, reach * y, wide, narrow)
        out[0], out[1], out[2], out[3] = reach * x, reach * y, -by_x, -by_y
        if value > level:
            inside = reach
        else:
            outside = reach
        step = -math.log(value / level) * value / (by_x * x + by_y * y)
        if abs(step) < 1e-8 * reach:
            break
        reach += step
        if not inside < reach < min(outside, 2 * (reach - step)):
            reach = min((inside + outside) / 2, 2 * inside + 1)
    return reach


@entry
def level_curve(wide: float, narrow: float, level: float, out: Floats) -> None:
    """Rows of x, y and the outward normal, along the first quadrant from the x axis to the y axis.

    The chance at the origin must be above `level`.
    """
    last, sigmas = len(out) - 1, math.sqrt(-2 * math.log(level))
    _cross_level(1 + sigmas * wide, 0.0, wide, narrow, level, out[0])
    _cross_level(0.0, 1 + sigmas * narrow, wide, narrow, level, out[last])
    x, y = out[0, 0], out[last, 1]
    for i in range(1, last):
        angle = math.pi / 2 * i / last
        reach = _cross_level(x * math.cos(angle), y * math.sin(angle), wide, narrow, level, out[i])
        x, y = reach * x, reach * y
