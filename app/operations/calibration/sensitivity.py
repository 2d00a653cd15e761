"""How the tracked orbit depends on the starting state, on burns and on forces, about one flight."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from app.astro.burns import Burn
from app.astro.constants import Floats
from app.astro.local import gcrf_to_rtn, state_gcrf_to_rtn
from app.astro.trajectory import Trajectory
from app.operations.calibration.tracking import Tracking

_PER_ORBIT = 96  # Nodes of the quadratures.
_NUDGE_S = 0.5  # The step of a difference in a burn's time.


@dataclass(frozen=True)
class Sensitivity:
    """Derivatives of the tracking's values, which are the rows, in m, by parameters in m and m/s.

    A push at any time is carried back to the start of the path, and from there to each epoch.
    """

    tracking: Tracking
    path: Trajectory

    @functools.cached_property
    def _compared(self) -> tuple[Floats, Floats]:
        return self.tracking.compared(self.path.states(self.tracking.epochs))

    @property
    def residuals(self) -> Floats:
        return self._compared[0]

    @functools.cached_property
    def _from_start(self) -> Floats:
        return self._compared[1] @ self.path.transitions(self.tracking.epochs)

    def _rows(self, at_start: Floats) -> Floats:
        """Return the rows, from the change of starting state that each epoch feels (n x 6 x k)."""
        return (self._from_start @ at_start).reshape(-1, at_start.shape[-1])

    def _pushes(self, epochs: Floats) -> Floats:
        """n x 6 x 3: the change of the starting state that acts as 1 m/s along R, T or N does."""
        epochs, pushes = epochs.clip(*self.path.edges[[0, -1]]), np.zeros((len(epochs), 6, 3))
        pushes[:, 3:] = gcrf_to_rtn(self.path.states(epochs)).mT
        return np.asarray(np.linalg.solve(self.path.transitions(epochs), pushes))

    def by_state(self, epoch: float) -> Floats:
        """Return the derivatives by a jump of position and velocity in RTN at this epoch."""
        jump = state_gcrf_to_rtn(self.path.state_at(epoch)).T
        at_start = np.linalg.solve(self.path.transitions(np.array([epoch]))[0], jump)
        return self._rows(np.where((self.tracking.epochs >= epoch)[:, None, None], at_start, 0.0))

    def _by_arc(self, centre: float, duration_s: float, count: int) -> Floats:
        """Return the derivatives by an arc's dv, as `count` impulses.

        Each epoch is affected only by the part of the arc that is before it.
        """
        since_s = self.tracking.epochs - centre + duration_s / 2
        done = (since_s / duration_s).clip(0, 1) if duration_s else 1.0 * (since_s >= 0)
        shares, which = np.unique(done, return_inverse=True)
        nodes = centre + duration_s * (np.outer(shares, np.arange(count) + 0.5) / count - 0.5)
        pushes = self._pushes(nodes.ravel()).reshape(len(shares), count, 6, 3).mean(axis=1)
        return self._rows((shares[:, None, None] * pushes)[which])

    def _pieces(self, burn: Burn) -> int:
        return min(4 + math.ceil(_PER_ORBIT * burn.duration_s / self.tracking.period_s), 2000)

    def by_burn(self, burn: Burn) -> Floats:
        return self._by_arc(burn.centre, burn.duration_s, self._pieces(burn))

    def by_timing(self, burn: Burn) -> Floats:
        """Return the derivatives by a burn's centre, and by the square of its duration.

        A brief arc's effect is linear in that square. The latter is a secant over one step between
        records, because the effect has a kink wherever the arc reaches a record.
        """
        centre, length_s = burn.centre, burn.duration_s
        step_s = min(float(np.median(np.diff(self.tracking.epochs))), self.tracking.period_s / 20)
        longer_s = math.hypot(length_s, step_s + 0.1 * length_s)
        arcs = [(centre + side * _NUDGE_S, length_s) for side in (-1, 1)]
        early, late, own, longer = (
            1e3 * self._by_arc(*arc, self._pieces(burn) + 12) @ burn.dv_km_s
            for arc in (*arcs, (centre, length_s), (centre, longer_s))
        )
        by_square = (longer - own) / (longer_s**2 - length_s**2)
        return np.column_stack(((late - early) / (2 * _NUDGE_S), by_square))

    @functools.cached_property
    def _cells(self) -> tuple[Floats, Floats]:
        """The edges of brief cells, which include the tracked epochs, and the push in each."""
        edges = np.unique(self.path.edges)
        parts = math.ceil(_PER_ORBIT * np.ptp(edges) / self.tracking.period_s / len(edges))
        fine = np.interp(np.arange(parts * len(edges)) / parts, np.arange(len(edges)), edges)
        edges = np.union1d(fine, self.tracking.epochs)
        return edges, self._pushes((edges[1:] + edges[:-1]) / 2)

    def _summed(self, rates: Floats, epochs: Floats) -> Floats:
        """Integrate a matrix that each cell has, from the start up to each of these cell edges."""
        edges = self._cells[0]
        sums = np.cumsum(np.diff(edges)[:, None, None] * rates, axis=0)
        return np.concatenate((0 * sums[:1], sums))[edges.searchsorted(epochs)]

    def process_covariance(self) -> Floats:
        """Return the covariance of the rows under a white noise of 1 m²/s³ along each axis."""
        pushes, count = self._cells[1], self.residuals.shape[1]
        built_up = self._rows(self._summed(pushes @ pushes.mT, self.tracking.epochs))
        by_earlier = built_up @ self._from_start.reshape(-1, 6).T
        order = np.arange(len(by_earlier)) // count
        return np.where(order[:, None] <= order, by_earlier, by_earlier.T)

    def by_thrust_until(self, most: int) -> tuple[Floats, Floats]:
        """Return up to so many epochs, and for each the effect (rows x 3, side by side) of 1 m/s²
        from the start until then. The difference of two is the effect of an arc between them."""
        edges, pushes = self._cells
        ends = edges[np.unique(np.linspace(0, len(edges) - 1, most).astype(int))]
        felt = self._summed(pushes, np.minimum.outer(self.tracking.epochs, ends))
        return ends, self._rows(felt.transpose(0, 2, 1, 3).reshape(len(felt), 6, -1))
