"""An independent flight by SciPy's DOP853, with none of the product's code."""

import erfa
import numpy as np
from scipy.integrate import solve_ivp

from tests.support.orbits import MU, START, rtn_axes, seconds_at, state_in

RADIUS, J2 = 6378.1366, 1.08263e-3


def pole_at(seconds):
    day = START.toordinal() + 1721424.5
    return erfa.pnm06a(day, (seconds + 69.184) / 86400)[2]


def coast(states, start, stop, model="j2"):
    """One state, or n x 6 of them at once."""
    if start == stop:
        return np.array(states)
    nodes = np.linspace(min(start, stop), max(start, stop), 2 + int(abs(stop - start) / 21600))
    poles = np.array([pole_at(node) for node in nodes]).T

    def rates(time, flat):
        both = flat.reshape(-1, 6)
        r = both[:, :3]
        squared = (r * r).sum(axis=1, keepdims=True)
        pull = -r
        if model == "j2":
            pole = np.array([np.interp(time, nodes, part) for part in poles])
            z = (r @ pole)[:, None]
            pull = pull + 1.5 * J2 * RADIUS**2 / squared * (
                (5 * z * z / squared - 1) * r - 2 * z * pole
            )
        return np.hstack((both[:, 3:], MU * pull / squared**1.5)).ravel()

    flown = solve_ivp(rates, (start, stop), np.ravel(states), "DOP853", rtol=3e-13, atol=1e-12)
    assert flown.success, flown.message
    return flown.y[:, -1].reshape(np.shape(states))


def fly_plan(request, plan):
    """Where the satellite ends with the plan's burns, and where the nominal ends."""
    model, stop = plan["scope"]["model"], seconds_at(plan["scope"]["target_epoch"])
    state, now = state_in(request, "satellite"), 0.0
    for burn in plan["impulses"]:
        state, now = coast(state, now, seconds_at(burn["epoch"]), model), seconds_at(burn["epoch"])
        np.testing.assert_allclose(
            rtn_axes(state) @ burn["dv_gcrf_m_s"], burn["dv_rtn_m_s"], atol=1e-6 * burn["dv_m_s"]
        )
        state[3:] += np.array(burn["dv_gcrf_m_s"]) / 1e3
    return coast(state, now, stop, model), coast(state_in(request, "nominal"), 0.0, stop, model)


def miss_of(request, plan):
    """In m and m/s."""
    apart = 1e3 * np.subtract(*fly_plan(request, plan))
    return np.linalg.norm(apart[:3]), np.linalg.norm(apart[3:])
