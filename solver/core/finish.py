"""From the working set's plan and dual to an answer that holds for the caller's own P and b."""

import math

from orbitrim_jit import kernel
from solver.core import algebra
from solver.core.working_set import entry_of, measure, primers
from solver.core.workspace import FREE, Floats, Work, extent

EPSILON = 2.0**-52
# A row's residual may be this share of the terms that make it up.
RESIDUAL = 1e-11
# An impulse below this share of the plan is left out, if the others can make up for it.
_STRAY = 1e-9


@kernel
def reduce_support(work: Work) -> None:
    """Reduce the plan to at most m impulses at no higher cost, by Caratheodory's method."""
    m, k, members = extent(work)
    measure(work, work.plan)
    work.basis_size = 0
    for s in range(members):
        work.multiplier[s] = work.sizes[s]
        if work.sizes[s] > 0.0:
            for j in range(m):
                total = 0.0
                for c in range(k):
                    total += work.blocks[j, c, s] * work.plan[c, s]
                work.vectors[j, s] = total / work.sizes[s]
            _merge_into_basis(work, s)
    for s in range(members):
        scale = work.multiplier[s] / work.sizes[s] if work.sizes[s] > 0.0 else 0.0
        for c in range(k):
            work.plan[c, s] *= scale
    work.cost = measure(work, work.plan)


@kernel
def _merge_into_basis(work: Work, member: int) -> None:
    while True:
        rest_squared = algebra.project(work, member)
        if rest_squared > 0.0:
            algebra.extend_basis(work, member, rest_squared)
            return
        replaced = 0.0
        for i in range(work.basis_size):
            replaced += work.weights[i]
        sign = 1.0 if replaced > 1.0 else -1.0  # Towards whichever side is cheaper.
        position, length = algebra.first_to_vanish(work, work.multiplier, sign)
        if position < 0 or (sign < 0.0 and work.multiplier[member] <= length):
            algebra.move_along(work, work.multiplier, member, -work.multiplier[member])
            return
        algebra.move_along(work, work.multiplier, member, sign * length)
        work.multiplier[work.basis_member[position]] = 0.0
        algebra.shrink_basis(work, position)


@kernel
def _residual(work: Work, P: Floats, thrusters: Floats, b: Floats) -> float:
    """Put the whitened residual of `trial` into `step`, and return its relative size."""
    m, k, members = extent(work)
    cost, worst = measure(work, work.trial), 0.0
    for j in range(len(b)):
        work.column[j], work.rest[j] = b[j] / work.unit, work.row_size[j] * cost
    for s in range(members):
        if work.sizes[s] > 0.0:
            for j in range(len(b)):
                for c in range(k):
                    entry = entry_of(P, thrusters, work.epoch[s], work.thruster[s], j, c)
                    work.column[j] -= entry * work.trial[c, s]
                    work.rest[j] += abs(entry * work.trial[c, s])
    for j in range(len(b)):
        if work.column[j] != 0.0:
            worst += abs(work.column[j]) / work.rest[j]
    for i in range(m):
        work.step[i] = algebra.dot(work.frame[i], work.column, len(b))
    return worst


@kernel
def _refine(work: Work, P: Floats, thrusters: Floats, b: Floats, smallest: float) -> bool:
    """Copy the plan's impulses above `smallest` to `trial`, and spread the residual over them."""
    _, k, members = extent(work)
    measure(work, work.plan)
    for s in range(members):
        is_kept = work.sizes[s] > smallest and (work.thruster[s] == FREE or work.plan[0, s] > 0.0)
        for c in range(k):
            work.trial[c, s] = work.plan[c, s] if is_kept else 0.0
    residual = _residual(work, P, thrusters, b)
    for _ in range(2):
        if residual <= 16 * EPSILON:
            break
        algebra.factor_curvature(work)
        algebra.solve_lower(work, work.step)
        algebra.solve_upper(work, work.step)
        primers(work, work.step)
        for s in range(members):
            for c in range(k):
                work.trial[c, s] += work.sizes[s] * work.primer[c, s]
            if work.thruster[s] != FREE:
                work.trial[0, s] = max(work.trial[0, s], 0.0)
        residual = _residual(work, P, thrusters, b)
    return residual <= RESIDUAL


@kernel
def record_plan(work: Work, P: Floats, thrusters: Floats, b: Floats) -> None:
    """Make the plan the answer, if it meets the caller's b and is the cheapest yet."""
    _, k, members = extent(work)
    reduce_support(work)
    if not (
        _refine(work, P, thrusters, b, _STRAY * work.cost) or _refine(work, P, thrusters, b, 0.0)
    ):
        return
    total = measure(work, work.trial) * work.unit
    if not total < work.total:
        return
    work.total, work.burns = total, 0
    for s in range(members):
        if work.sizes[s] > 0.0:
            work.burn_epoch[work.burns] = work.epoch[s]
            work.burn_thruster[work.burns] = work.thruster[s]
            for c in range(k):
                work.burn[work.burns, c] = work.trial[c, s] * work.unit
            work.burns += 1


@kernel
def record_bound(work: Work, b: Floats, peak: float) -> None:
    """Keep the latest dual as the certificate if its bound, less rounding, is the best yet."""
    value, terms, primer_terms = 0.0, 0.0, 0.0
    for j in range(len(b)):
        value += b[j] * work.caller_y[j]
        terms += abs(b[j] * work.caller_y[j])
        primer_terms += work.row_size[j] * abs(work.caller_y[j])
    bound = (value - EPSILON * terms) / (peak + EPSILON * primer_terms)
    if work.lower_bound < bound < math.inf:
        work.lower_bound = bound
        for j in range(len(b)):
            work.certificate[j] = work.caller_y[j] / peak
