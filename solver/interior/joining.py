"""Which epochs and rows join the working set along the path, and where they are put.

The members divide the time into stretches. From each stretch comes the one that presses hardest,
if it presses clearly harder than the members at its ends. Where those are at their caps, or are
missed, one is not enough, and all that press join. Each is put on the central path, with defects
that keep it from counting until the next steps have mended them.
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
    Point,
    Rows,
    Slots,
    State,
)
from solver.interior.cones import lorentz, of_cone, put_cone, true_slacks
from solver.interior.members import cap_of, is_free

# Against the tighter end of its stretch: the share of its room, or the multiple of its excess.
_NEARER, _FURTHER = 0.3, 1.5
_SETTLED = 0.3  # Above this relative gap, nearly every cap and miss seems to bind.


@kernel
def grow(state: State, data: Data, slots: Slots, epochs: Epochs, rows: Rows, point: Point) -> bool:
    """Check the whole problem at the path's point. Give whether any epoch or row joined."""
    centre, before = state.gap / state.pairs, state.slots
    true_slacks(state, slots, slots.target)
    largest = read_burns(state, data, slots, epochs, slots.target, point)
    dearest = read_duals(state, data, slots, rows, slots.dual, point)
    if state.rows < len(data.G):
        whole.find_values(data, epochs.member, point)
        _grow_rows(state, data, slots, rows, point, centre, centre / dearest)
    if state.epochs < len(epochs.epoch):
        whole.find_primer(data, point)
        _grow_epochs(state, data, slots, epochs, point, centre, largest)
    if state.slots == before:
        return False
    members.list_events(state, data, epochs, rows)
    state.gap = state.unmet = centre * state.pairs
    return True


@inlined
def _presses(room: float, room_at_ends: float) -> bool:
    return room < room_at_ends * (_NEARER if room_at_ends > 0.0 else _FURTHER)


@kernel
def _grow_rows(
    state: State, data: Data, slots: Slots, rows: Rows, point: Point, centre: float, near: float
) -> None:
    """`near` is the slack of the member with the largest dual."""
    worst, least, before, is_missed = NONE, math.inf, math.inf, False
    for place in range(len(data.G) + 1):
        j, inside, joins = NONE, math.inf, NONE
        if place < len(data.G):
            j = data.by_time[place]
            inside = min(point.values[j] - data.lower[j], data.upper[j] - point.values[j])
        if j == NONE or rows.member[j] != NONE:
            miss = 0.0 if j == NONE else slots.slack[rows.slots[rows.member[j], MISS]]
            is_missed |= state.relative < _SETTLED and miss * data.price > 100 * centre
            if _presses(least, min(before, inside + miss, 1e3 * near)):
                joins = worst
            worst, least, before = NONE, math.inf, inside + miss
        elif is_missed and inside < 0.0:
            joins = j
        elif inside < least:
            worst, least = j, inside
        if joins != NONE:
            members.add_row(state, data, slots, rows, joins)
            _place_row(state, data, slots, rows, point.values[joins], centre, near)


@kernel
def _place_row(
    state: State, data: Data, slots: Slots, rows: Rows, value: float, centre: float, near: float
) -> None:
    """Give the newest row slacks of at least `near`, and as large as its violation."""
    r = state.rows - 1
    miss = slots.slack[rows.slots[r, MISS]] = centre / data.price
    slots.dual[rows.slots[r, MISS]] = data.price
    for side in range(2):
        at = rows.slots[r, side]
        if slots.kind[at] != UNUSED:
            inside = miss + ((-value if side else value) - rows.limits[r, side])
            slack = max(abs(inside), near)
            slots.slack[at], slots.defect[at], slots.dual[at] = (
                slack,
                inside - slack,
                centre / slack,
            )
    rows.debt[r] = slots.dual[rows.slots[r, LOWER]] - slots.dual[rows.slots[r, UPPER]]


@kernel
def _grow_epochs(
    state: State,
    data: Data,
    slots: Slots,
    epochs: Epochs,
    point: Point,
    centre: float,
    largest: float,
) -> None:
    """`largest` is the size of the largest burn. A cap well above that does not bind."""
    n, primer, level = len(data.P), point.primer, 1.0 + state.tolerance / 2
    worthwhile = 3 * centre if state.relative < _SETTLED else math.inf
    best, highest, before = NONE, 0.0, 0.0
    for i in range(n + 1):
        joins, cap = NONE, cap_of(data.caps, min(i, n - 1))
        binds = cap < 4 * largest
        if i == n or epochs.member[i] != NONE:
            here = 0.0 if i == n else min(primer[i], level) if binds else primer[i]
            if _presses(level - highest, level - max(before, here)):
                joins = best
            best, highest, before = NONE, 0.0, here
        elif binds and cap * (primer[i] - level) > worthwhile:
            joins = i
        elif primer[i] > highest and not (binds and cap * abs(primer[i] - level) <= worthwhile / 3):
            best, highest = i, primer[i]
        if joins != NONE and state.epochs < len(epochs.epoch):
            members.add_epoch(state, data, slots, epochs, joins)
            _place_epoch(state, data, slots, epochs, point, centre, largest)


@kernel
def _place_epoch(
    state: State,
    data: Data,
    slots: Slots,
    epochs: Epochs,
    point: Point,
    centre: float,
    largest: float,
) -> None:
    """Give the newest epoch the reduced costs of its primer, raised until they are positive."""
    e, m, slack, dual = state.epochs - 1, epochs.pivots.shape[1], slots.slack, slots.dual
    i, at = epochs.epoch[e], epochs.first_slot[e]
    worth, pull, cap = (
        point.primer[i] * members.weight_of(data.weights, i),
        point.pulls[i],
        cap_of(data.caps, i),
    )
    over = worth - epochs.cost[e]
    cost = worth + max(abs(over), centre / largest, (m + 1) * centre / cap)
    for c in range(m):
        frame = slots.frames[e, c]
        dual[at + c] = (
            cost * frame[0] - pull[0] * frame[1] - pull[1] * frame[2] - pull[2] * frame[3]
        )
        slack[at + c] = centre / dual[at + c]
    if is_free(data.restricted, i):
        z = of_cone(dual, at)
        scale = 2 * centre / lorentz(z, z)
        put_cone(slack, at, (scale * z[1], scale * z[0], -scale * z[2], -scale * z[3]))
    if cap < math.inf:
        slack[at + m] = cap - members.total(slots.frames, e, slack, at, m)[0]
        dual[at + m], slots.defect[at + m] = centre / slack[at + m], cap - slack[at + m]
    for c in range(m):
        slots.defect[at + c] = -slack[at + c]
