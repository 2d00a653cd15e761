"""Two objects on Kepler orbits whose elements are uncertain, and their likeliest collision.

An object's elements are those of `app.astro.elements` with the mean motion in place of a, about
its own `axes`. They are `mean + root @ errors`, where the six errors are independent and standard
normal. Times are seconds from the elements' epoch. "Relative" is the first object less the second.
"""

import math

import numpy as np

from app.astro.compiled import Record
from app.astro.constants import MU_KM3_S2, Floats
from orbitrim_jit import entry, kernel

PAIR = np.dtype(
    [("mean", float, (2, 6)), ("root", float, (2, 6, 6)), ("axes", float, (2, 3, 3))], align=True
)
# The relative state, linearised about `errors` at `time`: it is `offset + spread @ errors`.
LINEARISATION = np.dtype(
    [
        ("time", float),
        ("errors", float, 12),
        ("offset", float, 6),
        ("spread", float, (6, 12)),
        ("relative", float, 6),  # At `errors` themselves.
        ("slopes", float, (2, 6, 6)),  # Of each object's state by its elements.
        ("colliding", float, 12),  # The least errors that, to first order, make the centres meet.
        ("last_step", float),  # How far the last iteration moved `errors`.
        ("elements", float, 6),  # The rest is working space.
        ("states", float, (2, 6)),
    ],
    align=True,
)

# Errors are followed to this many standard deviations. Beyond it nothing is likely enough to count.
FARTHEST = 12.0
SETTLED = 1e-4
LEAST_VARIANCE_KM2 = 1e-12  # A millimetre, which keeps a flat covariance invertible.
_LONGEST_STEP_RAD = 0.2


@kernel
def _state(elements: Floats, axes: Floats, time: float, out: Floats) -> None:
    motion, f, g, h, k = elements[0], elements[1], elements[2], elements[3], elements[4]
    a, mean = (MU_KM3_S2 / motion**2) ** (1 / 3), elements[5] + motion * time
    side = f * math.sin(mean) - g * math.cos(mean)
    eccentric = mean + math.copysign(0.85 * math.sqrt(f * f + g * g), side)
    sine = cosine = 0.0
    for _ in range(30):
        sine, cosine = math.sin(eccentric), math.cos(eccentric)
        step = (mean - eccentric + f * sine - g * cosine) / (1 - f * cosine - g * sine)
        eccentric += step
        sine, cosine = sine + step * cosine, cosine - step * sine
        if not abs(step) > 1e-9:
            break
    b = 1 / (1 + math.sqrt(1 - f * f - g * g))
    ff, fg, gg = 1 - f * f * b, f * g * b, 1 - g * g * b
    x, y = a * (gg * cosine + fg * sine - f), a * (ff * sine + fg * cosine - g)
    speed = a * motion / (1 - f * cosine - g * sine)
    vx, vy = speed * (fg * cosine - gg * sine), speed * (ff * cosine - fg * sine)
    norm = 1 + h * h + k * k
    for i in range(3):
        first = (1 + h * h - k * k) * axes[0, i] + 2 * k * (h * axes[1, i] - axes[2, i])
        second = (1 - h * h + k * k) * axes[1, i] + 2 * h * (k * axes[0, i] + axes[2, i])
        out[i], out[3 + i] = (x * first + y * second) / norm, (vx * first + vy * second) / norm


@kernel
def _linearise(pair: Record, at: Record) -> None:
    for i in range(6):
        at.relative[i] = 0.0
    for body in range(2):
        sign, axes = 1.0 - 2.0 * body, pair.axes[body]
        for i in range(6):
            at.elements[i] = pair.mean[body, i]
            for j in range(6):
                at.elements[i] += pair.root[body, i, j] * at.errors[6 * body + j]
        for j in range(6):
            middle = at.elements[j]
            step = 1e-5 * (middle if j == 0 else 1.0)
            for side in range(2):
                at.elements[j] = middle + step * (1 - 2 * side)
                _state(at.elements, axes, at.time, at.states[side])
            at.elements[j] = middle
            for i in range(6):
                at.slopes[body, i, j] = (at.states[0, i] - at.states[1, i]) / (2 * step)
        _state(at.elements, axes, at.time, at.states[0])
        for i in range(6):
            at.relative[i] += sign * at.states[0, i]
            for j in range(6):
                total = 0.0
                for through in range(6):
                    total += at.slopes[body, i, through] * pair.root[body, through, j]
                at.spread[i, 6 * body + j] = sign * total
    for i in range(6):
        at.offset[i] = at.relative[i] - _dot(at.spread[i], at.errors)


@kernel
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def _divide_by_covariance(spread: Floats, slack: float, vector: Floats, out: Floats) -> None:
    """Solves with the relative position's covariance plus `slack`, factored as L D L^T."""
    x, y, z = spread[0], spread[1], spread[2]
    dx = _dot(x, x) + slack
    yx, zx = _dot(y, x) / dx, _dot(z, x) / dx
    dy = max(_dot(y, y) - yx * yx * dx, 0.0) + slack
    zy = (_dot(z, y) - zx * yx * dx) / dy
    dz = max(_dot(z, z) - zx * zx * dx - zy * zy * dy, 0.0) + slack
    second = vector[1] - yx * vector[0]
    out[2] = (vector[2] - zx * vector[0] - zy * second) / dz
    out[1] = second / dy - zy * out[2]
    out[0] = vector[0] / dx - yx * out[1] - zx * out[2]


@kernel
def _find_colliding_errors(at: Record, any_time: bool, slack: float) -> float:
    """Returns their length. A variance of `slack` lets the centres end that much apart."""
    velocity, by_offset, by_velocity = at.relative[3:], at.states[0, :3], at.states[1, :3]
    _divide_by_covariance(at.spread, slack, at.offset[:3], by_offset)
    _divide_by_covariance(at.spread, slack, velocity, by_velocity)
    delay = -_dot(velocity, by_offset) / _dot(velocity, by_velocity) if any_time else 0.0
    for j in range(12):
        at.colliding[j] = 0.0
        for i in range(3):
            at.colliding[j] -= at.spread[i, j] * (by_offset[i] + delay * by_velocity[i])
    return math.sqrt(_dot(at.colliding, at.colliding))


@kernel
def _keep_in_reach(at: Record, any_time: bool) -> None:
    """The errors, no longer than FARTHEST, that bring the centres nearest: a trust-region step.

    Merely shortening the step would not do. It would stall where a slide along the orbit, of few
    standard deviations, is what brings a collision within reach.
    """
    low, high = LEAST_VARIANCE_KM2, 1e12
    for _ in range(30):
        slack = math.sqrt(low * high)
        if _find_colliding_errors(at, any_time, slack) > FARTHEST:
            low = slack
        else:
            high = slack


@kernel
def _step_to_collision(pair: Record, at: Record, any_time: bool) -> None:
    if _dot(at.colliding, at.colliding) > FARTHEST**2:
        _keep_in_reach(at, any_time)
    moved = 0.0
    for j in range(12):
        moved += (at.colliding[j] - at.errors[j]) ** 2
        at.errors[j] = at.colliding[j]
    at.last_step = math.sqrt(moved)
    if any_time:
        velocity, passed = at.relative[3:], 0.0
        for i in range(3):
            passed += velocity[i] * (at.offset[i] + _dot(at.spread[i], at.errors))
        longest = _LONGEST_STEP_RAD / pair.mean[0, 0]
        at.time -= max(-longest, min(passed / _dot(velocity, velocity), longest))


@entry
def approach_collision(pairs: Record, points: Record, any_time: bool, steps: int) -> None:
    """Gauss-Newton from each point to the least errors that make the two centres meet.

    They meet at the point's time, or at `any_time`. With no steps, the points are only linearised.
    """
    for index in range(len(points)):
        at = points[index]
        at.last_step = math.inf
        for step in range(steps + 1):
            _linearise(pairs[0], at)
            _find_colliding_errors(at, any_time, LEAST_VARIANCE_KM2)
            if step == steps or not at.last_step > SETTLED:
                break
            _step_to_collision(pairs[0], at, any_time)


@entry
def closest_time(pairs: Record, states: Floats, limit: float) -> float:
    """The minimum of the mean orbits' distance that lies downhill from time 0, within `limit`."""
    pair, time = pairs[0], 0.0
    longest, last = _LONGEST_STEP_RAD / pair.mean[0, 0], 0.0
    for _ in range(60):
        for body in range(2):
            _state(pair.mean[body], pair.axes[body], time, states[body])
        first, second = states[0, :3], states[1, :3]
        pulls = MU_KM3_S2 / _dot(first, first) ** 1.5, MU_KM3_S2 / _dot(second, second) ** 1.5
        slope = curvature = 0.0
        for i in range(3):
            apart, speed = first[i] - second[i], states[0, 3 + i] - states[1, 3 + i]
            slope += apart * speed
            curvature += speed * speed + apart * (pulls[1] * second[i] - pulls[0] * first[i])
        if slope * last > 0:  # The last step went past the minimum.
            longest = min(longest, abs(last) / 2)
        last = max(-longest, min(-slope / max(curvature, 1e-30), longest))
        time = max(-limit, min(time + last, limit))
        if abs(last) < 1e-7:
            break
    return time
