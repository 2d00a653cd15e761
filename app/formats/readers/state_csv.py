"""A plain CSV of states: a time, x, y and z, and usually their rates."""

import contextlib
import re
from typing import NamedTuple

import numpy as np

from app.astro.constants import Floats
from app.astro.frames import frame_named
from app.astro.orbits import Orbit
from app.astro.time import scale_named
from app.astro.trajectory import Check
from app.errors import InvalidRequest, quoted
from app.formats.choosing import Wanted, of_object
from app.formats.keywords import Entry, check_last_number, to_numbers
from app.formats.odm import check_centre
from app.formats.readers import FileFormat
from app.formats.spreadsheet import Sheet
from app.formats.state_table import StateTable, epochs_of
from app.formats.text import one_line
from app.notices import Notice

_HEADER = "^(?![<{\\[])(?=.*[,;\t|])" + "".join(
    rf"(?=.*(?<![a-z])(?:r|p|pos|position)?{axis}(?![a-z]))" for axis in "xyz"
) + r"(?=.*(?:epoch|time|date|utc|jd|\b(t|tt|tai|gps|tdb|ut1)\b)).*"  # fmt: skip
_STATE = ("x", "y", "z", "vx", "vy", "vz")
# What a column holds, by the words of its name other than a unit, a frame or a time scale.
_ROLES = {
    "time": r"epoch|t|time|date|datetime|timestamp|m?jd|",
    **{axis: rf"(r|p|pos|position)?{axis}(pos|position)?" for axis in "xyz"},
    **{f"v{a}": rf"(v|vel|velocity){a}|{a}(dot|vel|velocity)|d{a}(dt)?" for a in "xyz"},
    "frame": r"(ref|reference)?frame|coordinatesystem",
    "scale": r"(time)?scale|timesystem",
    "centre": r"cent(er|re)(name)?|centralbody",
    "object": r"(object|satellite|sat)(name|id)?|name|norad(cat)?id",
}
_KM = {"km": 1.0, "m": 1e-3, "kms": 1.0, "ms": 1e-3, "kmps": 1.0, "mps": 1e-3}
_KM |= {"kilometers": 1.0, "kilometres": 1.0, "meters": 1e-3, "metres": 1e-3}
_PER_SECOND = {"s", "sec", "per"}
_METRES_FROM = 6e6  # No Earth orbit is this large in km, or smaller in metres.


class _Column(NamedTuple):
    place: int
    name: str
    km: float | None = None
    frame: str = ""
    scale: str = ""


def _role(name: str, place: int) -> tuple[str | None, _Column]:
    """Reads a name such as `vx_km_s`, `X (m)`, `Time (UTCG)` or `x_itrf`."""
    column, rest = _Column(place, name), ""
    for word in re.findall(r"[a-z]+\d*", name[:100].lower()):
        with contextlib.suppress(InvalidRequest):
            column = column._replace(frame=frame_named(word))
            continue
        with contextlib.suppress(InvalidRequest):
            column = column._replace(scale=scale_named(word))
            continue
        if word in _KM:
            column = column._replace(km=_KM[word])
        elif word not in _PER_SECOND or column.km is None:
            rest += word
    roles = (role for role, names in _ROLES.items() if re.fullmatch(names, rest))
    return next(roles, None) if rest or column.scale else None, column


def _with_units(sheet: Sheet) -> Sheet:
    """A row of units under the header becomes part of the columns' names."""
    cells = sheet.rows[0][1] if sheet.rows else ["0"]
    if any(re.search(r"\d", cell) for cell in cells):
        return sheet
    units = (cell if _role(cell, 0)[1] != _Column(0, cell) else "" for cell in cells)
    columns = [f"{name} {unit}" for name, unit in zip(sheet.columns, units, strict=True)]
    return Sheet(sheet.title, columns, sheet.rows[1:])


def _columns(sheet: Sheet) -> dict[str, _Column]:
    columns: dict[str, _Column] = {}
    unknown = []
    for place, name in enumerate(sheet.columns):
        role, column = _role(name, place)
        if role is None:
            unknown.append(name)
        elif columns.setdefault(role, column) is not column and role != "object":
            both = f"{quoted(columns[role].name)} and {quoted(name)}"
            raise InvalidRequest(f"the columns {both} both give the {role}; keep one")
    has_rates = columns.keys() & _STATE[3:] or len(unknown) >= 3
    for role in ("time", *_STATE[: 6 if has_rates else 3]):
        if role not in columns:
            raise InvalidRequest(
                f"no column of the CSV gives the {role}; name them epoch, x_km, y_km, z_km, "
                "vx_km_s, vy_km_s and vz_km_s, or give those in m"
            )
    return columns


def _stated(role: str, sheet: Sheet, columns: dict[str, _Column], in_names: set[str]) -> str:
    """From a column of its own, a line such as `# frame: ITRF` above the header, or the names."""
    pattern = rf"^[^\w\n]*(?:{_ROLES[role]}) *[:=,;\t] *(?P<value>\w[\w -]*)"
    above = re.sub(r"(?<=[a-z])[_ ](?=[a-z]+ *[:=,;\t])", "", sheet.title.lower())
    values = {found["value"].strip() for found in re.finditer(pattern, above, re.MULTILINE)}
    if role in columns:
        values |= {cells[columns[role].place] for _, cells in sheet.rows}
    meaning = {"frame": frame_named, "scale": scale_named}.get(role, str.upper)
    meant = sorted(({meaning(value) for value in values if value} | in_names) - {""})
    if len(meant) > 1:
        both = " and ".join(map(quoted, meant[:2]))
        raise InvalidRequest(f"the CSV gives its {role} as both {both}; use one throughout")
    return meant[0] if meant else ""


def _in_km(sheet: Sheet, columns: list[_Column], check: Check) -> Floats:
    """A column without a unit has that of the position, whose size tells metres from km."""
    numbers = []
    for line, cells in sheet.rows:
        if line % 1024 == 0:
            check()
        numbers += to_numbers([sheet.with_point(cells[c.place]) for c in columns], f"line {line}")
    rows = np.reshape(numbers, (-1, len(columns)))
    unit = columns[0].km or (1e-3 if np.linalg.norm(rows[:1, :3]) > _METRES_FROM else 1.0)
    return rows * [column.km or unit for column in columns]


def read_state_csv(text: str, wanted: Wanted, check: Check) -> Orbit:
    sheet = _with_units(Sheet.under(_HEADER, text, check))
    columns, name = _columns(sheet), ""
    state = [columns[role] for role in _STATE if role in columns]
    if state[-1].place == len(sheet.columns) - 1:
        check_last_number(text, [sheet.with_point(cells[-1]) for _, cells in sheet.rows[-10:]])
    if "object" in columns and sheet.rows:
        place = columns["object"].place
        sheet = sheet._replace(rows=of_object(sheet.rows, lambda row: [row[1][place]], wanted))
        name = one_line(sheet.rows[0][1][place])
    check_centre(_stated("centre", sheet, columns, set()) or "EARTH", "centre")
    frame = _stated("frame", sheet, columns, {column.frame for column in state})
    time = columns["time"]
    scale = _stated("scale", sheet, columns, {time.scale}) or "UTC"
    julian = "".join(re.findall("M?JD", time.name.upper())[:1])
    times = [
        Entry("time", julian + sheet.with_point(cells[time.place]), line)
        for line, cells in sheet.rows
    ]
    table = StateTable(frame or "GCRF", epochs_of(times, scale, check), _in_km(sheet, state, check))
    if not frame:
        message = "The CSV names no frame, so GCRF is assumed. Add a line such as '# frame: TEME'."
        table.notices.append(Notice("frame_assumed", message))
    return table.orbit(check, name)


FORMATS = [FileFormat("CSV of states", _HEADER, read_state_csv)]
