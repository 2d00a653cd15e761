"""Any orbit file: its kind is detected from its text."""

import contextlib
import functools
import importlib
import pkgutil
import weakref
from collections.abc import Callable
from dataclasses import replace

from app.astro.orbits import Orbit
from app.astro.trajectory import Check
from app.errors import InvalidRequest
from app.formats import readers
from app.formats.catalogue import Reading, holds_element_sets
from app.formats.choosing import Wanted, passed_over
from app.formats.packing import BASE64_GZIP, MOST_BYTES, from_base64
from app.formats.readers import FileFormat, unread
from app.formats.text import (
    about_names,
    check_not_binary,
    check_parts,
    decode,
    explaining_stray_bytes,
    head_of,
    how_it_starts,
    tidy,
)

_LARGE = 1_000_000  # Characters. One object of a larger catalogue is taken from its `Reading`.
_KEPT_FROM = 50_000  # Characters. A shorter catalogue is read again, and displaces no other.
_BYTES_PER_RECORD = 1600
_THE_ONLY_ONE = Wanted()


@functools.cache
def known_formats() -> list[FileFormat]:
    modules = pkgutil.iter_modules(readers.__path__, f"{readers.__name__}.")
    return [each for module in modules for each in importlib.import_module(module.name).FORMATS]


def format_of(text: str) -> FileFormat:
    """Return the format whose signature comes first in the text.

    In a tie, a format that is only refused wins, for its signature is the more exact one.
    """
    check_not_binary(head := head_of(text))
    places = {each: at for each in known_formats() if (at := each.place_in(head)) is not None}
    if places:
        return min(places, key=lambda each: (places[each], each not in unread.FORMATS))
    raise InvalidRequest(
        "this is not an OPM, OEM, OMM or TLE, nor an OCM, STK ephemeris, SP3, modified ITC, "
        f"Sentinel EOF or table of states or elements: {how_it_starts(text)}; give the text of one"
    )


def unpacked_text(text: str, most_bytes: int) -> str:
    """Return the tidied text. If it is gzip in base64, it is unpacked, to `most_bytes` at most."""
    if BASE64_GZIP.match(text := tidy(text)):
        text = tidy(decode(from_base64(text), most_bytes, is_strict=False))
    check_parts(text)
    return text


def _new_reading(text: str, most_bytes: int) -> Reading:
    text = unpacked_text(text, most_bytes)
    _readings.add(reading := Reading(text, format_of(text).name))
    return reading


_readings: weakref.WeakSet[Reading] = weakref.WeakSet()
_kept_reading = functools.lru_cache(2)(_new_reading)


def reading_of(text: str, most_bytes: int = MOST_BYTES) -> Reading:
    """Return a catalogue's reading. The last two large ones are kept for later requests."""
    return (_kept_reading if len(text) > _KEPT_FROM else _new_reading)(text, most_bytes)


def kept_bytes() -> int:
    """Return about how much memory goes to the catalogues that are kept, and to screening them."""
    return sum(_BYTES_PER_RECORD * each.count + 2 * each.size for each in _readings)


def read_orbit(
    text: str,
    check: Check = lambda: None,
    wanted: Wanted = _THE_ONLY_ONE,
    most_bytes: int = MOST_BYTES,
) -> Orbit:
    given, text = text, unpacked_text(text, most_bytes)
    with explaining_stray_bytes():
        found = format_of(text)
        if not holds_element_sets(text, found.name):
            orbit = found.read(text, wanted, check)
        else:
            is_large = len(text) > _LARGE
            reading = reading_of(given, most_bytes) if is_large else Reading(text, found.name)
            orbit = _element_set(reading, lambda: found.read(text, wanted, check), wanted, check)
    notices = *orbit.notices, *about_names(orbit.name, orbit.object_id)
    return replace(orbit, format=orbit.format or found.name, notices=notices)


def _element_set(
    reading: Reading, read_whole: Callable[[], Orbit], wanted: Wanted, check: Check
) -> Orbit:
    """Return one object's element set, whatever is wrong with the records of other objects.

    There are two readers. The `reading` takes each record alone, so it is quick and survives a bad
    record. `read_whole` is the format's own reader. It keeps more of a record, such as the mass,
    and ignores a bad value in a set of another epoch. So a large file tries the `reading` first,
    and a small one `read_whole`.
    """
    try:
        found = reading.finished(check)
    except InvalidRequest:
        return read_whole()
    if reading.size > _LARGE:
        with contextlib.suppress(InvalidRequest):
            return reading.chosen(wanted, check)
    try:
        orbit = read_whole()
    except InvalidRequest:
        if not found.unread:
            raise
        if not wanted.name and len(found.catalogues[0].current(0.0)) == 1:
            raise InvalidRequest(found.unread[0].cause) from None  # It may be the object meant.
        return reading.chosen(wanted, check)
    causes = [each.cause for each in found.unread if each.number]
    return replace(orbit, notices=passed_over(causes))
