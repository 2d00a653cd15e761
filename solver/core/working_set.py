"""The dozen or so epochs on which the skeleton iterates: loading, pricing and bookkeeping."""

import math

from orbitrim_jit import inlined, kernel
from solver.core.algebra import dot
from solver.core.workspace import EMPTY, FREE, Floats, Work, extent

# A plan on the working set counts as feasible up to this share of its cost.
_FEASIBLE = 1e-12


@kernel
def load(work: Work, member: int, P: Floats, thrusters: Floats, epoch: int, thruster: int) -> None:
    """Whiten one epoch's block, or one thruster's column, into a member."""
    m, k, _ = extent(work)
    work.epoch[member], work.thruster[member] = epoch, thruster
    for c in range(k):
        for j in range(P.shape[1]):
            work.column[j] = entry_of(P, thrusters, epoch, thruster, j, c)
        for i in range(m):
            work.blocks[i, c, member] = dot(work.frame[i], work.column, P.shape[1])


@inlined
def entry_of(P: Floats, thrusters: Floats, epoch: int, thruster: int, row: int, c: int) -> float:
    """One entry of a member's block, before whitening."""
    if thruster == FREE:
        return P[epoch, row, c] if c < P.shape[2] else 0.0
    if c > 0:
        return 0.0
    return dot(P[epoch, row], thrusters[min(epoch, len(thrusters) - 1), thruster], P.shape[2])


@inlined
def primers(work: Work, y: Floats) -> None:
    """B_s^T y for every member, into `primer`."""
    m, k, members = extent(work)
    for c in range(k):
        for s in range(members):
            total = 0.0
            for j in range(m):
                total += work.blocks[j, c, s] * y[j]
            work.primer[c, s] = total


@kernel
def strongest(work: Work, y: Floats) -> tuple[int, float]:
    """Return the member with the largest primer under y, and that primer.

    `strength` gets the square of every member's primer.
    """
    _, k, members = extent(work)
    primers(work, y)
    for s in range(members):
        total = 0.0
        for c in range(k):
            total += work.primer[c, s] ** 2
        backwards = (work.thruster[s] != FREE) & (work.primer[0, s] < 0.0)
        work.strength[s] = 0.0 if backwards else total
    best, largest = 0, 0.0
    for s in range(members):
        if work.strength[s] > largest:
            best, largest = s, work.strength[s]
    return best, math.sqrt(largest)


@kernel
def measure(work: Work, impulses: Floats) -> float:
    """Return the cost of a set of impulses. `sizes` gets the length of each."""
    _, k, members = extent(work)
    cost = 0.0
    for s in range(members):
        squared = 0.0
        for c in range(k):
            squared += impulses[c, s] ** 2
        work.sizes[s] = math.sqrt(squared)
        cost += work.sizes[s]
    return cost


@kernel
def offer_plan(work: Work, impulses: Floats, slack: float) -> None:
    """Adopt these impulses if they are feasible and cost less than `slack` times the plan."""
    m, k, members = extent(work)
    cost = measure(work, impulses)
    if not cost < slack * work.cost:
        return
    for j in range(m):
        reached = 0.0
        for c in range(k):
            reached += dot(work.blocks[j, c], impulses[c], members)
        if not abs(reached - work.target[j]) <= _FEASIBLE * max(cost, 1.0):
            return
    for s in range(members):
        if work.thruster[s] != FREE and impulses[0, s] < -1e-3 * _FEASIBLE * cost:
            return
    for c in range(k):
        for s in range(members):
            work.plan[c, s] = impulses[c, s]
    for s in range(members):
        if work.thruster[s] != FREE:  # `reduce_support` could grow a trace of backward thrust.
            work.plan[0, s] = max(work.plan[0, s], 0.0)
    work.cost = cost


@inlined
def offer_dual(work: Work, peak: float, bound: float) -> float:
    """Adopt `y`, whose largest primer is `peak`, if it beats `bound`. Return the better bound."""
    m = extent(work)[0]
    value = dot(work.target, work.y, m) / peak
    if not bound < value < math.inf:
        return bound
    for j in range(m):
        work.dual[j] = work.y[j] / peak
    return value


@kernel
def rescale_dual(work: Work) -> float:
    """Scale the dual until it is feasible for the present members, and return its bound."""
    m = extent(work)[0]
    peak = strongest(work, work.dual)[1]
    if peak > 0.0:
        for j in range(m):
            work.dual[j] /= peak
    return dot(work.target, work.dual, m)


@kernel
def rank_vacancies(work: Work) -> int:
    """Rank the members for replacement in `excess`, and return how many are not in use."""
    _, k, members = extent(work)
    strongest(work, work.dual)
    for s in range(members):
        work.sizes[s] = 0.0
    for c in range(k):
        for s in range(members):
            work.sizes[s] += abs(work.plan[c, s])
        for level in range(work.rank if work.built else 0):
            for s in range(members):
                work.sizes[s] += abs(work.composite[level, c, s])
    vacancies = 0
    for s in range(members):
        claim = -1.0 if work.epoch[s] == EMPTY else work.strength[s]
        work.excess[s] = math.inf if work.sizes[s] > 0.0 else claim
        vacancies += work.sizes[s] == 0.0
    return vacancies


@kernel
def admit(work: Work, P: Floats, thrusters: Floats, epoch: int, thruster: int) -> None:
    """Load an epoch in place of the member that `rank_vacancies` ranked lowest."""
    member, weakest = -1, math.inf
    for s in range(extent(work)[2]):
        if work.epoch[s] == epoch and work.thruster[s] == thruster:
            work.excess[s] = math.inf
            return
        if work.excess[s] < weakest:
            member, weakest = s, work.excess[s]
    if member >= 0:
        load(work, member, P, thrusters, epoch, thruster)
        work.excess[member] = math.inf
