"""Orbits and requests for tests and benchmarks, made without any of the product's code."""

import datetime

import numpy as np
from scipy.spatial.transform import Rotation

MU = 398600.4418
START = datetime.datetime(2026, 3, 1)
HOUR, DAY = 3600.0, 86400.0


def state_of(a, e, i, node, perigee, anomaly):
    """From km and degrees, with the true anomaly."""
    p, f = a * (1 - e * e), np.radians(anomaly)
    position = p / (1 + e * np.cos(f)) * np.array([np.cos(f), np.sin(f), 0])
    velocity = np.sqrt(MU / p) * np.array([-np.sin(f), e + np.cos(f), 0])
    turn = Rotation.from_euler("ZXZ", [node, i, perigee], degrees=True)
    return turn.apply([position, velocity]).ravel()


def rtn_axes(state):
    radial = state[:3] / np.linalg.norm(state[:3])
    normal = np.cross(state[:3], state[3:])
    normal /= np.linalg.norm(normal)
    return np.array([radial, np.cross(normal, radial), normal])


def displaced(state, position_m=(0, 0, 0), velocity_m_s=(0, 0, 0)):
    axes = rtn_axes(state)
    return state + np.concatenate((position_m @ axes, velocity_m_s @ axes)) / 1e3


def when(seconds, start=START):
    return (start + datetime.timedelta(seconds=seconds)).isoformat() + "Z"


def seconds_at(text, start=START):
    return (datetime.datetime.fromisoformat(text.rstrip("Z")) - start).total_seconds()


def as_state(state, epoch=None, frame="GCRF", **more):
    vectors = {
        "position_km": list(map(float, state[:3])),
        "velocity_km_s": list(map(float, state[3:])),
    }
    return {"epoch": epoch or when(0), "frame": frame, **vectors, **more}


def request_for(satellite, nominal, span_s, step_s, **parts):
    return {
        "satellite": {"state": as_state(satellite)},
        "nominal": {"state": as_state(nominal)},
        "epochs": {"start": when(0), "stop": when(span_s), "step_s": step_s},
        "window": {"budget_s": 120},
        **parts,
    }


NOMINALS = {
    "leo": state_of(6928, 0.001, 97.6, 40, 90, 20),
    "geo": state_of(42164.17, 0.0002, 0.05, 80, 10, 100),
    "molniya": state_of(26560, 0.72, 63.4, 120, 270, 150),
    "circular": state_of(7100, 0, 51.6, 10, 0, 0),
    "equatorial": state_of(7100, 0, 0, 0, 0, 30),
    "retrograde": state_of(7300, 0.01, 180, 0, 0, 30),
}


def drifted(name, span_s=DAY, step_s=60, **parts):
    """A request for a satellite that is about a kilometre and half a metre a second off."""
    nominal = NOMINALS[name]
    satellite = displaced(nominal, (180, -900, 250), (0.9, -0.12, -0.35))
    return request_for(satellite, nominal, span_s, step_s, **parts)


def far_behind(**parts):
    """400 km behind its slot, on the same orbit."""
    satellite = state_of(6928, 0.001, 97.6, 40, 90, 20 - np.degrees(400 / 6928))
    return request_for(satellite, NOMINALS["leo"], DAY, 60, **parts)


def state_in(request, role):
    state = request[role]["state"]
    return np.array(state["position_km"] + state["velocity_km_s"])
