"""Whitening, and a first feasible plan, both from a few seed epochs that span the rows."""

import math

from orbitrim_jit import kernel
from solver.core.algebra import dot
from solver.core.pricing import Flags
from solver.core.working_set import load, measure, primers
from solver.core.workspace import EMPTY, FREE, Floats, Work, extent

_GOLDEN = (math.sqrt(5.0) - 1.0) / 2.0
# A row with less than this share outside the earlier rows is not whitened from the seeds alone.
_INDEPENDENT = 1e-6
_SAMPLES = 192


@kernel
def guess_seeds(work: Work, P: Floats, restricted: Flags) -> bool:
    """Assume full rank, and seed with free epochs that no period aliases. False if too few."""
    n, m, k = P.shape
    work.rank, work.columns = m, k
    work.seeds = min(n, extent(work)[2] // 2)
    last = max(work.seeds - 1, 1)
    for s in range(work.seeds):
        jitter = (s * _GOLDEN) % 1.0 - 0.5 if 0 < s < last else 0.0
        spread = round((s + 0.9 * jitter) * (n - 1) / last)
        epoch = max(spread, work.seed_epoch[s - 1] + 1) if s else 0
        while epoch < len(restricted) and restricted[epoch]:
            epoch += 1
        if epoch >= n:
            work.seeds = s
            break
        work.seed_epoch[s], work.seed_thruster[s] = epoch, FREE
    for j in range(m):
        for s in range(work.seeds):
            for c in range(k):
                work.row_size[j] = max(work.row_size[j], abs(P[work.seed_epoch[s], j, c]))
        work.frame[j, j] = 1.0 / work.row_size[j]
    return work.seeds * k >= m


@kernel
def _whiten(work: Work) -> bool:
    """Orthonormalise the rows of the working set, and `frame` with them, by Gram-Schmidt."""
    _, k, members = extent(work)
    for i in range(work.rank):
        before = _overlap(work, i, i)
        for _ in range(2):
            for j in range(i):
                _add_row(work, i, j, -_overlap(work, i, j))
        after = _overlap(work, i, i)
        if not _INDEPENDENT**2 * before < after < math.inf:
            return False
        scale = 1.0 / math.sqrt(after)
        for c in range(k):
            for s in range(members):
                work.blocks[i, c, s] *= scale
        for j in range(work.frame.shape[1]):
            work.frame[i, j] *= scale
    return True


@kernel
def _overlap(work: Work, i: int, j: int) -> float:
    _, k, members = extent(work)
    total = 0.0
    for c in range(k):
        total += dot(work.blocks[i, c], work.blocks[j, c], members)
    return total


@kernel
def _add_row(work: Work, i: int, j: int, weight: float) -> None:
    _, k, members = extent(work)
    for c in range(k):
        for s in range(members):
            work.blocks[i, c, s] += weight * work.blocks[j, c, s]
    for original in range(work.frame.shape[1]):
        work.frame[i, original] += weight * work.frame[j, original]


@kernel
def begin(work: Work, P: Floats, thrusters: Floats, b: Floats) -> bool:
    """Whiten on the seeds. The first plan is `plan`, if set, or else their least-squares one."""
    m, k, members = extent(work)
    for s in range(members):
        work.epoch[s], work.thruster[s] = EMPTY, FREE
    for s in range(work.seeds):
        load(work, s, P, thrusters, work.seed_epoch[s], work.seed_thruster[s])
    if not _whiten(work):
        return False
    largest = 0.0
    for i in range(m):
        work.target[i] = dot(work.frame[i], b, len(b))
        largest = max(largest, abs(work.target[i]))
    for i in range(m):
        work.target[i] /= largest
    length = math.sqrt(dot(work.target, work.target, m))
    work.unit = largest * length
    for i in range(m):
        work.target[i] /= length
        work.dual[i] = work.target[i]
    given = measure(work, work.plan) > 0.0
    primers(work, work.target)
    for c in range(k):
        for s in range(members):
            work.plan[c, s] = work.plan[c, s] / work.unit if given else work.primer[c, s]
    work.cost, work.gap, work.total = measure(work, work.plan), 1.0, math.inf
    work.stride = max(1, len(P) // _SAMPLES)
    return 0.0 < work.unit < math.inf
