"""The cost and the dual bound of the whole problem, from the caller's own arrays.

The constraint values are one running sum from the start, and the primer one from the end.
"""

import math

from orbitrim_jit import inlined, kernel
from solver.interior.arrays import NONE, STATE_SIZE, Data, Epochs, Floats, Integers, Point, State
from solver.interior.members import after_burn, cap_of, is_free, length, weight_of
from solver.interior.sweeps import ZERO, Six, dot, plus

_EPSILON = 2.0**-52


@kernel
def find_values(data: Data, member: Integers, point: Point) -> None:
    """Find every constraint value after the point's impulses."""
    moved, i, u = ZERO, 0, point.impulses
    for j in data.by_time:
        while i < data.seen[j]:
            e = member[i]
            if e != NONE:
                moved = after_burn(moved, data.P[i], u[e, 0], u[e, 1], u[e, 2])
            i += 1
        point.values[j] = data.offset[j] + dot(moved, data.G[j])


@inlined
def _pull(costate: Six, P: Floats) -> tuple[float, float, float]:
    x = y = z = 0.0
    for a in range(STATE_SIZE):
        x, y, z = x + costate[a] * P[a, 0], y + costate[a] * P[a, 1], z + costate[a] * P[a, 2]
    return x, y, z


@kernel
def find_primer(data: Data, point: Point) -> None:
    """Find the primer at every epoch, for the point's multipliers."""
    costate, place, pulls, thrusters = ZERO, len(data.G) - 1, point.pulls, data.thrusters
    for i in range(len(data.P) - 1, -1, -1):
        while place >= 0 and data.seen[data.by_time[place]] > i:
            j = data.by_time[place]
            if point.y[j] != 0.0:
                costate = plus(costate, point.y[j], data.G[j])
            place -= 1
        x, y, z = _pull(costate, data.P[i])
        pulls[i, 0], pulls[i, 1], pulls[i, 2] = x, y, z
        if is_free(data.restricted, i):
            best = math.sqrt(x * x + y * y + z * z)
        else:
            best, own = 0.0 * (x + y + z), thrusters[min(i, len(thrusters) - 1)]
            for c in range(len(own)):
                best = max(best, own[c, 0] * x + own[c, 1] * y + own[c, 2] * z)
        point.primer[i] = best / data.weights[i] if len(data.weights) else best


@kernel
def _ball_length(rows: Integers, values: Floats) -> float:
    square = 0.0
    for j in rows:
        square += 0.0 if j == NONE else values[j] * values[j]
    return math.sqrt(square)


@kernel
def size_of(data: Data, point: Point, e: int, i: int) -> float:
    if is_free(data.restricted, i):
        return length(point.impulses[e])
    size = 0.0
    for firing in point.firings[e]:
        size += firing
    return size


@kernel
def misses(data: Data, values: Floats) -> tuple[float, float]:
    """Return the sum of the constraint violations, and the largest."""
    whole = worst = 0.0
    for j in range(len(values)):
        miss = max(data.lower[j] - values[j], values[j] - data.upper[j], 0.0)
        whole, worst = whole + miss + 0.0 * values[j], max(worst, miss)
    for ball in range(len(data.radii)):
        miss = max(_ball_length(data.ball_rows[ball], values) - data.radii[ball], 0.0)
        whole, worst = whole + miss, max(worst, miss)
    return whole, worst


@kernel
def cost_of(state: State, data: Data, epochs: Epochs, point: Point) -> float:
    """Return the fuel, plus the penalty and the proximal term."""
    find_values(data, epochs.member, point)
    cost = data.penalty * misses(data, point.values)[0]
    for e in range(state.epochs):
        i = int(epochs.epoch[e])
        cost += weight_of(data.weights, i) * size_of(data, point, e, i)
        for a in range(3 if data.proximal_weight else 0):
            move = point.impulses[e, a] - data.proximal[i, a]
            cost += data.proximal_weight / 2 * move * move
    return cost


@kernel
def bound_of(data: Data, point: Point, loose: float) -> tuple[float, float]:
    """Return the dual bound, less rounding, and the divisor that makes y dual feasible.

    The divisor keeps y within the penalty weight, and the primer within 1 wherever the cap is over
    `loose`. At the other epochs, the primer's excess times the cap is taken off the bound.
    """
    y, needed, level = point.y, 0.0, 1.0
    for j in range(len(y)):
        limit = data.lower[j] if y[j] > 0.0 else data.upper[j]
        is_in_ball = data.lower[j] == -math.inf and data.upper[j] == math.inf
        if y[j] != 0.0:
            term = y[j] * ((0.0 if is_in_ball else limit) - data.offset[j])
            needed = needed + term - _EPSILON * abs(term)
            level = max(level, abs(y[j]) / data.penalty)
    for ball in range(len(data.radii)):
        size = _ball_length(data.ball_rows[ball], y)
        needed, level = needed - data.radii[ball] * size, max(level, size / data.penalty)
    find_primer(data, point)
    for i in range(len(data.P)):
        level = max(level, point.primer[i] if cap_of(data.caps, i) > loose else 0.0)
        needed += 0.0 * point.primer[i]  # NaN proves nothing.
    for i in range(len(data.caps)):
        if point.primer[i] > level:
            needed -= data.caps[i] * weight_of(data.weights, i) * (point.primer[i] - level)
    return needed / level, level
