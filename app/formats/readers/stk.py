"""STK's ephemeris file, `.e`, which GMAT, ODTK and FreeFlyer write too."""

import array
import re
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from app.astro.constants import Floats
from app.astro.frames import frame_named
from app.astro.orbits import Orbit
from app.astro.trajectory import Check
from app.errors import InvalidRequest, quoted
from app.formats.choosing import Wanted
from app.formats.keywords import Entry, Section, ends_in_break, to_number, to_numbers
from app.formats.odm import check_centre
from app.formats.readers import FileFormat
from app.formats.state_table import StateTable, cut_short, epochs_after, epochs_of
from app.formats.text import numbered_lines

Meaning = TypeVar("Meaning")

_TABLE = re.compile(r"EPHEMERIS(ECI|ECF|J2000)?TIMEPOS(VEL)?(ACC)?")
_KM = {
    "Meters": 1e-3,
    "Kilometers": 1.0,
    "Feet": 3.048e-4,
    "NauticalMiles": 1.852,
    "m": 1e-3,
    "km": 1.0,
}
# The scale of each way to write a record's time, and what makes it a date that we read.
_TIME_FORMATS = {
    "EpSec": None,
    **dict.fromkeys(("UTCG", "ISO-YMD", "ISO-YD"), ("UTC", "")),
    **{f"{scale}G": (scale, "") for scale in ("TAI", "GPS", "TDB")},
    "TDTG": ("TT", ""),
    "JDate": ("UTC", "JD "),
    "ModJDate": ("UTC", "MJD "),
}


def _option(header: Section, key: str, meanings: Mapping[str, Meaning]) -> Meaning:
    """What a keyword's value stands for. The first of `meanings` is STK's default."""
    given = header.text(key.upper(), next(iter(meanings)))
    for name, meaning in meanings.items():
        if name.upper() == given.upper():
            return meaning
    raise InvalidRequest(f"the {key} {quoted(given)} is not supported; use {', '.join(meanings)}")


def _split(text: str, check: Check) -> tuple[Section, list[Entry], bool]:
    """The keywords, the lines of the table of states, and whether that table was seen to end."""
    header, rows, in_table = Section("STK ephemeris"), list[Entry](), False
    for number, line in numbered_lines(text, check):
        if line.startswith("#"):
            continue
        if in_table and not line[0].isalpha():
            rows.append(Entry("record", line, number))
            continue
        key, *value = line.upper().split(None, 1)
        if in_table and key.startswith(("END", "BEGIN", "COVARIANCE", "STATEERROR")):
            return header, rows, True
        if in_table and rows:
            cause = "is neither a record nor END Ephemeris; mend it, or start it with #"
            raise InvalidRequest(f"line {number}, {quoted(line)}, {cause}")
        if key.startswith("EPHEMERIS") and "TIME" in key:
            in_table, key, value = True, "TABLE", [line.split()[0]]
        header.entries.append(Entry(key, "".join(value), number))
    if not in_table:
        raise InvalidRequest(
            "the STK ephemeris has no EphemerisTimePosVel; check for a cut-off file"
        )
    return header, rows if ends_in_break(text) else rows[:-1], False


def _epochs(header: Section, times: list[Entry], check: Check) -> Floats:
    _option(header, "TimeScale", {"TAI": None, "TDT": None, "UTC": None})  # Each has SI seconds.
    dated = _option(header, "TimeFormat", _TIME_FORMATS)
    if dated is None:
        seconds = np.array([to_number(time.value, time.where) for time in times])
        return epochs_after(header.need("SCENARIOEPOCH").time("UTC"), seconds)
    scale, prefix = dated
    return epochs_of([time._replace(value=prefix + time.value) for time in times], scale, check)


def _frame(header: Section, in_table_name: str | None) -> tuple[str, float | None]:
    check_centre(header.text("CENTRALBODY", "Earth"), "CentralBody")
    name = header.text("COORDINATESYSTEM", "J2000" if in_table_name else "FIXED")
    name = "FIXED" if in_table_name == "ECF" else "ICRF" if name == "INERTIAL" else name
    frozen = header.find("COORDINATESYSTEMEPOCH") if name.endswith("EPOCH") else None
    return frame_named(name, frozen is not None), frozen.time("UTC") if frozen else None


def read_stk(text: str, wanted: Wanted, check: Check) -> Orbit:
    header, rows, is_whole = _split(text, check)
    name = header.need("TABLE").value
    if (layout := _TABLE.fullmatch(name.upper())) is None:
        raise InvalidRequest(f"STK's {quoted(name)} is not supported; export EphemerisTimePosVel")
    frame, frozen_at = _frame(header, layout[1])
    width, numbers = 3 + 3 * bool(layout[2]) + 3 * bool(layout[3]), array.array("d")
    for count, row in enumerate(rows):
        if count % 1024 == 0:
            check()
        time, *words = row.value.rsplit(None, width)
        if len(words) != width:
            raise InvalidRequest(f"{row.where}: it has {len(words)} numbers; {name} has {width}")
        rows[count] = row._replace(value=time)
        numbers.extend(to_numbers(words[:6], row.where))
    states = np.reshape(numbers, (-1, min(width, 6))) * _option(header, "DistanceUnit", _KM)
    table = StateTable(frame, _epochs(header, rows, check), states, frozen_at)
    table.splits_at_repeats = any(each.value == "SEGMENTBOUNDARYTIMES" for each in header.entries)
    promised = header.find("NUMBEROFEPHEMERISPOINTS")
    if not is_whole and (promised is None or len(rows) < promised.number()):
        evidence = f"The STK ephemeris stops after {len(rows)} records, without END Ephemeris."
        table.notices.append(cut_short(evidence))
    return table.orbit(check)


FORMATS = [FileFormat("STK ephemeris", r"^[ \t]*BEGIN[ \t]+Ephemeris\b", read_stk)]
