"""A plan's box and floor, as independent propagators fly it."""

import datetime
from types import SimpleNamespace

import erfa
import numpy as np

from tests.support import measured, satkit_oracle
from tests.support.flight import coast
from tests.support.orbits import seconds_at, state_in


def _forces(request, reference="relative"):
    craft, dynamics = request.get("spacecraft", {}), request.get("dynamics", {})
    per_kg = (reference == "relative") / craft.get("mass_kg", 1)
    return SimpleNamespace(
        degree=dynamics.get("degree", 20),
        drag_m2_kg=craft.get("drag_area_m2", 0) * craft.get("drag_coefficient", 2.2) * per_kg,
        radiation_m2_kg=craft.get("srp_area_m2", 0) * craft.get("reflectivity", 1.3) * per_kg,
        third_bodies=reference != "earth_only",
        tides=request.get("target", {}).get("reference") == "earth_only",
        f107=None,
        ap=None,
    )


def _by_satkit(forces, state, burns, seconds, start):
    states, now = np.empty((len(seconds), 6)), 0.0
    for then, dv_m_s in [*burns, (seconds[-1], np.zeros(3))]:
        if then > now:
            leg = satkit_oracle.propagate(forces, state, now, then, start=start, tolerance=1e-13)
            for i in np.flatnonzero((seconds >= now) & (seconds <= then)):
                states[i] = leg.interp(satkit_oracle.time_at(seconds[i], start)) / 1e3
            state, now = leg.state / 1e3, then
        state = state + np.append(np.zeros(3), dv_m_s) / 1e3
    return states


def _slot(longitude_deg, seconds, start):
    satkit, states = satkit_oracle.library(), np.empty((len(seconds), 6))
    times = [satkit_oracle.time_at(each, start) for each in seconds]
    east = erfa.s2p(np.radians(longitude_deg), 0.0, 42164.0)
    for i, turn in enumerate(satkit.frametransform.qitrf2gcrf(times)):
        states[i] = *(turn * east), *(turn * np.cross([0, 0, 7.292115e-5], east))
    return states


def flown_widths(request, plan, per_orbit=61.7):
    """The smallest box that holds satkit's flight. The request's states are GCRF, at one epoch."""
    start = datetime.datetime.fromisoformat(plan["scope"]["satellite_epoch"].rstrip("Z"))
    first_s, last_s = (seconds_at(plan["held"][0][end], start) for end in ("start", "stop"))
    state, nominal = state_in(request, "satellite"), request.get("nominal", request["satellite"])
    orbits = (last_s - first_s) / measured.period_of(state)
    seconds = np.linspace(first_s, last_s, int(per_orbit * orbits) + 2)
    burns = [(seconds_at(each["epoch"], start), each["dv_gcrf_m_s"]) for each in plan["impulses"]]
    own = _by_satkit(_forces(request), state, burns, seconds, start)
    if "geostationary" in nominal:
        theirs = _slot(nominal["geostationary"]["longitude_deg"], seconds, start)
    else:
        forces = _forces(request, plan["scope"]["reference"])
        theirs = _by_satkit(forces, state_in({"its": nominal}, "its"), [], seconds, start)
    return measured.widths(seconds, own, theirs, start)


def lowest_km(request, plan, step_s=60.0):
    """By SciPy, until a revolution past the target."""
    state, model = state_in(request, "satellite"), plan["scope"]["model"]
    stop_s = seconds_at(plan["scope"]["target_epoch"]) + measured.period_of(state)
    burns = {seconds_at(each["epoch"]): each["dv_gcrf_m_s"] for each in plan["impulses"]}
    seconds, states = np.union1d(np.arange(0, stop_s, step_s), list(burns)), []
    for now, then in zip([0.0, *seconds], seconds, strict=False):
        state = (
            coast(state, now, then, model) + np.append(np.zeros(3), burns.get(then, [0] * 3)) / 1e3
        )
        states.append(state)
    return measured.altitudes_km(seconds, np.array(states)).min()
