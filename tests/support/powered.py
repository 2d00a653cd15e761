"""Arcs of steady thrust flown by SciPy's DOP853, with none of the product's code."""

import numpy as np
from scipy.integrate import solve_ivp

from tests.support.flight import J2, RADIUS, coast, pole_at
from tests.support.orbits import MU, rtn_axes, seconds_at, state_in

G0 = 9.80665


def tnw_axes(state):
    along, normal = state[3:] / np.linalg.norm(state[3:]), rtn_axes(state)[2]
    return np.array([along, np.cross(normal, along), normal])


def burn(state, start, duration_s, force_n, mass_kg, flow_kg_s, model="j2", axes=rtn_axes):
    """`force_n` is a vector in `axes`. Gives the state and the mass at the end."""
    first, last = pole_at(start), pole_at(start + duration_s)

    def rates(time, y):
        r, pole = y[:3], first + (last - first) * time / duration_s
        squared, z, pull = r @ r, r @ pole, -r
        if model == "j2":
            oblate = (5 * z * z / squared - 1) * r - 2 * z * pole
            pull = pull + 1.5 * J2 * RADIUS**2 / squared * oblate
        thrust = force_n @ axes(y) / (mass_kg - flow_kg_s * time) / 1e3
        return np.concatenate((y[3:], MU * pull / squared**1.5 + thrust))

    flown = solve_ivp(rates, (0, duration_s), state, "DOP853", rtol=3e-13, atol=1e-12)
    assert flown.success, flown.message
    return flown.y[:, -1], mass_kg - flow_kg_s * duration_s


def fly_arcs(request, plan):
    """Where the satellite ends, from each arc's ignition, duration and direction alone."""
    craft, model = request["spacecraft"], plan["scope"]["model"]
    flow_kg_s = craft["thrust_n"] / (G0 * craft.get("isp_s", np.inf))
    state, now, mass_kg = state_in(request, "satellite"), 0.0, craft["mass_kg"]
    for arc in plan["impulses"]:
        start, duration_s = seconds_at(arc["ignition"]), arc["duration_s"]
        force_n = craft["thrust_n"] * np.array(arc["dv_rtn_m_s"]) / arc["dv_m_s"]
        state, now = coast(state, now, start, model), start + duration_s
        state, mass_kg = burn(state, start, duration_s, force_n, mass_kg, flow_kg_s, model)
    return coast(state, now, seconds_at(plan["scope"]["target_epoch"]), model)


def times_of(plan):
    """Each arc's ignition, and its cutoff."""
    starts = np.array([seconds_at(arc["ignition"]) for arc in plan["impulses"]])
    return starts, starts + [arc["duration_s"] for arc in plan["impulses"]]


def busiest_s(starts, stops, within_s):
    """The most burning in a window that opens at any whole second, ignition or cutoff."""
    if len(starts) == 0:
        return 0.0
    edges = np.column_stack((starts, stops)).ravel()
    burnt = np.cumsum(np.column_stack((0 * starts, stops - starts)))
    opens = np.concatenate(
        (np.arange(starts[0] // 1 - within_s, stops[-1]), edges, edges - within_s)
    )
    return (np.interp(opens + within_s, edges, burnt) - np.interp(opens, edges, burnt)).max()
