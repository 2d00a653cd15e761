"""Where the path starts: no impulses, ample slacks, and every slack times its dual the same."""

import math

from orbitrim_jit import kernel
from solver.interior import members, whole
from solver.interior.arrays import (
    LOWER,
    MISS,
    POSITIVE,
    UPPER,
    Data,
    Epochs,
    Integers,
    Rows,
    Slots,
    State,
)
from solver.interior.members import cap_of

_ROUNDING = 1e-13  # Of the largest offset: the most that rounding is expected to move a row.
_FUEL_SHARE = 1e-3  # A guess at the fuel, as a share of the price of the largest miss.


@kernel
def start(
    state: State,
    data: Data,
    slots: Slots,
    epochs: Epochs,
    rows: Rows,
    first_epochs: Integers,
    first_rows: Integers,
) -> None:
    for offset in data.offset:
        state.margin = max(state.margin, _ROUNDING * abs(offset))
    reach = whole.misses(data, data.offset)[1]
    for i in range(len(data.anchor) if data.stiffness or data.min_size else 0):
        state.anchor_size = max(state.anchor_size, members.length(data.anchor[i]), data.min_size)
    size = state.anchor_size
    centre = max(_FUEL_SHARE * data.price * reach, size, data.stiffness * size * size)
    for ball in range(len(data.radii)):
        members.add_ball(state, data, slots, rows, ball)
    for j in first_rows:
        if data.lower[j] > -math.inf or data.upper[j] < math.inf:
            members.add_row(state, data, slots, rows, j)
    for i in first_epochs:
        if cap_of(data.caps, i) > 0.0:
            members.add_epoch(state, data, slots, epochs, i)
    members.list_events(state, data, epochs, rows)
    members.turn_balls(data, slots.frames, rows)
    centre = centre if centre else 1.0
    ample = max(reach, centre / data.price)
    _place_controls(state, data, slots, epochs, rows, centre, ample)
    _place_others(state, data, slots, epochs, rows, centre, 3 * ample)
    state.gap = state.unmet = centre * state.pairs
    state.relative = math.inf


@kernel
def _place_controls(
    state: State, data: Data, slots: Slots, epochs: Epochs, rows: Rows, centre: float, ample: float
) -> None:
    """Equal firings need not cancel, so they shrink until they move no row by over `ample`."""
    slack, m, before, after = slots.slack, epochs.pivots.shape[1], slots.target, slots.defect
    members.measure(state, data.P, slots, epochs, rows, slack, before)
    for e in range(state.epochs):
        size = min(centre, cap_of(data.caps, epochs.epoch[e]) / (m + 1))
        for at in range(epochs.first_slot[e], epochs.first_slot[e] + m):
            slack[at] = size if slots.kind[at] == POSITIVE else 0.0
    members.measure(state, data.P, slots, epochs, rows, slack, after)
    moved = ample
    for r in range(state.rows):
        for at in rows.slots[r]:
            moved = max(moved, abs(after[at] - before[at]))
    for e in range(state.epochs):
        for at in range(epochs.first_slot[e], epochs.first_slot[e] + m):
            slack[at] *= ample / moved


@kernel
def _place_others(
    state: State, data: Data, slots: Slots, epochs: Epochs, rows: Rows, centre: float, ample: float
) -> None:
    """Each row gets `ample` more slack than it has, and a least size begins unmet."""
    kind, slack, defect, (_, k, _, m) = (
        slots.kind,
        slots.slack,
        slots.defect,
        epochs.couplings.shape,
    )
    members.measure(state, data.P, slots, epochs, rows, slack, defect)
    for at in range(state.slots):
        slack[at], defect[at] = slack[at] + defect[at], 0.0
    for e in range(state.epochs):
        first = epochs.first_slot[e]
        for at in range(first + m, first + m + k):
            defect[at] = min(slack[at] - slack[first], 0.0) * kind[at]
            slack[at] = max(slack[at], slack[first])
    for r in range(state.rows):
        if kind[rows.slots[r, MISS]] == POSITIVE:
            slack[rows.slots[r, MISS]] = miss = 3 * centre / data.price
            for at in rows.slots[r, :MISS]:
                slack[at], defect[at] = slack[at] + ample * kind[at], (miss - ample) * kind[at]
    for at in range(state.slots):
        if kind[at] == POSITIVE:
            slots.dual[at] = centre / slack[at]
    for r in range(state.rows):
        rows.debt[r] = slots.dual[rows.slots[r, LOWER]] - slots.dual[rows.slots[r, UPPER]]
