"""The full model's forces one at a time, and flights that are timed from `orbits.START`."""

from dataclasses import replace

import numpy as np

from app.astro.full import FullModel
from app.astro.time import parse_time
from app.astro.trajectory import fly
from tests.support.orbits import NOMINALS, state_of, when

EPOCH = parse_time(when(0))
# Each of these crosses the shadow on the first day. The Molniya dips to 590 km, into the air.
ORBITS = {
    "LEO": NOMINALS["leo"],
    "GEO": NOMINALS["geo"],
    "Molniya": state_of(26560, 0.738, 63.4, 160, 270, 150),
}
SUN_SYNCHRONOUS = state_of(7187, 0.00115, 98.62, 127, 90, 20)  # Like Sentinel-3A's, at 800 km.

_OBLATE = FullModel(2, third_bodies=False)
# Each force's model, and the model to which it was added.
FORCES = {
    "20 x 20 field": (replace(_OBLATE, degree=20), _OBLATE),
    "Sun and Moon": (FullModel(2), _OBLATE),
    "tides": (FullModel(2, tides=True), FullModel(2)),
    "drag": (replace(_OBLATE, drag_m2_kg=0.02), _OBLATE),
    "radiation": (replace(_OBLATE, radiation_m2_kg=0.02), _OBLATE),
    "all": (FullModel(20, 0.02, 0.02, tides=True), _OBLATE),
}


def flown(model, state, seconds, variations=False, begin=0.0):
    return fly(model, EPOCH + begin, state, EPOCH + seconds, lambda: None, variations=variations)


def metres_apart(one, other):
    return 1e3 * np.linalg.norm((one - other)[:3])


def matrix_error(model, state, seconds):
    """The transition matrix's worst difference from central differences, as a share of the largest
    entry of its 3 x 3 block."""
    ours = flown(model, state, seconds, True).transitions(np.array([EPOCH + seconds]))[0]
    columns = [
        (
            flown(model, state + step, seconds).final_state
            - flown(model, state - step, seconds).final_state
        )
        / (2 * step.sum())
        for step in np.diag([1e-2] * 3 + [1e-5] * 3)
    ]
    error, size = (
        np.abs(matrix).reshape(2, 3, 2, 3).max(axis=(1, 3))
        for matrix in (ours - np.column_stack(columns), ours)
    )
    return (error / size).max()
