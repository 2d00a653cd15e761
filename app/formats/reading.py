"""Any orbit file: its kind is detected from its text."""

import contextlib
import functools
import importlib
import pkgutil
import weakref
from dataclasses import replace

from app.astro.orbits import Orbit
from app.astro.trajectory import Check
from app.errors import InvalidRequest, quoted
from app.formats import readers
from app.formats.catalogue import Reading, holds_element_sets
from app.formats.choosing import Wanted
from app.formats.packing import BASE64_GZIP, MOST_BYTES, from_base64
from app.formats.readers import FileFormat
from app.formats.text import decode, lines_of, tidy

_HEAD = 20_000  # Characters in which a format must show itself.
_LARGE = 1_000_000  # Characters. One object of a larger catalogue is taken from its `Reading`.
_KEPT_FROM = 50_000  # Characters. A shorter catalogue is read again, and displaces no other.
_BYTES_PER_RECORD = 1600
_THE_ONLY_ONE = Wanted()


@functools.cache
def known_formats() -> list[FileFormat]:
    modules = pkgutil.iter_modules(readers.__path__, f"{readers.__name__}.")
    return [each for module in modules for each in importlib.import_module(module.name).FORMATS]


def format_of(text: str) -> FileFormat:
    head = "\n".join(lines_of(text[:_HEAD])).lstrip()
    places = {each: at for each in known_formats() if (at := each.place_in(head)) is not None}
    if places:
        return min(places, key=places.__getitem__)
    found = f"it starts with {quoted(head.partition(chr(10))[0])}" if head else "it is empty"
    raise InvalidRequest(
        f"this is not an OPM, OEM, OMM or TLE, nor an OCM, STK ephemeris, SP3, modified ITC, "
        f"Sentinel EOF or CSV of states or elements: {found}; give the text of one"
    )


def unpacked_text(text: str, most_bytes: int, is_strict: bool = True) -> str:
    """`text` may be gzip in base64, which must unpack to no more than `most_bytes`."""
    if not BASE64_GZIP.match(text := tidy(text)):
        return text
    return tidy(decode(from_base64(text), most_bytes, is_strict))


def _new_reading(text: str, most_bytes: int) -> Reading:
    text = unpacked_text(text, most_bytes, is_strict=False)
    _readings.add(reading := Reading(text, format_of(text).name))
    return reading


_readings: weakref.WeakSet[Reading] = weakref.WeakSet()
_kept_reading = functools.lru_cache(2)(_new_reading)


def reading_of(text: str, most_bytes: int = MOST_BYTES) -> Reading:
    """A process keeps the last two large catalogues, so that many requests read each only once."""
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
    found = format_of(text)
    if len(text) > _LARGE and holds_element_sets(text, found.name):
        with contextlib.suppress(InvalidRequest):  # The reader below says best what is wrong.
            return reading_of(given, most_bytes).chosen(wanted, check)
    orbit = found.read(text, wanted, check)
    return replace(orbit, format=orbit.format or found.name)
