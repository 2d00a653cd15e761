"""Two-line element sets, with or without a name line."""

import re

from sgp4 import earth_gravity, io
from sgp4.api import Satrec

from app.astro.element_set import ElementSet
from app.astro.orbits import Orbit
from app.errors import InvalidRequest
from app.formats.text import lines_of, one_line

ELEMENT_LINE = re.compile(r"^[ \t]*[12] [ 0-9A-Z]{1,5}[A-Z]? .{40}", re.IGNORECASE | re.MULTILINE)
_LENGTH = 69


def _check_line(line: str, number: int) -> None:
    if len(line) != _LENGTH or not line.isascii():
        raise InvalidRequest(
            f"TLE line {number} has {len(line)} characters, not {_LENGTH} plain ones; "
            "copy it again with its spaces intact"
        )
    if line[-1] != (expected := str(io.compute_checksum(line))):
        raise InvalidRequest(
            f"TLE line {number} has a bad checksum: it ends in {line[-1]!r}, not {expected}; "
            "copy it again from its source"
        )


def read_tle(text: str) -> Orbit:
    lines = [line.strip() for line in lines_of(text) if line.strip()]
    rows = [i for i, line in enumerate(lines) if ELEMENT_LINE.match(line)]
    if len(rows) > 3:
        objects = len({lines[i][2:7] for i in rows})
        what = (
            f"several objects ({objects})" if objects > 1 else "several element sets of one object"
        )
        raise InvalidRequest(f"this holds {what}; keep the two or three lines of the one needed")
    if [lines[i][0] for i in rows] != ["1", "2"]:
        raise InvalidRequest(
            "a TLE is a line 1 and then a line 2; one is missing, cut or misplaced"
        )
    first, second = (lines[i].upper() for i in rows)
    _check_line(first, 1)
    _check_line(second, 2)
    if first[62] == "4":
        raise InvalidRequest("this TLE is for SGP4-XP, which is not supported; give an SGP4 one")
    try:
        io.twoline2rv(first, second, earth_gravity.wgs72)  # The fast reader checks nothing.
    except (ValueError, ArithmeticError, TypeError):
        raise InvalidRequest(
            "the TLE's fields are out of place, or its lines are of two objects; copy it again"
        ) from None
    name = one_line(lines[rows[0] - 1].removeprefix("0 ")) if rows[0] else ""
    launch, catalogue = first[9:17].strip(), first[2:7].strip()
    if launch[:2].isdigit():
        launch = f"{19 if int(launch[:2]) >= 57 else 20}{launch[:2]}-{launch[2:]}"
    record = Satrec.twoline2rv(first, second)
    names = name or one_line(catalogue), one_line(launch or catalogue)
    return Orbit(ElementSet(record), *names, catalogue_number=record.satnum)
