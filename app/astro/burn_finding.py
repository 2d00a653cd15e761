"""The burns that an ephemeris holds, down to a fraction of a millimetre a second.

Each step between records is compared with a coast. A dodge is smaller than the forces that J2
leaves out, so those are taken off first, as they act on our own flight in the full model. An
ephemeris that SGP4 made is compared with SGP4.
"""

import contextlib

import numpy as np

from app.astro.burns import Burn
from app.astro.constants import Floats
from app.astro.ephemeris import Ephemeris
from app.astro.record_models import AlongSgp4, model_of
from app.astro.records import RecordModel
from app.astro.trajectory import Check, Crash, ForceModel, fly
from app.astro.zonal import OBLATE

_SMALLEST_KM_S = 2e-8  # In one step.
_OUTLIER = 8.0  # Times the median of the unexplained acceleration.
_OF_SGP4 = 0.3  # The share of SGP4's departure from J2 that our own path of it may miss.
_JUMP_KM = 1e-3  # Where two orbit solutions are joined, the position jumps by more.


def burns_in(
    ephemeris: Ephemeris, start: float, stop: float, model: ForceModel, check: Check
) -> list[Burn]:
    """Return an impulse in GCRF for each step between these epochs in which the satellite burns."""
    epochs, states = ephemeris.records()
    spanning = slice(max(int(epochs.searchsorted(start)) - 1, 0), epochs.searchsorted(stop) + 1)
    epochs, states = epochs[spanning], states[spanning]
    if len(epochs) < 2:
        return []
    steps_s, beyond_j2 = np.diff(epochs), _beyond(OBLATE, epochs, states)

    def noise(residuals: Floats) -> float:
        each = np.linalg.norm(residuals[:, 3:], axis=1) / steps_s.clip(1e-3)
        order = np.argsort(each)  # The median is by time, since an arc has many short steps.
        return float(each[order][np.cumsum(steps_s[order]).searchsorted(steps_s.sum() / 2)])

    # Each way to explain the steps: what it leaves, and how much of that is its own error.
    ways = [(beyond_j2, np.zeros(len(steps_s)))]
    with contextlib.suppress(Crash):
        ours = fly(model, epochs[0], states[0], epochs[-1], check).states(epochs)
        ways.append((beyond_j2 - _beyond(OBLATE, epochs, ours), ways[0][1]))
    if isinstance(theory := model_of(epochs, states), AlongSgp4):
        left = _beyond(theory, epochs, states)
        ways.append((left, _OF_SGP4 * np.linalg.norm((beyond_j2 - left)[:, 3:], axis=1)))
    unexplained, doubts = min(ways, key=lambda way: noise(way[0]))
    moved, kicks = unexplained[:, :3], unexplained[:, 3:]
    sizes = np.linalg.norm(kicks, axis=1)
    is_burn = sizes > _SMALLEST_KM_S + doubts + _OUTLIER * noise(unexplained) * steps_s
    is_burn &= np.linalg.norm(moved, axis=1) < 2 * sizes * steps_s + _JUMP_KM
    leads_s = (np.vecdot(moved, kicks) / sizes.clip(1e-30) ** 2).clip(0.0, steps_s)
    return [Burn(epochs[i + 1] - leads_s[i], kicks[i], "GCRF") for i in np.flatnonzero(is_burn)]


def _beyond(model: RecordModel, epochs: Floats, states: Floats) -> Floats:
    """Return what each record differs by from the one before it, flown on in this model."""
    return np.asarray(states[1:] - model.hop(epochs[:-1], states[:-1], epochs[1:]))
