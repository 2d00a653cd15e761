"""Modified ITC, as Starlink publishes it: EME2000, km and UTC, and covariances, which we skip."""

import re

import numpy as np

from app.astro.orbits import Orbit
from app.astro.trajectory import Check
from app.errors import InvalidRequest, quoted
from app.formats.choosing import Wanted
from app.formats.keywords import Entry, check_last_number, to_numbers
from app.formats.readers import FileFormat
from app.formats.state_table import StateTable, epochs_of
from app.formats.text import numbered_lines

_TIME = r"(?:19|20)\d{11}(?:\.\d*)?"  # YYYYDDDhhmmss.sss
_RECORD = re.compile(rf"{_TIME}\s")
_COVARIANCE = re.compile(r"[+-]?\d{0,7}(?!\d)[\d\s.eEdD+-]*")
_STOP = re.compile(r"ephemeris_stop:\s*(\d{4}-\d\d-\d\d.\d\d:\d\d:\d\d)", re.IGNORECASE)


def read_itc(text: str, wanted: Wanted, check: Check) -> Orbit:
    times, numbers, last_words = list[Entry](), list[float](), []
    for number, line in numbered_lines(text, check):
        if _RECORD.match(line):
            time, *words = line.split()
            if len(words) != 6:
                raise InvalidRequest(
                    f"line {number} has {len(words)} numbers after its time, and a record has 6; "
                    "check for a cut-off file"
                )
            times.append(Entry("time", time, number))
            numbers += to_numbers(words, f"line {number}")
            last_words.append(words[-1])
        elif times and not (line.startswith("#") or _COVARIANCE.fullmatch(line)):
            cause = "is neither a record nor a covariance of modified ITC; mend it"
            raise InvalidRequest(f"line {number}, {quoted(line)}, {cause}")
    if times and times[-1].line == number:
        check_last_number(text, last_words)
    table = StateTable("EME2000", epochs_of(times, "UTC", check), np.reshape(numbers, (-1, 6)))
    if times and (stated := _STOP.search(text[:2000])):
        stop = Entry("ephemeris_stop", stated[1])
        table.warn_if_ending_before(stop.time("UTC"), stop.key)
    return table.orbit(check)


_SIGNATURE = rf"^[ \t]*(ephemeris_start:|(UVW|RTN|RSW|RIC)\s+{_TIME}\s)"
FORMATS = [FileFormat("modified ITC", _SIGNATURE, read_itc)]
