"""How far round its orbit a path has gone, whole revolutions included."""

import math

import numpy as np

from app.astro.constants import Floats
from app.astro.elements import anomaly_terms
from app.astro.local import unit
from app.astro.trajectory import Trajectory


def _true_less_mean_anomaly(state: Floats) -> float:
    _, e_cosine, e_sine = anomaly_terms(state)
    roundness = math.sqrt(max(1 - e_cosine**2 - e_sine**2, 0.0))
    return 2 * math.atan2(e_sine, 1 + roundness - e_cosine) + e_sine


def swept_rad(states: Floats) -> Floats:
    """The angle at the Earth's centre from each state to the next."""
    directions = unit(states[:, :3])
    return np.asarray(np.arccos(np.vecdot(directions[1:], directions[:-1]).clip(-1, 1)))


def phase_flown_rad(path: Trajectory, epoch: float) -> float:
    """The mean anomaly that has passed by this epoch, but for a constant of the first state.

    It is the angle swept, summed over segments that each span well under half a turn. So the
    difference between two paths from one state is how far one is ahead of the other.
    """
    states = path.ends[: path.edges[1:].searchsorted(epoch, "right"), :, 0]
    if path.edges[len(states)] != epoch:
        states = np.vstack((states, path.states(np.array([epoch]))))
    return float(swept_rad(states).sum()) - _true_less_mean_anomaly(states[-1])
