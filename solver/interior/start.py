"""The starting point: no net impulses, wide slacks, and equal complementarity products."""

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
    Pairs,
    Rows,
    State,
)
from solver.interior.members import cap_of

_ROUNDING = 1e-13  # Of the largest offset: the most that rounding is expected to move a row.
_FUEL_SHARE = 1e-3  # A guess at the fuel, as a share of the largest violation's penalty.


@kernel
def start(
    state: State,
    data: Data,
    pairs: Pairs,
    epochs: Epochs,
    rows: Rows,
    first_epochs: Integers,
    first_rows: Integers,
) -> None:
    for offset in data.offset:
        state.margin = max(state.margin, _ROUNDING * abs(offset))
    reach = whole.misses(data, data.offset)[1]
    for i in range(len(data.proximal) if data.proximal_weight or data.min_size else 0):
        state.proximal_size = max(
            state.proximal_size, members.length(data.proximal[i]), data.min_size
        )
    size = state.proximal_size
    centre = max(_FUEL_SHARE * data.penalty * reach, size, data.proximal_weight * size * size)
    for ball in range(len(data.radii)):
        members.add_ball(state, data, pairs, rows, ball)
    for j in first_rows:
        if data.lower[j] > -math.inf or data.upper[j] < math.inf:
            members.add_row(state, data, pairs, rows, j)
    for i in first_epochs:
        if cap_of(data.caps, i) > 0.0:
            members.add_epoch(state, data, pairs, epochs, i)
    members.list_events(state, data, epochs, rows)
    members.turn_balls(data, pairs.frames, rows)
    centre = centre if centre else 1.0
    ample = max(reach, centre / data.penalty)
    _place_controls(state, data, pairs, epochs, rows, centre, ample)
    _place_others(state, data, pairs, epochs, rows, centre, 3 * ample)
    state.gap = state.unmet = centre * state.degree
    state.relative = math.inf


@kernel
def _place_controls(
    state: State, data: Data, pairs: Pairs, epochs: Epochs, rows: Rows, centre: float, ample: float
) -> None:
    """Give the controls equal values, small enough to move no constraint value by over `ample`."""
    slack, m, before, after = (pairs.slack, epochs.pivots.shape[1], pairs.target, pairs.residual)
    members.measure(state, data.P, pairs, epochs, rows, slack, before)
    for e in range(state.epochs):
        size = min(centre, cap_of(data.caps, epochs.epoch[e]) / (m + 1))
        for at in range(epochs.first_pair[e], epochs.first_pair[e] + m):
            slack[at] = size if pairs.kind[at] == POSITIVE else 0.0
    members.measure(state, data.P, pairs, epochs, rows, slack, after)
    moved = ample
    for r in range(state.rows):
        for at in rows.pairs[r]:
            moved = max(moved, abs(after[at] - before[at]))
    for e in range(state.epochs):
        for at in range(epochs.first_pair[e], epochs.first_pair[e] + m):
            slack[at] *= ample / moved


@kernel
def _place_others(
    state: State, data: Data, pairs: Pairs, epochs: Epochs, rows: Rows, centre: float, ample: float
) -> None:
    """Give each constraint `ample` extra slack. A least size starts infeasible."""
    kind, slack, residual = pairs.kind, pairs.slack, pairs.residual
    _, k, _, m = epochs.couplings.shape
    members.measure(state, data.P, pairs, epochs, rows, slack, residual)
    for at in range(state.size):
        slack[at], residual[at] = slack[at] + residual[at], 0.0
    for e in range(state.epochs):
        first = epochs.first_pair[e]
        for at in range(first + m, first + m + k):
            residual[at] = min(slack[at] - slack[first], 0.0) * kind[at]
            slack[at] = max(slack[at], slack[first])
    for r in range(state.rows):
        if kind[rows.pairs[r, MISS]] == POSITIVE:
            slack[rows.pairs[r, MISS]] = miss = 3 * centre / data.penalty
            for at in rows.pairs[r, :MISS]:
                slack[at], residual[at] = slack[at] + ample * kind[at], (miss - ample) * kind[at]
    for at in range(state.size):
        if kind[at] == POSITIVE:
            pairs.dual[at] = centre / slack[at]
    for r in range(state.rows):
        rows.stale_dual[r] = pairs.dual[rows.pairs[r, LOWER]] - pairs.dual[rows.pairs[r, UPPER]]
