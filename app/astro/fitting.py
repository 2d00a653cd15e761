"""The state from which a force model best follows an element set's own path.

SGP4 lacks the short-period terms of a real field. So one of its states, flown in a force model,
has the wrong mean motion and leaves SGP4's path by kilometres a day. A least-squares fit to a day
or more of that path averages those terms out.
"""

import contextlib

import numpy as np

from app.astro.constants import DAY_S, Floats
from app.astro.elements import period_s
from app.astro.orbits import Path
from app.astro.trajectory import Check, Crash, ForceModel, fly
from app.errors import InvalidRequest

_PER_ORBIT, _MOST_ITERATIONS, _CONVERGED_KM = 12, 8, 1e-3


def fitted_state(path: Path, epoch: float, model: ForceModel, check: Check) -> Floats:
    """Fit over half a day or a revolution on either side, or less if the orbit ends by then."""
    state = path.states(np.array([epoch]))[0]
    period = period_s(state)
    for reach_s in (max(DAY_S / 2, period), period / 2):
        offsets_s = np.linspace(0, reach_s, 2 + int(_PER_ORBIT * reach_s / period))
        with contextlib.suppress(Crash, InvalidRequest):
            return _gauss_newton(path, epoch, offsets_s, state, model, check)
    return state


def _gauss_newton(
    path: Path, epoch: float, offsets_s: Floats, state: Floats, model: ForceModel, check: Check
) -> Floats:
    sides = [epoch + sign * offsets_s for sign in (-1, 1)]
    wanted = path.states(np.concatenate(sides))[:, :3].ravel()
    scales = np.repeat([1.0, 1 / period_s(state)], 3)
    for _ in range(_MOST_ITERATIONS):
        flights = [(fly(model, epoch, state, t[-1], check, variations=True), t) for t in sides]
        flown = np.concatenate([own.states(t)[:, :3] for own, t in flights]).ravel()
        slopes = np.concatenate([own.transitions(t)[:, :3] for own, t in flights]).reshape(-1, 6)
        step = scales * np.linalg.lstsq(slopes * scales, wanted - flown)[0]
        state = state + step
        # What a step leaves is of second order in how far it moves the path.
        if np.abs(slopes @ step).max() ** 2 < _CONVERGED_KM * np.linalg.norm(state[:3]):
            return state
    raise Crash(epoch)
