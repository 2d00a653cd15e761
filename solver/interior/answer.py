"""From a point of the path, which fires a little at every epoch, to a few burns and a bound."""

import math

from orbitrim_jit import kernel
from solver.interior import members, sweeps, whole
from solver.interior.arrays import (
    LOWER,
    MISS,
    NONE,
    POSITIVE,
    UNUSED,
    UPPER,
    Answer,
    Data,
    Epochs,
    Floats,
    Point,
    Rows,
    Slots,
    State,
)
from solver.interior.members import VAST, cap_of, is_free, length


@kernel
def read_burns(
    state: State, data: Data, slots: Slots, epochs: Epochs, controls: Floats, point: Point
) -> float:
    """Give the point the burns of these controls. Returns the largest cost of an epoch."""
    m, largest = epochs.pivots.shape[1], 1e-300
    for e in range(state.epochs):
        at, free = epochs.first_slot[e], is_free(data.restricted, epochs.epoch[e])
        for c in range(point.firings.shape[1]):
            point.firings[e, c] = 0.0 if free else controls[at + c]
        cost, x, y, z = members.total(slots.frames, e, controls, at, m)
        point.impulses[e, 0], point.impulses[e, 1], point.impulses[e, 2] = x, y, z
        largest = max(largest, cost)
    return largest


@kernel
def read_duals(
    state: State, data: Data, slots: Slots, rows: Rows, duals: Floats, point: Point
) -> float:
    """Give the point the rows' duals, from their slots'. Returns the largest of those."""
    y, at, of_balls, dearest = point.y, rows.slots, 3 * len(data.radii), 0.0
    for r in range(state.rows):
        j, own = rows.row[r], duals[at[r, LOWER]] - duals[at[r, UPPER]]
        dearest = max(dearest, duals[at[r, LOWER]], duals[at[r, UPPER]])
        if r >= of_balls:
            own -= rows.debt[r]
            y[j] = own if rows.limits[r, LOWER if own > 0.0 else UPPER] > -math.inf else 0.0
        elif j != NONE:
            y[j] = 0.0
            for c in range(3):
                own = duals[at[r - r % 3 + c, LOWER]] - duals[at[r - r % 3 + c, UPPER]]
                y[j] += own * members.ball_axis(slots.frames, r // 3, c, r % 3)
    return dearest if dearest else data.price


@kernel
def _haze(state: State, slots: Slots, epochs: Epochs) -> float:
    """A control under this size shrinks with the gap, and is no burn."""
    centre, largest = state.gap / state.pairs, 0.0
    for e in range(state.epochs):
        for c in range(epochs.pivots.shape[1]):
            largest = max(largest, slots.slack[epochs.first_slot[e] + c])
    return max(math.sqrt(centre * largest), 1e3 * centre)


@kernel
def is_at_vertex(state: State, data: Data, slots: Slots, epochs: Epochs) -> bool:
    """Whether limits fix the size of every burn. Elsewhere only the burns' barriers hold it."""
    haze, m = _haze(state, slots, epochs), epochs.pivots.shape[1]
    stiffest = loosest = 0.0
    for e in range(state.epochs):
        at = epochs.first_slot[e]
        for c in range(m + min(len(data.caps), 1)):
            if slots.kind[at + c] == POSITIVE and slots.slack[at + c] > haze:
                stiffest = max(stiffest, slots.weight[at + c])
                loosest = max(loosest, epochs.pivots[e, c] if c < m else 0.0)
    return stiffest * loosest < 0.1


@kernel
def find_dual(
    state: State, data: Data, slots: Slots, epochs: Epochs, rows: Rows, point: Point
) -> None:
    """The rows' duals, after one round of iterative refinement with the last step's factors."""
    for r in range(state.rows):
        rows.debt[r] = 0.0
    for at in range(state.slots):
        slots.target[at] = slots.dual[at]
    sweeps.sweep_back(state, slots, epochs, rows, 1.0, data.price)
    sweeps.sweep_forward(state, slots, epochs, rows)
    for at in range(state.slots):
        slots.target[at] -= slots.weight[at] * slots.slack_step[at]
    read_duals(state, data, slots, rows, slots.target, point)


@kernel
def find_burns(
    state: State, data: Data, slots: Slots, epochs: Epochs, rows: Rows, point: Point
) -> None:
    """The burns without their haze, moved as little as will put the rows back."""
    slack = slots.dual_step
    for at in range(state.slots):
        slack[at] = slots.slack[at]
    _stiffen(state, data, slots, epochs)
    _clear_haze(state, data, slots, epochs, slack)
    _centre_narrow_rows(state, data, rows, slack)
    sweeps.factor_epochs(state, data.P, slots, epochs)
    sweeps.factor_stages(state, slots.weight, epochs, rows)
    for _ in range(2):
        _mend(state, data, slots, epochs, rows, slack)
    read_burns(state, data, slots, epochs, slack, point)
    for e in range(state.epochs):
        _keep_within_sizes(data, point, e, int(epochs.epoch[e]))


@kernel
def _mend(
    state: State, data: Data, slots: Slots, epochs: Epochs, rows: Rows, slack: Floats
) -> None:
    """Move the controls in `slack` so that they give its other slacks, by least squares."""
    weight, target = slots.weight, slots.target
    members.measure(state, data.P, slots, epochs, rows, slack, target)
    for at in range(state.slots):
        target[at] *= -weight[at]
    sweeps.sweep_back(state, slots, epochs, rows, 0.0, 0.0)
    sweeps.sweep_forward(state, slots, epochs, rows)
    for e in range(state.epochs):
        first, free = epochs.first_slot[e], is_free(data.restricted, epochs.epoch[e])
        for at in range(first, first + epochs.pivots.shape[1]):
            moved = 0.0 if weight[at] == VAST else slack[at] + slots.slack_step[at]
            slack[at] = moved if free else max(moved, 0.0)


@kernel
def _stiffen(state: State, data: Data, slots: Slots, epochs: Epochs) -> None:
    """At a flat optimum the barriers are too weak to keep rounding from moving the burns."""
    haze, m, weight = _haze(state, slots, epochs), epochs.pivots.shape[1], slots.weight
    centre = state.gap / state.pairs
    for e in range(state.epochs):
        first = epochs.first_slot[e]
        for at in range(first, first + m + min(len(data.caps), 1)):
            is_tight = slots.kind[at] == POSITIVE and slots.slack[at] <= haze
            if slots.kind[at] != UNUSED:
                weight[at] = max(weight[at], 1 / centre if is_tight else centre / (haze * haze))


@kernel
def _clear_haze(state: State, data: Data, slots: Slots, epochs: Epochs, slack: Floats) -> None:
    """Empty each control that is haze, and hold it there. A cone's controls go or stay together."""
    haze, m = _haze(state, slots, epochs), epochs.pivots.shape[1]
    for e in range(state.epochs):
        i, first, largest = epochs.epoch[e], epochs.first_slot[e], 0.0
        for c in range(m):
            largest = max(largest, slack[first + c])
        if largest <= haze and data.min_size and length(data.anchor[i]) > 0.0:
            continue
        for c in range(m):
            if (largest if c < 4 and is_free(data.restricted, i) else slack[first + c]) <= haze:
                slack[first + c], slots.weight[first + c] = 0.0, VAST


@kernel
def _centre_narrow_rows(state: State, data: Data, rows: Rows, slack: Floats) -> None:
    """Put the rows that were given room in its middle, unless they are missed."""
    room, at = members.room(state), rows.slots
    for r in range(state.rows):
        j, in_ball = rows.row[r], r < 3 * len(data.radii)
        half = data.radii[r // 3] if in_ball else (data.upper[j] - data.lower[j]) / 2
        first = r - r % 3 if in_ball else r
        if half <= state.margin + room and slack[at[first, MISS]] < room:
            slack[at[r, LOWER]] = slack[at[r, UPPER]] = room if r == first else 0.0
            slack[at[r, MISS]] = 0.0


@kernel
def _keep_within_sizes(data: Data, point: Point, e: int, i: int) -> None:
    """Take out rounding, so that a burn keeps its axes, its least size and its cap exactly."""
    impulse, scale = point.impulses[e], 1.0
    for c in range(3 if is_free(data.restricted, i) else 0):
        acts = False
        for effect in data.P[i, :, c]:
            acts |= effect != 0.0
        impulse[c] = impulse[c] if acts else 0.0
    if data.min_size and length(data.anchor[i]) > 0.0:
        scale = max(scale, (1 + 1e-15) * data.min_size / max(length(impulse), 1e-100))
    size = max(whole.size_of(data, point, e, i), 1e-100)
    scale = min(scale, (1 - 1e-15) * cap_of(data.caps, i) / size)
    for c in range(3):
        impulse[c] *= scale
    for c in range(point.firings.shape[1]):
        point.firings[e, c] *= scale


@kernel
def prove(
    state: State, data: Data, slots: Slots, epochs: Epochs, rows: Rows, point: Point, best: Answer
) -> None:
    """Keep the point's bound if it is the best yet.

    With an anchor nothing is proved, and the cost of the point itself stands in for a bound.
    """
    read_burns(state, data, slots, epochs, slots.slack, point)
    cost = whole.cost_of(state, data, epochs, point)
    if len(data.anchor):
        is_settled = state.relative < state.tolerance and _holds_all(data, rows, point)
        state.bound = cost if is_settled else 0.0
        return
    find_dual(state, data, slots, epochs, rows, point)
    bound, level = whole.bound_of(data, point, cost)
    if bound > state.bound:
        state.bound = bound
        for j in range(len(best.y)):
            best.y[j] = point.y[j] / level


@kernel
def conclude(
    state: State, data: Data, slots: Slots, epochs: Epochs, rows: Rows, point: Point, best: Answer
) -> bool:
    """Keep the point's burns if they are the best yet. Give whether they will do."""
    find_burns(state, data, slots, epochs, rows, point)
    cost = whole.cost_of(state, data, epochs, point)
    will_do = cost <= state.bound * (1 + state.tolerance) + _noise(state, data)
    if will_do or cost < state.cost:
        state.cost, state.burns = cost, state.epochs
        for e in range(state.epochs):
            for c in range(3):
                best.impulses[e, c] = point.impulses[e, c]
            for c in range(best.firings.shape[1]):
                best.firings[e, c] = point.firings[e, c]
    return will_do


@kernel
def _holds_all(data: Data, rows: Rows, point: Point) -> bool:
    """Whether every row outside the working set is within its limits."""
    for j in range(len(data.G)):
        if rows.member[j] == NONE and not data.lower[j] <= point.values[j] <= data.upper[j]:
            return False
    return True


@kernel
def _noise(state: State, data: Data) -> float:
    """The price of the rounding in the rows that must be met exactly."""
    exact = 0
    for radius in data.radii:
        exact += radius == 0.0
    for j in range(len(data.G)):
        exact += data.lower[j] == data.upper[j]
    return data.price * exact * 0.01 * state.margin


@kernel
def needs_no_burns(state: State, data: Data) -> bool:
    """Whether the rows are within their limits already, and no anchor asks for a burn."""
    if state.anchor_size == 0.0 and whole.misses(data, data.offset)[0] == 0.0:
        state.cost = 0.0
    return bool(state.cost == 0.0)
