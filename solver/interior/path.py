"""Mehrotra's predictor and corrector, following the central path of the working set."""

import math

from orbitrim_jit import entry, kernel
from solver.interior import answer, cones, joining, members, sweeps
from solver.interior.arrays import MISS, Data, Epochs, Integers, Rows, Slots, State, Work
from solver.interior.start import start

UNFINISHED, SOLVED, STUCK = 0, 1, 2

_MOST_STEPS, _MOST_STALLS = 300, 24
_LEAST_GAP = 1e-17
_BEST_DUALS = 1e-12  # Below this gap, rounding makes the duals worse.
_SLOTS_EACH_CALL = 100_000  # A few milliseconds.


@entry
def follow(data: Data, work: Work, first_epochs: Integers, first_rows: Integers) -> int:
    """Go on along the path for a while, and say how it stands."""
    states, slots, epochs, rows, point, best = work
    state, effort = states[0], 0
    if state.steps == 0:
        start(state, data, slots, epochs, rows, first_epochs, first_rows)
        if answer.needs_no_burns(state, data):
            return SOLVED
    while effort < _SLOTS_EACH_CALL:
        grown = state.steps > 0 and joining.grow(state, data, slots, epochs, rows, point)
        effort += state.slots + (len(data.P) + len(data.G)) // 10
        is_over = not _step(state, data, slots, epochs, rows) or state.steps == _MOST_STEPS
        is_over |= state.stalls == _MOST_STALLS or state.relative < max(_LEAST_GAP, state.enough)
        is_near = not grown and state.relative < 0.1 * state.tolerance
        is_ripe = is_near and (
            len(data.anchor) > 0 or answer.is_at_vertex(state, data, slots, epochs)
        )
        if is_over or is_ripe or (is_near and state.relative > _BEST_DUALS):
            answer.prove(state, data, slots, epochs, rows, point, best)
        if (is_over or is_ripe) and answer.conclude(state, data, slots, epochs, rows, point, best):
            return SOLVED
        if is_over:
            return STUCK
    return UNFINISHED


@kernel
def _step(state: State, data: Data, slots: Slots, epochs: Epochs, rows: Rows) -> bool:
    """Give whether rounding allowed one."""
    state.steps += 1
    cones.weigh(state, slots)
    members.turn_balls(data, slots.frames, rows)
    _pull_to_anchor(state, data, slots, epochs)
    sweeps.factor_epochs(state, data.P, slots, epochs)
    sweeps.factor_stages(state, slots.weight, epochs, rows)
    primal, dual = _direction(state, data, slots, epochs, rows, 0.0, 0.0, 1.0)
    shrink = min(max(cones.gap_after(state, slots, primal, dual) / state.gap, 1e-3), 1.0)
    centre = shrink * shrink * shrink * state.gap / state.pairs
    to_the_edge = 1.0 - max(0.1 * shrink, 0.01)
    primal, dual = _direction(state, data, slots, epochs, rows, centre, 1.0, to_the_edge)
    gap = cones.gap_after(state, slots, primal, dual)
    if not 0.0 < gap < math.inf:
        return False
    cones.advance(state, slots, primal, dual)
    for r in range(state.rows):
        rows.debt[r] *= 1.0 - dual
    state.unmet *= 1.0 - min(primal, dual)
    relative = max(gap, state.unmet) / _scale(state, data, slots, epochs, rows)
    if relative < 1e-3 <= state.relative:  # Take out the rounding of the long first steps.
        cones.true_slacks(state, slots, slots.dual_step)
        members.measure(state, data.P, slots, epochs, rows, slots.dual_step, slots.target)
        for at in range(state.slots):
            slots.defect[at] += slots.target[at]
    state.stalls += relative < 1e-9 and gap > 0.9 * state.gap
    state.gap, state.relative = gap, relative
    return True


@kernel
def _direction(
    state: State,
    data: Data,
    slots: Slots,
    epochs: Epochs,
    rows: Rows,
    centre: float,
    curve: float,
    share: float,
) -> tuple[float, float]:
    """Find a Newton step, and give the lengths that go `share` of the way to a limit."""
    cones.aim(state, slots, centre, curve)
    _pull_to_anchor(state, data, slots, epochs)
    sweeps.sweep_back(state, slots, epochs, rows, 1.0, data.price)
    sweeps.sweep_forward(state, slots, epochs, rows)
    primal, dual = cones.complete(state, slots)
    if data.stiffness:  # Its term ties the duals' equations to the burns.
        primal = dual = max(primal, dual)
    return min(1.0, share / primal), min(1.0, share / dual)


@kernel
def _pull_to_anchor(state: State, data: Data, slots: Slots, epochs: Epochs) -> None:
    """Set the weights and targets of each epoch's last three slots."""
    _, locals_, _, m = epochs.couplings.shape
    for e in range(state.epochs if data.stiffness else 0):
        burn = members.total(slots.frames, e, slots.slack, epochs.first_slot[e], m)
        for a in range(3):
            at = epochs.first_slot[e] + m + locals_ - 3 + a
            slots.weight[at] = data.stiffness
            slots.target[at] = data.stiffness * (data.anchor[epochs.epoch[e], a] - burn[a + 1])


@kernel
def _scale(state: State, data: Data, slots: Slots, epochs: Epochs, rows: Rows) -> float:
    """What the gap is measured against. A miss counts for little, lest it hide the fuel."""
    fuel = missed = 0.0
    for e in range(state.epochs):
        at, m = epochs.first_slot[e], epochs.pivots.shape[1]
        fuel += epochs.cost[e] * members.total(slots.frames, e, slots.slack, at, m)[0]
    for r in range(state.rows):
        missed += slots.slack[rows.slots[r, MISS]]
    return fuel + 1e-3 * (data.price * missed + state.anchor_size)
