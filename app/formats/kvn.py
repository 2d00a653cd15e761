"""The `KEY = value` syntax of CCSDS 502.0, in any letter case, indentation and line ending."""

import re

from app.astro.trajectory import Check
from app.errors import InvalidRequest, quoted
from app.formats.keywords import Entry, Section, to_number
from app.formats.text import lines_of

VERSION_LINE = re.compile(r"^[ \t]*CCSDS_([A-Z]{3})_VERS[ \t]*=", re.IGNORECASE | re.MULTILINE)
_KEY = re.compile(r"[A-Z][A-Z0-9_]*")
_MOST_KEYWORDS = 200_000
_ENOUGH_DECIMALS = 7  # Of km/s: a tenth of a millimetre a second.


def _record(words: list[str], number: int) -> list[float]:
    if len(words) not in (7, 10):
        raise InvalidRequest(
            f"line {number} has {len(words) - 1} numbers after its epoch; a record has 6, or 9 "
            "with accelerations, separated by spaces"
        )
    try:
        values = list(map(float, words[1:7]))
        if abs(sum(values)) < 1e30:
            return values
    except ValueError:
        pass
    return [to_number(word, f"line {number}") for word in words[1:7]]


def _check_last_number(lines: list[str]) -> None:
    """Refuse a text that stops inside a record's last number, where the lost digits matter."""
    records = [words for words in map(str.split, lines[-10:]) if len(words) in (7, 10)]
    decimals = [len(words[6].partition(".")[2]) for words in records if words[0][0].isdigit()]
    last = lines[-1].split()
    if len(last) != 7 or not last[0][0].isdigit() or len(decimals) < 4:
        return
    if decimals[-1] < min(min(decimals[:-1]) - 1, _ENOUGH_DECIMALS):
        raise InvalidRequest(
            f"line {len(lines)} is cut off: its last number, {quoted(last[6])}, is shorter than "
            "those above it; fetch the file again, or add a line break after it if it is whole"
        )


def read_kvn(text: str, check: Check) -> list[Section]:
    """One section for each message, or for each segment of an OEM."""
    sections: list[Section] = []
    in_covariance, keywords, lines = False, 0, lines_of(text)
    for number, line in enumerate(lines, 1):
        if number % 1024 == 0:
            check()
        words = line.split()
        if not words or (first := words[0].upper()).startswith(("COMMENT", "#")):
            continue
        if first in ("COVARIANCE_START", "COVARIANCE_STOP"):
            in_covariance = first == "COVARIANCE_START"
        elif in_covariance or first == "META_STOP":
            continue
        elif first[0].isdigit() and sections and sections[-1].kind == "OEM":
            sections[-1].numbers += _record(words, number)
            sections[-1].epochs.append(words[0])
        elif version := VERSION_LINE.match(line):
            sections.append(Section(version[1].upper()))
        elif not sections:
            continue  # A title above the message.
        elif first == "META_START":
            if sections[-1].epochs or sections[-1].find("REF_FRAME"):
                sections.append(Section(sections[-1].kind))
        else:
            key, equals, value = (part.strip() for part in line.partition("="))
            keywords += 1
            if not (equals and _KEY.fullmatch(key.upper())) or keywords > _MOST_KEYWORDS:
                raise InvalidRequest(
                    f"line {number}, {quoted(line.strip())}, is not a keyword, record or comment "
                    "that can stand there; mend it, or start it with COMMENT"
                )
            sections[-1].entries.append(Entry(key.upper(), value, number))
    if in_covariance:
        raise InvalidRequest("COVARIANCE_START has no COVARIANCE_STOP; check for a cut-off file")
    _check_last_number(lines)
    return sections
