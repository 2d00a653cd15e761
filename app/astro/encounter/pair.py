"""Two orbits whose errors are Gaussian in equinoctial elements, and so curved in space."""

import math
from dataclasses import dataclass

import numpy as np

from app.astro import elements
from app.astro.compiled import Record
from app.astro.compiled.encounter import LINEARISATION, PAIR, approach_collision, closest_time
from app.astro.constants import MU_KM3_S2, Floats
from app.astro.local import gcrf_to_rtn

_MOST_STEPS = 25


@dataclass(frozen=True)
class Pair:
    """Times are seconds from the states' epoch. The results are `LINEARISATION` records."""

    record: Record

    @classmethod
    def of(cls, states: Floats, covariances: Floats) -> "Pair":
        """From 2 x 6 states of bound orbits, and their positive semi-definite covariances."""
        record = np.zeros(1, PAIR)
        record["axes"] = axes = gcrf_to_rtn(states)  # About its own plane, any orbit is regular.
        record["mean"] = [_elements(*each) for each in zip(states, axes, strict=True)]
        slopes = cls(record).about_mean(0.0)["slopes"]
        roots = _roots(covariances)
        for state, covariance, root in zip(states, covariances, roots, strict=True):
            if not covariance[3:].any():
                root[3:] = _velocity_by_position(state) @ root[:3]
        record["root"] = np.linalg.solve(slopes, roots)
        return cls(record)

    def with_first_at(self, state: Floats) -> "Pair":
        """The covariance of its elements is kept, so its error ellipsoid turns with the orbit."""
        record = self.record.copy()
        record["mean"][0, 0] = _elements(state, record["axes"][0, 0])
        return Pair(record)

    def with_more_error(self, covariance: Floats) -> "Pair":
        """Add an independent error to the first object's state."""
        record, slopes = self.record.copy(), self.about_mean(0.0)["slopes"][0]
        both = np.hstack(
            (record["root"][0, 0], np.linalg.solve(slopes, _roots(covariance[None])[0]))
        )
        record["root"][0, 0] = np.linalg.qr(both.T).R.T
        return Pair(record)

    @property
    def half_period_s(self) -> float:
        """Of the faster orbit. No encounter reaches further from its closest approach."""
        return math.pi / float(self.record["mean"][0, :, 0].max())

    def closest_time(self) -> float:
        return closest_time(self.record, np.empty((2, 6)), self.half_period_s)

    def about_mean(self, time: float) -> Record:
        return self._solved(time, 0.0, False, 0)[0]

    def likeliest_collision(self, near_time: float) -> Record:
        return self._solved(near_time, 0.0, True, _MOST_STEPS)[0]

    def collisions_at(self, times: Floats, near_errors: Floats | float = 0.0) -> Record:
        """The likeliest collision at each of these times."""
        return self._solved(times, near_errors, False, _MOST_STEPS)

    def _solved(
        self, times: Floats | float, errors: Floats | float, any_time: bool, steps: int
    ) -> Record:
        points = np.zeros(np.size(times), LINEARISATION)
        points["time"], points["errors"] = times, errors
        approach_collision(self.record, points, any_time, steps)
        return points


def _elements(state: Floats, axes: Floats) -> Floats:
    values = elements.equinoctial(state, axes)
    values[0] = math.sqrt(MU_KM3_S2 / values[0] ** 3)
    return values


def _roots(covariances: Floats) -> Floats:
    """R with R R^T = C, by way of the correlations, since the variances span many decades."""
    sigmas = np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))[:, :, None].clip(1e-30)
    values, vectors = np.linalg.eigh(covariances / sigmas / sigmas.swapaxes(1, 2))
    return sigmas * vectors * np.sqrt(values.clip(0.0))[:, None, :]


def _velocity_by_position(state: Floats) -> Floats:
    """For a covariance of the position alone: an error along the path is taken as one of timing.

    With no error in the velocity at all, a long ellipsoid would not bend as the orbit does.
    """
    position, velocity = state[:3], state[3:]
    gravity = -MU_KM3_S2 * position / math.hypot(*position) ** 3
    return np.outer(gravity, velocity) / (velocity @ velocity)
