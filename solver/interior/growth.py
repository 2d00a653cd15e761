"""Column and constraint generation along the central path, without a restart.

The members of the working set divide the time into intervals. From each interval, the most violated
constraint or the epoch with the largest primer joins, if it clearly exceeds the members at the
interval's ends. Where those are at their caps or are violated, all such candidates join. A new
member starts on the central path, with residuals that the next steps remove.
"""

import math

from orbitrim_jit import inlined, kernel
from solver.interior import members, whole
from solver.interior.answer import read_burns, read_duals
from solver.interior.arrays import (
    LOWER,
    MISS,
    NONE,
    UNUSED,
    UPPER,
    Data,
    Epochs,
    Pairs,
    Point,
    Rows,
    State,
)
from solver.interior.cones import lorentz, of_cone, put_cone, true_slacks
from solver.interior.members import cap_of, is_free

# To join, a candidate needs this share of the end members' slack, or multiple of their violation.
_NEARER, _FURTHER = 0.3, 1.5
_ACTIVE_SET_GAP = 0.3  # Above this relative gap, nearly every constraint looks active.


@kernel
def grow(state: State, data: Data, pairs: Pairs, epochs: Epochs, rows: Rows, point: Point) -> bool:
    """Evaluate the whole problem at the current point. Return whether anything joined."""
    centre, before = state.gap / state.degree, state.size
    true_slacks(state, pairs, pairs.target)
    largest = read_burns(state, data, pairs, epochs, pairs.target, point)
    largest_dual = read_duals(state, data, pairs, rows, pairs.dual, point)
    if state.rows < len(data.G):
        whole.find_values(data, epochs.member, point)
        _grow_rows(state, data, pairs, rows, point, centre, centre / largest_dual)
    if state.epochs < len(epochs.epoch):
        whole.find_primer(data, point)
        _grow_epochs(state, data, pairs, epochs, point, centre, largest)
    if state.size == before:
        return False
    members.list_events(state, data, epochs, rows)
    state.gap = state.unmet = centre * state.degree
    return True


@inlined
def _is_more_violated(room: float, room_at_ends: float) -> bool:
    return room < room_at_ends * (_NEARER if room_at_ends > 0.0 else _FURTHER)


@kernel
def _grow_rows(
    state: State, data: Data, pairs: Pairs, rows: Rows, point: Point, centre: float, near: float
) -> None:
    """`near` is the slack of the member with the largest dual."""
    worst, least, before, is_missed = NONE, math.inf, math.inf, False
    for place in range(len(data.G) + 1):
        j, inside, joins = NONE, math.inf, NONE
        if place < len(data.G):
            j = data.by_time[place]
            inside = min(point.values[j] - data.lower[j], data.upper[j] - point.values[j])
        if j == NONE or rows.member[j] != NONE:
            miss = 0.0 if j == NONE else pairs.slack[rows.pairs[rows.member[j], MISS]]
            is_missed |= state.relative < _ACTIVE_SET_GAP and miss * data.penalty > 100 * centre
            if _is_more_violated(least, min(before, inside + miss, 1e3 * near)):
                joins = worst
            worst, least, before = NONE, math.inf, inside + miss
        elif is_missed and inside < 0.0:
            joins = j
        elif inside < least:
            worst, least = j, inside
        if joins != NONE:
            members.add_row(state, data, pairs, rows, joins)
            _place_row(state, data, pairs, rows, point.values[joins], centre, near)


@kernel
def _place_row(
    state: State, data: Data, pairs: Pairs, rows: Rows, value: float, centre: float, near: float
) -> None:
    """Initialise the newest constraint's slacks to its violation, and to at least `near`."""
    r = state.rows - 1
    miss = pairs.slack[rows.pairs[r, MISS]] = centre / data.penalty
    pairs.dual[rows.pairs[r, MISS]] = data.penalty
    for side in range(2):
        at = rows.pairs[r, side]
        if pairs.kind[at] != UNUSED:
            inside = miss + ((-value if side else value) - rows.limits[r, side])
            slack = max(abs(inside), near)
            pairs.slack[at], pairs.residual[at] = slack, inside - slack
            pairs.dual[at] = centre / slack
    rows.stale_dual[r] = pairs.dual[rows.pairs[r, LOWER]] - pairs.dual[rows.pairs[r, UPPER]]


@kernel
def _grow_epochs(
    state: State,
    data: Data,
    pairs: Pairs,
    epochs: Epochs,
    point: Point,
    centre: float,
    largest: float,
) -> None:
    """`largest` is the size of the largest burn. A cap well above that does not bind."""
    n, primer, level = len(data.P), point.primer, 1.0 + state.tolerance / 2
    worthwhile = 3 * centre if state.relative < _ACTIVE_SET_GAP else math.inf
    best, highest, before = NONE, 0.0, 0.0
    for i in range(n + 1):
        joins, cap = NONE, cap_of(data.caps, min(i, n - 1))
        binds = cap < 4 * largest
        if i == n or epochs.member[i] != NONE:
            here = 0.0 if i == n else min(primer[i], level) if binds else primer[i]
            if _is_more_violated(level - highest, level - max(before, here)):
                joins = best
            best, highest, before = NONE, 0.0, here
        elif binds and cap * (primer[i] - level) > worthwhile:
            joins = i
        elif primer[i] > highest and not (binds and cap * abs(primer[i] - level) <= worthwhile / 3):
            best, highest = i, primer[i]
        if joins != NONE and state.epochs < len(epochs.epoch):
            members.add_epoch(state, data, pairs, epochs, joins)
            _place_epoch(state, data, pairs, epochs, point, centre, largest)


@kernel
def _place_epoch(
    state: State,
    data: Data,
    pairs: Pairs,
    epochs: Epochs,
    point: Point,
    centre: float,
    largest: float,
) -> None:
    """Initialise the newest epoch's duals to its reduced costs, raised until they are positive."""
    e, m, slack, dual = state.epochs - 1, epochs.pivots.shape[1], pairs.slack, pairs.dual
    i, at = epochs.epoch[e], epochs.first_pair[e]
    worth = point.primer[i] * members.weight_of(data.weights, i)
    pull, cap = point.pulls[i], cap_of(data.caps, i)
    over = worth - epochs.cost[e]
    cost = worth + max(abs(over), centre / largest, (m + 1) * centre / cap)
    for c in range(m):
        frame = pairs.frames[e, c]
        dual[at + c] = (
            cost * frame[0] - pull[0] * frame[1] - pull[1] * frame[2] - pull[2] * frame[3]
        )
        slack[at + c] = centre / dual[at + c]
    if is_free(data.restricted, i):
        z = of_cone(dual, at)
        scale = 2 * centre / lorentz(z, z)
        put_cone(slack, at, (scale * z[1], scale * z[0], -scale * z[2], -scale * z[3]))
    if cap < math.inf:
        slack[at + m] = cap - members.total(pairs.frames, e, slack, at, m)[0]
        dual[at + m], pairs.residual[at + m] = centre / slack[at + m], cap - slack[at + m]
    for c in range(m):
        pairs.residual[at + c] = -slack[at + c]
