"""A flown path, with its transition matrices, that can be read at any epoch."""

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from app.astro.burns import UNCHANGED, Burn, kicks_and_arcs, pieces_of
from app.astro.compiled import TERMS, WIDTH, Record, collocation, sampling
from app.astro.compiled.thrust import NO_ARCS
from app.astro.constants import FLATTENING, RADIUS_KM, Floats

Check: TypeAlias = Callable[[], None]

_CHUNK = 8192  # Epochs between looks at the clock.
_SEGMENTS_AT_ONCE = 128
_USUAL_SEGMENT_S, _SPARE_ROOM = 600.0, 1.2  # For guessing how many segments a flight will have.
_GAUSS = np.polynomial.legendre.leggauss(3)


class Crash(Exception):
    """The path went so deep into the atmosphere, or the Earth, that it cannot be followed."""

    def __init__(self, epoch: float) -> None:
        super().__init__(epoch)
        self.epoch = epoch


class Segments(NamedTuple):
    """See `app.astro.compiled`. `ends` holds each segment's last [state | transition matrix]."""

    stops: Floats
    terms: Floats
    ends: Floats

    @classmethod
    def empty(cls, count: int, variations: bool) -> "Segments":
        width = WIDTH if variations else 1
        return cls(np.empty(count), np.empty((count, TERMS, 3, width)), np.empty((count, 6, width)))


def stretches(
    advance: Callable[..., int], start: float, state: Floats, stop: float, variations: bool
) -> Iterator[Segments]:
    """A force model's `coast`, from a kernel that takes (epoch, state, stop, *segments), flies the
    state in place, and gives the number of segments that it wrote: none if the path has crashed."""
    epoch, stop, state = float(start), float(stop), np.array(state, dtype=float)
    while epoch != stop:
        enough = 8 + 4 * abs(stop - epoch) / max(1.0, collocation.segment_span(state))
        stops, terms, ends = Segments.empty(int(min(_SEGMENTS_AT_ONCE, enough)), variations)
        count = advance(epoch, state, stop, stops, terms, ends)
        if count == 0 or not np.isfinite(state).all():
            raise Crash(epoch)
        epoch = float(stops[count - 1])
        yield Segments(stops[:count], terms[:count], ends[:count])


class ForceModel(Protocol):
    @property
    def name(self) -> str: ...

    def coast(
        self, start: float, state: Floats, stop: float, variations: bool, arcs: Record = NO_ARCS
    ) -> Iterator[Segments]:
        """The path between two epochs, a few milliseconds' work at a time, with no impulse.

        `arcs` is a table of `thrust.ARC`.
        """


def altitude_km(positions: Floats) -> Floats:
    """Above the ellipsoid, to a tenth of a kilometre."""
    x, y, z = positions[..., 0], positions[..., 1], positions[..., 2]
    squared = x * x + y * y + z * z
    height: Floats = np.sqrt(squared) - RADIUS_KM * (1 - FLATTENING * z * z / squared)
    return height


@dataclass(frozen=True)
class Trajectory:
    """An impulse is a segment of no length. At its epoch, the state is the one after it.

    `burns` are those that it was flown with.
    """

    edges: Floats
    terms: Floats
    ends: Floats
    burns: tuple[Burn, ...] = ()

    @property
    def final_state(self) -> Floats:
        return self.ends[-1, :, 0]

    def state_at(self, epoch: float) -> Floats:
        return self.final_state if epoch == self.edges[-1] else self.states(np.array([epoch]))[0]

    def _places(self, epochs: Floats, before_burns: bool = False) -> np.ndarray:
        inner = self.edges[1:-1]
        if self.edges[-1] < self.edges[0]:
            inner, epochs = -inner, -epochs
        return inner.searchsorted(epochs, "left" if before_burns else "right")

    def _sample(self, places: np.ndarray, epochs: Floats, width: int) -> Floats:
        """n x 6 x `width`: the states alone, or with their matrices from each segment's start."""
        terms = self.terms.reshape(len(self.terms), TERMS, -1)
        values = np.empty((len(epochs), 6 * width))
        sampling.sample(self.edges, terms, places, np.array(epochs, dtype=float), values)
        return values.reshape(-1, 6, width)

    def states(self, epochs: Floats, before_burns: bool = False) -> Floats:
        return self._sample(self._places(epochs, before_burns), epochs, 1)[..., 0]

    @functools.cached_property
    def _to_segments(self) -> Floats:
        """The transition matrix from the first epoch to the start of each segment."""
        # A product of transposes, taken backwards, is the transpose of the product forwards.
        mirrored = np.zeros_like(self.ends)
        mirrored[:-1, :, 1:], mirrored[-1, :, 1:] = self.ends[-2::-1, :, 1:].mT, np.eye(6)
        chained = np.empty((len(mirrored), 6, 6))
        sampling.chain_backwards(mirrored, np.eye(6), chained)
        return chained[::-1].mT

    def transitions(self, epochs: Floats) -> Floats:
        """n x 6 x 6, from the first epoch of the trajectory to each of these."""
        assert self.ends.shape[2] == WIDTH, "this path was flown without variations"
        matrices = np.empty((len(epochs), 6, 6))
        for first in range(0, len(epochs), _CHUNK):
            part, out = epochs[first : first + _CHUNK], matrices[first : first + _CHUNK]
            places = self._places(part)
            np.matmul(self._sample(places, part, WIDTH)[..., 1:], self._to_segments[places], out)
        return matrices

    def burn_effects(self, epochs: Floats, rows: Floats, check: Check) -> Floats:
        """n x m x 3: `rows` (m x 6) times the velocity block of the transition matrix from each
        epoch to the end, with the impulse in RTN."""
        return self._effects(epochs, self._chained(rows), check)

    def steady_effects(self, epochs: Floats, widths: Floats, rows: Floats, check: Check) -> Floats:
        """`burn_effects`, averaged over a time about each epoch, of up to a radian of the orbit."""
        effects, chained = np.zeros((len(epochs), len(rows), 3)), self._chained(rows)
        for x, weight in zip(*_GAUSS, strict=True):
            effects += weight / 2 * self._effects(epochs + x / 2 * widths, chained, check)
        return effects

    def _chained(self, rows: Floats) -> Floats:
        """`rows` times the transition matrix from the start of each segment to the end."""
        assert self.ends.shape[2] == WIDTH, "this path was flown without variations"
        chained = np.empty((len(self.ends), len(rows), 6))
        sampling.chain_backwards(self.ends, np.array(rows, order="C"), chained)
        return chained

    def _effects(self, epochs: Floats, chained: Floats, check: Check) -> Floats:
        terms = self.terms.reshape(len(self.terms), TERMS, -1)
        effects = np.empty((len(epochs), chained.shape[1], 3))
        for first in range(0, len(epochs), _CHUNK):
            check()
            part, out = np.array(epochs[first : first + _CHUNK]), effects[first : first + _CHUNK]
            sampling.burn_effects(self.edges, terms, chained, self._places(part), part, out)
        return effects

    def effects_of(self, burns: Sequence[Burn], rows: Floats, check: Check) -> Floats:
        """`burn_effects` for each whole burn, impulse or arc, by its velocity change in RTN."""
        times = [(b.centre, b.duration_s, b.burnt_share) for b in burns]
        centres, durations, shares = np.reshape(times, (-1, 3)).T
        owners, epochs, widths, weights = pieces_of(centres, durations, shares, self.edges)
        effects, parts = np.zeros((len(burns), len(rows), 3)), weights[:, None, None]
        np.add.at(effects, owners, parts * self.steady_effects(epochs, widths, rows, check))
        return effects

    def rows_by_end(self, epochs: Floats, slopes: Floats, frame: Floats) -> Floats:
        """From derivatives by the state at each epoch (n x 6, or n x m x 6), those by `frame`
        times the final state. Times the `burn_effects` of that frame, they give what an earlier
        burn does."""
        rows = slopes if slopes.ndim == 3 else slopes[:, None]
        chained, carried = self._chained(frame), np.empty(rows.shape)
        for first in range(0, len(epochs), _CHUNK):
            part = slice(first, first + _CHUNK)
            places = self._places(epochs[part])
            used, which = np.unique(places, return_inverse=True)
            local = rows[part] @ self._sample(places, epochs[part], WIDTH)[..., 1:]
            carried[part] = local @ np.linalg.inv(chained[used])[which]
        return carried.reshape(slopes.shape)

    def until(self, epoch: float) -> "Trajectory":
        """The part up to an epoch at which a segment ends."""
        count = int(np.searchsorted(self.edges, epoch, "right")) - 1
        assert self.edges[count] == epoch
        return Trajectory(
            self.edges[: count + 1], self.terms[:count], self.ends[:count], self.burns
        )

    def lowest_point(self) -> tuple[float, float]:
        """Its epoch and altitude."""
        return sampling.lowest_point(self.edges, self.terms)


class _Log:
    """The segments of a flight so far, with room for more.

    Each piece is copied in at once, so a long flight is never held twice.
    """

    def __init__(self, start: float, stop: float, room: int, variations: bool) -> None:
        self._start, self._stop, self._variations = start, stop, variations
        self._all, self._count = Segments.empty(room, variations), 0

    def add(self, piece: Segments) -> None:
        place = self._next(len(piece.stops), piece.stops[-1])
        self._all.stops[place], self._all.terms[place], self._all.ends[place] = piece

    def add_instant(self, epoch: float, state: Floats, impulse: Burn | None = None) -> None:
        """Add a segment of no length, which starts with this state."""
        place = self._next(1, epoch).start
        self._all.stops[place], terms, end = epoch, self._all.terms[place], self._all.ends[place]
        end[:], end[:, 0] = UNCHANGED[:, : end.shape[1]], state
        terms[:2], terms[2:] = end.reshape(2, 3, -1), 0.0
        if impulse is not None:
            end[:] = impulse.applied(state, self._variations)[:, : end.shape[1]]

    @property
    def state(self) -> Floats:
        return self._all.ends[self._count - 1, :, 0]

    def trajectory(self, burns: tuple[Burn, ...]) -> Trajectory:
        stops, terms, ends = (each[: self._count] for each in self._all)
        return Trajectory(np.concatenate(([self._start], stops)), terms, ends, burns)

    def _next(self, more: int, epoch: float) -> slice:
        """If the room runs out, make enough for the rest of the flight at the pace so far."""
        place = slice(self._count, self._count + more)
        if place.stop > len(self._all.stops):
            done = max((epoch - self._start) / (self._stop - self._start), 1 / 64)
            larger = Segments.empty(int(_SPARE_ROOM * place.stop / done) + 8, self._variations)
            for new, old in zip(larger, self._all, strict=True):
                new[: self._count] = old[: self._count]
            self._all = larger
        self._count = place.stop
        return place


def fly(
    model: ForceModel,
    start: float,
    state: Floats,
    stop: float,
    check: Check,
    burns: Iterable[Burn] = (),
    variations: bool = False,
) -> Trajectory:
    """Fly forwards, with as much of `burns` as falls in [start, stop], or coast backwards.

    Only a path flown with `variations` has transition matrices.
    """
    burns = tuple(burns)
    impulses, arcs = kicks_and_arcs(burns, start, stop)
    room = 8 + min(abs(stop - start) / _USUAL_SEGMENT_S, 2 * _SEGMENTS_AT_ONCE)
    log, epoch = _Log(start, stop, int(room) + 2 * len(impulses), variations), start
    log.add_instant(start, state)
    for impulse in [*impulses, None]:
        until = stop if impulse is None else impulse.epoch
        for piece in model.coast(epoch, log.state, until, variations, arcs):
            check()
            log.add(piece)
        log.add_instant(epoch := until, log.state, impulse)
    return log.trajectory(burns)
