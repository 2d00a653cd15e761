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
_ANY_ELEMENT_LINE = re.compile(r"[12] +[A-Z]?\d+[A-Z]?( |$)", re.IGNORECASE)
_ANGLE, _POWER = r" [ \d]{2}\d\.\d{4}", r" [ +-]\d{5}[+-]\d"
_USUAL = re.compile(
    rf"1 ([\dA-HJ-NP-Z]\d{{4}})[A-Z] .{{8}} \d{{5}}\.\d{{8}} [ +-]\.\d{{8}}{_POWER * 2}"
    rf" \d [ \d]{{5}}2 \1{_ANGLE * 2} \d{{7}}{_ANGLE * 2} (1\d|[ 0][1-9])\.\d{{8}}[ \d]{{6}}"
)
_DIGIT_VALUES = bytes(c - 48 if 48 <= c <= 57 else c == ord("-") for c in range(256))
_LENGTH = 69
_OTHER_THEORIES = {
    "1": "SGP",
    "3": "PPT3",
    "4": "SGP4-XP",
    "5": "SDP8",
    "6": "special perturbations",
}


def check_ephemeris_type(kind: str) -> None:
    """Refuse elements of another theory, which are kilometres out when SGP4 flies them."""
    kind = kind.strip().upper().removesuffix(".0")
    if kind not in ("", "0", "2", "SGP4", "SDP4", "SGP/SGP4"):
        theory = _OTHER_THEORIES.get(kind, "another theory")
        raise InvalidRequest(
            f"the EPHEMERIS_TYPE is {quoted(kind)}: these elements are for {theory}, which is not "
            "supported; give SGP4 elements, or an OPM or OEM made from these"
        )


class Lines(NamedTuple):
    name: str
    first: str
    second: str

    def designator(self) -> str:
        launch = self.first[9:17].strip()
        if launch[:2].isdecimal():
            return f"{19 if int(launch[:2]) >= 57 else 20}{launch[:2]}-{launch[2:]}"
        return launch

    def labels(self) -> list[str]:
        """Return all that the object may be called, with its catalogue number in digits first."""
        number = (self.first or self.second)[2:7].strip()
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
    if line[-1] != (expected := str(sum(line[:-1].encode().translate(_DIGIT_VALUES)) % 10)):
        raise InvalidRequest(
            f"TLE line {number} has a bad checksum: it ends in {line[-1]!r}, not {expected}; "
            "copy it again from its source"
        )


def loose_sets(text: str, check: Check = lambda: None) -> Iterator[tuple[int, Lines]]:
    """Yield each set with the number of its first line, even if some of its lines are missing."""
    start, found = 0, ["", "", ""]
    for number, line in numbered_lines(text, check):
        if line.startswith("#"):
            continue
        kind = int(line[0]) if _ANY_ELEMENT_LINE.match(line) else 0
        if not kind and len(line) > 40 and sum(map(str.isdigit, line[:80])) > 30:
            # So many digits are no name, but an element line whose start is damaged.
            kind = 2 if found[1] and not found[2] else 1
        if any(found[kind:]):
            if start:  # What stands above the first set is a title.
                yield start, Lines(*found)
            found = ["", "", ""]
        if not (start and any(found)):
            start = number if start or kind else 0
        found[kind] = line.upper() if kind else one_line(line.removeprefix("0 "))
    if any(found):
        yield start, Lines(*found)


def orbit_of(lines: Lines) -> Orbit:
    name, first, second = lines
    if not (first and second):
        raise InvalidRequest("a TLE is a line 1 and then a line 2; one is missing or misplaced")
    _check_line(first, 1)
    _check_line(second, 2)
    check_ephemeris_type(first[62])
    try:
        if not _USUAL.fullmatch(first + second):
            io.twoline2rv(first, second, earth_gravity.wgs72)  # The fast reader checks nothing.
    except (ValueError, ArithmeticError, TypeError):
        raise InvalidRequest(
            "the TLE's fields are out of place, or its lines are of two objects; copy it again"
        ) from None
    record, catalogue = Satrec.twoline2rv(first, second), first[2:7].strip()
    names = name or one_line(catalogue), one_line(lines.designator() or catalogue)
    return Orbit(ElementSet(record), *names, catalogue_number=record.satnum, frame="TEME")


def read_tle(text: str, wanted: Wanted, check: Check) -> Orbit:
    found = (each for each in loose_sets(text, check) if each[1].first or each[1].second)
    sets = of_object(found, lambda each: each[1].labels(), wanted)
    if not sets:
        raise InvalidRequest("a TLE is a line 1 and then a line 2; both are missing or cut")
    for line, lines in sets:
        if not (lines.first and lines.second):
            raise InvalidRequest(
                f"a TLE is a line 1 and then a line 2; at line {line}, one is missing, cut or "
                "misplaced"
            )
    return orbit_of(at_epoch([lines for _, lines in sets], Lines.epoch, wanted))
