"""What every table of states needs once its own syntax is read."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from app.astro.constants import DAY_S, Floats
from app.astro.dates import YEAR_LAST, day_orders, year_first
from app.astro.ephemeris import Ephemeris, Segment, check_order, split_records
from app.astro.frames import EARTH_FIXED, to_gcrf
from app.astro.orbits import Orbit, Point, check_orbits, check_units
from app.astro.time import brief, parse_times
from app.astro.trajectory import Check
from app.astro.velocities import POINTS, with_velocities
from app.errors import InvalidRequest
from app.formats.keywords import Entry
from app.notices import Notice

_AT_ONCE = 4096


def in_gcrf(frame: str, epochs: Floats, states: Floats, frozen_at: float | None = None) -> Floats:
    """n x 6 states as a user gives them, checked and converted."""
    check_units(states)
    converted = to_gcrf(frame, epochs, states, frozen_at)
    check_orbits(converted)
    return converted


def epochs_of(times: Sequence[Entry], scale: str, check: Check) -> Floats:
    """Return the records' epochs. A refusal names the line of the first that cannot be read.

    A date like 01/03/2026 may have its day or its month first. If the records run on through a
    midnight, that settles it, because in the wrong order that step would last a month.
    """
    is_open = all(YEAR_LAST.match(entry.value) for entry in times)
    if is_open and len(orders := day_orders(entry.value for entry in times)) == 2:
        readings = [
            _epochs([e._replace(value=year_first(e.value, order)) for e in times], scale, check)
            for order in orders
        ]
        shorter, longer = sorted(readings, key=lambda epochs: np.abs(np.diff(epochs)).sum())
        steps = np.diff(shorter)
        at_midnight = np.abs(steps - np.diff(longer)) > DAY_S
        usual_s = 2 * steps[~at_midnight].max(initial=0.0)
        if at_midnight.any() and (np.abs(steps[at_midnight]) <= usual_s).all():
            return shorter
    return _epochs(times, scale, check)


def _epochs(times: Sequence[Entry], scale: str, check: Check) -> Floats:
    parts = [np.empty(0)]
    for first in range(0, len(times), _AT_ONCE):
        check()
        some = times[first : first + _AT_ONCE]
        try:
            parts.append(parse_times([entry.value for entry in some], scale))
        except InvalidRequest:
            parts.append(np.array([entry.time(scale) for entry in some]))
    return np.concatenate(parts)


def epochs_after(origin: float, seconds: Floats) -> Floats:
    first, last = parse_times(["1972-01-01", "2099-12-31"]) - origin
    if (outside := seconds[(seconds < first) | (seconds > last)]).size:
        cause = f"a time of {outside[0]:g} s is outside the years 1972 to 2099"
        raise InvalidRequest(f"{cause}; give seconds from the file's epoch")
    return origin + seconds


def cut_short(evidence: str) -> Notice:
    return Notice("ephemeris_ends_early", f"{evidence} It may have been cut off; fetch it again.")


@dataclass
class StateTable:
    """Rows of positions in km, with or without velocities in km/s, in the file's own frame."""

    frame: str
    epochs: Floats
    rows: Floats
    frozen_at: float | None = None
    notices: list[Notice] = field(default_factory=list)
    splits_at_repeats: bool = False

    def _in_gcrf(self, part: slice) -> Floats:
        epochs, rows = self.epochs[part], self.rows[part]
        if rows.shape[1] == 6:
            return in_gcrf(self.frame, epochs, rows, self.frozen_at)
        at_rest = np.hstack((rows, np.zeros_like(rows)))
        check_units(at_rest)
        return to_gcrf(self.frame, epochs, at_rest, self.frozen_at)[:, :3]

    def segments(self, check: Check, start: float = -np.inf, stop: float = np.inf) -> list[Segment]:
        if len(self.epochs) == 0:
            raise InvalidRequest("this holds no records; check for a cut-off file")
        check_order(self.epochs)
        parts = []
        for first in range(0, len(self.epochs), _AT_ONCE):
            check()
            parts.append(self._in_gcrf(slice(first, first + _AT_ONCE)))
        if self.rows.shape[1] == 6:
            return split_records(
                self.epochs, np.concatenate(parts), start, stop, self.splits_at_repeats
            )
        runs = with_velocities(self.epochs, np.concatenate(parts), check)
        if (fewest := min(len(epochs) for epochs, _ in runs)) < POINTS - 1:
            message = f"Some velocities rest on only {fewest} positions, and may be out by mm/s."
            self.notices.append(Notice("velocities_rough", message))
        return [segment for run in runs for segment in split_records(*run, start, stop)]

    def warn_if_ending_before(self, stop: float, key: str) -> None:
        """Add a warning if a record or more is missing before the stop that the file promises."""
        last = self.epochs[-2:]
        if stop - last[-1] > max(0.99 * (last[-1] - last[0]), 1.0):
            evidence = f"The records end at {brief(last[-1])}, but {key} is {brief(stop)}."
            self.notices.append(cut_short(evidence))

    def orbit(self, check: Check, name: str = "") -> Orbit:
        return Orbit(
            source_of(self.segments(check)),
            name or Orbit.name,
            earth_fixed=self.frame in EARTH_FIXED,
            notices=tuple(self.notices),
            frame=self.frame,
        )


def source_of(segments: Sequence[Segment]) -> Point | Ephemeris:
    """Return the ephemeris, or for a lone record a state, which can be flown to any epoch."""
    if len(segments) == 1 and len(segments[0].epochs) == 1:
        return Point(float(segments[0].epochs[0]), segments[0].states[0])
    return ephemeris_of(segments)


def ephemeris_of(segments: Sequence[Segment]) -> Ephemeris:
    if not segments:
        raise InvalidRequest("no record lies in the usable span; correct the USEABLE times")
    return Ephemeris(sorted(segments, key=lambda segment: segment.start))
