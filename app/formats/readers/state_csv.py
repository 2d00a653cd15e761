"""A table of states, as CSV or in aligned columns: a time, x, y and z, and usually their rates.

The reports of GMAT and STK are such tables, and so are Intelsat's ephemerides.
"""

import array
import collections
import itertools
import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

import numpy as np

from app.astro.frames import frame_named
from app.astro.orbits import Orbit
from app.astro.time import scale_named
from app.astro.trajectory import Check
from app.errors import InvalidRequest, quoted
from app.formats.choosing import Wanted, of_object, passed_over
from app.formats.keywords import Entry, check_last_number, to_number, to_numbers
from app.formats.odm import check_centre
from app.formats.readers import FileFormat
from app.formats.spreadsheet import Row, Sheet, Table
from app.formats.state_columns import ROLES, STATE, Column, columns_named, with_units
from app.formats.state_table import StateTable, epochs_of
from app.formats.text import one_line
from app.notices import Notice

_NAMES = "^(?![<{\\[])" + "".join(
    rf"(?=.*(?<![a-z])(?:r|p|pos|position)?{axis}(?![a-z]))" for axis in "xyz"
) + r"(?=.*(?:epoch|time|date|utc|jd|gregorian|julian|\b(t|tt|tai|gps|tdb|ut1)\b))"  # fmt: skip
# Any sentence might have those words, so aligned names count only with numbers soon under them.
_ALIGNED = r".*\n(?:[^\d\n]*+\n){0,12}?.*?\d(?: +[+-]?[\d.][\d.,eE+-]*+){3}"
_HEADER = rf"{_NAMES}(?:.*[,;\t|]|{_ALIGNED})"
_STK_TITLE = re.compile(r"^\w+-(\S+): +(\w[\w ]{0,40}?)(?: ECI)? Position\b", re.I | re.MULTILINE)
_INTELSAT_TITLE = re.compile(r"Ephemeris for Intelsat ([^/\n]+)", re.IGNORECASE)
_DAYS = re.compile(r"\d{1,7}(\.\d{0,30})?", re.ASCII)
_STATED = "frame", "scale", "centre"
_METRES_FROM = 6e6  # No Earth orbit is this large in km, or smaller in metres.


def _in_title(role: str, title: str) -> set[str]:
    """Return the values that the lines above the header give for a frame, time scale or centre.

    Such a line is `# frame: ITRF`, or STK's `Satellite-A:  J2000 Position & Velocity`.
    """
    pattern = rf"^[^\w\n]*(?:{ROLES[role]}) *[:=,;\t] *(?P<value>\w[\w -]*)"
    above = re.sub(r"(?<=[a-z])[_ ](?=[a-z]+ *[:=,;\t])", "", title.lower())
    values = {found["value"].strip() for found in re.finditer(pattern, above, re.MULTILINE)}
    if role == "frame" and not values and (stk := _STK_TITLE.search(title)):
        return {"ICRF" if stk[2].upper() == "INERTIAL" else stk[2]}
    return values


def _only(role: str, values: set[str]) -> str:
    meaning = {"frame": frame_named, "scale": scale_named}.get(role, str.upper)
    meant = sorted({meaning(value) for value in values if value})
    if len(meant) > 1:
        both = " and ".join(map(quoted, meant[:2]))
        raise InvalidRequest(f"the table gives its {role} as both {both}; use one throughout")
    return meant[0] if meant else ""


def _time(row: Row, columns: dict[str, Column]) -> Entry:
    (line, cells), column = row, columns["time"]
    text = Sheet.with_point(cells[column.place])
    if column.origin_mjd is not None and _DAYS.fullmatch(text):
        text = f"MJD {Decimal(text) + Decimal(column.origin_mjd)}"
    if "date" in columns:
        text = f"{cells[columns['date'].place]} {text}"
    return Entry("time", text, line)


def _numbers(words: list[str], columns: list[Column], line: int) -> list[float]:
    try:
        return to_numbers(words, "")
    except InvalidRequest:
        places = (f"line {line}, {quoted(column.name)}" for column in columns)
        return list(map(to_number, words, places))


class _Records:
    """The rows of one object. `faults` are those of other objects' rows."""

    def __init__(self, table: Table, wanted: Wanted) -> None:
        first = next(table.rows(), None)
        has_units = first is not None and not any(re.search(r"\d", cell) for cell in first[1])
        names = with_units(table.columns, first[1]) if first and has_units else table.columns
        self.columns, self.name = columns_named(names, wanted)
        self.faults: list[str] = []
        self._table, self._skipped, self._others = table, int(has_units), set[str]()
        if "object" in self.columns:
            whole = (row for row in self._rows() if not table.fault(row))
            objects = list(dict.fromkeys(map(self._object, whole)))
            own = of_object(objects, lambda name: [name], wanted)
            self.name, self._others = "".join(own[:1]), set(objects) - set(own)

    def _rows(self) -> Iterator[Row]:
        return itertools.islice(self._table.rows(), self._skipped, None)

    def _object(self, row: Row) -> str:
        place = self.columns["object"].place
        return "".join(row[1][place : place + 1])

    def __iter__(self) -> Iterator[Row]:
        for row in self._rows():
            fault = self._table.fault(row)
            if self._others and self._object(row) in self._others:
                self.faults += [fault] if fault else []
            elif fault:
                raise InvalidRequest(fault)
            else:
                yield row


def read_state_csv(text: str, wanted: Wanted, check: Check) -> Orbit:
    """Read a table of states.

    A column without a unit takes that of x. If x has none, its size tells metres from km.
    """
    table = Table(_HEADER, text, check)
    records = _Records(table, wanted)
    columns = records.columns
    state = [columns[role] for role in STATE if role in columns]
    stated = {role: _in_title(role, table.title) for role in _STATED}
    stated["frame"] |= {column.frame for column in state}
    stated["scale"] |= {columns[role].scale for role in ("time", "date") if role in columns}
    times, numbers, last = list[Entry](), array.array("d"), collections.deque[str](maxlen=10)
    for line, cells in records:
        words = [Sheet.with_point(cells[column.place]) for column in state]
        numbers.extend(_numbers(words, state, line))
        times.append(_time((line, cells), columns))
        last.append(words[-1])
        for role in stated.keys() & columns.keys():
            stated[role].add(cells[columns[role].place])
    if state[-1].place == len(table.columns) - 1:
        check_last_number(text, list(last))
    frame, scale, centre = (_only(role, stated[role]) for role in _STATED)
    check_centre(centre or "EARTH", "centre")
    rows = np.reshape(numbers, (-1, len(state)))
    unit = state[0].km or (1e-3 if np.linalg.norm(rows[:1, :3]) > _METRES_FROM else 1.0)
    epochs = epochs_of(times, scale or "UTC", check) - columns["time"].ahead_s
    states = StateTable(frame or "GCRF", epochs, rows * [column.km or unit for column in state])
    states.notices += passed_over(records.faults)
    if not frame:
        said = "The table names no frame, so GCRF is assumed. Add a line such as '# frame: TEME'."
        states.notices.append(Notice("frame_assumed", said))
    titled = _STK_TITLE.search(table.title) or _INTELSAT_TITLE.search(table.title)
    orbit = states.orbit(check, one_line(records.name or (titled[1] if titled else "")))
    return replace(orbit, format="table of states" if table.is_aligned else "")


FORMATS = [FileFormat("CSV of states", _HEADER, read_state_csv)]
