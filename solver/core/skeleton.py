"""The skeleton algorithm on the working set: build, price, ascend, descend.

Each level holds one composite column. In the rotated coordinates `axes`, level l's image is 1 in
coordinate l and 0 beyond it, so the images form a triangle and nothing is ever inverted. Level 0
is the top: its image is the target, and so its impulses are a feasible plan.
"""

import math

from orbitrim_jit import inlined, kernel
from solver.core.algebra import dot, extend_basis, project
from solver.core.working_set import measure, offer_dual, offer_plan, rescale_dual, strongest
from solver.core.workspace import SKELETON_STEPS, Work, extent

# A coordinate below this share of the entering column's cost is rounding noise.
_NOISE = 1e-13


@kernel
def iterate(work: Work, gap: float, steps: int) -> bool:
    """Step until the working set's own gap is within `gap`. False if `steps` did not suffice."""
    bound, closed = rescale_dual(work), False
    for _ in range(steps):
        member, peak = price(work)
        bound = offer_dual(work, peak, bound)
        closed = bound >= (1.0 - gap) * min(work.cost, work.composite_cost[0])
        if closed or not peak > 1.0 + _NOISE:  # Below 1, a step would destroy feasibility.
            break
        level = ascend(work, member, peak)
        if level < 0:
            break
        descend(work, level)
        work.effort[SKELETON_STEPS] += 1
    offer_plan(work, work.composite[0], 1.0)
    return closed and bound >= (1.0 - gap) * work.cost


@kernel
def build(work: Work) -> bool:
    """The paper's step 1: the plan on top, and one column for each level below it."""
    m, k, members = extent(work)
    work.basis_size = 0
    for level in range(work.rank):
        for c in range(k):
            for s in range(members):
                work.composite[level, c, s] = work.plan[c, s] if level == 0 else 0.0
        member, c = (0, 0) if level == 0 else _most_independent(work)
        for j in range(m):
            work.vectors[j, 0] = work.target[j] if level == 0 else work.blocks[j, c, member]
        rest_squared = project(work, 0)
        if rest_squared == 0.0:
            return False
        extend_basis(work, 0, rest_squared)
        scale = 1.0 / math.sqrt(rest_squared)
        for j in range(m):
            work.axes[level, j] = work.basis_q[level, j]
            work.image[level, j] = work.along[j] * scale
        if level > 0:
            work.composite[level, c, member] = scale
        work.composite_cost[level] = work.cost if level == 0 else scale
    work.built = True
    return True


@kernel
def _most_independent(work: Work) -> tuple[int, int]:
    """The member and column with the largest part outside the axes chosen so far."""
    m, k, members = extent(work)
    best, largest = (0, 0), 0.0
    for c in range(k):
        for s in range(members):
            outside = 0.0
            for j in range(m):
                outside += work.blocks[j, c, s] ** 2
            work.excess[s] = outside
        for level in range(work.basis_size):
            for s in range(members):
                part = 0.0
                for j in range(m):
                    part += work.axes[level, j] * work.blocks[j, c, s]
                work.excess[s] -= part * part
        for s in range(members):
            if work.excess[s] > largest:
                best, largest = (s, c), work.excess[s]
    return best


@inlined
def price(work: Work) -> tuple[int, float]:
    """Step 2: the dual `y` under which every composite breaks even, and its strongest member."""
    m = extent(work)[0]
    for level in range(m):
        work.step[level] = work.composite_cost[level] - dot(work.image[level], work.step, level)
    for j in range(m):
        total = 0.0
        for level in range(m):
            total += work.axes[level, j] * work.step[level]
        work.y[j] = total
    return strongest(work, work.y)


@inlined
def ascend(work: Work, member: int, peak: float) -> int:
    """Step 3: carry the entering column up through the levels that it leaves unbounded.

    Its impulses end in `trial` and its image in `column`. Return the level that stopped it, or -1.
    """
    m, k, members = extent(work)
    for c in range(k):
        for s in range(members):
            work.trial[c, s] = 0.0
        work.trial[c, member] = work.primer[c, member] / peak
    for j in range(m):
        total = 0.0
        for c in range(k):
            total += work.blocks[j, c, member] * work.trial[c, member]
        work.rest[j] = total
    for level in range(m):
        work.column[level] = dot(work.axes[level], work.rest, m)
    cost = 1.0
    for level in range(work.rank - 1, -1, -1):
        alpha = work.column[level]
        if alpha > _NOISE * cost:
            return level
        alpha = min(alpha, 0.0)
        cost -= alpha * work.composite_cost[level]
        for j in range(m):
            work.column[j] -= alpha * work.image[level, j]
        for c in range(k):
            for s in range(members):
                work.trial[c, s] -= alpha * work.composite[level, c, s]
    return -1


@inlined
def descend(work: Work, level: int) -> None:
    """Step 4: what is left replaces that level's composite. The levels below keep theirs."""
    m, k, members = extent(work)
    scale = 1.0 / work.column[level]
    for j in range(m):
        work.image[level, j] = work.column[j] * scale if j < level else 0.0
    for c in range(k):
        for s in range(members):
            work.composite[level, c, s] = work.trial[c, s] * scale
    work.composite_cost[level] = measure(work, work.trial) * scale
