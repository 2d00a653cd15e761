"""Python's own objects to a request's JSON: paths, orbits, times, quantities and arrays."""

import datetime
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from astropy import units
from astropy.time import Time, TimeDelta
from pydantic import ValidationError

from app.api import spacecraft_file
from app.api.decoding import Document, read_document
from app.api.schemas.limits import Spacecraft
from app.api.schemas.response import Findings, Impulse
from app.api.schemas.validation import folded, key_for
from app.astro.time import format_times, parse_times
from app.commands.request_files import read_burns, read_bytes, read_spacecraft, read_text
from app.errors import InvalidRequest, blame, quoted
from app.formats.text import decode
from app.settings import Settings

Request: TypeAlias = Mapping[str, Any] | str | os.PathLike[str]

# A field's unit is the end of its name. The first to match counts.
_UNITS = {
    "_m_m_s": None,  # A covariance mixes units.
    "_km_s": "km/s",
    "_m_s": "m/s",
    "_m2": "m2",
    "_percent": "%",
    "_n": "N",
    **{f"_{unit}": unit for unit in ("km", "m", "deg", "s", "kg")},
}
_TIMES = ("epoch", "start", "stop", "at", "now", "deadline", "ignition", "cutoff")
# The parts that may be given as a file: a plan's, and then a calibration's.
_SOURCES = ("satellite", "nominal", "conjunctions", "orbit", "before", "after")


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        first = error.errors()[0]
        name = f"ORBITRIM_{str(first['loc'][0]).upper()}"
        raise InvalidRequest(f"{first['msg']}; correct or unset it", name) from None


def _in_utc(time: Any) -> Any:
    """By our own tables: astropy may download leap seconds when it converts to or from UTC."""
    time = {"tcg": lambda: time.tt, "tcb": lambda: time.tdb}.get(time.scale, lambda: time)()
    if time.scale == "local":
        raise InvalidRequest("its time scale is local; give it in UTC, TAI, TT, TDB or UT1")
    texts = np.atleast_1d(Time(time, precision=9).isot).ravel().tolist()
    texts = format_times(parse_times(texts, time.scale.upper()))
    return texts[0] if time.isscalar else texts


def _in_unit(quantity: Any, name: str) -> Any:
    """A length of time, given for a moment, counts from the satellite's epoch."""
    suffix = next((suffix for suffix in _UNITS if name.endswith(suffix)), "")
    unit = "s" if name in _TIMES else _UNITS.get(suffix, "")
    if unit is None:
        raise InvalidRequest("its parts have different units; give plain numbers, in m and m/s")
    if not quantity.unit.is_equivalent(unit):
        fix = f"give it in {unit}, or a unit like it" if unit else "give a plain number"
        raise InvalidRequest(f"its unit, {quoted(quantity.unit)}, does not fit; {fix}")
    values = np.asarray(quantity.to_value(unit))
    return (np.char.mod("%+.6fs", values) if name in _TIMES else values).tolist()


def _state_of(orbit: Any) -> Document:
    """Boinor's equatorial axes about the Earth are those of the GCRF."""
    if orbit.attractor.name != "Earth":
        raise InvalidRequest(f"it is an orbit about {orbit.attractor.name}; give one about Earth")
    if orbit.plane.name != "EARTH_EQUATOR":
        raise InvalidRequest("it is not on equatorial axes; change_plane(Planes.EARTH_EQUATOR)")
    return {"epoch": orbit.epoch, "frame": "GCRF", "position_km": orbit.r, "velocity_km_s": orbit.v}


def _is_orbit(value: object) -> bool:
    module = sys.modules.get("boinor.twobody.orbit")  # It is slow to load, if nobody has yet.
    return module is not None and isinstance(value, module.Orbit)


def _rows(columns: Document) -> list[Document]:
    """A table given by its columns. Text, such as the frame, holds for every row."""
    lists = {name: column for name, column in columns.items() if isinstance(column, list)}
    if len({len(column) for column in lists.values()}) != 1:
        lengths = ", ".join(f"{name} has {len(column)}" for name, column in lists.items())
        raise InvalidRequest(f"its columns must be equally long ({lengths or 'it has none'})")
    rows = zip(*lists.values(), strict=True)
    return [columns | dict(zip(lists, row, strict=True)) for row in rows]


def _part(given: Mapping[Any, Any], field: str, settings: Settings) -> Document:
    part = {
        str(key): _plain(value, folded(str(key)), f"{field}.{key}".lstrip("."), settings)
        for key, value in given.items()
    }
    if isinstance(given.get("epoch"), Time):  # It has its own scale, and is now in UTC.
        part.pop("time_scale", None)
    return part


def _plain(value: Any, name: str, field: str, settings: Settings) -> Any:
    """`value` as JSON. `name` is its field's own, and `field` the whole path."""
    if value is None or type(value) in (str, int, float, bool):
        return value
    with blame(field):
        if name in _SOURCES and isinstance(value, os.PathLike | bytes):
            value = {"message": value}
        elif _is_orbit(value):
            value = _state_of(value) if name == "state" else {"state": _state_of(value)}
        if name == "burns" and isinstance(value, os.PathLike):
            return read_burns(os.fsdecode(value), field, settings)
        match value:
            case Findings():
                return _plain(value.impulses, name, field, settings)
            case Impulse():
                return value.model_dump()
            case Spacecraft():  # A calibration's.
                return value.model_dump(exclude_unset=True)
            case Mapping():
                part = _part(value, field, settings)
                return _rows(part) if name == "states" else part
            case os.PathLike() if name in ("message", "ephemerides", "catalogue"):
                return read_text(os.fsdecode(value), field, settings)
            case bytes():
                return decode(value, settings.max_body_bytes, is_strict=False)
            case datetime.timedelta() | np.timedelta64():
                return _in_unit(value / np.timedelta64(1, "s") * units.s, name)
            case TimeDelta():
                return _in_unit(value.to(units.s), name)
            case units.Quantity():
                return _in_unit(value, name)
            case Time():
                return _in_utc(value)
            case datetime.date():
                return value.isoformat()
            case np.datetime64():
                return str(np.datetime_as_string(value, "us"))
            case np.ndarray() | np.generic() if value.dtype.kind in "biufU":
                return value.tolist()
            case str():
                return str(value)
            case list() | tuple() | np.ndarray():
                items = enumerate(value)
                return [_plain(item, name, f"{field}[{i}]", settings) for i, item in items]
            case _ if hasattr(value, "__array__") and not isinstance(value, np.generic):
                return _plain(np.asarray(value), name, field, settings)
        cause = f"a value of the type {type(value).__name__} has no meaning here"
        raise InvalidRequest(f"{cause}; give text, a number, a time, a quantity or an array")


def _source(value: Any) -> Any:
    """A keyword's text is a message if it has several lines or is XML, and else a file's name."""
    if not isinstance(value, str):
        return value
    is_message = "\n" in value.strip() or value.lstrip().startswith(("<", "{", "[{"))
    return {"message": value} if is_message else Path(value)


def document_of(request: Request | None, parts: Mapping[str, Any], settings: Settings) -> Document:
    """The request as JSON, with `parts` in place of its own.

    Text inside `request` is never taken for a file's name, so a stranger's JSON can read no file.
    """
    if isinstance(request, str | os.PathLike):
        request = read_document(read_bytes(os.fspath(request), "request", settings), settings)
    if not isinstance(request, Mapping | None):
        cause = f"a value of the type {type(request).__name__} is not a request"
        raise InvalidRequest(f"{cause}; give a dict, a JSON file, or satellite=...", "request")
    document, standing = dict(request or {}), {}
    for name, part in parts.items():
        if name == "spacecraft" and isinstance(part, str | os.PathLike):
            standing = read_spacecraft(os.fspath(part), name, settings)
            continue
        if name == "conjunctions" and part is not None:
            part = [_source(each) for each in (part if isinstance(part, list | tuple) else [part])]
        part = Path(part) if name == "burns" and isinstance(part, str) else part
        document[key_for(name, document)] = _source(part) if name in _SOURCES else part
    document = _part(document, "", settings)
    spacecraft_file.apply(standing, document)
    return document
