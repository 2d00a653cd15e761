"""Mehrotra's predictor-corrector method, on the working set."""

import math

from orbitrim_jit import entry, kernel
from solver.interior import answer, cones, growth, members, sweeps
from solver.interior.arrays import MISS, Data, Epochs, Integers, Pairs, Rows, State, Work
from solver.interior.start import start

UNFINISHED, SOLVED, STALLED = 0, 1, 2

_MOST_STEPS, _MOST_STALLS = 300, 24
_LEAST_GAP = 1e-17
_BEST_DUALS = 1e-12  # Below this gap, rounding makes the duals worse.
_PAIRS_EACH_CALL = 100_000  # A few milliseconds.


@entry
def follow(data: Data, work: Work, first_epochs: Integers, first_rows: Integers) -> int:
    """Take a few milliseconds' worth of steps, and return UNFINISHED, SOLVED or STALLED."""
    states, pairs, epochs, rows, point, best = work
    state, effort = states[0], 0
    if state.steps == 0:
        start(state, data, pairs, epochs, rows, first_epochs, first_rows)
        if answer.needs_no_burns(state, data):
            return SOLVED
    while effort < _PAIRS_EACH_CALL:
        grown = state.steps > 0 and growth.grow(state, data, pairs, epochs, rows, point)
        effort += state.size + (len(data.P) + len(data.G)) // 10
        is_over = not _step(state, data, pairs, epochs, rows) or state.steps == _MOST_STEPS
        is_over |= state.stalls == _MOST_STALLS or state.relative < max(_LEAST_GAP, state.enough)
        is_near = not grown and state.relative < 0.1 * state.tolerance
        can_finish = is_near and (
            len(data.proximal) > 0 or answer.is_at_vertex(state, data, pairs, epochs)
        )
        if is_over or can_finish or (is_near and state.relative > _BEST_DUALS):
            answer.record_bound(state, data, pairs, epochs, rows, point, best)
        if (is_over or can_finish) and answer.record_burns(
            state, data, pairs, epochs, rows, point, best
        ):
            return SOLVED
        if is_over:
            return STALLED
    return UNFINISHED


@kernel
def _step(state: State, data: Data, pairs: Pairs, epochs: Epochs, rows: Rows) -> bool:
    """Take one predictor-corrector step. Return False if it fails numerically."""
    state.steps += 1
    cones.weigh(state, pairs)
    members.turn_balls(data, pairs.frames, rows)
    _add_proximal_term(state, data, pairs, epochs)
    sweeps.factor_epochs(state, data.P, pairs, epochs)
    sweeps.factor_stages(state, pairs.weight, epochs, rows)
    primal, dual = _direction(state, data, pairs, epochs, rows, 0.0, 0.0, 1.0)
    shrink = min(max(cones.gap_after(state, pairs, primal, dual) / state.gap, 1e-3), 1.0)
    centre = shrink * shrink * shrink * state.gap / state.degree
    to_the_edge = 1.0 - max(0.1 * shrink, 0.01)
    primal, dual = _direction(state, data, pairs, epochs, rows, centre, 1.0, to_the_edge)
    gap = cones.gap_after(state, pairs, primal, dual)
    if not 0.0 < gap < math.inf:
        return False
    cones.advance(state, pairs, primal, dual)
    for r in range(state.rows):
        rows.stale_dual[r] *= 1.0 - dual
    state.unmet *= 1.0 - min(primal, dual)
    relative = max(gap, state.unmet) / _scale(state, data, pairs, epochs, rows)
    if relative < 1e-3 <= state.relative:  # Take out the rounding of the long first steps.
        cones.true_slacks(state, pairs, pairs.dual_step)
        members.measure(state, data.P, pairs, epochs, rows, pairs.dual_step, pairs.target)
        for at in range(state.size):
            pairs.residual[at] += pairs.target[at]
    state.stalls += relative < 1e-9 and gap > 0.9 * state.gap
    state.gap, state.relative = gap, relative
    return True


@kernel
def _direction(
    state: State,
    data: Data,
    pairs: Pairs,
    epochs: Epochs,
    rows: Rows,
    centre: float,
    curve: float,
    share: float,
) -> tuple[float, float]:
    """Find a Newton direction, and return the lengths that go `share` of the way to a bound."""
    cones.aim(state, pairs, centre, curve)
    _add_proximal_term(state, data, pairs, epochs)
    sweeps.sweep_back(state, pairs, epochs, rows, 1.0, data.penalty)
    sweeps.sweep_forward(state, pairs, epochs, rows)
    primal, dual = cones.complete(state, pairs)
    if data.proximal_weight:  # A quadratic term needs equal primal and dual lengths.
        primal = dual = max(primal, dual)
    return min(1.0, share / primal), min(1.0, share / dual)


@kernel
def _add_proximal_term(state: State, data: Data, pairs: Pairs, epochs: Epochs) -> None:
    """Write the proximal term into the weights and targets of each epoch's last three pairs."""
    _, locals_, _, m = epochs.couplings.shape
    for e in range(state.epochs if data.proximal_weight else 0):
        burn = members.total(pairs.frames, e, pairs.slack, epochs.first_pair[e], m)
        for a in range(3):
            at = epochs.first_pair[e] + m + locals_ - 3 + a
            pairs.weight[at] = data.proximal_weight
            pairs.target[at] = data.proximal_weight * (
                data.proximal[epochs.epoch[e], a] - burn[a + 1]
            )


@kernel
def _scale(state: State, data: Data, pairs: Pairs, epochs: Epochs, rows: Rows) -> float:
    """Return the scale of the relative gap: the fuel, and only a thousandth of the penalty."""
    fuel = missed = 0.0
    for e in range(state.epochs):
        at, m = epochs.first_pair[e], epochs.pivots.shape[1]
        fuel += epochs.cost[e] * members.total(pairs.frames, e, pairs.slack, at, m)[0]
    for r in range(state.rows):
        missed += pairs.slack[rows.pairs[r, MISS]]
    return fuel + 1e-3 * (data.penalty * missed + state.proximal_size)
