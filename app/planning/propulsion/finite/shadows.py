"""Where arcs and the shadows that they must avoid will be, once the satellite is early or late."""

from typing import NamedTuple

import numpy as np

from app.astro.constants import Floats
from app.planning.schedule import Schedule
from app.planning.scp.flight import Flight


class Timing(NamedTuple):
    """`arcs` as they would be flown, and the `windows` of allowed time (n x 2) that they meet.

    The edges that are a shadow's move with the satellite's lateness, and so do arcs that `follow`.
    `slowing` is that of `Drift` at each arc.
    """

    arcs: Schedule
    windows: Floats
    is_shadow: np.ndarray
    follow: bool
    slowing: Floats

    @classmethod
    def of(cls, arcs: Schedule, flight: Flight, windows: Floats, fixed: Floats) -> "Timing":
        """The `windows` are the flight's own. Those of their edges that are `fixed` stay."""
        is_shadow, drift = ~np.isin(windows, fixed), flight.drift
        slowing = drift.slowing(arcs.epochs)
        if arcs is not flight.schedule and is_shadow.any() and len(arcs.epochs):
            moved = windows + is_shadow * drift.lateness_s(arcs, windows)
            windows = np.sort(moved.clip(windows[0, 0], windows[-1, 1]), axis=None).reshape(-1, 2)
        return cls(flight.to_fly(arcs), windows, is_shadow, flight.follows_drift, slowing)
