"""The main loop. A round is a bounded piece of work that ends with a checked plan and bound."""

import math

from orbitrim_jit import entry, kernel
from solver.core import finish, newton, skeleton, start, working_set
from solver.core.algebra import dot
from solver.core.pricing import Flags, best_use, survey
from solver.core.workspace import (
    FULL_PASSES,
    ORBIT_ROWS,
    RESCUES,
    SKELETON_STEPS,
    Floats,
    Work,
    extent,
)

OPTIMAL, UNFINISHED, STALLED, NOT_SPANNED, NOT_FINITE = range(5)

# The gap at which the skeleton has found the burns, and Newton's method may take over.
NEWTON_GAP = 0.1
_EXCHANGES = 40
_MAX_SKELETON_STEPS = 4000
_MAX_NEWTON_STEPS = 12


@entry
def run_round(
    holder: Work,
    P: Floats,
    thrusters: Floats,
    restricted: Flags,
    b: Floats,
    buffer: Floats,
    tolerance: float,
    newton_gap: float,
) -> int:
    """Exchange epochs until the sampled gap closes, then check the plan and price every epoch."""
    work = holder[0]
    if work.effort[FULL_PASSES] == 0:
        if work.seeds == 0 and not start.guess_seeds(work, P, restricted):
            return NOT_SPANNED
        if not start.begin(work, P, thrusters, b):
            return NOT_SPANNED
    before = work.total - work.lower_bound
    peak = 1.0
    for _ in range(_EXCHANGES):
        moved = _improve(work, P, thrusters, max(0.1 * work.gap, 0.2 * tolerance), newton_gap)
        peak = _exchange(work, P, thrusters, restricted, buffer, work.stride)
        if not (moved and work.gap > 0.5 * tolerance):
            break
    if work.stride > 1:
        sampled_peak = peak
        peak = _exchange(work, P, thrusters, restricted, buffer, 1)
        if peak > sampled_peak:
            work.stride = max(1, work.stride // 4)
    work.effort[FULL_PASSES] += 1
    if math.isnan(peak):
        return NOT_FINITE
    finish.record_bound(work, b, peak)
    finish.record_plan(work, P, thrusters, b)
    if work.lower_bound >= (1.0 - tolerance) * work.total:
        return OPTIMAL
    return UNFINISHED if work.total - work.lower_bound < 0.99 * before else STALLED


@kernel
def _improve(work: Work, P: Floats, thrusters: Floats, gap: float, newton_gap: float) -> bool:
    """Close the working set's own gap to `gap`. False if neither method can."""
    # The skeleton's steps double with each row, so beyond an orbit's six it only makes the start.
    many_rows = work.rank > ORBIT_ROWS
    if work.gap <= newton_gap or (many_rows and work.effort[SKELETON_STEPS] > 0):
        work.built = False
        work.effort[RESCUES] += work.gap > newton_gap
        if newton.polish(work, gap, _MAX_NEWTON_STEPS):
            return True
    if not work.built and not _rebuild(work, P, thrusters):
        return False
    if skeleton.iterate(work, gap, _MAX_SKELETON_STEPS // (10 if many_rows else 1)):
        return True
    work.built = False
    work.effort[RESCUES] += 1
    return newton_gap > 0.0 and newton.polish(work, gap, 4 * _MAX_NEWTON_STEPS)


@kernel
def _rebuild(work: Work, P: Floats, thrusters: Floats) -> bool:
    """Build the levels, bringing the seeds back if the working set no longer spans the rows."""
    if skeleton.build(work):
        return True
    finish.reduce_support(work)
    working_set.rank_vacancies(work)
    for s in range(work.seeds):
        working_set.admit(work, P, thrusters, work.seed_epoch[s], work.seed_thruster[s])
    return skeleton.build(work)


@kernel
def _exchange(
    work: Work, P: Floats, thrusters: Floats, restricted: Flags, buffer: Floats, stride: int
) -> float:
    """Price the epochs, update the gap, and swap the primer's peaks for idle members."""
    peak = survey(work, P, thrusters, restricted, buffer, stride)
    work.gap = 1.0 - dot(work.target, work.dual, extent(work)[0]) / (peak * work.cost)
    if work.peaks > 0 and working_set.rank_vacancies(work) < min(work.peaks, 2):
        work.built = False
        finish.reduce_support(work)
        working_set.rank_vacancies(work)
    for i in range(work.peaks):
        epoch = work.peak_epoch[i]
        thruster = best_use(P, thrusters, restricted, work.caller_y, epoch)[1]
        working_set.admit(work, P, thrusters, epoch, thruster)
    return peak
