"""Crossover: from an interior point, which fires a little at every epoch, to a few burns."""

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
    Pairs,
    Point,
    Rows,
    State,
)
from solver.interior.members import VAST, cap_of, is_free, length


@kernel
def read_burns(
    state: State, data: Data, pairs: Pairs, epochs: Epochs, controls: Floats, point: Point
) -> float:
    """Set the point's burns from these controls, and return the largest cost of an epoch."""
    m, largest = epochs.pivots.shape[1], 1e-300
    for e in range(state.epochs):
        at, free = epochs.first_pair[e], is_free(data.restricted, epochs.epoch[e])
        for c in range(point.firings.shape[1]):
            point.firings[e, c] = 0.0 if free else controls[at + c]
        cost, x, y, z = members.total(pairs.frames, e, controls, at, m)
        point.impulses[e, 0], point.impulses[e, 1], point.impulses[e, 2] = x, y, z
        largest = max(largest, cost)
    return largest


@kernel
def read_duals(
    state: State, data: Data, pairs: Pairs, rows: Rows, duals: Floats, point: Point
) -> float:
    """Set the point's multipliers from the duals of their pairs. Return the largest dual."""
    y, at, of_balls, largest_dual = point.y, rows.pairs, 3 * len(data.radii), 0.0
    for r in range(state.rows):
        j, own = rows.row[r], duals[at[r, LOWER]] - duals[at[r, UPPER]]
        largest_dual = max(largest_dual, duals[at[r, LOWER]], duals[at[r, UPPER]])
        if r >= of_balls:
            own -= rows.stale_dual[r]
            y[j] = own if rows.limits[r, LOWER if own > 0.0 else UPPER] > -math.inf else 0.0
        elif j != NONE:
            y[j] = 0.0
            for c in range(3):
                own = duals[at[r - r % 3 + c, LOWER]] - duals[at[r - r % 3 + c, UPPER]]
                y[j] += own * members.ball_axis(pairs.frames, r // 3, c, r % 3)
    return largest_dual if largest_dual else data.penalty


@kernel
def _residue_level(state: State, pairs: Pairs, epochs: Epochs) -> float:
    """Return the size under which a control is interior-point residue, and not a burn."""
    centre, largest = state.gap / state.degree, 0.0
    for e in range(state.epochs):
        for c in range(epochs.pivots.shape[1]):
            largest = max(largest, pairs.slack[epochs.first_pair[e] + c])
    return max(math.sqrt(centre * largest), 1e3 * centre)


@kernel
def is_at_vertex(state: State, data: Data, pairs: Pairs, epochs: Epochs) -> bool:
    """Whether active constraints, and not the barrier, fix the size of every burn."""
    residue, m = _residue_level(state, pairs, epochs), epochs.pivots.shape[1]
    stiffest = loosest = 0.0
    for e in range(state.epochs):
        at = epochs.first_pair[e]
        for c in range(m + min(len(data.caps), 1)):
            if pairs.kind[at + c] == POSITIVE and pairs.slack[at + c] > residue:
                stiffest = max(stiffest, pairs.weight[at + c])
                loosest = max(loosest, epochs.pivots[e, c] if c < m else 0.0)
    return stiffest * loosest < 0.1


@kernel
def find_dual(
    state: State, data: Data, pairs: Pairs, epochs: Epochs, rows: Rows, point: Point
) -> None:
    """Find the multipliers, with one round of iterative refinement on the last step's factors."""
    for r in range(state.rows):
        rows.stale_dual[r] = 0.0
    for at in range(state.size):
        pairs.target[at] = pairs.dual[at]
    sweeps.sweep_back(state, pairs, epochs, rows, 1.0, data.penalty)
    sweeps.sweep_forward(state, pairs, epochs, rows)
    for at in range(state.size):
        pairs.target[at] -= pairs.weight[at] * pairs.slack_step[at]
    read_duals(state, data, pairs, rows, pairs.target, point)


@kernel
def find_burns(
    state: State, data: Data, pairs: Pairs, epochs: Epochs, rows: Rows, point: Point
) -> None:
    """Remove the residue from the burns, and restore the constraint values by the least change."""
    slack = pairs.dual_step
    for at in range(state.size):
        slack[at] = pairs.slack[at]
    _raise_weights(state, data, pairs, epochs)
    _clear_residue(state, data, pairs, epochs, slack)
    _centre_narrow_rows(state, data, rows, slack)
    sweeps.factor_epochs(state, data.P, pairs, epochs)
    sweeps.factor_stages(state, pairs.weight, epochs, rows)
    for _ in range(2):
        _restore_feasibility(state, data, pairs, epochs, rows, slack)
    read_burns(state, data, pairs, epochs, slack, point)
    for e in range(state.epochs):
        _keep_within_sizes(data, point, e, int(epochs.epoch[e]))


@kernel
def _restore_feasibility(
    state: State, data: Data, pairs: Pairs, epochs: Epochs, rows: Rows, slack: Floats
) -> None:
    """Move the controls in `slack` so that they give its other slacks, by least squares."""
    weight, target = pairs.weight, pairs.target
    members.measure(state, data.P, pairs, epochs, rows, slack, target)
    for at in range(state.size):
        target[at] *= -weight[at]
    sweeps.sweep_back(state, pairs, epochs, rows, 0.0, 0.0)
    sweeps.sweep_forward(state, pairs, epochs, rows)
    for e in range(state.epochs):
        first, free = epochs.first_pair[e], is_free(data.restricted, epochs.epoch[e])
        for at in range(first, first + epochs.pivots.shape[1]):
            moved = 0.0 if weight[at] == VAST else slack[at] + pairs.slack_step[at]
            slack[at] = moved if free else max(moved, 0.0)


@kernel
def _raise_weights(state: State, data: Data, pairs: Pairs, epochs: Epochs) -> None:
    """Raise the barrier's weights. At a flat optimum they let rounding move the burns."""
    residue = _residue_level(state, pairs, epochs)
    m, weight = epochs.pivots.shape[1], pairs.weight
    centre = state.gap / state.degree
    for e in range(state.epochs):
        first = epochs.first_pair[e]
        for at in range(first, first + m + min(len(data.caps), 1)):
            is_tight = pairs.kind[at] == POSITIVE and pairs.slack[at] <= residue
            if pairs.kind[at] != UNUSED:
                weight[at] = max(
                    weight[at], 1 / centre if is_tight else centre / (residue * residue)
                )


@kernel
def _clear_residue(state: State, data: Data, pairs: Pairs, epochs: Epochs, slack: Floats) -> None:
    """Fix each control that is residue at zero. A cone's controls go or stay together."""
    residue, m = _residue_level(state, pairs, epochs), epochs.pivots.shape[1]
    for e in range(state.epochs):
        i, first, largest = epochs.epoch[e], epochs.first_pair[e], 0.0
        for c in range(m):
            largest = max(largest, slack[first + c])
        if largest <= residue and data.min_size and length(data.proximal[i]) > 0.0:
            continue
        for c in range(m):
            if (largest if c < 4 and is_free(data.restricted, i) else slack[first + c]) <= residue:
                slack[first + c], pairs.weight[first + c] = 0.0, VAST


@kernel
def _centre_narrow_rows(state: State, data: Data, rows: Rows, slack: Floats) -> None:
    """Centre each equality in the narrow interval that stands for it, unless it is violated."""
    room, at = members.room(state), rows.pairs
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
    if data.min_size and length(data.proximal[i]) > 0.0:
        scale = max(scale, (1 + 1e-15) * data.min_size / max(length(impulse), 1e-100))
    size = max(whole.size_of(data, point, e, i), 1e-100)
    scale = min(scale, (1 - 1e-15) * cap_of(data.caps, i) / size)
    for c in range(3):
        impulse[c] *= scale
    for c in range(point.firings.shape[1]):
        point.firings[e, c] *= scale


@kernel
def record_bound(
    state: State, data: Data, pairs: Pairs, epochs: Epochs, rows: Rows, point: Point, best: Answer
) -> None:
    """Keep the point's dual bound if it is the best yet.

    A problem with a proximal term gets no bound, and the converged cost stands in for one.
    """
    read_burns(state, data, pairs, epochs, pairs.slack, point)
    cost = whole.cost_of(state, data, epochs, point)
    if len(data.proximal):
        has_converged = state.relative < state.tolerance and _holds_all(data, rows, point)
        state.bound = cost if has_converged else 0.0
        return
    find_dual(state, data, pairs, epochs, rows, point)
    bound, level = whole.bound_of(data, point, cost)
    if bound > state.bound:
        state.bound = bound
        for j in range(len(best.y)):
            best.y[j] = point.y[j] / level


@kernel
def record_burns(
    state: State, data: Data, pairs: Pairs, epochs: Epochs, rows: Rows, point: Point, best: Answer
) -> bool:
    """Keep the point's burns if they are the best yet. Return whether they close the gap."""
    find_burns(state, data, pairs, epochs, rows, point)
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
    """Whether every constraint outside the working set is met."""
    for j in range(len(data.G)):
        if rows.member[j] == NONE and not data.lower[j] <= point.values[j] <= data.upper[j]:
            return False
    return True


@kernel
def _noise(state: State, data: Data) -> float:
    """Return the penalty that rounding alone can cause in the equality constraints."""
    exact = 0
    for radius in data.radii:
        exact += radius == 0.0
    for j in range(len(data.G)):
        exact += data.lower[j] == data.upper[j]
    return data.penalty * exact * 0.01 * state.margin


@kernel
def needs_no_burns(state: State, data: Data) -> bool:
    """Whether the constraints are met already, and no proximal term asks for a burn."""
    if state.proximal_size == 0.0 and whole.misses(data, data.offset)[0] == 0.0:
        state.cost = 0.0
    return bool(state.cost == 0.0)
