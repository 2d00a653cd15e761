"""Burns that keep their places on the orbit while a step makes the satellite early or late.

A change of energy changes the period, so the satellite reaches each later place late by the
integral of that change. Over hundreds of revolutions a small step makes that radians, and burns
that kept their times would then act quite differently. So a flight may *follow the drift*: each
burn of a step is put off by the satellite's lateness, and the linearisation includes that. The
problem is then nearly linear, as if the independent variable were the angle flown, and not time.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from app.astro.constants import MU_KM3_S2, Floats
from app.astro.elements import semi_major_axis
from app.astro.local import gcrf_to_rtn
from app.astro.trajectory import Trajectory
from app.planning.schedule import Schedule


@dataclass(frozen=True)
class Drift:
    """About the `path` of a `schedule`. Effects are on `frame` times the final state."""

    path: Trajectory
    schedule: Schedule
    frame: Floats
    stop: float  # The target epoch.

    def slowing(self, epochs: Floats) -> Floats:
        """Return the share by which 1 m/s along R, T and N lengthens the period (n x 3)."""
        states = self.path.states(epochs.clip(*self.path.edges[[0, -1]]))
        velocity = np.vecdot(gcrf_to_rtn(states), states[:, None, 3:])
        return np.asarray(3e-3 / MU_KM3_S2 * semi_major_axis(states)[:, None] * velocity)

    def lateness_s(self, other: Schedule, at: Floats) -> Floats:
        """Return how much later the satellite would be with another schedule's burns."""
        own = self.schedule
        epochs = np.unique(np.concatenate((other.epochs, own.epochs, self.path.edges[-1:])))
        rates = np.vecdot(self.slowing(epochs), other.rtn_at(epochs) - own.rtn_at(epochs))
        late_s = np.append(0.0, np.cumsum(np.cumsum(rates)[:-1] * np.diff(epochs)))
        return np.asarray(np.interp(at, epochs, late_s))

    def delayed(self, other: Schedule) -> Schedule:
        """Return its burns put off by their lateness. Throttled cells stretch, and stay joined."""
        if not other.is_relaxed:
            return replace(other, epochs=other.epochs + self.lateness_s(other, other.epochs))
        ends = np.array([other.starts, other.stops])
        starts, stops = ends + self.lateness_s(other, ends)
        cells = replace(other, epochs=(starts + stops) / 2, durations=stops - starts)
        return cells.only(stops <= self.stop + 1e-3)

    def effects(self, epochs: Floats) -> Floats:
        """Return what 1 m/s at each epoch does by putting off the later burns (n x d x 3)."""
        own, (sums, moments) = self.schedule.epochs, self._by_delay
        later, since_s = own.searchsorted(epochs), epochs - self.path.edges[0]
        by_slowing = moments[later] - since_s[:, None] * sums[later]
        return np.asarray(by_slowing[:, :, None] * self.slowing(epochs)[:, None])

    @functools.cached_property
    def _by_delay(self) -> Floats:
        """What putting off each burn and all later ones by 1 s does, and its moment in time."""
        own, path = self.schedule, self.path
        first, last = (
            path.burn_effects(each.clip(*path.edges[[0, -1]]), self.frame, lambda: None)
            for each in (own.starts, own.stops)
        )
        rates = np.vecdot(last - first, own.rtn[:, None]) / own.lengths.clip(1e-9)[:, None]
        both = np.zeros((2, len(rates) + 1, len(self.frame)))
        both[:, :-1] = rates, rates * (own.epochs - path.edges[0])[:, None]
        return np.asarray(both[:, ::-1].cumsum(axis=1)[:, ::-1])
