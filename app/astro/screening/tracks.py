"""Objects that give their own states, as flights and ephemerides do, with measured envelopes.

Whatever gravity and `PERTURBATION` leave unexplained between two samples counts as a kick or a
jump, so burns, arcs and the joints of an ephemeris need no list.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from app.astro.compiled import Record
from app.astro.compiled.sieve import ENVELOPE
from app.astro.constants import MU_KM3_S2, Floats
from app.astro.ephemeris import Ephemeris
from app.astro.orbits import Orbit
from app.astro.screening.group import PERTURBATION, Gap, Group, Indices
from app.astro.time import SAME_EPOCH_S
from app.astro.trajectory import Trajectory
from app.errors import InvalidRequest

_STEP_S = 60.0
_SMOOTH = 0.0036  # Of gravity: PERTURBATION, less the error of measuring it over a step.
_FEWEST_RETRIED = 8  # Epochs. A faulty record costs no more than about this many steps around it.
_SHORTEST_GAP_S = 1.0  # Segments often part by a millisecond at a burn. That is not worth naming.


@dataclass(frozen=True)
class Track:
    """A path in spans, each a start, a stop and a function for the states between them.

    The function may raise `InvalidRequest`. Where spans overlap, the later in the list is used.
    """

    spans: tuple[tuple[float, float, Callable[[Floats], Floats]], ...]

    @classmethod
    def of(cls, source: Ephemeris | Trajectory) -> "Track":
        if isinstance(source, Ephemeris):
            return cls(tuple((own.start, own.stop, own.states_at) for own in source.segments))
        return cls(((source.edges[0], source.edges[-1], source.states),))

    def __add__(self, later: "Track") -> "Track":
        return Track(self.spans + later.spans)

    @property
    def stop(self) -> float:
        return float(max(stop for _, stop, _ in self.spans))

    def states(self, epochs: Floats, faults: list[str] | None = None) -> Floats:
        """Return the states, with NaN where there is none. Each refusal is added to `faults`."""
        states, is_left = np.full((len(epochs), 6), np.nan), np.ones(len(epochs), dtype=bool)
        for start, stop, read in reversed(self.spans):
            inside = is_left & (start - SAME_EPOCH_S <= epochs) & (epochs <= stop + SAME_EPOCH_S)
            if inside.any():
                states[inside] = _readable(read, epochs[inside], [] if faults is None else faults)
                is_left &= ~inside
        return states

    def envelopes(self, start: float, stop: float) -> tuple[Record, list[Gap]]:
        """Return an envelope for each run of samples that can be read, and the gaps between."""
        ends = np.unique(np.clip([(start, stop), *(span[:2] for span in self.spans)], start, stop))
        steps = np.linspace(start, stop, 1 + math.ceil((stop - start) / _STEP_S))
        epochs = np.union1d(steps, np.append(ends, (ends[1:] + ends[:-1]) / 2))
        states = self.states(epochs, faults := list[str]())
        is_read = np.isfinite(states[:, 0])
        rows, gaps = [np.zeros(0, ENVELOPE)], []
        cuts = [0, *(np.flatnonzero(np.diff(is_read)) + 1).tolist(), len(epochs)]
        for first, last in itertools.pairwise(cuts):
            before, after = epochs[max(first - 1, 0)], epochs[min(last, len(epochs) - 1)]
            if is_read[first] and last - first > 1:
                rows.append(_envelope(epochs[first:last], states[first:last]))
            elif not is_read[first] and after - before > _SHORTEST_GAP_S:
                is_covered = any(span[0] <= epochs[first] <= span[1] for span in self.spans)
                cause = faults[0] if is_covered and faults else "its states do not cover that time"
                gaps.append(Gap(0, float(before), cause))
        return np.concatenate(rows), gaps


def _readable(read: Callable[[Floats], Floats], epochs: Floats, faults: list[str]) -> Floats:
    """Halve the epochs until those that are refused are apart from the others."""
    try:
        return read(epochs)
    except InvalidRequest as refusal:
        faults.append(refusal.cause)
    if len(epochs) <= _FEWEST_RETRIED:
        return np.full((len(epochs), 6), np.nan)
    return np.concatenate([_readable(read, part, faults) for part in np.array_split(epochs, 2)])


def _envelope(epochs: Floats, states: Floats) -> Record:
    """Return the envelope of a path's samples, with its kicks and jumps measured from them."""
    positions, velocities, steps = states[:, :3], states[:, 3:], np.diff(epochs)[:, None]
    radii = np.linalg.norm(positions, axis=1)
    gravity, rates = -MU_KM3_S2 * positions / radii[:, None] ** 3, np.vecdot(positions, velocities)
    kicks = np.diff(velocities, axis=0) - steps * (gravity[1:] + gravity[:-1]) / 2
    smooth = _SMOOTH * MU_KM3_S2 / np.maximum(radii[1:], radii[:-1]) ** 2 * steps[:, 0]
    kicks = np.maximum(np.linalg.norm(kicks, axis=1) - smooth, 0.0)
    moved = (
        steps * (velocities[1:] + velocities[:-1]) / 2 - steps**2 * np.diff(gravity, axis=0) / 12
    )
    jumps = np.linalg.norm(np.diff(positions, axis=0) - moved, axis=1)
    towards_perigee = np.vecdot(velocities, velocities)[:, None] * positions
    towards_perigee = (towards_perigee - rates[:, None] * velocities) / MU_KM3_S2
    e = np.linalg.norm(towards_perigee - positions / radii[:, None], axis=1).max() + PERTURBATION
    bend = (e + PERTURBATION) * MU_KM3_S2 / radii.min() ** 2 * _STEP_S
    between = bend * _STEP_S / 8 + kicks.max() * _STEP_S + jumps.max()
    climb = np.abs(rates / radii).max() + bend
    limits = radii.min() - between, radii.max() + between, climb, e, PERTURBATION
    return np.array([(0, epochs[0], epochs[-1], *limits, kicks.sum(), jumps.sum())], ENVELOPE)


@dataclass(frozen=True, eq=False)
class Tracks(Group):
    orbits: Sequence[Orbit]
    tracks: Sequence[Track]

    def __len__(self) -> int:
        return len(self.tracks)

    def orbit(self, index: int) -> Orbit:
        return self.orbits[index]

    def states_of(self, index: int, epochs: Floats) -> Floats:
        return self.tracks[index].states(epochs)

    def envelopes(self, objects: Indices, start: float, stop: float) -> tuple[Record, list[Gap]]:
        rows, gaps = [np.zeros(0, ENVELOPE)], list[Gap]()
        for index in objects.tolist():
            own, missing = self.tracks[index].envelopes(start, stop)
            own["object"] = index
            rows.append(own)
            gaps += (gap._replace(object=index) for gap in missing)
        return np.concatenate(rows), gaps
