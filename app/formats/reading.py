"""Any orbit file: its kind is detected from its text."""

import functools
import importlib
import pkgutil
from dataclasses import replace

from app.astro.orbits import Orbit
from app.astro.trajectory import Check
from app.errors import InvalidRequest, quoted
from app.formats import readers
from app.formats.choosing import Wanted
from app.formats.packing import BASE64_GZIP, MOST_BYTES, from_base64
from app.formats.readers import FileFormat
from app.formats.text import decode, lines_of, tidy

_HEAD = 20_000  # Characters in which a format must show itself.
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


def unpacked_text(text: str, most_bytes: int) -> str:
    """`text` may be gzip in base64, which must unpack to no more than `most_bytes`."""
    text = tidy(text)
    return tidy(decode(from_base64(text), most_bytes)) if BASE64_GZIP.match(text) else text


def read_orbit(
    text: str,
    check: Check = lambda: None,
    wanted: Wanted = _THE_ONLY_ONE,
    most_bytes: int = MOST_BYTES,
) -> Orbit:
    text = unpacked_text(text, most_bytes)
    found = format_of(text)
    orbit = found.read(text, wanted, check)
    return replace(orbit, format=orbit.format or found.name)
