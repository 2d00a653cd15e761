"""Requests for finite burns that the tests and the benchmark share."""

import numpy as np

from tests.support.orbits import DAY, MU, drifted, request_for, state_of


def finite(model="j2"):
    return {"model": model, "burns": "finite"}


def returning(thrust_n, span_s=DAY, model="j2", **parts):
    """100 kg, about 0.45 m/s from its nominal state in low orbit."""
    craft = {"mass_kg": 100, "isp_s": 300, "thrust_n": thrust_n}
    return drifted("leo", span_s, spacecraft=craft, dynamics=finite(model), **parts)


def plane_change(half_angle_rad, nodes=6):
    """A request whose best arcs span this angle about each node, and their cost in m/s.

    An arc of half-angle x turns the plane by sin x / x of what an impulse of its size would.
    """
    a_km, tilt_rad = 7000, np.radians(0.02)
    rate, impulsive_m_s = np.sqrt(MU / a_km**3), 1e3 * np.sqrt(MU / a_km) * tilt_rad
    thrust_n = 100 * impulsive_m_s * rate / (2 * nodes * np.sin(half_angle_rad))
    state = state_of(a_km, 0, 50, 0, 0, 90)
    request = request_for(
        state, state, round(nodes * np.pi / rate), 60, dynamics=finite("two_body"),
        target={"change": {"inclination_deg": 0.02}},
        spacecraft={"mass_kg": 100, "thrust_n": thrust_n},
    )  # fmt: skip
    return request, impulsive_m_s * half_angle_rad / np.sin(half_angle_rad)


def raising(days, metres_a_day, **constraints):
    """A CubeSat of 12 kg with 1 mN, which could rise by 13 km a day if it never stopped."""
    state = state_of(6878, 0.001, 97.4, 0, 90, 0)
    return request_for(
        state, state, days * DAY, 120, dynamics=finite(), constraints=constraints,
        target={"change": {"a_m": days * metres_a_day}},
        spacecraft={"mass_kg": 12, "isp_s": 1500, "thrust_n": 1e-3},
    )  # fmt: skip
