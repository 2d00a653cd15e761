"""Flights of a reply's burns with drawn errors, by satkit and this file's own arithmetic.

Nothing here comes from the product. A judge reads the request and the reply, and gives the share of
flights that pass a limit within the cycle.
"""

import datetime
from types import SimpleNamespace

import erfa
import numpy as np

from tests.support import satkit_oracle
from tests.support.conjunctions import cdm, conjunction
from tests.support.delivered import _probability
from tests.support.orbits import (
    DAY,
    HOUR,
    START,
    as_state,
    rtn_axes,
    seconds_at,
    state_in,
    state_of,
)
from tests.support.planted import ORIGIN

GEO_STATE = [-42131.7427, 1700.2074, 116.6277, -0.1239726, -3.0720577, -0.0004729]
GEO_COVARIANCE = {
    "frame": "RTN",
    "sigma_position_m": [5, 100, 100],
    "sigma_velocity_m_s": [0.007, 0.0003, 0.007],
}
GEO_ERRORS = {"srp_error_percent": 5, "magnitude_error_percent": 1, "pointing_error_deg": 0.2}
_LOW_COVARIANCE = {"frame": "RTN", "sigma_position_m": [1, 3, 3], "sigma_velocity_m_s": [3e-3] * 3}
_QUIET = datetime.datetime(2019, 6, 20)  # The Sun was quiet, so the two programs' drag is alike.


def slot(sigma=3, days=7, cycles=1, **spacecraft):
    return {
        "satellite": {"state": as_state(np.array(GEO_STATE)), "covariance": GEO_COVARIANCE},
        "nominal": {"geostationary": {"longitude_deg": 19.2}},
        "epochs": {"start": "+1h", "stop": f"+{cycles * days}d", "step_s": 3600},
        "box": {"longitude_deg": 0.03, "latitude_deg": 0.02},
        "dynamics": {"degree": 4},
        "spacecraft": {"mass_kg": 2500, "srp_area_m2": 60, **GEO_ERRORS, **spacecraft},
        "uncertainty": {"sigma": sigma, "cycle_s": days * DAY},
    }


def slot_by_arcs(sigma=3):
    request = slot(sigma, thrust_n=0.1, isp_s=1600, shared_error_percent=2)
    return request | {"dynamics": {"degree": 4, "burns": "finite"}}


def _low(sigma, a_km, **parts):
    state = as_state(state_of(a_km, 0.001, 97.2, 40, 90, 10)) | {"epoch": _QUIET.isoformat()}
    errors = {"drag_error_percent": 25, "magnitude_error_percent": 3, "pointing_error_deg": 1}
    return {
        "satellite": {"state": state, "covariance": _LOW_COVARIANCE},
        "epochs": {"start": "+30m", "stop": "+1d", "step_s": 120},
        "dynamics": {"degree": 4},
        "spacecraft": {"mass_kg": 500, "drag_area_m2": 5, **errors},
        "uncertainty": {"sigma": sigma},
        **parts,
    }


def ground_track(sigma=3):
    target = {"match": "none", "reference": "drag_free"}
    return _low(sigma, 6760, box={"ground_track_m": max(150, 75 * sigma)}, target=target)


def floor(sigma=3):
    request = _low(sigma, 6700, constraints={"min_altitude_km": 329.5})
    return request | {"spacecraft": request["spacecraft"] | {"drag_area_m2": 15}}


def dodge():
    """A request, and the conjunction in it."""
    state, tca = state_of(7080, 0.001, 98, 40, 90, 10), 10 * HOUR
    there = satkit_oracle.coast(_forces({}), state, 0, tca)
    event = conjunction(there, ORIGIN + tca, 160, (10, 40), ((5, 30, 5), (10, 60, 10)))
    request = {
        "satellite": {"state": as_state(state)},
        "conjunctions": [{"message": cdm(event), "max_probability": 1e-4}],
        "dynamics": {"degree": 4},
        "spacecraft": {"magnitude_error_percent": 10, "pointing_error_deg": 3},
        "uncertainty": {},
    }
    return request, event


def _forces(craft, drag=1.0, radiation=1.0):
    per_kg = 1 / craft.get("mass_kg", 1)
    return SimpleNamespace(
        degree=4,
        tides=False,
        third_bodies=True,
        f107=None,
        ap=None,
        drag_m2_kg=max(drag, 0) * 2.2 * craft.get("drag_area_m2", 0) * per_kg,
        radiation_m2_kg=max(radiation, 0) * 1.3 * craft.get("srp_area_m2", 0) * per_kg,
    )


def positions(model, state, burns, times, start=START, tolerance=1e-12):
    """Fly burns of (ignition, duration, RTN in m/s), and return the states at these times."""
    states, now, state = np.empty((len(times), 6)), 0.0, np.array(state)

    def leg(end, push=None):
        nonlocal now, state
        if (end := min(end, times[-1] + 1)) - now > 1e-3:
            own = satkit_oracle.propagate(model, state, now, end, False, start, tolerance, push)
            if (wanted := (times >= now) & (times < end)).any():
                moments = [satkit_oracle.time_at(t, start) for t in times[wanted]]
                states[wanted] = np.reshape(own.interp(moments), (-1, 6)) / 1e3
            now, state = end, own.state / 1e3

    for ignition, duration_s, dv in burns:
        leg(ignition)
        if duration_s:
            leg(ignition + duration_s, dv / duration_s)
        else:
            state[3:] += dv @ rtn_axes(state) / 1e3
    leg(np.inf)
    return states


class Flights:
    """Each call of `drawn` is one flight, as states at `times`."""

    def __init__(self, request, reply, times, random=None):
        self.start = datetime.datetime.fromisoformat(reply["scope"]["satellite_epoch"][:-1])
        self.request, self.times, self.random = request, times, random or np.random.default_rng(0)
        self._burns = [
            (seconds_at(b["ignition"] or b["epoch"], self.start), b["duration_s"], b["dv_rtn_m_s"])
            for b in reply["impulses"]
        ]

    def coasting(self):
        """Without burns, errors, drag or radiation."""
        return positions(
            _forces({}), state_in(self.request, "satellite"), [], self.times, self.start
        )

    def drawn(self):
        craft, normal = self.request["spacecraft"], self.random.standard_normal

        def share(name):
            return normal() * craft.get(f"{name}_error_percent", 0) / 100

        state = state_in(self.request, "satellite")
        if known := self.request["satellite"].get("covariance"):
            sigmas = np.array([known["sigma_position_m"], known["sigma_velocity_m_s"]])
            state = state + (normal((2, 3)) * sigmas @ rtn_axes(state)).ravel() / 1e3
        shared, burns = share("shared"), []
        for ignition, duration_s, dv in self._burns:
            turn = np.radians(craft.get("pointing_error_deg", 0)) * normal(3)
            dv = (1 + shared + share("magnitude")) * np.array(dv) + np.cross(turn, dv)
            burns.append((ignition, duration_s, dv))
        model = _forces(craft, 1 + share("drag"), 1 + share("srp"))
        return positions(model, state, burns, self.times, self.start)


def to_itrf(times, start=START):
    turn = satkit_oracle.library().frametransform.qgcrf2itrf
    return np.array([turn(satkit_oracle.time_at(t, start)).to_rotation_matrix() for t in times])


def slot_offsets_deg(turns, states, longitude_deg):
    x, y, z = np.einsum("nij,nj->in", turns, states[:, :3])
    east = (np.degrees(np.arctan2(y, x)) - longitude_deg + 180) % 360 - 180
    return east, np.degrees(np.arctan2(z, np.hypot(x, y)))


def _nodes_rad(turns, states):
    """The longitude of each crossing of the equator."""
    x, y, z = np.einsum("nij,nj->in", turns, states[:, :3])
    east, at = np.unwrap(np.arctan2(y, x)), np.flatnonzero(np.diff(np.sign(z)))
    at = at[(at > 0) & (at < len(z) - 2)]
    return np.array([np.polyfit(z[i - 1 : i + 3], east[i - 1 : i + 3], 3)[-1] for i in at])


def share_that_leaves(request, reply, count):
    """Of `count` flights through the first cycle."""
    held, box = reply["held"][0], request.get("box", {})
    start = datetime.datetime.fromisoformat(held["start"][:-1])
    stop_s = request["uncertainty"].get("cycle_s") or seconds_at(held["stop"], start)
    step_s = 900 if "longitude_deg" in box else 60 if box else 10
    flights = Flights(request, reply, np.append(np.arange(0, stop_s, step_s), stop_s))
    turns = to_itrf(flights.times, start)
    nominal = _nodes_rad(turns, flights.coasting()) if "ground_track_m" in box else None

    def leaves(states):
        if nominal is not None:
            apart = (_nodes_rad(turns, states) - nominal + np.pi) % (2 * np.pi) - np.pi
            return 6_378_137 * np.abs(apart).max() > box["ground_track_m"]
        if not box:
            fixed_m = 1e3 * np.einsum("nij,nj->ni", turns, states[:, :3])
            return erfa.gc2gd(1, fixed_m)[2].min() < 1e3 * held["lower"]
        slot_deg = request["nominal"]["geostationary"]["longitude_deg"]
        east, north = np.abs(slot_offsets_deg(turns, states, slot_deg)).max(axis=1)
        return east > box["longitude_deg"] or north > box["latitude_deg"]

    return sum(leaves(flights.drawn()) for _ in range(count)) / count


def mean_probability(request, event, reply, count):
    """The chance of a hit, as the mean of each flight's own, and the standard error of that."""
    flights = Flights(request, reply, np.array([event.tca - ORIGIN]))
    coasting = flights.coasting()[0]
    each = [_probability(event, flights.drawn()[0] - coasting) for _ in range(count)]
    return np.mean(each), np.std(each) / np.sqrt(count)
