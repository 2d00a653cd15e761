"""Pricing, as in column generation: the primer of all n epochs, from the caller's own P.

`thrusters` is (1 or n) x d x k, and `restricted` flags the epochs that may fire only those. It is
empty where no epoch is restricted.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from orbitrim_jit import entry, inlined, kernel
from solver.core.algebra import dot
from solver.core.workspace import FREE, ORBIT_COLUMNS, ORBIT_ROWS, Floats, Work, extent

Flags: TypeAlias = NDArray[np.bool_]

# Between samples, a peak of the squared primer may hide behind a sample as low as this.
_WORTH_CLIMBING = 0.8


@inlined
def _orbit_strength(P: Floats, y: Floats, epoch: int) -> float:
    """|P_i^T y|^2 for a block of 6 x 3: fixed offsets, so that a loop over epochs vectorises."""
    first = np.uint64(epoch * ORBIT_ROWS * ORBIT_COLUMNS)
    squared = 0.0
    for c in range(ORBIT_COLUMNS):
        primer = 0.0
        for j in range(ORBIT_ROWS):
            primer += P.flat[first + np.uint64(j * ORBIT_COLUMNS + c)] * y[j]
        squared += primer * primer
    return squared


@kernel
def best_use(
    P: Floats, thrusters: Floats, restricted: Flags, y: Floats, epoch: int
) -> tuple[float, int]:
    """Return an epoch's squared primer, and the thruster that attains it. A NaN is passed on."""
    _, m, k = P.shape
    squared = 0.0
    for c in range(k):
        primer = 0.0
        for j in range(m):
            primer += P[epoch, j, c] * y[j]
        squared += primer * primer
    if len(restricted) == 0 or not restricted[epoch] or not squared < math.inf:
        return squared, FREE
    directions = thrusters[min(epoch, len(thrusters) - 1)]
    best, largest = 0, 0.0
    for thruster in range(len(directions)):
        primer = 0.0
        for j in range(m):
            primer += dot(P[epoch, j], directions[thruster], k) * y[j]
        if primer > largest:
            best, largest = thruster, primer
    return largest * largest, best


@inlined
def _is_plain_orbit(P: Floats, restricted: Flags) -> bool:
    return P.shape[1] == ORBIT_ROWS and P.shape[2] == ORBIT_COLUMNS and len(restricted) == 0


@kernel
def _sample(
    P: Floats, thrusters: Floats, restricted: Flags, y: Floats, stride: int, out: Floats
) -> None:
    """The squared primer of every `stride`-th epoch."""
    if _is_plain_orbit(P, restricted):
        for i in range(len(out)):
            out[i] = _orbit_strength(P, y, i * stride)
    else:
        for i in range(len(out)):
            out[i] = best_use(P, thrusters, restricted, y, i * stride)[0]


@entry
def price_all(P: Floats, thrusters: Floats, restricted: Flags, y: Floats, out: Floats) -> None:
    """The squared primer of every epoch."""
    _sample(P, thrusters, restricted, y, 1, out)


@kernel
def _climb(
    work: Work, P: Floats, thrusters: Floats, restricted: Flags, epoch: int, strength: float
) -> None:
    """Refine a sampled peak of the primer by hill climbing in halving strides, and record it."""
    y, stride, plain = work.caller_y, work.stride, _is_plain_orbit(P, restricted)
    while stride > 1:
        stride = (stride + 1) // 2
        for neighbour in (max(epoch - stride, 0), min(epoch + stride, len(P) - 1)):
            if plain:
                there = _orbit_strength(P, y, neighbour)
            else:
                there = best_use(P, thrusters, restricted, y, neighbour)[0]
            if there > strength:
                epoch, strength = neighbour, there
    _note_peak(work, epoch, strength)


@kernel
def _note_peak(work: Work, epoch: int, strength: float) -> None:
    """Keep the strongest peaks above 1, strongest first."""
    room = extent(work)[0]
    if not strength > (work.peak_strength[room - 1] if work.peaks == room else 1.0):
        return
    place = min(work.peaks, room - 1)
    work.peaks = place + 1
    while place > 0 and work.peak_strength[place - 1] < strength:
        work.peak_epoch[place] = work.peak_epoch[place - 1]
        work.peak_strength[place] = work.peak_strength[place - 1]
        place -= 1
    work.peak_epoch[place], work.peak_strength[place] = epoch, strength


@kernel
def survey(
    work: Work, P: Floats, thrusters: Floats, restricted: Flags, buffer: Floats, stride: int
) -> float:
    """Return the largest primer under the working set's dual, and record the peaks above 1.

    With a stride of 1 this is exact, and NaN if P is not finite. Otherwise it samples the epochs
    and refines each peak. In a smooth problem that finds the same peaks, at a cost that hardly
    depends on n.
    """
    for j in range(P.shape[1]):
        total = 0.0
        for i in range(work.rank):
            total += work.frame[i, j] * work.dual[i]
        work.caller_y[j] = total
    samples = buffer[: (len(P) - 1) // stride + 1]
    _sample(P, thrusters, restricted, work.caller_y, stride, samples)
    work.peaks = 0
    last, threshold = len(samples) - 1, 1.0 if stride == 1 else _WORTH_CLIMBING
    for i in range(len(samples)):
        here = samples[i]
        if here <= threshold:
            continue
        if not here < math.inf:
            return math.nan
        if (i == 0 or here > samples[i - 1]) and (i == last or here >= samples[i + 1]):
            if stride == 1:
                _note_peak(work, i, here)
            else:
                _climb(work, P, thrusters, restricted, i * stride, here)
    if stride > 1:  # The last epoch is often the best, and rarely sampled.
        final = best_use(P, thrusters, restricted, work.caller_y, len(P) - 1)[0]
        _climb(work, P, thrusters, restricted, len(P) - 1, final)
    return math.sqrt(work.peak_strength[0]) if work.peaks else 1.0
