"""The burns that an ephemeris holds, down to a fraction of a millimetre a second.

Each step between records is compared with a coast. A dodge is smaller than the forces that J2
leaves out, so those are taken off first, as they act on our own flight in the full model.
"""

import contextlib

import numpy as np

from app.astro.burns import Burn
from app.astro.constants import Floats
from app.astro.ephemeris import Ephemeris
from app.astro.trajectory import Check, Crash, ForceModel, fly
from app.astro.zonal import OBLATE

_SMALLEST_KM_S = 2e-8  # In one step.
_OUTLIER = 8.0  # Times the median of the unexplained acceleration.
_JUMP_KM = 1e-3  # Where two orbit solutions are joined, the position jumps by more.


def burns_in(
    ephemeris: Ephemeris, start: float, stop: float, model: ForceModel, check: Check
) -> list[Burn]:
    """Return an impulse in GCRF for each step between these epochs in which the satellite burns."""
    epochs, states = _records(ephemeris, start, stop)
    if len(epochs) < 2:
        return []
    steps_s, unexplained = np.diff(epochs), _beyond_j2(epochs, states)

    def noise(residuals: Floats) -> float:
        each = np.linalg.norm(residuals[:, 3:], axis=1) / steps_s.clip(1e-3)
        order = np.argsort(each)  # The median is by time, since an arc has many short steps.
        return float(each[order][np.cumsum(steps_s[order]).searchsorted(steps_s.sum() / 2)])

    with contextlib.suppress(Crash):
        ours = fly(model, epochs[0], states[0], epochs[-1], check).states(epochs)
        unexplained = min(unexplained, unexplained - _beyond_j2(epochs, ours), key=noise)
    moved, kicks = unexplained[:, :3], unexplained[:, 3:]
    sizes = np.linalg.norm(kicks, axis=1)
    is_burn = sizes > _SMALLEST_KM_S + _OUTLIER * noise(unexplained) * steps_s
    is_burn &= np.linalg.norm(moved, axis=1) < 2 * sizes * steps_s + _JUMP_KM
    leads_s = (np.vecdot(moved, kicks) / sizes.clip(1e-30) ** 2).clip(0.0, steps_s)
    return [Burn(epochs[i + 1] - leads_s[i], kicks[i], "GCRF") for i in np.flatnonzero(is_burn)]


def _records(ephemeris: Ephemeris, start: float, stop: float) -> tuple[Floats, Floats]:
    """Return the records that span these epochs, in order. Of two segments, the later counts."""
    ends = [*(each.start for each in ephemeris.segments[1:]), np.inf]
    parts = [
        np.column_stack((each.epochs, each.states))[each.covers(each.epochs) & (each.epochs <= end)]
        for each, end in zip(ephemeris.segments, ends, strict=True)
    ]
    table = np.concatenate(parts)
    first = max(int(table[:, 0].searchsorted(start)) - 1, 0)
    table = table[first : table[:, 0].searchsorted(stop) + 1]
    return table[:, 0].copy(), table[:, 1:].copy()


def _beyond_j2(epochs: Floats, states: Floats) -> Floats:
    return np.asarray(states[1:] - OBLATE.hop(epochs[:-1], states[:-1], epochs[1:]))
