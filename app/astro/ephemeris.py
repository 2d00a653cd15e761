"""A table of states: reading between its records, and finding the manoeuvres in it."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.astro.constants import MU_KM3_S2, RADIUS_KM, Floats
from app.astro.time import SAME_EPOCH_S, brief
from app.astro.trajectory import Check
from app.astro.zonal import OBLATE, TWO_BODY, ZonalModel
from app.errors import InvalidRequest

_SIDE = 4  # Records on each side of an epoch: degree 7.
_COARSEST_RAD = 0.7  # Of a circular orbit between records: ten minutes in low orbit.
_ROUGHEST_KM = 1.0
_SCAN_STEP_S = 60.0
_SMALLEST_MANOEUVRE_KM_S = 2e-5


class Manoeuvre(NamedTuple):
    epoch: float
    dv_m_s: float


def _is_thrust(kicks: Floats, spans: Floats, states: Floats) -> np.ndarray:
    """Whether velocity changes exceed what the forces beyond J2, and rounding, could explain."""
    radii = np.linalg.norm(states[:, :3], axis=1) / RADIUS_KM
    natural_km_s2 = 5e-7 / radii**4 + 3e-9 * radii
    return np.asarray(np.linalg.norm(kicks, axis=1) > natural_km_s2 * spans + 3e-6)


@dataclass(frozen=True)
class Segment:
    """Records in ascending order, of which the span from `start` to `stop` may be used."""

    epochs: Floats
    states: Floats
    start: float
    stop: float

    def _surprises(self, model: ZonalModel, first: np.ndarray, then: np.ndarray) -> Floats:
        """Records `then`, less records `first` flown to them."""
        flown = model.hop(self.epochs[first], self.states[first], self.epochs[then])
        return np.asarray(self.states[then] - flown)

    @functools.cached_property
    def model(self) -> ZonalModel:
        """Whichever of J2 and two-body gravity the records follow more closely."""
        first = np.flatnonzero(np.diff(self.epochs[:64]) < 1e4)[:9]
        if len(first) == 0:
            return OBLATE
        return min(
            (OBLATE, TWO_BODY),
            key=lambda model: np.median(np.abs(self._surprises(model, first, first + 1)[:, 3:])),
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
            return np.array(self.states[nearest])
        stencil = self._stencil(after - 1, epoch)
        nodes = self.epochs[stencil] - epoch
        others = np.where(np.eye(len(nodes), dtype=bool), np.nan, nodes)
        weights = np.nanprod(others / (others - nodes[:, None]), axis=1)
        flown = self.model.hop(self.epochs[[nearest]], self.states[[nearest]], np.array([epoch]))
        differences = self._surprises(self.model, np.full(len(stencil), nearest), stencil)
        return np.asarray(flown[0] + weights @ differences)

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
        near = np.arange(max(before - _SIDE + 1, 0), min(before + _SIDE, len(self.epochs) - 1))
        steps = self.epochs[near + 1] - self.epochs[near]
        near, steps = (part[(steps > step / 3) & (steps < step * 3)] for part in (near, steps))
        surprises = self._surprises(self.model, near, near + 1)
        distance = float(np.linalg.norm(surprises[near == before, :3]))
        if not distance < _ROUGHEST_KM:
            raise InvalidRequest(
                f"the records around {brief(epoch)} cannot be interpolated: they are not a smooth "
                f"orbit, but {distance:.1f} km from one; check the frame, or start a segment there"
            )
        thrust = _is_thrust(surprises[:, 3:], steps, self.states[near])
        alike = set(near[thrust == thrust[near == before]].tolist())
        first = last = before
        while first - 1 in alike:
            first -= 1
        while last + 1 in alike:
            last += 1
        return np.arange(first, last + 2)

    def kicks(self, start: float, stop: float, check: Check) -> list[Manoeuvre]:
        """Runs of velocity changes that gravity does not explain."""
        inside = np.flatnonzero((self.epochs >= start) & (self.epochs <= stop))
        minutes = (self.epochs[inside] + SAME_EPOCH_S) // _SCAN_STEP_S
        scanned = inside[np.unique(minutes, return_index=True)[1]]
        first, then = scanned[:-1], scanned[1:]
        spans = self.epochs[then] - self.epochs[first]
        kicks = np.zeros((len(first), 3))
        for chunk in range(0, len(first), 1000):
            check()
            part = slice(chunk, chunk + 1000)
            kicks[part] = self._surprises(self.model, first[part], then[part])[:, 3:]
        thrusting = np.flatnonzero(_is_thrust(kicks, spans, self.states[first]))
        runs = np.split(thrusting, np.flatnonzero(np.diff(thrusting) > 1) + 1)
        sizes = [float(np.linalg.norm(kicks[run], axis=1).sum()) for run in runs]
        return [
            Manoeuvre(float(self.epochs[first[run[0]]]), 1e3 * size)
            for run, size in zip(runs, sizes, strict=True)
            if size > _SMALLEST_MANOEUVRE_KM_S
        ]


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
            span = later.epochs[:1] - earlier.epochs[-1:]
            if start < later.start <= stop and abs(span[0]) < 1e4:
                flown = earlier.model.hop(
                    earlier.epochs[-1:], earlier.states[-1:], later.epochs[:1]
                )
                kick = later.states[:1, 3:] - flown[:, 3:]
                if _is_thrust(kick, np.abs(span), flown)[0]:
                    found.append(Manoeuvre(later.start, 1e3 * float(np.linalg.norm(kick))))
        return sorted(found)
