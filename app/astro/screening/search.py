"""Every approach within some distance, by branch and bound over time.

Objects whose radii never come near the satellite's are dropped. The time of each other one is cut
into cells, and `sieve` keeps the parts of a cell that it cannot rule out. Those are the next cells.
What is left at the end is sampled closely, and each stretch of it gives its least distance.

The sieve is safe for any size of cell. The last step may pick the wrong one of two minima of a slow
neighbour, if they are equal to about a ten-thousandth, or at an impulse to a few metres for
each m/s of it.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from app.astro.compiled import Record
from app.astro.compiled.sieve import ENVELOPE, SHRINKS_BY, SLICES, sieve
from app.astro.constants import MU_KM3_S2, Floats
from app.astro.screening.group import Gap, Group, Indices
from app.astro.trajectory import Check

States: TypeAlias = Callable[[Floats], Floats]

# A stretch of time in which an object may be within reach, and its least distance in km.
STRETCH = np.dtype(
    [("object", np.intp), *((name, float) for name in ("start", "stop", "tca", "distance"))]
)
SAMPLE_RAD = math.radians(1.0)  # Of a circular orbit at the satellite's least radius.
TOUCHING_S = 1e-3
_FIRST_CELL_RAD = 4 * math.pi  # Any length is safe, and two revolutions are the quickest.
_AT_ONCE = 8192  # States between looks at the clock.
_ZOOMS = 4


class Cells(NamedTuple):
    """Spans of time, each with the row of its object's envelope."""

    rows: Indices
    starts: Floats
    stops: Floats

    def only(self, which: np.ndarray | slice) -> "Cells":
        return Cells(self.rows[which], self.starts[which], self.stops[which])

    @classmethod
    def joined(cls, parts: "list[Cells]") -> "Cells":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def rate_rad_s(radius_km: float) -> float:
    return math.sqrt(MU_KM3_S2 / radius_km**3)


class Search:
    """The satellite, over the span of its `own` envelope, against some objects of one group."""

    def __init__(self, ours: States, own: Record, group: Group, reach_km: float, check: Check):
        self._ours, self._own, self._group = ours, own, group
        self._reach_km, self._check = reach_km, check
        self._start, self._stop = float(own["start"][0]), float(own["stop"][0])
        self._rate = rate_rad_s(own["low"][0])
        self._step_s = SAMPLE_RAD / self._rate
        self.gaps: list[Gap] = []
        self.followed = np.zeros(0, np.intp)  # The objects that have states at some time.

    def stretches(self, objects: Indices) -> Record:
        """Return a `STRETCH` for each stay within reach, and add to `gaps`."""
        found = [np.zeros(0, ENVELOPE)]
        for first in range(0, len(objects), size := self._group.AT_ONCE):
            self._check()
            own, gaps = self._group.envelopes(
                objects[first : first + size], self._start, self._stop
            )
            found.append(own)
            self.gaps += gaps
        envelopes = np.concatenate(found)
        self.followed = envelopes["object"]
        apart = np.maximum(
            envelopes["low"] - self._own["high"], self._own["low"] - envelopes["high"]
        )
        envelopes = envelopes[apart <= self._reach_km]
        leaves = list[Cells]()
        for cells in self._first_cells(envelopes):
            leaves += self._leaves(envelopes, cells)
        rows, starts, stops = Cells.joined(leaves)
        left = np.zeros(len(rows), STRETCH)
        left["object"], left["start"], left["stop"] = envelopes["object"][rows], starts, stops
        left = least_distances(self._ours, self._group, merged(left), self._step_s, self._check)
        return left[left["distance"] <= self._reach_km]

    def _leaves(self, envelopes: Record, cells: Cells) -> Iterator[Cells]:
        """Sift cells, and then their parts, until those are short enough to be sampled."""
        yield cells.only(slice(0))
        while len(cells.rows):
            parts, rest = cells.only(slice(_AT_ONCE)), cells.only(slice(_AT_ONCE, None))
            is_last = parts.stops - parts.starts <= 2 * SHRINKS_BY * self._step_s
            middles = (parts.starts + parts.stops) / 2
            theirs = self._group.states(envelopes["object"][parts.rows], middles)
            parents, parts = self._sifted(envelopes, parts, self._ours(middles), theirs)
            yield parts.only(is_last[parents])
            cells = Cells.joined([parts.only(~is_last[parents]), rest])

    def _first_cells(self, envelopes: Record) -> Iterator[Cells]:
        """Yield the cells that the search starts from.

        Objects that are followed throughout share their first cells. Those are sifted here, because
        finding all their states on one grid of epochs is much quicker.
        """
        is_whole = (envelopes["start"] == self._start) & (envelopes["stop"] == self._stop)
        spanned = Cells(np.arange(len(envelopes)), envelopes["start"], envelopes["stop"])
        yield spanned.only(~is_whole)
        count = math.ceil((self._stop - self._start) * self._rate / _FIRST_CELL_RAD)
        edges, whole = np.linspace(self._start, self._stop, count + 1), np.flatnonzero(is_whole)
        middles = (edges[1:] + edges[:-1]) / 2
        ours = self._ours(middles)
        for first in range(0, len(whole), _AT_ONCE // count):
            rows = whole[first : first + _AT_ONCE // count]
            theirs = self._group.grid(envelopes["object"][rows], middles).reshape(-1, 6)
            spans = np.tile(edges[:-1], len(rows)), np.tile(edges[1:], len(rows))
            yield self._sifted(envelopes, Cells(np.repeat(rows, count), *spans), ours, theirs)[1]

    def _sifted(
        self, envelopes: Record, cells: Cells, ours: Floats, theirs: Floats
    ) -> tuple[Indices, Cells]:
        """Return the parts that are kept, and the cell that each one is from."""
        self._check()
        middles, halves = (cells.starts + cells.stops) / 2, (cells.stops - cells.starts) / 2
        for i in np.flatnonzero(np.isnan(theirs[:, 0])).tolist():  # The sieve keeps none of these.
            index = int(envelopes["object"][cells.rows[i]])
            self.gaps.append(Gap(index, float(cells.starts[i]), "it has no state at some times"))
        parents = np.empty(len(theirs) * SLICES // 2, np.intp)
        ends = np.empty((len(parents), 2))
        given = np.ascontiguousarray(ours), theirs, halves, cells.rows, self._own, envelopes
        count = sieve(*given, self._reach_km, parents, ends)
        parents = parents[:count]
        return parents, Cells(cells.rows[parents], *(middles[parents] + ends[:count].T))


def merged(stretches: Record) -> Record:
    """Join the stretches of an object that touch. Each keeps the least of its distances."""
    if not len(stretches):
        return stretches
    own = stretches[np.lexsort((stretches["start"], stretches["object"]))]
    is_apart = (np.diff(own["object"]) != 0) | (own["start"][1:] > own["stop"][:-1] + TOUCHING_S)
    firsts = np.flatnonzero(np.append(True, is_apart))
    joined = own[_least_of_each(own["distance"], firsts)]
    joined["start"], joined["stop"] = own["start"][firsts], np.maximum.reduceat(own["stop"], firsts)
    return joined


def _least_of_each(values: Floats, firsts: Indices) -> Indices:
    """Return the place of the least value in each run. The runs start at `firsts`."""
    counts = np.diff(firsts, append=len(values))
    places = np.flatnonzero(values == np.repeat(np.minimum.reduceat(values, firsts), counts))
    return places[np.searchsorted(places, firsts)]


def least_distances(
    ours: States, group: Group, stretches: Record, step_s: float, check: Check
) -> Record:
    """Return the stretches with their `tca` and `distance`, which is infinite without states.

    The relative path is sampled, and its nearest chord is sampled again, ever more closely. Only
    positions are used, since SGP4's velocity is not quite its position's rate.
    """
    found = stretches.copy()
    counts = 2 + ((found["stop"] - found["start"]) / step_s).astype(int)
    batches = np.cumsum(counts + 5 * _ZOOMS) // _AT_ONCE
    for batch in np.unique(batches):
        which = np.flatnonzero(batches == batch)
        own, steps = found[which], counts[which]
        starts, stops = own["start"], own["stop"]
        for _ in range(1 + _ZOOMS):
            check()
            tca, distance = _nearest_chords(ours, group, own["object"], starts, stops, steps)
            reach_s = (stops - starts) / steps
            starts, stops = (np.clip(tca + s * reach_s, own["start"], own["stop"]) for s in (-1, 1))
            steps = np.full(len(which), 6)
        found["tca"][which], found["distance"][which] = tca, distance
    return found


def _nearest_chords(
    ours: States, group: Group, objects: Indices, starts: Floats, stops: Floats, steps: Indices
) -> tuple[Floats, Floats]:
    owners, firsts = np.repeat(np.arange(len(steps)), steps + 1), np.cumsum(steps + 1) - steps - 1
    shares = (np.arange(len(owners)) - firsts[owners]) / steps[owners]
    epochs = starts[owners] + shares * (stops - starts)[owners]
    apart = (ours(epochs) - group.states(objects[owners], epochs))[:, :3]
    chords, lengths_s = np.diff(apart, axis=0, append=apart[-1:]), np.diff(epochs, append=0.0)
    chords[(shares == 1) | np.isnan(chords[:, 0])] = 0.0  # That sample then stands alone.
    along = np.clip(-np.vecdot(apart, chords) / np.maximum(np.vecdot(chords, chords), 1e-30), 0, 1)
    distances = np.nan_to_num(np.linalg.norm(apart + along[:, None] * chords, axis=1), nan=np.inf)
    best = _least_of_each(distances, firsts)
    return epochs[best] + np.nan_to_num(along[best]) * lengths_s[best], distances[best]


def warm_up() -> None:
    """Compile the sieve, or load it."""
    states, places, envelopes = np.zeros((0, 6)), np.zeros(0, np.intp), np.zeros(0, ENVELOPE)
    sieve(states, states, np.zeros(0), places, envelopes, envelopes, 1.0, places, np.zeros((0, 2)))
