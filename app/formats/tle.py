"""Two-line element sets, with or without a name line."""

import datetime
import re
from collections.abc import Iterator
from typing import NamedTuple

from sgp4 import alpha5, earth_gravity, io
from sgp4.api import Satrec

from app.astro.constants import DAY_S
from app.astro.element_set import ElementSet
from app.astro.orbits import Orbit
from app.astro.time import from_unix
from app.astro.trajectory import Check
from app.errors import InvalidRequest, quoted
from app.formats.choosing import Wanted, at_epoch, of_object
from app.formats.text import numbered_lines, one_line

ELEMENT_LINE = re.compile(r"^[ \t]*[12] [ 0-9A-Z]{1,5}[A-Z]? .{40}", re.IGNORECASE | re.MULTILINE)
_LENGTH = 69
_THE_ONLY_ONE = Wanted()
_OTHER_THEORIES = {
    "1": "SGP",
    "3": "PPT3",
    "4": "SGP4-XP",
    "5": "SDP8",
    "6": "special perturbations",
}


def check_ephemeris_type(kind: str) -> None:
    """Elements fitted with another theory are kilometres out when SGP4 flies them."""
    kind = kind.strip().upper().removesuffix(".0")
    if kind not in ("", "0", "2", "SGP4", "SDP4", "SGP/SGP4"):
        theory = _OTHER_THEORIES.get(kind, "another theory")
        raise InvalidRequest(
            f"the EPHEMERIS_TYPE is {quoted(kind)}: these elements are for {theory}, which is not "
            "supported; give SGP4 elements, or an OPM or OEM made from these"
        )


class _Lines(NamedTuple):
    name: str
    first: str
    second: str

    def designator(self) -> str:
        launch = self.first[9:17].strip()
        if launch[:2].isdecimal():
            return f"{19 if int(launch[:2]) >= 57 else 20}{launch[:2]}-{launch[2:]}"
        return launch

    def labels(self) -> list[str]:
        number = self.first[2:7].strip()
        if re.fullmatch(r"[A-HJ-NP-Z][0-9]{4}", number):  # Alpha-5, for numbers over 99999.
            return [str(alpha5.from_alpha5(number)), number, self.name, self.designator()]
        return [number.zfill(5), self.name, self.designator()]

    def epoch(self) -> float:
        year, day = self.first[18:20], self.first[20:32].replace(" ", "0")
        if not re.fullmatch(r"[0-9]{5}\.[0-9]+", year + day):
            raise InvalidRequest(
                f"the epoch of {quoted(self.first)} is out of place; copy it again"
            )
        new_year = datetime.datetime(1957 + (int(year) - 57) % 100, 1, 1, tzinfo=datetime.UTC)
        return from_unix(new_year.timestamp() + (float(day) - 1) * DAY_S)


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


def _sets(text: str, check: Check) -> Iterator[_Lines]:
    name, first = "", ""
    for number, line in numbered_lines(text, check):
        kind = line[0] if ELEMENT_LINE.match(line) else ""
        if bool(first) != (kind == "2"):
            raise InvalidRequest(
                f"a TLE is a line 1 and then a line 2; at line {number}, one is missing, cut or "
                "misplaced"
            )
        if kind == "2":
            yield _Lines(one_line(name.removeprefix("0 ")), first, line.upper())
            name = first = ""
        elif kind == "1":
            first = line.upper()
        else:
            name = line
    if first:
        raise InvalidRequest("a TLE is a line 1 and then a line 2; the last is missing or cut")


def read_tle(text: str, wanted: Wanted = _THE_ONLY_ONE, check: Check = lambda: None) -> Orbit:
    sets = of_object(_sets(text, check), _Lines.labels, wanted)
    if not sets:
        raise InvalidRequest("a TLE is a line 1 and then a line 2; both are missing or cut")
    name, first, second = chosen = at_epoch(sets, _Lines.epoch, wanted)
    _check_line(first, 1)
    _check_line(second, 2)
    check_ephemeris_type(first[62])
    try:
        io.twoline2rv(first, second, earth_gravity.wgs72)  # The fast reader checks nothing.
    except (ValueError, ArithmeticError, TypeError):
        raise InvalidRequest(
            "the TLE's fields are out of place, or its lines are of two objects; copy it again"
        ) from None
    record, catalogue = Satrec.twoline2rv(first, second), first[2:7].strip()
    names = name or one_line(catalogue), one_line(chosen.designator() or catalogue)
    return Orbit(ElementSet(record), *names, catalogue_number=record.satnum, frame="TEME")
