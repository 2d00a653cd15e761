"""A trajectory as the records of an ephemeris file."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.astro.constants import Floats
from app.astro.elements import period_s
from app.astro.trajectory import Trajectory

DEGREE = 7  # At which a reader should interpolate. Every segment has the records for it.
_RECORDS_PER_ORBIT = 90
_SHORTEST_S = 1e-4  # Of a segment whose times still differ when written to the microsecond.


class Records(NamedTuple):
    epochs: Floats
    states: Floats
    covariances: Floats | None = None


def oem_step_s(state: Floats) -> float:
    """Return the usual step between records: about four degrees of the orbit at its fastest."""
    radius, speed = np.linalg.norm(state[:3]), np.linalg.norm(state[3:])
    return min(period_s(state) / _RECORDS_PER_ORBIT, float(0.07 * radius / speed))


def _rounding_s(epochs: Floats) -> Floats:
    """Return how far each epoch moves when it is written to the microsecond.

    That is millimetres along the orbit. Between records that are only seconds apart, a reader
    that differentiates the positions would take it for a velocity.
    """
    return np.asarray((epochs % 1).round(6) - epochs % 1)


def segments_of(
    path: Trajectory, breaks: Sequence[float], step_s: float | None = None
) -> list[Records]:
    """Return the path's records, in a new segment from each of `breaks`.

    The breaks are at the burns, so that no reader interpolates across one.
    """
    start, stop = float(path.edges[0]), float(path.edges[-1])
    usual_s = oem_step_s(path.states(np.array([path.lowest_point()[0]]))[0])
    edges = [start, *sorted({epoch for epoch in breaks if start < epoch < stop}), stop]
    segments = []
    for first, last in itertools.pairwise(edges):
        if last - first >= _SHORTEST_S:
            count = max(DEGREE + 1, int((last - first) / (step_s or usual_s)) + 2)
            epochs = np.linspace(first, last, count)
            if step_s and count > DEGREE + 2:  # A step that was asked for is kept, but at the ends.
                steps = np.ceil((first - start) / step_s + 0.1), (last - start) / step_s - 0.1
                epochs = np.concatenate(([first], start + step_s * np.arange(*steps), [last]))
            epochs[1:-1] = np.round(epochs[1:-1], 3 if last - first > 1 else 6)
            states = path.states(epochs)
            states[-1:] = path.states(epochs[-1:], before_burns=True)
            if last - first < DEGREE * usual_s:
                states[:, :3] += states[:, 3:] * _rounding_s(epochs)[:, None]
            segments.append(Records(epochs, states))
    return segments
