"""The interior-point method's Newton system, solved by a Riccati recursion over the state.

A pair with weight w and target g adds w/2 d^2 - g d to the cost of a step that changes its slack by
d. The Hessian of the cost to go is kept as U^T diag(d) U and is never formed. A constraint updates
it by Gentleman's rotations, and a control by Bierman's update. So rounding grows with the
cancellation between G and P, and not with its square.
"""

from orbitrim_jit import inlined, kernel
from solver.interior.arrays import (
    LOWER,
    MISS,
    STATE_SIZE,
    UPPER,
    Epochs,
    Floats,
    Pairs,
    Rows,
    State,
)
from solver.interior.stack import on_stack

Six = tuple[float, float, float, float, float, float]  # A tuple stays in registers.
ZERO = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@inlined
def dot(x: Six, v: Floats) -> float:
    return x[0] * v[0] + x[1] * v[1] + x[2] * v[2] + x[3] * v[3] + x[4] * v[4] + x[5] * v[5]


@inlined
def plus(x: Six, k: float, v: Floats) -> Six:
    first = x[0] + k * v[0], x[1] + k * v[1], x[2] + k * v[2]
    return first[0], first[1], first[2], x[3] + k * v[3], x[4] + k * v[4], x[5] + k * v[5]


@inlined
def _add_row(U: Floats, d: Floats, x: Floats, weight: float) -> None:
    for i in range(STATE_SIZE):
        lead = x[i]
        total = d[i] + weight * lead * lead
        inverse = 1.0 / total
        keep, take = d[i] * inverse, weight * lead * inverse
        d[i] = total
        weight *= keep
        for j in range(i + 1, STATE_SIZE):
            old, new = U[i, j], x[j]
            x[j] = new - lead * old
            U[i, j] = keep * old + take * new


@inlined
def _eliminate_control(U: Floats, d: Floats, p: Floats, gain: Floats, pivot: float) -> float:
    """Apply Bierman's update. Return the inverse pivot, and leave the unscaled `gain`."""
    inverse = 1.0 / pivot
    for back in range(STATE_SIZE):
        i = STATE_SIZE - 1 - back
        along = p[i]
        for j in range(i + 1, STATE_SIZE):
            along += U[i, j] * p[j]
        pull, share = d[i] * along, along * inverse
        before, pivot = pivot, pivot + pull * along
        inverse = 1.0 / pivot
        d[i] = d[i] * before * inverse + 1e-150
        for j in range(i + 1, STATE_SIZE):
            old = U[i, j]
            U[i, j] = old - share * gain[j]
            gain[j] += pull * old
        gain[i] = pull
    return inverse


@inlined
def _decouple(couplings: Floats, e: int, count: int, x: Floats) -> None:
    """Solve with the first `count` of an epoch's triangular factors."""
    for k in range(count):
        carried = 0.0
        for c in range(len(x)):
            x[c] -= couplings[e, k, 1, c] * carried
            carried += couplings[e, k, 2, c] * x[c]


@kernel
def factor_epochs(state: State, P: Floats, pairs: Pairs, epochs: Epochs) -> None:
    """Eliminate each epoch's local constraints, which leaves its controls independent."""
    _, epoch, first_pair, _, local, effects, _, pivots, couplings = epochs
    weight, frames, (_, locals_, _, m) = pairs.weight, pairs.frames, couplings.shape
    for e in range(state.epochs):
        i, at = epoch[e], first_pair[e]
        for c in range(m):
            pivots[e, c] = weight[at + c]
            t, x, y, z = frames[e, c, 0], frames[e, c, 1], frames[e, c, 2], frames[e, c, 3]
            for a in range(STATE_SIZE):
                effects[e, c, a] = P[i, a, 0] * x + P[i, a, 1] * y + P[i, a, 2] * z
            for k in range(locals_):
                entry = local[e, k, 0] * t + local[e, k, 1] * x + local[e, k, 2] * y
                couplings[e, k, 0, c] = couplings[e, k, 1, c] = entry + local[e, k, 3] * z
        for k in range(locals_):
            _decouple(couplings, e, k, couplings[e, k, 1])
            left, carried = weight[at + m + k], ZERO
            for c in range(m):
                entry = couplings[e, k, 1, c]
                total = pivots[e, c] + left * entry * entry
                share = left / total
                couplings[e, k, 2, c], left = share * entry, share * pivots[e, c]
                pivots[e, c] = total
                for a in range(STATE_SIZE):
                    effects[e, c, a] -= entry * carried[a]
                carried = plus(carried, share * entry, effects[e, c])


@kernel
def factor_stages(state: State, weight: Floats, epochs: Epochs, rows: Rows) -> None:
    """Sweep from the end, for each control's gain and pivot."""
    effects, gains, pivots = epochs.effects, epochs.gains, epochs.pivots
    G, at = rows.G, rows.pairs
    U, spare = on_stack(STATE_SIZE, STATE_SIZE), on_stack(2, STATE_SIZE)
    d, x = spare[0], spare[1]
    for a in range(STATE_SIZE):
        d[a] = 1e-150
        for b in range(STATE_SIZE):
            U[a, b] = 0.0
    for event in range(state.events - 1, -1, -1):
        e = rows.events[event]
        if e < 0:
            r = -1 - e
            for a in range(STATE_SIZE):
                x[a] = G[r, a]
            lower, upper, miss = weight[at[r, LOWER]], weight[at[r, UPPER]], weight[at[r, MISS]]
            both = lower + upper
            _add_row(U, d, x, (4 * lower * upper + miss * both) / (both + miss))
            continue
        for c in range(pivots.shape[1] - 1, -1, -1):
            pivots[e, c] = inverse = _eliminate_control(U, d, effects[e, c], x, pivots[e, c])
            for a in range(STATE_SIZE):
                gains[e, c, a] = x[a] * inverse


@kernel
def sweep_back(
    state: State, pairs: Pairs, epochs: Epochs, rows: Rows, fuel: float, penalty: float
) -> None:
    """The backward Riccati sweep: leave each control's feedforward term in `slack_step`.

    Each epoch's cost is weighted by `fuel`, and each violation by `penalty`.
    """
    _, _, first_pair, cost, _, effects, gains, pivots, couplings = epochs
    _, _, _, _, weight, target, step, _, _, frames = pairs
    (_, locals_, _, m), costate = couplings.shape, ZERO
    for event in range(state.events - 1, -1, -1):
        e = rows.events[event]
        if e < 0:
            r = -1 - e
            lower, upper, miss = (rows.pairs[r, LOWER], rows.pairs[r, UPPER], rows.pairs[r, MISS])
            step[upper] = share = 1.0 / (weight[lower] + weight[upper] + weight[miss])
            step[miss] = move = (target[lower] + target[upper] + (target[miss] - penalty)) * share
            pull = target[lower] - target[upper] - (weight[lower] - weight[upper]) * move
            costate = plus(costate, pull, rows.G[r])
            continue
        at = first_pair[e]
        for c in range(m):
            own = target[at + c] - fuel * cost[e] * frames[e, c, 0]
            for k in range(locals_):
                own += couplings[e, k, 0, c] * target[at + m + k]
            step[at + c] = own
        _decouple(couplings, e, locals_, step[at : at + m])
        for c in range(m - 1, -1, -1):
            pull = step[at + c] + dot(costate, effects[e, c])
            costate = plus(costate, -pull, gains[e, c])
            step[at + c] = pull * pivots[e, c]


@kernel
def sweep_forward(state: State, pairs: Pairs, epochs: Epochs, rows: Rows) -> None:
    """The forward Riccati sweep: add the feedback, so that `slack_step` is the whole step."""
    _, _, first_pair, _, _, effects, gains, _, couplings = epochs
    weight, step = pairs.weight, pairs.slack_step
    _, locals_, _, m = couplings.shape
    moved = ZERO
    for event in range(state.events):
        e = rows.events[event]
        if e < 0:
            r = -1 - e
            lower, upper, miss = (rows.pairs[r, LOWER], rows.pairs[r, UPPER], rows.pairs[r, MISS])
            share = dot(moved, rows.G[r]) * step[upper]
            step[lower] = step[miss] + (2 * weight[upper] + weight[miss]) * share
            step[upper] = step[miss] - (2 * weight[lower] + weight[miss]) * share
            step[miss] -= (weight[lower] - weight[upper]) * share
            continue
        at = first_pair[e]
        for c in range(m):
            step[at + c] = move = step[at + c] - dot(moved, gains[e, c])
            moved = plus(moved, move, effects[e, c])
        for k in range(locals_ - 1, -1, -1):
            carried = 0.0
            for c in range(m - 1, -1, -1):
                step[at + c] -= couplings[e, k, 2, c] * carried
                carried += couplings[e, k, 1, c] * step[at + c]
        for k in range(locals_):
            change = 0.0
            for c in range(m):
                change += couplings[e, k, 0, c] * step[at + c]
            step[at + m + k] = change
