"""A quick estimate of the cost of a choice of burn times, by ADMM.

The method alternates between meeting the target and obeying each burn's limits. A few microseconds
rank a choice well enough, and its dual bound dismisses most choices after a step or two. The
estimates prove nothing: the search solves its best choices exactly.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orbitrim_jit import entry, inlined, kernel
from solver.core.algebra import dot
from solver.core.workspace import ORBIT_ROWS, Floats

# Scores above this are choices that cannot reach the target; nearer misses score lower.
OUT_OF_REACH = 1e12
_STEPS = 160
_RELAXATION = 1.6


class Screen(NamedTuple):
    """A whitened problem, padded to six rows. Each tolerance is a block that costs nothing.

    `virtual` is the virtual control: one more block in every choice, which pays the penalty.
    """

    columns: Floats  # (epochs + balls) x width x 6
    virtual: Floats  # 6 x 6, and zero if no miss is allowed.
    caps: Floats  # One for each epoch.
    radii: Floats  # One for each ball.
    target: Floats
    directions: Floats  # width x k: the impulse that each control gives.
    one_way: bool
    min_size: float


class _Scratch(NamedTuple):
    columns: Floats  # The chosen blocks' columns, in a row.
    pseudo: Floats  # Likewise, times the inverse of their Gram matrix's Cholesky factor.
    factor: Floats
    aim: Floats
    left: Floats
    x: Floats  # Meets the target.
    z: Floats  # Obeys the limits.
    w: Floats  # Their accumulated difference.
    pull: Floats
    caps: Floats  # Of the chosen epochs.


@entry
def score_choices(
    screen: Screen, choices: NDArray[np.intp], to_beat: float, scores: Floats, controls: Floats
) -> int:
    """Score each row of `choices`, or give it a lower bound if it cannot beat the best so far.

    `controls` gets those of the best row. Return the work done, in steps times columns.
    """
    width, balls = screen.columns.shape[1], len(screen.radii)
    burns = choices.shape[1]
    count = (burns + balls) * width + ORBIT_ROWS
    blocks, vectors = np.empty((2, count, ORBIT_ROWS)), np.empty((5, count))
    small = np.empty((ORBIT_ROWS + 2, ORBIT_ROWS))
    scratch = _Scratch(
        blocks[0], blocks[1], small[2:], small[0], small[1],
        vectors[0], vectors[1], vectors[2], vectors[3], vectors[4],
    )  # fmt: skip
    for c in range(ORBIT_ROWS):
        for j in range(ORBIT_ROWS):
            scratch.columns[count - ORBIT_ROWS + c, j] = screen.virtual[c, j]
    work = 0
    for row in range(len(choices)):
        for block in range(burns):
            scratch.caps[block] = screen.caps[choices[row, block]]
        for block in range(burns + balls):
            source = choices[row, block] if block < burns else block - burns - balls
            for c in range(width):
                for j in range(ORBIT_ROWS):
                    scratch.columns[block * width + c, j] = screen.columns[source, c, j]
        scores[row], steps = _score(screen, scratch, burns, to_beat)
        work += (ORBIT_ROWS + steps) * count
        if scores[row] < to_beat:
            to_beat = scores[row]
            for i in range(burns * width):
                controls[i] = scratch.z[i]
    return work


@kernel
def _orthonormalise(screen: Screen, scratch: _Scratch) -> float:
    """Fill `pseudo` and `aim` so that the target reads pseudo^T x = aim. Return the residual."""
    count, factor, unreached = len(scratch.columns), scratch.factor, 0.0
    for i in range(ORBIT_ROWS):
        for j in range(ORBIT_ROWS):
            factor[i, j] = 0.0
    for c in range(count):
        for i in range(ORBIT_ROWS):
            for j in range(ORBIT_ROWS):
                factor[i, j] += scratch.columns[c, i] * scratch.columns[c, j]
    for j in range(ORBIT_ROWS):
        pivot = factor[j, j] - dot(factor[j], factor[j], j)
        inverse = 1.0 / math.sqrt(pivot) if pivot > 1e-13 * factor[j, j] + 1e-20 else 0.0
        for i in range(j + 1, ORBIT_ROWS):
            factor[i, j] = (factor[i, j] - dot(factor[i], factor[j], j)) * inverse
        rest = screen.target[j] - dot(factor[j], scratch.aim, j)
        scratch.aim[j] = rest * inverse
        unreached += abs(rest) if inverse == 0.0 else 0.0
        for c in range(count):
            known = dot(factor[j], scratch.pseudo[c], j)
            scratch.pseudo[c, j] = (scratch.columns[c, j] - known) * inverse
    return unreached


@inlined
def _meet_target(scratch: _Scratch) -> None:
    """Project z - w onto the target's affine set, into x. `pull` is the move there."""
    for j in range(ORBIT_ROWS):
        scratch.left[j] = scratch.aim[j]
    for c in range(len(scratch.x)):
        scratch.x[c] = scratch.z[c] - scratch.w[c]
        for j in range(ORBIT_ROWS):
            scratch.left[j] -= scratch.pseudo[c, j] * scratch.x[c]
    for c in range(len(scratch.x)):
        scratch.pull[c] = dot(scratch.pseudo[c], scratch.left, ORBIT_ROWS)
        scratch.x[c] += scratch.pull[c]


@inlined
def _length(vector: Floats, first: int, width: int) -> float:
    squared = 0.0
    for c in range(first, first + width):
        squared += vector[c] ** 2
    return math.sqrt(squared)


@inlined
def _limit_firings(
    screen: Screen, z: Floats, first: int, shrink: float, cap: float
) -> tuple[float, float]:
    """Soft-threshold one epoch's firings. Return their sum, and the factor into their limits."""
    width, k = screen.directions.shape
    largest, size = first, 0.0
    for c in range(first, first + width):
        largest = c if z[c] > z[largest] else largest
    for c in range(first, first + width):
        z[c] = max(z[c] - shrink, 1e-30 if c == largest else 0.0)
        size += z[c]
    net = 0.0
    for axis in range(k):
        part = 0.0
        for c in range(width):
            part += z[first + c] * screen.directions[c, axis]
        net += part * part
    return size, min(max(1.0, screen.min_size / (math.sqrt(net) + 1e-300)), cap / size)


@inlined
def _obey_limits(screen: Screen, z: Floats, caps: Floats, burns: int, shrink: float) -> float:
    """Apply the proximal operator: shrink each burn, and clip it to its limits. Return the cost."""
    width, cost = screen.columns.shape[1], 0.0
    for block in range(burns + len(screen.radii)):
        size = _length(z, block * width, width) + 1e-300
        if block >= burns:
            scale = min(1.0, screen.radii[block - burns] / size)
        elif screen.one_way:
            size, scale = _limit_firings(screen, z, block * width, shrink, caps[block])
        else:
            scale = min(max(size - shrink, screen.min_size), caps[block]) / size
        for c in range(block * width, (block + 1) * width):
            z[c] *= scale
        cost += size * scale if block < burns else 0.0
    miss = _length(z, len(z) - ORBIT_ROWS, ORBIT_ROWS) + 1e-300
    for c in range(len(z) - ORBIT_ROWS, len(z)):
        z[c] *= max(miss - shrink, 0.0) / miss
    return cost + max(miss - shrink, 0.0)


@inlined
def _bound(screen: Screen, scratch: _Scratch, burns: int, shrink: float, to_beat: float) -> float:
    """Return a dual bound on this choice's cost, valid wherever that is under `to_beat`."""
    width = screen.columns.shape[1]
    value = dot(scratch.aim, scratch.left, ORBIT_ROWS)
    peak = _length(scratch.pull, len(scratch.pull) - ORBIT_ROWS, ORBIT_ROWS) + 1e-300
    adjustment = to_beat * min(shrink - peak, 0.0)
    for ball in range(len(screen.radii)):
        value -= screen.radii[ball] * _length(scratch.pull, (burns + ball) * width, width)
    for block in range(burns):
        primer = 0.0 if screen.one_way else _length(scratch.pull, block * width, width)
        for c in range(width if screen.one_way else 0):
            primer = max(primer, scratch.pull[block * width + c])
        peak = max(peak, primer)
        size = screen.min_size if primer < shrink else min(scratch.caps[block], to_beat)
        adjustment += size * (shrink - primer)
    return max(value / peak, (value + adjustment) / shrink)


@kernel
def _score(screen: Screen, scratch: _Scratch, burns: int, to_beat: float) -> tuple[float, int]:
    """Return the cost plus a penalty on the primal residual, and the number of steps."""
    unreached = _orthonormalise(screen, scratch)
    if unreached > 1e-6:
        return OUT_OF_REACH * (1.0 + unreached), 0
    count = len(scratch.x)
    for c in range(count):
        scratch.z[c], scratch.w[c] = 0.0, 0.0
    least_norm = math.sqrt(dot(scratch.aim, scratch.aim, ORBIT_ROWS) / burns)
    largest = 0.0
    for block in range(burns):
        largest = max(largest, scratch.caps[block])
    shrink = 0.5 * max(min(least_norm, largest), screen.min_size)
    cost, distance = 0.0, 0.0
    for step in range(_STEPS):
        _meet_target(scratch)
        if step % 4 == 0:
            bound = _bound(screen, scratch, burns, shrink, to_beat)
            if bound >= to_beat:
                return min(bound, OUT_OF_REACH), step
            if step > 0 and distance < 1e-6 * cost and cost < bound * (1.0 + 1e-5):
                break
        for c in range(count):
            scratch.w[c] += _RELAXATION * scratch.x[c] + (1.0 - _RELAXATION) * scratch.z[c]
            scratch.z[c] = scratch.w[c]
        cost, distance = _obey_limits(screen, scratch.z, scratch.caps, burns, shrink), 0.0
        for c in range(count):
            scratch.w[c] -= scratch.z[c]
            distance += abs(scratch.x[c] - scratch.z[c])
    return (cost + 10.0 * distance) * (1.0 if distance < 3e-3 * cost else 3.0), step
