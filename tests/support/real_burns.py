"""Calibration requests for burns that were really flown, or planned by their operator."""

import functools

import numpy as np

from app.astro.time import format_times, parse_times
from tests.support.shared import shared

# The International DORIS Service's log for 28 June 2010, whose times are in TAI.
SPOT5_TAI, SPOT5_M_S = ("2010-179T18:08:23.613", "2010-179T18:59:09.600"), 0.01174
# From each file's own comments: the ignition, and the size in m/s and in ft/s.
ISS_REBOOSTS = {
    "2023-03-24": ("2023-089T16:48:00", 1.1, 3.6),
    "2023-04-17": ("2023-120T00:16:00", 1.2, 3.9),
    "2023-04-24": ("2023-120T00:16:00", 1.2, 3.9),
    "2024-02-16": ("2024-055T00:21:00", 1.6, 5.2),
}


@functools.cache
def _text(name):
    return shared(f"data/{name}").read_text()


def _near(epochs, hours):
    if hours is None:
        return {}
    start, stop = format_times(epochs[[0, -1]] + 3600 * hours * np.array([-1, 1]))
    return {"start": start, "stop": stop}


def spot5(days_later=0.0, hours=2.0, scale="TAI"):
    """The logged burns, or the same on another day, with so many hours of the orbit either side."""
    epochs = parse_times(SPOT5_TAI, scale) + 86400 * days_later
    burn = {"duration_s": 2.5, "dv_rtn_m_s": [0, SPOT5_M_S, 0]}
    burns = [burn | {"ignition": time} for time in format_times(epochs)]
    orbit = {"message": _text("burns/spot5_2010-06.sp3")}
    return {"orbit": orbit, "burns": burns, **_near(epochs, hours)}


def iss(name, hours=2.5):
    """The file lists no duration and no direction, so this commands an impulse along the track."""
    ignition, size_m_s, _ = ISS_REBOOSTS[name]
    burns = [{"epoch": ignition, "dv_rtn_m_s": [0, size_m_s, 0]}]
    orbit = {"message": _text(f"iss/ISS_{name}.oem")}
    return {"orbit": orbit, "burns": burns, **_near(parse_times([ignition]), hours)}
