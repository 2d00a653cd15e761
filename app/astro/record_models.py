"""The motion that an ephemeris's records follow between burns: two-body gravity, J2 or SGP4.

SGP4 leaves out terms of J2 times the eccentricity. So in an eccentric orbit its states obey no
force, and beside a flight under J2 they seem to thrust by up to metres a second at each perigee.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from sgp4.api import WGS72, Satrec

from app.astro.classical import Classical
from app.astro.constants import DAY_S, MU_KM3_S2, Floats
from app.astro.elements import equinoctial, facing, is_mirrored, semi_major_axis, size_and_shape
from app.astro.frames import state_to_gcrf_matrix
from app.astro.records import RecordModel, Residuals
from app.astro.time import JD_ORIGIN, SGP4_ORIGIN
from app.astro.zonal import OBLATE, TWO_BODY

_LONGEST_STEP_S = 1e4
_SPAN_S = 3 * 3600.0  # One element set serves for this long.
_ITERATIONS, _CLOSE_KM = 12, 0.01
_ROUND = 0.004  # Under this eccentricity, SGP4's errors are within the natural forces.
_SAMPLES, _SAMPLED_S = 12, 2 * DAY_S
_SUSPECT, _BETTER = 0.4, 3.0  # A share of the natural forces; a ratio of residuals.


@dataclass(frozen=True)
class _Path:
    """SGP4's path through one state. If it `is_derived`, its velocity is its position's slope."""

    record: Satrec
    to_gcrf: Floats
    is_derived: bool

    @classmethod
    def through(cls, epoch: float, state: Floats, is_derived: bool) -> "_Path | None":
        """Find the mean elements by fixed-point iteration. Return None if SGP4 has none."""
        to_gcrf = state_to_gcrf_matrix("TEME", epoch)
        mean = state.copy()
        for _ in range(_ITERATIONS):
            if not (semi_major_axis(mean) > 0 and size_and_shape(mean)[1] < 0.999):
                break
            path = cls(_record(epoch, to_gcrf.T @ mean), to_gcrf, is_derived)
            miss = state - path.states(np.array([epoch]))[0]
            if np.abs(miss[:3]).max() + 1e3 * np.abs(miss[3:]).max() < _CLOSE_KM:
                return path
            mean += miss
        return None

    def states(self, epochs: Floats) -> Floats:
        """NaN where SGP4 fails."""
        states = self._own(epochs)
        if self.is_derived:
            states[:, 3:] = (self._own(epochs + 0.5) - self._own(epochs - 0.5))[:, :3]
        return states

    def _own(self, epochs: Floats) -> Floats:
        _, *parts = self.record.sgp4_array(np.full(len(epochs), JD_ORIGIN), epochs / DAY_S)
        return np.asarray(np.hstack(parts) @ self.to_gcrf.T)


def _record(epoch: float, mean: Floats) -> Satrec:
    """Return a set without drag, whose mean elements are the osculating ones of a state in TEME."""
    equator = facing(np.eye(3), mean)
    a, e, inclination, node, perigee, anomaly = Classical.of(
        equinoctial(mean, equator), is_mirrored(equator)
    )
    record, days = Satrec(), SGP4_ORIGIN + epoch / DAY_S
    motion = 60 * math.sqrt(MU_KM3_S2 / a**3)
    record.sgp4init(WGS72, "i", 0, days, 0, 0, 0, e, perigee, inclination, anomaly, motion, node)
    return record


@dataclass(frozen=True)
class AlongSgp4:
    """A flight under J2, corrected by how far SGP4 departs from J2 near these records."""

    epochs: Floats
    states: Floats
    is_derived: bool
    _paths: dict[int, _Path | None] = field(default_factory=dict, repr=False, compare=False)

    def hop(self, starts: Floats, states: Floats, stops: Floats) -> Floats:
        flown, spans = OBLATE.hop(starts, states, stops), (starts // _SPAN_S).astype(int)
        for span in np.unique(spans).tolist():
            if (path := self._path(span)) is None:
                continue
            own = np.flatnonzero(spans == span)
            first, last = path.states(starts[own]), path.states(stops[own])
            is_known = np.isfinite(first + last).all(axis=1)
            if len(own := own[is_known]):
                flown[own] += last[is_known] - OBLATE.hop(starts[own], first[is_known], stops[own])
        return flown

    def _path(self, span: int) -> _Path | None:
        if span not in self._paths:
            middle = min(
                int(self.epochs.searchsorted((span + 0.5) * _SPAN_S)), len(self.epochs) - 1
            )
            epoch, state = float(self.epochs[middle]), self.states[middle]
            self._paths[span] = _Path.through(epoch, state, self.is_derived)
        return self._paths[span]


def model_of(epochs: Floats, states: Floats) -> RecordModel:
    """Return the model that these records follow most closely.

    SGP4 is tried only if gravity fits badly where SGP4 errs most, which is at the lowest records.
    Medians decide, so that neither a burn nor a bad record does.
    """

    def residuals(model: RecordModel, first: np.ndarray) -> Residuals:
        return Residuals.between(model, epochs, states, first, first + 1)

    steps = np.diff(epochs[: max(epochs.searchsorted(epochs[0] + _SAMPLED_S), 64)])
    first = np.flatnonzero((steps > 0) & (steps < _LONGEST_STEP_S))
    if len(first) == 0:
        return OBLATE
    gravity = min((OBLATE, TWO_BODY), key=lambda each: np.median(residuals(each, first[:9]).kicks))
    if size_and_shape(states[0])[1] < _ROUND:
        return gravity
    lowest = first[np.argsort(np.linalg.norm(states[first, :3], axis=1))]
    sample = lowest[: max(len(lowest) // 8, _SAMPLES)]
    sample = sample[:: max(len(sample) // _SAMPLES, 1)]
    found = residuals(gravity, sample)
    if not (found.kicks > _SUSPECT * found.natural()).any():
        return gravity
    models = AlongSgp4(epochs, states, False), AlongSgp4(epochs, states, True)
    kicks = [np.median(residuals(each, sample).kicks) for each in models]
    return models[np.argmin(kicks)] if _BETTER * min(kicks) < np.median(found.kicks) else gravity
