"""The working set: how an epoch or a constraint joins it, and what its slacks stand for.

A norm constraint (a *ball*) is the second-order cone sqrt 2 (radius + violation, values). Along its
frame's axis n it acts as one value with two bounds. Across n it is two values, which use only their
lower pairs.
"""

import math

from orbitrim_jit import inlined, kernel
from solver.interior.arrays import (
    ACROSS,
    LOWER,
    MISS,
    NONE,
    POSITIVE,
    STATE_SIZE,
    UNUSED,
    UPPER,
    Data,
    Epochs,
    Flags,
    Floats,
    Pairs,
    Rows,
    State,
)
from solver.interior.cones import HALF_ROOT, Four, put_cone
from solver.interior.sweeps import ZERO, Six, dot

VAST = 1e100  # The weight that holds a pair still.


@inlined
def cap_of(caps: Floats, i: int) -> float:
    return caps[i] if len(caps) else math.inf


@inlined
def weight_of(weights: Floats, i: int) -> float:
    return weights[i] if len(weights) else 1.0


@inlined
def is_free(restricted: Flags, i: int) -> bool:
    return len(restricted) == 0 or not restricted[i]


@inlined
def length(x: Floats) -> float:
    return math.sqrt(x[0] * x[0] + x[1] * x[1] + x[2] * x[2])


@inlined
def after_burn(x: Six, P: Floats, u0: float, u1: float, u2: float) -> Six:
    return (
        x[0] + (P[0, 0] * u0 + P[0, 1] * u1 + P[0, 2] * u2),
        x[1] + (P[1, 0] * u0 + P[1, 1] * u1 + P[1, 2] * u2),
        x[2] + (P[2, 0] * u0 + P[2, 1] * u1 + P[2, 2] * u2),
        x[3] + (P[3, 0] * u0 + P[3, 1] * u1 + P[3, 2] * u2),
        x[4] + (P[4, 0] * u0 + P[4, 1] * u1 + P[4, 2] * u2),
        x[5] + (P[5, 0] * u0 + P[5, 1] * u1 + P[5, 2] * u2),
    )


@inlined
def total(frames: Floats, e: int, slack: Floats, at: int, m: int) -> Four:
    """Return an epoch's cost and impulse, from its controls."""
    t = x = y = z = 0.0
    for c in range(m):
        amount = slack[at + c]
        t, x = t + amount * frames[e, c, 0], x + amount * frames[e, c, 1]
        y, z = y + amount * frames[e, c, 2], z + amount * frames[e, c, 3]
    return t, x, y, z


@kernel
def _new_pair(state: State, pairs: Pairs, kind: float) -> int:
    at = state.size
    pairs.kind[at], pairs.slack[at] = kind, 1.0 if kind == UNUSED else 0.0
    pairs.dual[at] = pairs.residual[at] = pairs.slack_step[at] = pairs.dual_step[at] = 0.0
    state.size += 1
    state.degree += kind == POSITIVE
    return at


@kernel
def _new_cone(state: State, pairs: Pairs, frame: int) -> None:
    pairs.cones[state.cones, 0], pairs.cones[state.cones, 1] = state.size, frame
    state.cones += 1
    for c in range(4):
        _new_pair(state, pairs, POSITIVE if c < 2 else ACROSS)
        along = HALF_ROOT if c == 0 else -HALF_ROOT if c == 1 else 0.0
        put_cone(pairs.frames[frame, c], 0, (abs(along), along, 1.0 * (c == 2), 1.0 * (c == 3)))


@kernel
def add_epoch(state: State, data: Data, pairs: Pairs, epochs: Epochs, i: int) -> None:
    """Add an epoch, with its cost perturbed so that a flat optimum has one best vertex."""
    e, free, (_, locals_, _, m) = state.epochs, is_free(data.restricted, i), epochs.couplings.shape
    state.epochs += 1
    epochs.member[i], epochs.epoch[e], epochs.first_pair[e] = e, i, state.size
    # The root spreads out the cheapest epochs, which are those that must be told apart.
    tie = 0.0 if len(data.proximal) else math.sqrt(_scrambled(i)) * state.tolerance / 2
    epochs.cost[e] = weight_of(data.weights, i) * (1.0 + tie)
    if free:
        _new_cone(state, pairs, e)
    for c in range(4 if free else 0, m):  # A control that is no thruster costs and does nothing.
        _new_pair(state, pairs, POSITIVE)
        pairs.frames[e, c, 0], fires = 1.0, not free and c < data.thrusters.shape[1]
        for a in range(3):
            own = min(i, len(data.thrusters) - 1)
            pairs.frames[e, c, a + 1] = data.thrusters[own, c, a] if fires else 0.0
    _set_local_rows(data, i, epochs.local[e])
    for k in range(locals_):
        _new_pair(state, pairs, POSITIVE if epochs.local[e, k, 4] > -math.inf else UNUSED)


@inlined
def _scrambled(i: int) -> float:
    """A number between 0 and 1 with no pattern in i."""
    x = (i + 1) * 1_540_483_477 & 0x7FFFFFFF
    x = (x ^ x >> 15) * 1_812_433_253 & 0x7FFFFFFF
    return ((x ^ x >> 13) * 1_540_483_477 & 0x7FFFFFFF) / 2.0**31


@kernel
def _set_local_rows(data: Data, i: int, local: Floats) -> None:
    for k in range(len(local)):
        axis = k + 4 - len(local) if data.proximal_weight else 0
        for a in range(4):
            local[k, a] = 1.0 * (a == axis and axis > 0)
        local[k, 4] = -math.inf
    if len(data.caps):
        local[0, 0], local[0, 4] = -1.0, -data.caps[i]
    if data.min_size and length(data.proximal[i]) > 0.0:
        k = min(len(data.caps), 1)
        for a in range(3):
            local[k, a + 1] = data.proximal[i, a] / length(data.proximal[i])
        # Slightly less, so that there is an interior even if the least size equals the cap.
        local[k, 4] = (1 - 1e-11) * min(data.min_size, cap_of(data.caps, i))


@inlined
def room(state: State) -> float:
    """Return the least half-width of a constraint. At zero, its weight would swamp its dual."""
    return 2 * state.margin


@kernel
def add_row(state: State, data: Data, pairs: Pairs, rows: Rows, j: int) -> None:
    """Add a constraint, tightened by the margin so that rounding does not violate it."""
    r, lower, upper = state.rows, data.lower[j], data.upper[j]
    state.rows += 1
    rows.member[j], rows.row[r], rows.offset[r] = r, j, data.offset[j]
    for a in range(STATE_SIZE):
        rows.G[r, a] = data.G[j, a]
    inward = min(state.margin, (upper - lower) / 2 - room(state))
    rows.limits[r, LOWER], rows.limits[r, UPPER] = lower + inward, inward - upper
    for side in range(3):
        is_used = side == MISS or rows.limits[r, side] > -math.inf
        rows.pairs[r, side] = _new_pair(state, pairs, POSITIVE if is_used else UNUSED)


@kernel
def add_ball(state: State, data: Data, pairs: Pairs, rows: Rows, ball: int) -> None:
    first, at = state.rows, state.size
    state.rows += 3
    rows.member[data.ball_rows[ball, 0]] = first
    _new_cone(state, pairs, len(pairs.frames) - 1 - ball)
    for c in range(3):
        r = first + c
        rows.row[r] = data.ball_rows[ball, c]
        rows.pairs[r, LOWER] = at + c + 1 if c else at
        rows.pairs[r, UPPER] = _new_pair(state, pairs, UNUSED) if c else at + 1
        rows.pairs[r, MISS] = miss = _new_pair(state, pairs, UNUSED if c else POSITIVE)
        limit = 0.0 if c else -max(data.radii[ball] - state.margin, room(state))
        rows.limits[r, LOWER] = rows.limits[r, UPPER] = limit
        if c:
            pairs.slack[miss], pairs.dual[miss] = 1 / VAST, 1.0


@inlined
def ball_axis(frames: Floats, ball: int, c: int, a: int) -> float:
    """How much of a ball's own row a is in its row c, along or across its frame."""
    return frames[len(frames) - 1 - ball, c + 1 if c else 0, a + 1] / HALF_ROOT


@kernel
def turn_balls(data: Data, frames: Floats, rows: Rows) -> None:
    """Bring the balls' rows into line with their frames."""
    for r in range(3 * len(data.radii)):
        rows.offset[r] = 0.0
        for x in range(STATE_SIZE):
            rows.G[r, x] = 0.0
        for a in range(3):
            j, share = data.ball_rows[r // 3, a], ball_axis(frames, r // 3, r % 3, a)
            if j != NONE:
                rows.offset[r] += share * data.offset[j]
                for x in range(STATE_SIZE):
                    rows.G[r, x] += share * data.G[j, x]


@kernel
def list_events(state: State, data: Data, epochs: Epochs, rows: Rows) -> None:
    count, i = 0, 0
    for place in range(len(data.G) + 1):
        j = data.by_time[place] if place < len(data.G) else NONE
        while i < (len(data.P) if j == NONE else data.seen[j]):
            if epochs.member[i] != NONE:
                rows.events[count] = epochs.member[i]
                count += 1
            i += 1
        if j != NONE and rows.member[j] != NONE:
            for c in range(3 if rows.member[j] < 3 * len(data.radii) else 1):
                rows.events[count] = -1 - rows.member[j] - c
                count += 1
    state.events = count


@kernel
def measure(
    state: State, P: Floats, pairs: Pairs, epochs: Epochs, rows: Rows, slack: Floats, out: Floats
) -> None:
    """Write the primal residual of every pair, for the controls and violations in `slack`."""
    (_, locals_, _, m), local, moved = epochs.couplings.shape, epochs.local, ZERO
    for event in range(state.events):
        e = rows.events[event]
        if e < 0:
            r = -1 - e
            value, miss = rows.offset[r] + dot(moved, rows.G[r]), rows.pairs[r, MISS]
            out[miss] = 0.0
            for side in range(2):
                at = rows.pairs[r, side]
                made = slack[miss] + ((-value if side else value) - rows.limits[r, side])
                out[at] = 0.0 if pairs.kind[at] == UNUSED else made - slack[at]
            continue
        first = epochs.first_pair[e]
        t, x, y, z = total(pairs.frames, e, slack, first, m)
        moved = after_burn(moved, P[epochs.epoch[e]], x, y, z)
        for c in range(m):
            out[first + c] = 0.0
        for k in range(locals_):
            made = local[e, k, 0] * t + local[e, k, 1] * x + local[e, k, 2] * y + local[e, k, 3] * z
            place = first + m + k
            out[place] = (
                0.0 if pairs.kind[place] == UNUSED else made - local[e, k, 4] - slack[place]
            )
