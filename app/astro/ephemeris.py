"""A table of states: reading between its records, and finding the manoeuvres in it."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from app.astro.constants import MU_KM3_S2, Floats
from app.astro.record_models import model_of
from app.astro.records import RecordModel, Residuals, check_record, suspects
from app.astro.time import SAME_EPOCH_S, brief
from app.astro.trajectory import Check
from app.errors import InvalidRequest

_SIDE = 4  # Records on each side of an epoch: degree 7.
_COARSEST_RAD = 0.7  # Of a circular orbit between records: ten minutes in low orbit.
_ROUGHEST_KM = 1.0
_SCAN_STEP_S = 60.0
_SMALLEST_MANOEUVRE_KM_S = 2e-5
_FEWEST_FOR_NOISE = 8


class Manoeuvre(NamedTuple):
    """`span` runs from a time before the burn to one after it, at which the states can be read."""

    epoch: float
    dv_m_s: float
    span: tuple[float, float]


@dataclass(frozen=True)
class Segment:
    """Records in ascending order, of which the span from `start` to `stop` may be used."""

    epochs: Floats
    states: Floats
    start: float
    stop: float
    _sound: set[int] = field(default_factory=set, init=False, repr=False, compare=False)

    def _residuals(self, model: RecordModel, first: np.ndarray, then: np.ndarray) -> Residuals:
        return Residuals.between(model, self.epochs, self.states, first, then)

    def _check(self, records: np.ndarray) -> None:
        if new := sorted(set(records.tolist()) - self._sound):
            for record in suspects(self.model, self.epochs, self.states, np.array(new)).tolist():
                check_record(self.model, self.epochs, self.states, record)
            self._sound.update(new)

    @functools.cached_property
    def model(self) -> RecordModel:
        return model_of(self.epochs, self.states)

    def covers(self, epochs: Floats) -> np.ndarray:
        return (self.start - SAME_EPOCH_S <= epochs) & (epochs <= self.stop + SAME_EPOCH_S)

    def state_at(self, epoch: float) -> Floats:
        return np.asarray(self.states_at(np.array([epoch]))[0])

    def states_at(self, epochs: Floats) -> Floats:
        """Fly the nearest record to each epoch, and interpolate what its neighbours differ by.

        That difference is tiny and smooth, so a coarse step or a short segment costs little.
        """
        after = np.searchsorted(self.epochs, epochs).clip(max=len(self.epochs) - 1)
        before = np.maximum(after - 1, 0)
        is_earlier = epochs - self.epochs[before] < self.epochs[after] - epochs
        nearest = np.where(is_earlier, before, after)
        between = np.abs(epochs - self.epochs[nearest]) > SAME_EPOCH_S
        self._check(nearest[~between])
        states = self.states[nearest]
        if between.any():
            states[between] = self._interpolated(epochs[between], before[between], nearest[between])
        return np.asarray(states)

    def _interpolated(self, epochs: Floats, before: np.ndarray, nearest: np.ndarray) -> Floats:
        """Epochs in the same half of an interval share a stencil and its differences."""
        _, one_each, half = np.unique(before + nearest, return_index=True, return_inverse=True)
        stencils, is_used = self._stencils(before[one_each])
        centres = np.broadcast_to(nearest[one_each, None], stencils.shape)
        found = self._residuals(self.model, centres[is_used], stencils[is_used])
        apart = np.zeros((*stencils.shape, 6))
        apart[is_used] = np.hstack((found.positions, found.velocities))
        nodes = np.where(is_used, self.epochs[stencils], np.nan)[half] - epochs[:, None]
        others = np.where(np.eye(2 * _SIDE, dtype=bool), np.nan, nodes[:, None])
        weights = np.nanprod(others / (others - nodes[..., None]), axis=2)
        flown = self.model.hop(self.epochs[nearest], self.states[nearest], epochs)
        return np.asarray(flown + np.einsum("ij,ijk->ik", weights, apart[half]))

    def _stencils(self, before: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The records around each interval, and which of them to use.

        Those are the ones that have a like step, and thrust or coast as the interval does.
        """
        self._check_steps(before)
        self._check(np.append(before, before + 1))
        records = before[:, None] + np.arange(1 - _SIDE, _SIDE + 1)
        stencils, own = records.clip(0, len(self.epochs) - 1), _SIDE - 1
        steps = np.diff(self.epochs[stencils])
        is_alike = (steps > steps[:, [own]] / 3) & (steps < steps[:, [own]] * 3)
        near, places = np.unique(stencils[:, :-1][is_alike], return_inverse=True)
        residuals = self._residuals(self.model, near, near + 1)
        distances = np.linalg.norm(residuals.positions[np.searchsorted(near, before)], axis=1)
        if not distances.max() < _ROUGHEST_KM:
            raise InvalidRequest(
                f"the records around {brief(self.epochs[before[np.argmax(distances)]])} cannot be "
                f"interpolated: they are not a smooth orbit, but {distances.max():.1f} km from "
                "one; check the frame, or start a segment there"
            )
        thrust = np.zeros_like(is_alike)
        thrust[is_alike] = residuals.is_thrust()[places]
        is_alike &= thrust == thrust[:, [own]]
        earlier = np.logical_and.accumulate(is_alike[:, own::-1], axis=1)[:, ::-1]
        return stencils, np.hstack((earlier, np.logical_and.accumulate(is_alike[:, own:], axis=1)))

    def _check_steps(self, before: np.ndarray) -> None:
        steps = self.epochs[before + 1] - self.epochs[before]
        radii = np.linalg.norm(self.states[[before, before + 1], :3], axis=2).min(axis=0)
        coarsest = coarsest_step_s(radii)
        if (steps > coarsest).any():
            worst = int(np.argmax(steps / coarsest))
            raise InvalidRequest(
                f"the step of {steps[worst]:.0f} s after {brief(self.epochs[before[worst]])} is "
                "too coarse to interpolate; export the ephemeris with a step under "
                f"{coarsest[worst]:.0f} s"
            )

    def kicks(self, start: float, stop: float, check: Check) -> list[Manoeuvre]:
        """Runs of velocity changes that neither gravity nor the file's rounding explains."""
        low = max(int(np.searchsorted(self.epochs, start + SAME_EPOCH_S)) - 1, 0)
        high = min(int(np.searchsorted(self.epochs, stop - SAME_EPOCH_S)), len(self.epochs) - 1)
        if high <= low:
            return []
        minutes = (self.epochs[low:high] + SAME_EPOCH_S) // _SCAN_STEP_S
        first = low + np.unique(minutes, return_index=True)[1]
        then, parts = np.append(first[1:], high), []
        for chunk in range(0, len(first), 1000):
            check()
            part = slice(chunk, chunk + 1000)
            found = self._residuals(self.model, first[part], then[part])
            parts.append((found.velocities, found.is_thrust(), found.natural(), found.leads()))
        kicks, is_thrust, natural, leads = map(np.concatenate, zip(*parts, strict=True))
        sizes = np.linalg.norm(kicks, axis=1)
        if len(kicks) > _FEWEST_FOR_NOISE:  # Forces change smoothly, and rounding does not.
            jitter = np.linalg.norm(np.diff(kicks, axis=0), axis=1) - natural[1:] / 2
            is_thrust &= sizes > 4 * np.median(jitter)
        thrusting, manoeuvres = np.flatnonzero(is_thrust), []
        for run in np.split(thrusting, np.flatnonzero(np.diff(thrusting) > 1) + 1):
            size = float(sizes[run].sum())
            is_one_bad_record = len(run) == 2 and np.linalg.norm(kicks[run].sum(axis=0)) < size / 4
            if size > _SMALLEST_MANOEUVRE_KM_S and not is_one_bad_record:
                span = float(self.epochs[first[run[0]]]), float(self.epochs[then[run[-1]]])
                epoch = round(self.epochs[then[run[0]]] - leads[run[0]])
                manoeuvres.append(Manoeuvre(epoch, 1e3 * size, span))
        return manoeuvres


def coarsest_step_s(radii: Floats) -> Floats:
    """Return the longest step between records at these radii that can still be interpolated."""
    return _COARSEST_RAD * np.sqrt(radii**3 / MU_KM3_S2)


def check_order(epochs: Floats) -> None:
    if (backwards := np.diff(epochs) < -SAME_EPOCH_S).any():
        late = int(np.argmax(backwards)) + 1
        raise InvalidRequest(
            f"the record at {brief(epochs[late])} comes after a later one; sort the records by time"
        )


def split_records(
    epochs: Floats,
    states: Floats,
    start: float = -np.inf,
    stop: float = np.inf,
    at_repeats: bool = False,
) -> list[Segment]:
    """Return the records as segments. A repeated epoch with another state starts a new one.

    A record that repeats in full is dropped. With `at_repeats` it starts a segment too, for files
    that mark the start and the end of thrust in that way.
    """
    check_order(epochs)
    steps = np.diff(epochs)
    repeats = (steps <= SAME_EPOCH_S) & (np.abs(np.diff(states, axis=0)).max(axis=1) < 1e-9)
    repeats &= not at_repeats
    epochs, states = (part[np.append(True, ~repeats)] for part in (epochs, states))
    breaks = np.flatnonzero(np.diff(epochs) <= SAME_EPOCH_S) + 1
    segments = [
        Segment(times, rows, max(start, times[0]), min(stop, times[-1]))
        for times, rows in zip(np.split(epochs, breaks), np.split(states, breaks), strict=True)
    ]
    return [segment for segment in segments if segment.start <= segment.stop]


@dataclass(frozen=True)
class Ephemeris:
    """Where two segments meet or overlap, the later one counts."""

    segments: Sequence[Segment]

    @property
    def epoch(self) -> float:
        return float(min(segment.start for segment in self.segments))

    def require(self, epoch: float) -> Segment:
        for segment in reversed(self.segments):
            if segment.start - SAME_EPOCH_S <= epoch <= segment.stop + SAME_EPOCH_S:
                return segment
        spans = ", ".join(f"{brief(s.start)} to {brief(s.stop)}" for s in self.segments[:4])
        raise InvalidRequest(
            f"the ephemeris does not cover {brief(epoch)}: its usable span is {spans}"
            f"{', ...' * (len(self.segments) > 4)}; give a longer one, or move the request"
        )

    def states(self, epochs: Floats) -> Floats:
        states, is_left = np.empty((len(epochs), 6)), np.ones(len(epochs), dtype=bool)
        for segment in reversed(self.segments):
            inside = is_left & segment.covers(epochs)
            if inside.any():
                states[inside] = segment.states_at(epochs[inside])
                is_left &= ~inside
        if is_left.any():
            self.require(epochs[is_left][0])
        return states

    def records(self, before_join_s: float = 0.0) -> tuple[Floats, Floats]:
        """Return the epochs and states of the usable records, in order.

        Each segment's records end `before_join_s` before the next segment starts. With 0, an epoch
        at which two segments meet has the record of each.
        """
        ends = [*(each.start - before_join_s for each in self.segments[1:]), np.inf]
        epochs, states = [], []
        for segment, end in zip(self.segments, ends, strict=True):
            is_kept = segment.covers(segment.epochs) & (segment.epochs <= end)
            epochs.append(segment.epochs[is_kept])
            states.append(segment.states[is_kept])
        return np.concatenate(epochs), np.concatenate(states)

    def next_covered(self, epochs: Floats) -> Floats:
        """Return the epochs, with any before the start or in a gap moved on to the next segment."""
        found = np.full(len(epochs), np.inf)
        for segment in self.segments:
            is_in_time = epochs <= segment.stop + SAME_EPOCH_S
            np.minimum(found, np.maximum(epochs, segment.start), out=found, where=is_in_time)
        return np.where(np.isinf(found), epochs, found)

    def manoeuvres(self, start: float, stop: float, check: Check) -> list[Manoeuvre]:
        """Return the burns inside the segments, and the jumps in velocity between segments."""
        found = []
        for segment in self.segments:
            if segment.start < stop and segment.stop > start:
                found += segment.kicks(max(start, segment.start), min(stop, segment.stop), check)
        for earlier, later in zip(self.segments, self.segments[1:], strict=False):
            check()
            if start < later.start <= stop and (size := _kick_between(earlier, later)):
                span = max(min(earlier.stop, later.start - 1e-3), earlier.start), later.start
                found.append(Manoeuvre(later.start, 1e3 * size, span))
        return sorted(found)


def _kick_between(earlier: Segment, later: Segment) -> float:
    """Return the size of the burn between two segments in km/s, or 0 if there is none.

    Where the position jumps as well, two orbit solutions were joined, and that is no burn.
    """
    epochs = np.array([earlier.epochs[-1], later.epochs[0]])
    if abs(epochs[1] - epochs[0]) > 1e4:
        return 0.0
    states = np.array([earlier.states[-1], later.states[0]])
    found = Residuals.between(earlier.model, epochs, states, np.array([0]), np.array([1]))
    size, rate = float(found.kicks[0]), np.sqrt(MU_KM3_S2 / found.radii[0] ** 3)
    jump_km = np.linalg.norm(found.positions) - size * abs(found.spans[0])
    return size if found.is_thrust()[0] and size > 3 * rate * jump_km else 0.0
