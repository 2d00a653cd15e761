"""The dozen or so epochs on which the skeleton iterates: loading, pricing and bookkeeping."""

import math

from orbitrim_jit import inlined, kernel
from solver.core.algebra import dot
from solver.core.workspace import EMPTY, FREE, Floats, Work, extent

# A plan on the working set counts as feasible up to this share of its cost.
_FEASIBLE = 1e-12


@kernel
def load(work: Work, slot: int, P: Floats, thrusters: Floats, epoch: int, thruster: int) -> None:
    """Whiten one epoch's block, or one thruster's column, into a slot."""
    m, k, _ = extent(work)
    work.epoch[slot], work.thruster[slot] = epoch, thruster
    for c in range(k):
        for j in range(P.shape[1]):
            work.column[j] = entry_of(P, thrusters, epoch, thruster, j, c)
        for i in range(m):
            work.blocks[i, c, slot] = dot(work.frame[i], work.column, P.shape[1])


@inlined
def entry_of(P: Floats, thrusters: Floats, epoch: int, thruster: int, row: int, c: int) -> float:
    """One entry of a slot's block, before whitening."""
    if thruster == FREE:
        return P[epoch, row, c] if c < P.shape[2] else 0.0
    if c > 0:
        return 0.0
    return dot(P[epoch, row], thrusters[min(epoch, len(thrusters) - 1), thruster], P.shape[2])


@inlined
def primers(work: Work, y: Floats) -> None:
    """B_s^T y for every slot, into `primer`."""
    m, k, slots = extent(work)
    for c in range(k):
        for s in range(slots):
            total = 0.0
            for j in range(m):
                total += work.blocks[j, c, s] * y[j]
            work.primer[c, s] = total


@kernel
def strongest(work: Work, y: Floats) -> tuple[int, float]:
    """The slot with the largest primer under y, and that primer. `strength` gets their squares."""
    _, k, slots = extent(work)
    primers(work, y)
    for s in range(slots):
        total = 0.0
        for c in range(k):
            total += work.primer[c, s] ** 2
        backwards = (work.thruster[s] != FREE) & (work.primer[0, s] < 0.0)
        work.strength[s] = 0.0 if backwards else total
    best, largest = 0, 0.0
    for s in range(slots):
        if work.strength[s] > largest:
            best, largest = s, work.strength[s]
    return best, math.sqrt(largest)


@kernel
def measure(work: Work, impulses: Floats) -> float:
    """The cost of a set of impulses. `sizes` gets the length of each."""
    _, k, slots = extent(work)
    cost = 0.0
    for s in range(slots):
        squared = 0.0
        for c in range(k):
            squared += impulses[c, s] ** 2
        work.sizes[s] = math.sqrt(squared)
        cost += work.sizes[s]
    return cost


@kernel
def offer_plan(work: Work, impulses: Floats, slack: float) -> None:
    """Adopt these impulses if they are feasible and cost less than `slack` times the plan."""
    m, k, slots = extent(work)
    cost = measure(work, impulses)
    if not cost < slack * work.cost:
        return
    for j in range(m):
        reached = 0.0
        for c in range(k):
            reached += dot(work.blocks[j, c], impulses[c], slots)
        if not abs(reached - work.target[j]) <= _FEASIBLE * max(cost, 1.0):
            return
    for s in range(slots):
        if work.thruster[s] != FREE and impulses[0, s] < -1e-3 * _FEASIBLE * cost:
            return
    for c in range(k):
        for s in range(slots):
            work.plan[c, s] = impulses[c, s]
    for s in range(slots):
        if work.thruster[s] != FREE:  # `reduce_support` could grow a trace of backward thrust.
            work.plan[0, s] = max(work.plan[0, s], 0.0)
    work.cost = cost


@inlined
def offer_dual(work: Work, peak: float, bound: float) -> float:
    """Adopt `y`, whose largest primer is `peak`, if it beats `bound`. Give the better bound."""
    m = extent(work)[0]
    value = dot(work.target, work.y, m) / peak
    if not bound < value < math.inf:
        return bound
    for j in range(m):
        work.dual[j] = work.y[j] / peak
    return value


@kernel
def rescale_dual(work: Work) -> float:
    """Make the dual feasible for the slots as they are now, and give its bound on them."""
    m = extent(work)[0]
    peak = strongest(work, work.dual)[1]
    if peak > 0.0:
        for j in range(m):
            work.dual[j] /= peak
    return dot(work.target, work.dual, m)


@kernel
def rank_vacancies(work: Work) -> int:
    """Set `excess` to each slot's claim to stay (infinite if in use), and count the idle ones."""
    _, k, slots = extent(work)
    strongest(work, work.dual)
    for s in range(slots):
        work.sizes[s] = 0.0
    for c in range(k):
        for s in range(slots):
            work.sizes[s] += abs(work.plan[c, s])
        for level in range(work.rank if work.built else 0):
            for s in range(slots):
                work.sizes[s] += abs(work.composite[level, c, s])
    vacancies = 0
    for s in range(slots):
        claim = -1.0 if work.epoch[s] == EMPTY else work.strength[s]
        work.excess[s] = math.inf if work.sizes[s] > 0.0 else claim
        vacancies += work.sizes[s] == 0.0
    return vacancies


@kernel
def admit(work: Work, P: Floats, thrusters: Floats, epoch: int, thruster: int) -> None:
    """Load an epoch over the slot with the weakest claim, as `rank_vacancies` left them."""
    slot, weakest = -1, math.inf
    for s in range(extent(work)[2]):
        if work.epoch[s] == epoch and work.thruster[s] == thruster:
            work.excess[s] = math.inf
            return
        if work.excess[s] < weakest:
            slot, weakest = s, work.excess[s]
    if slot >= 0:
        load(work, slot, P, thrusters, epoch, thruster)
        work.excess[slot] = math.inf
