"""Newton's method on the active epochs, for the tail in which the skeleton converges linearly.

A step solves the quadratic program max b.d - d.H d / 2, subject to each member's linearised primer
staying within 1. H is the curvature of the epochs that burn. The program's multipliers are the next
burn sizes, so a step yields a plan as well as a dual. Each is kept only if it is better.
"""

import math

from orbitrim_jit import inlined, kernel
from solver.core import algebra
from solver.core.working_set import (
    measure,
    offer_dual,
    offer_plan,
    primers,
    rescale_dual,
    strongest,
)
from solver.core.workspace import FREE, NEWTON_STEPS, Work, extent

# A plan this much dearer is rounding, and worth taking: later steps have fewer stray impulses.
_ROUNDING = 1.0 + 1e-13


@kernel
def polish(work: Work, gap: float, steps: int) -> bool:
    """Step until the working set's own gap is within `gap`. False if `steps` did not suffice."""
    m, _, members = extent(work)
    bound = rescale_dual(work)
    for j in range(m):
        work.y[j] = work.dual[j]
    strongest(work, work.y)
    measure(work, work.plan)
    for _ in range(steps):
        work.effort[NEWTON_STEPS] += 1
        algebra.factor_curvature(work)
        _linearise(work)
        if not _solve_quadratic(work):
            return False
        _take_step(work)
        offer_plan(work, work.trial, _ROUNDING)
        bound = offer_dual(work, strongest(work, work.y)[1], bound)
        if bound >= (1.0 - gap) * work.cost:
            return True
        for s in range(members):
            work.sizes[s] = work.multiplier[s]
    return False


@inlined
def _linearise(work: Work) -> None:
    """Each member's unit direction into `trial`, its signed primer into `strength`, and its column,
    in coordinates where the curvature is the identity, into `vectors`."""
    m, k, members = extent(work)
    for s in range(members):
        length = math.sqrt(work.strength[s])
        work.excess[s] = 1.0 / max(length, 1e-100)
        work.strength[s] = length if work.thruster[s] == FREE else work.primer[0, s]
    for c in range(k):
        for s in range(members):
            free = work.primer[c, s] * work.excess[s]
            work.trial[c, s] = free if work.thruster[s] == FREE else 1.0 * (c == 0)
    for i in range(m):
        for s in range(members):
            total = 0.0
            for c in range(k):
                total += work.blocks[i, c, s] * work.trial[c, s]
            work.vectors[i, s] = total
        for j in range(i):
            weight = work.factor[i, j]
            for s in range(members):
                work.vectors[i, s] -= weight * work.vectors[j, s]
        weight = work.factor[i, i]
        for s in range(members):
            work.vectors[i, s] *= weight


@kernel
def _solve_quadratic(work: Work) -> bool:
    """Goldfarb and Idnani's dual method: enforce the most violated constraint in turn."""
    m, _, members = extent(work)
    for j in range(m):
        work.step[j] = work.target[j]
    algebra.solve_lower(work, work.step)
    for s in range(members):
        work.multiplier[s] = 0.0
    work.basis_size = 0
    for _ in range(4 * members):
        for s in range(members):
            excess = work.strength[s] - 1.0
            for j in range(m):
                excess += work.vectors[j, s] * work.step[j]
            work.excess[s] = excess if work.multiplier[s] == 0.0 else 0.0
        member, worst = -1, 1e-13
        for s in range(members):
            if work.excess[s] > worst:
                member, worst = s, work.excess[s]
        if member < 0:
            return True
        if not _enforce(work, member, worst):
            return False
    return False


@inlined
def _enforce(work: Work, member: int, excess: float) -> bool:
    """Raise one multiplier until its primer is 1, dropping members whose own reach zero."""
    while True:
        rest_squared = algebra.project(work, member)
        position, to_release = algebra.first_to_vanish(work, work.multiplier, 1.0)
        to_close = excess / rest_squared if rest_squared > 0.0 else math.inf
        length = min(to_release, to_close)
        if not length < math.inf:
            return False
        algebra.move_along(work, work.multiplier, member, length)
        for j in range(extent(work)[0]):
            work.step[j] -= length * work.rest[j]
        if position < 0 or to_close <= to_release:
            algebra.extend_basis(work, member, rest_squared)
            return True
        excess -= length * rest_squared
        work.multiplier[work.basis_member[position]] = 0.0
        algebra.shrink_basis(work, position)


@inlined
def _take_step(work: Work) -> None:
    """Move `y`, and turn the directions in `trial` into the step's impulses."""
    m, k, members = extent(work)
    algebra.solve_upper(work, work.step)
    for j in range(m):
        work.y[j] += work.step[j]
    primers(work, work.step)
    for c in range(k):
        for s in range(members):
            turn = work.sizes[s] * work.primer[c, s]
            work.trial[c, s] = work.multiplier[s] * work.trial[c, s] + turn
