"""A request's `screening`, as the planner's. Its files are only recognised here, and read later."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace

from app.api.schemas.request import PlanRequest
from app.api.translation.candidates import check_span
from app.api.translation.times import time_of
from app.astro.constants import DAY_S
from app.astro.orbits import Orbit
from app.astro.screening.findings import Neighbours, Omission, Screening
from app.astro.time import SAME_EPOCH_S, brief
from app.astro.trajectory import Check
from app.errors import InvalidRequest, blame
from app.formats.catalogue import Reading, holds_element_sets
from app.formats.choosing import SeveralObjects, Wanted
from app.formats.readers import unread
from app.formats.reading import format_of, read_orbit, reading_of, unpacked_text
from app.formats.text import one_line
from app.settings import Settings

_DEFAULT_S = 7 * DAY_S
_FIXED_S, _S_PER_MB_DAY = 1.0, 0.1  # Rough times, with room for a busy machine.


def screening_of(request: PlanRequest, origin: float, settings: Settings) -> Screening | None:
    """`origin` is the satellite's epoch."""
    if (given := request.screening) is None:
        return None
    start, most_bytes = origin, settings.max_body_bytes
    if given.start is not None:
        if (start := time_of(given.start, "screening.start", origin)) < origin - SAME_EPOCH_S:
            cause = f"it is before the satellite's epoch, {brief(origin)}; give a later time"
            raise InvalidRequest(cause, "screening.start")
    elif request.window.now is not None:
        start = time_of(request.window.now, "window.now", origin)
    start = max(start, origin)
    stop = min(start + _DEFAULT_S, origin + settings.max_span_days * DAY_S)
    if given.stop is not None:
        stop = time_of(given.stop, "screening.stop", origin)
    check_span(start, origin, "screening.start" if given.start else "window.now", settings)
    if stop < start + 1:
        cause = f"it is not after the screening's start, {brief(start)}; give a later time"
        raise InvalidRequest(cause, "screening.stop")
    check_span(stop, origin, "screening.stop", settings)
    catalogue, texts, left = None, {}, most_bytes
    if given.catalogue is not None:
        with blame("screening.catalogue"):
            catalogue = reading_of(given.catalogue, most_bytes)
    for i, text in enumerate(given.ephemerides):
        with blame(field := f"screening.ephemerides[{i}]"):
            texts[field] = text = unpacked_text(text, left)
            if (found := format_of(text)) in unread.FORMATS:
                found.read(text, Wanted(), lambda: None)  # This refuses it by its name.
            left = max(left - len(text), 1)
    megabytes = (most_bytes - left + (catalogue.size if catalogue else 0)) / 1e6
    return Screening(
        _reader(catalogue, texts),
        start,
        stop,
        max(given.within_m, given.avoid_within_m or 0.0),
        given.avoid_within_m,
        _FIXED_S + _S_PER_MB_DAY * megabytes * (stop - start) / DAY_S,
        frozenset(given.docked),
    )


def stop_of_burns(request: PlanRequest, screening: Screening | None) -> tuple[float, str] | None:
    """Where burns are only screened, they may fall anywhere in the screening's span."""
    if screening is None or request.target.quantities or request.box:
        return None
    has_burns = screening.avoid_within_m or getattr(request, "burns", None)
    return (screening.stop, "where the screening stops") if has_burns else None


def _reader(catalogue: Reading | None, texts: dict[str, str]) -> Callable[[Check], Neighbours]:
    @functools.cache
    def read(check: Check) -> Neighbours:
        with blame("screening.catalogue"):
            parts = [catalogue.finished(check)] if catalogue else []
        parts += (part for field, text in texts.items() for part in _neighbours(field, text, check))
        return Neighbours(
            tuple(each for part in parts for each in part.catalogues),
            tuple(each for part in parts for each in part.orbits),
            tuple(each for part in parts for each in part.unread),
        )

    return read


def _neighbours(field: str, text: str, check: Check, name: str = "") -> Iterator[Neighbours]:
    """Yield every object in one file. One that cannot be read does not stop the others."""
    try:
        if holds_element_sets(text, format := format_of(text).name):
            yield Reading(text, format).finished(check)
            return
        orbit = read_orbit(text, check, Wanted(name or None))
    except SeveralObjects as several:
        for each in filter(None, several.names):
            yield from _neighbours(field, text, check, each)
    except InvalidRequest as refusal:
        label = f"{field} {one_line(name)}".strip()
        yield Neighbours(unread=(Omission(label, None, refusal.cause, kind="neighbour"),))
    else:
        label = next(each for each in (orbit.name, orbit.object_id, field) if each != Orbit.name)
        yield Neighbours(orbits=(replace(orbit, name=label),))
