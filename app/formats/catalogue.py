"""A whole catalogue of element sets, in any form. A bad record is named and left out.

A record in the usual form is read directly, which is quick. Any other goes to the reader of single
orbits, which either makes sense of it or says what is wrong.
"""

import datetime
import functools
import itertools
import json
import re
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

from sgp4.api import Satrec

from app.astro.element_set import ElementSet
from app.astro.orbits import Orbit
from app.astro.screening.catalogue import Catalogue
from app.astro.screening.findings import Neighbours, Omission
from app.astro.trajectory import Check
from app.errors import InvalidRequest, TooLarge, quoted
from app.formats import tle
from app.formats.choosing import Wanted, at_epoch, of_object, passed_over
from app.formats.keywords import Section
from app.formats.kvn import VERSION_LINE, kvn_sections
from app.formats.ndm_xml import read_message
from app.formats.odm import OMM_UNITS, catalogue_number, interpret, sgp4_record
from app.formats.omm_json import IMPLIED, omm_row, omm_section
from app.formats.readers.ccsds import OMM_COLUMNS
from app.formats.spreadsheet import Table
from app.formats.text import head_of, one_line

MOST_RECORDS = 300_000
_J2000 = datetime.datetime(2000, 1, 1, 12)
_USUAL = {*IMPLIED.items(), ("MEAN_ELEMENT_THEORY", "SGP/SGP4"), ("EPHEMERIS_TYPE", "0")}
_CONSTANTS = frozenset(key for key, _ in _USUAL)
_OMM_TAG = re.compile(r"<(?:\w+:)?omm[\s>]", re.IGNORECASE)
_LABEL = r"{}\W+?([\w ()./+-]+)"

# SGP4's record, and the object's name, designator and number.
Entry: TypeAlias = tuple[Satrec, str, str, int | None] | Omission


def _entry_of(orbit: Orbit) -> Entry:
    assert isinstance(orbit.source, ElementSet)
    return orbit.source.record, orbit.name, orbit.object_id, orbit.catalogue_number


def _plain(text: str) -> str:
    return one_line(text) or Orbit.name


def _usual_omm(fields: Mapping[str, str]) -> Entry | None:
    """Read an OMM as CelesTrak writes it. Return None if anything in it is unusual or wrong."""
    try:
        since = datetime.datetime.fromisoformat(fields["EPOCH"].removesuffix("Z")) - _J2000
        elements = [float(fields[key]) for key in OMM_UNITS]
        is_usual = all((key, fields[key]) in _USUAL for key in fields.keys() & _CONSTANTS)
        if not (is_usual and sum(map(abs, elements)) < 1e4 and -10_000 < since.days < 36_000):
            return None
        number = catalogue_number(fields["NORAD_CAT_ID"])
        record = sgp4_record(since.total_seconds(), *elements)
        names = _plain(fields.get("OBJECT_NAME", "")), _plain(fields.get("OBJECT_ID", ""))
        return (record, *names, number) if number else None
    except (KeyError, ValueError, TypeError, InvalidRequest):
        return None


def _omm(section: Section, place: str) -> Entry:
    fields = {entry.key: entry.value for entry in section.entries}
    is_whole = len(fields) == len(section.entries) and fields.keys() >= IMPLIED.keys()
    if section.kind == "OMM" and is_whole and (entry := _usual_omm(fields)):
        return entry
    try:
        if section.kind != "OMM":
            raise InvalidRequest(f"it is an {section.kind}, and not an element set")
        return _entry_of(interpret([section], lambda: None))
    except InvalidRequest as refusal:
        return _omitted(fields, place, refusal.cause)


def _omitted(fields: Mapping[str, str], place: str, cause: str) -> Omission:
    number = catalogue_number(fields.get("NORAD_CAT_ID", "").strip())
    cause = cause if cause.startswith("line ") else f"{place}: {cause}"
    return Omission(_plain(fields.get("OBJECT_NAME", "").strip()), number, cause)


def _damaged(text: str, place: str, cause: str) -> Omission:
    """Return the omission of a record that cannot be parsed, with any name or number in it."""
    found = {key: re.search(_LABEL.format(key), text) for key in ("OBJECT_NAME", "NORAD_CAT_ID")}
    return _omitted({key: each[1] for key, each in found.items() if each}, place, cause)


def _csv(text: str) -> Iterator[Entry]:
    table = Table(OMM_COLUMNS, text)
    keys = table.keywords()
    for row in table.rows():
        fields = dict(zip(keys, row[1], strict=False))
        if fault := table.fault(row):
            yield _omitted(fields, "", fault.partition(";")[0])
        else:
            yield _usual_omm(fields) or _omm(omm_row(fields, row[0]), f"line {row[0]}")


def _parts(text: str, start: re.Pattern[str]) -> Iterator[tuple[str, str]]:
    """Yield the place and the text of each record."""
    starts = itertools.chain((found.start() for found in start.finditer(text)), [len(text)])
    for number, (first, last) in enumerate(itertools.pairwise(starts), 1):
        yield f"record {number}", text[first:last]


def _json(text: str) -> Iterator[Entry]:
    """Yield each record. They are flat, so each is found and parsed apart from the others."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, strict=False)
    for place, part in _parts(text, re.compile(r'\{(?=\s*"\w)')):
        try:
            record, end = decoder.raw_decode(part)
        except (ValueError, RecursionError):
            yield _damaged(part, place, "it is not valid JSON")
            continue
        is_text = all(type(value) is str for value in record.values())
        yield (is_text and _usual_omm(record)) or _omm(omm_section(record), place)
        if rest := part[end:].strip("[], \t\r\n"):
            yield _damaged(rest, f"after {place}", f"{quoted(rest)} is not a record")


def _messages(
    start: re.Pattern[str], parse: Callable[[str], list[Section]], text: str
) -> Iterator[Entry]:
    for place, part in _parts(text.replace("\r\n", "\n").replace("\r", "\n"), start):
        try:
            yield from (_omm(section, place) for section in parse(part))
        except InvalidRequest as refusal:
            yield _damaged(part, place, f"in it, {refusal.cause}")


def _kvn_record(text: str) -> list[Section]:
    return [section.whole() for section in kvn_sections(text, lambda: None)]


def _tles(text: str) -> Iterator[Entry]:
    for line, lines in tle.loose_sets(text):
        try:
            yield _entry_of(tle.orbit_of(lines))
        except InvalidRequest as refusal:
            number = catalogue_number(lines.labels()[0]) or None
            yield Omission(_plain(lines.name), number, f"line {line}: {refusal.cause}")


_READERS: dict[str, Callable[[str], Iterator[Entry]]] = {
    "TLE": _tles,
    "CSV": _csv,
    "JSON": _json,
    "KVN": functools.partial(_messages, VERSION_LINE, _kvn_record),
    "XML": functools.partial(_messages, _OMM_TAG, lambda part: read_message(part, "OMM")),
}


def holds_element_sets(text: str, format: str) -> bool:
    if format in ("KVN", "XML"):
        return bool(re.search(r"CCSDS_OMM_VERS|<(\w+:)?omm[\s>]", head_of(text), re.IGNORECASE))
    return format in _READERS


class Reading:
    """One catalogue, read as far as there has been time for. A later request carries on."""

    def __init__(self, text: str, format: str) -> None:
        if not holds_element_sets(text, format):
            raise InvalidRequest(
                "this holds no element sets; give TLEs, or OMMs as CSV, JSON, KVN or XML, and put "
                "any other orbit in screening.ephemerides (--neighbour)"
            )
        self.format, self.size, self.count = format, len(text), 0
        self._left, self._lock = _READERS[format](text), threading.Lock()
        self._columns: tuple[list[Any], ...] = [], [], [], []  # Those of a `Catalogue`.
        self._unread: list[Omission] = []
        self._whole: Neighbours | None = None

    def finished(self, check: Check = lambda: None) -> Neighbours:
        while self._whole is None:
            check()
            with self._lock:
                if self.count > MOST_RECORDS:
                    raise TooLarge(
                        f"it has over {MOST_RECORDS:,} records; leave out the older sets"
                    )
                if not self._read_more() and self._whole is None:
                    self._whole = self._gathered()
        return self._whole

    def _read_more(self) -> bool:
        entries = list(itertools.islice(self._left, 256))
        self.count += len(entries)
        self._unread += (each for each in entries if isinstance(each, Omission))
        sets = (each for each in entries if not isinstance(each, Omission))
        for column, values in zip(self._columns, zip(*sets, strict=True), strict=False):
            column += values
        return bool(entries)

    def _gathered(self) -> Neighbours:
        (records, names, object_ids, numbers), unread = self._columns, tuple(self._unread)
        if not records:
            cause = (
                f"the first fault is at {unread[0].cause}" if unread else "check for a cut-off file"
            )
            raise InvalidRequest(f"no element set in it can be read; {cause}")
        return Neighbours((Catalogue(records, names, object_ids, numbers),), unread=unread)

    def chosen(self, wanted: Wanted, check: Check) -> Orbit:
        """Return one object's set. It is refused if a record of that object cannot be read."""
        found = self.finished(check)
        [own] = found.catalogues

        def labels(item: int | Omission) -> list[str]:
            if isinstance(item, Omission):
                each = [str(item.number or ""), item.name]
            else:
                each = [str(own.numbers[item] or ""), own.names[item], own.object_ids[item]]
            return [label for label in each if label != Orbit.name]

        items: list[int | Omission] = [*range(len(own)), *found.unread]
        sets = []
        for item in of_object(items, labels, wanted):
            if isinstance(item, Omission):
                raise InvalidRequest(item.cause)
            sets.append(own.orbit(item))
        orbit = at_epoch(sets, lambda each: each.source.epoch, wanted)
        format = "TLE" if self.format == "TLE" else f"OMM in {self.format}"
        notices = passed_over([each.cause for each in found.unread])
        return replace(orbit, format=format, frame="TEME", notices=notices)
