"""How a change to the arcs moves the shadows that later arcs must avoid.

A change of energy changes the period, so the satellite meets each later shadow late by the integral
of that change over time. Over hundreds of revolutions this is minutes.
"""

from typing import NamedTuple

import numpy as np

from app.astro.constants import MU_KM3_S2, Floats
from app.astro.elements import semi_major_axis
from app.astro.local import gcrf_to_rtn
from app.astro.trajectory import Trajectory
from app.planning.schedule import Schedule
from app.planning.scp.flight import Flight


class Sunlight(NamedTuple):
    """Spans of allowed time (n x 2), and which of their edges are a shadow's.

    `slowing` (arcs x 3) is the share by which 1 m/s more in each arc lengthens the period.
    """

    windows: Floats
    is_shadow: np.ndarray
    slowing: Floats

    @classmethod
    def met_by(cls, arcs: Schedule, flight: Flight, windows: Floats, fixed: Floats) -> "Sunlight":
        """Move a flight's windows to where other arcs would meet them, but for `fixed` edges."""
        is_shadow, path = ~np.isin(windows, fixed), flight.path
        if arcs is not flight.schedule and is_shadow.any() and len(arcs.epochs):
            moved = windows + is_shadow * lateness_s(arcs, flight, windows)
            windows = np.sort(moved.clip(windows[0, 0], windows[-1, 1]), axis=None).reshape(-1, 2)
        return cls(windows, is_shadow, _slowing(path, arcs.epochs))


def lateness_s(arcs: Schedule, flight: Flight, at: Floats) -> Floats:
    """Return how much later than on this flight the satellite would be, with these other arcs."""
    path, own = flight.path, flight.schedule
    epochs = np.unique(np.concatenate((arcs.epochs, own.epochs, path.edges[-1:])))
    rates = np.vecdot(_slowing(path, epochs), arcs.rtn_at(epochs) - own.rtn_at(epochs))
    late_s = np.append(0.0, np.cumsum(np.cumsum(rates)[:-1] * np.diff(epochs)))
    return np.asarray(np.interp(at, epochs, late_s))


def _slowing(path: Trajectory, epochs: Floats) -> Floats:
    states = path.states(epochs.clip(*path.edges[[0, -1]]))
    velocity = np.vecdot(gcrf_to_rtn(states), states[:, None, 3:])
    return np.asarray(3e-3 / MU_KM3_S2 * semi_major_axis(states)[:, None] * velocity)
