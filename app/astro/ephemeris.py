"""A table of states: reading between its records, and finding the manoeuvres in it."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from app.astro.constants import MU_KM3_S2, Floats
from app.astro.records import Residuals, check_record
from app.astro.time import SAME_EPOCH_S, brief
from app.astro.trajectory import Check
from app.astro.zonal import OBLATE, TWO_BODY, ZonalModel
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

    def _residuals(self, model: ZonalModel, first: np.ndarray, then: np.ndarray) -> Residuals:
        return Residuals.between(model, self.epochs, self.states, first, then)

    def _check(self, *records: int) -> None:
        for record in sorted(set(records) - self._sound):
            check_record(self.model, self.epochs, self.states, record)
            self._sound.add(record)

    @functools.cached_property
    def model(self) -> ZonalModel:
        """Whichever of J2 and two-body gravity the records follow more closely."""
        first = np.flatnonzero(np.diff(self.epochs[:64]) < 1e4)[:9]
        if len(first) == 0:
            return OBLATE
        return min(
            (OBLATE, TWO_BODY),
            key=lambda model: np.median(self._residuals(model, first, first + 1).kicks),
        )

    def state_at(self, epoch: float) -> Floats:
        """Fly the nearest record there, and add what the records around it differ from that flight.

        Interpolating this difference, not the states, makes the error a thousand times smaller. So
        the polynomial can stop short at a burn or a change of step without losing accuracy.
        """
        nearest = after = int(np.searchsorted(self.epochs, epoch).clip(0, len(self.epochs) - 1))
        if after and epoch - self.epochs[after - 1] < self.epochs[after] - epoch:
            nearest -= 1
        if abs(epoch - self.epochs[nearest]) <= SAME_EPOCH_S:
            self._check(nearest)
            return np.array(self.states[nearest])
        stencil = self._stencil(after - 1, epoch)
        nodes = self.epochs[stencil] - epoch
        others = np.where(np.eye(len(nodes), dtype=bool), np.nan, nodes)
        weights = np.nanprod(others / (others - nodes[:, None]), axis=1)
        flown = self.model.hop(self.epochs[[nearest]], self.states[[nearest]], np.array([epoch]))
        apart = self._residuals(self.model, np.full(len(stencil), nearest), stencil)
        return np.asarray(flown[0] + weights @ np.hstack((apart.positions, apart.velocities)))

    def _stencil(self, before: int, epoch: float) -> np.ndarray:
        """The records around an interval that have a like step, and thrust or coast as it does."""
        step = self.epochs[before + 1] - self.epochs[before]
        radius = np.linalg.norm(self.states[before : before + 2, :3], axis=1).min()
        coarsest = _COARSEST_RAD * np.sqrt(radius**3 / MU_KM3_S2)
        if step > coarsest:
            raise InvalidRequest(
                f"the step of {step:.0f} s around {brief(epoch)} is too coarse to interpolate; "
                f"export the ephemeris with a step under {coarsest:.0f} s"
            )
        self._check(before, before + 1)
        near = np.arange(max(before - _SIDE + 1, 0), min(before + _SIDE, len(self.epochs) - 1))
        steps = self.epochs[near + 1] - self.epochs[near]
        near = near[(steps > step / 3) & (steps < step * 3)]
        residuals = self._residuals(self.model, near, near + 1)
        distance = float(np.linalg.norm(residuals.positions[near == before]))
        if not distance < _ROUGHEST_KM:
            raise InvalidRequest(
                f"the records around {brief(epoch)} cannot be interpolated: they are not a smooth "
                f"orbit, but {distance:.1f} km from one; check the frame, or start a segment there"
            )
        thrust = residuals.is_thrust()
        alike = set(near[thrust == thrust[near == before]].tolist())
        first = last = before
        while first - 1 in alike:
            first -= 1
        while last + 1 in alike:
            last += 1
        return np.arange(first, last + 2)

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


def split_records(
    epochs: Floats, states: Floats, start: float = -np.inf, stop: float = np.inf
) -> list[Segment]:
    """A repeated record is dropped. A repeated epoch with another state starts a new segment."""
    steps = np.diff(epochs)
    if (steps < -SAME_EPOCH_S).any():
        late = int(np.argmax(steps < -SAME_EPOCH_S)) + 1
        raise InvalidRequest(
            f"the record at {brief(epochs[late])} comes after a later one; sort the records by time"
        )
    repeats = (steps <= SAME_EPOCH_S) & (np.abs(np.diff(states, axis=0)).max(axis=1) < 1e-9)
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
        return np.array([self.require(epoch).state_at(epoch) for epoch in epochs.tolist()])

    def manoeuvres(self, start: float, stop: float, check: Check) -> list[Manoeuvre]:
        """Those inside the segments, and jumps in velocity from one segment to the next."""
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
    """In km/s, or 0 for no burn. Where two orbit solutions are joined, the position jumps too."""
    epochs = np.array([earlier.epochs[-1], later.epochs[0]])
    if abs(epochs[1] - epochs[0]) > 1e4:
        return 0.0
    states = np.array([earlier.states[-1], later.states[0]])
    found = Residuals.between(earlier.model, epochs, states, np.array([0]), np.array([1]))
    size, rate = float(found.kicks[0]), np.sqrt(MU_KM3_S2 / found.radii[0] ** 3)
    jump_km = np.linalg.norm(found.positions) - size * abs(found.spans[0])
    return size if found.is_thrust()[0] and size > 3 * rate * jump_km else 0.0
