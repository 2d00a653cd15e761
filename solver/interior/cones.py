"""The slacks and duals of the interior-point method: their scaling, targets and step lengths.

A second-order cone (t, u) has four pairs, in a frame of its own: (t + n.u) / sqrt 2, (t - n.u) /
sqrt 2, and u along two axes across n. The frame is rotated at each iteration so that the
Nesterov-Todd scaling is diagonal. The first two pairs then behave as ordinary inequalities, and a
slack that is nearly zero is stored as such, and not as a difference.
"""

import math

import numpy as np

from orbitrim_jit import inlined, kernel
from solver.interior.arrays import POSITIVE, Floats, Pairs, State

HALF_ROOT = math.sqrt(0.5)
Four = tuple[float, float, float, float]


@inlined
def of_cone(x: Floats, first: int) -> Four:
    return x[first], x[first + 1], x[first + 2], x[first + 3]


@inlined
def put_cone(x: Floats, first: int, values: Four) -> None:
    x[first], x[first + 1], x[first + 2], x[first + 3] = values


@inlined
def lorentz(x: Four, y: Four) -> float:
    """The product whose square, t^2 - |u|^2, is positive inside the cone."""
    return x[0] * y[1] + x[1] * y[0] - x[2] * y[2] - x[3] * y[3]


@inlined
def _turned(x: Four, first: float, second: float, factor: float) -> Four:
    """x in the frame whose n has these parts across the old one. `factor` is 1 / (1 + cosine)."""
    along, across = (x[0] - x[1]) * HALF_ROOT, first * x[2] + second * x[3]
    shift = (across - (first * first + second * second) * factor * along) * HALF_ROOT
    back = along + across * factor
    return x[0] + shift, x[1] - shift, x[2] - first * back, x[3] - second * back


@kernel
def weigh(state: State, pairs: Pairs) -> None:
    """Rotate each cone's frame, and set the Nesterov-Todd weights."""
    _, slack, dual, residual, weight, _, _, _, cones, frames = pairs
    for j in range(state.size):
        weight[j] = dual[j] / slack[j]
    for i in range(state.cones):
        at = cones[i, 0]
        s, z = of_cone(slack, at), of_cone(dual, at)
        ratio = math.sqrt(lorentz(z, z) / lorentz(s, s))
        along = (ratio * (s[0] - s[1]) - (z[0] - z[1])) * HALF_ROOT
        first, second = ratio * s[2] - z[2], ratio * s[3] - z[3]
        length = math.sqrt(along * along + first * first + second * second)
        if length > 0.0:
            inverse = math.copysign(1.0 / length, along)
            first, second, factor = first * inverse, second * inverse, 1.0 / (1.0 + along * inverse)
            s, z = _turned(s, first, second, factor), _turned(z, first, second, factor)
            e = _turned(of_cone(residual, at), first, second, factor)
            put_cone(slack, at, s)
            put_cone(dual, at, z)
            put_cone(residual, at, e)
            f = cones[i, 1]
            for a in range(1, 4):
                e = frames[f, 0, a], frames[f, 1, a], frames[f, 2, a], frames[f, 3, a]
                e = _turned(e, first, second, factor)
                frames[f, 0, a], frames[f, 1, a], frames[f, 2, a], frames[f, 3, a] = e
        put_cone(weight, at, (z[0] / s[0], z[1] / s[1], ratio, ratio))


@kernel
def aim(state: State, pairs: Pairs, centre: float, curve: float) -> None:
    """Set the targets that take each slack times its dual to `centre`.

    Mehrotra's correction for the step now held is added `curve` times.
    """
    kind, slack, _, residual, weight, target, slack_step, dual_step, cones, _ = pairs
    for j in range(state.size):
        wanted = (centre - curve * slack_step[j] * dual_step[j]) / slack[j]
        target[j] = (wanted if kind[j] == POSITIVE else 0.0) - weight[j] * residual[j]
    for i in range(state.cones if centre else 0):
        at = cones[i, 0]
        w, s = of_cone(weight, at), of_cone(slack, at)
        ds, dz = of_cone(slack_step, at), of_cone(dual_step, at)
        # Scaled by the roots of the weights, the slack and the dual are the same point, p.
        r0, r1, r2 = math.sqrt(w[0]), math.sqrt(w[1]), math.sqrt(w[2])
        p0, p1, p2, p3 = s[0] * r0, s[1] * r1, s[2] * r2, s[3] * r2
        shared = 0.5 * (ds[2] * dz[2] + ds[3] * dz[3])
        q0 = centre - curve * (ds[0] * dz[0] + shared)
        q1 = centre - curve * (ds[1] * dz[1] + shared)
        of_dual = -0.5 * curve * (ds[0] * r0 + ds[1] * r1) / r2
        of_slack = -0.5 * curve * (dz[0] / r0 + dz[1] / r1) * r2
        q2, q3 = of_dual * dz[2] + of_slack * ds[2], of_dual * dz[3] + of_slack * ds[3]
        # Divide q by p in the cone's Jordan algebra.
        mean, square, i0, i1 = 0.5 * (p0 + p1), p2 * p2 + p3 * p3, 1.0 / p0, 1.0 / p1
        overlap = p2 * q2 + p3 * q3 - 0.5 * square * (q0 * i0 + q1 * i1)
        overlap /= mean - 0.25 * square * (i0 + i1)
        g0, g1 = (q0 - 0.5 * overlap) * i0, (q1 - 0.5 * overlap) * i1
        middle, scale = 0.5 * (g0 + g1), r2 / mean
        g = g0 * r0, g1 * r1, (q2 - middle * p2) * scale, (q3 - middle * p3) * scale
        for c in range(4):
            target[at + c] = g[c] - w[c] * residual[at + c]


@inlined
def _rate(count: int, kind: Floats, x: Floats, step: Floats) -> float:
    """The inverse of the length of `step` that takes a positive pair to zero, or at least 1/2."""
    # Positive doubles are in the order of their bits, and a maximum of integers vectorises.
    bits = np.float64(0.5).view(np.int64)
    for j in range(count):
        rate = -step[j] / x[j]
        bits = max(bits, np.float64(rate if kind[j] == POSITIVE else 0.0).view(np.int64))
    return np.int64(bits).view(np.float64)


@inlined
def _cone_rate(x: Four, step: Four) -> float:
    """The inverse of the length of `step` that takes x to the cone's surface."""
    inside, slope = lorentz(x, x), lorentz(x, step)
    return (math.sqrt(max(slope * slope - inside * lorentz(step, step), 0.0)) - slope) / inside


@kernel
def complete(state: State, pairs: Pairs) -> tuple[float, float]:
    """Find the dual step from the primal one. Return the inverse of the longest length of each."""
    kind, slack, dual, residual, weight, target, slack_step, dual_step, cones, _ = pairs
    for j in range(state.size):
        used, change = min(kind[j], 1.0), slack_step[j]
        dual_step[j] = used * (target[j] - dual[j] - weight[j] * change)
        slack_step[j] = used * (change + residual[j])
    slack_rate = _rate(state.size, kind, slack, slack_step)
    dual_rate = _rate(state.size, kind, dual, dual_step)
    for i in range(state.cones):
        at = cones[i, 0]
        s, z = of_cone(slack, at), of_cone(dual, at)
        slack_rate = max(slack_rate, _cone_rate(s, of_cone(slack_step, at)))
        dual_rate = max(dual_rate, _cone_rate(z, of_cone(dual_step, at)))
    return slack_rate, dual_rate


@kernel
def gap_after(state: State, pairs: Pairs, slack_length: float, dual_length: float) -> float:
    _, slack, dual, _, _, _, slack_step, dual_step, _, _ = pairs
    gap = 0.0
    for j in range(state.size):
        gap += (slack[j] + slack_length * slack_step[j]) * (dual[j] + dual_length * dual_step[j])
    return gap


@kernel
def advance(state: State, pairs: Pairs, slack_length: float, dual_length: float) -> None:
    _, slack, dual, residual, _, _, slack_step, dual_step, _, _ = pairs
    for j in range(state.size):
        slack[j] += slack_length * slack_step[j]
        dual[j] += dual_length * dual_step[j]
        residual[j] *= 1.0 - slack_length


@kernel
def true_slacks(state: State, pairs: Pairs, out: Floats) -> None:
    """Write the slacks as their definitions give them, with no residual."""
    for j in range(state.size):
        out[j] = pairs.slack[j] + pairs.residual[j]
