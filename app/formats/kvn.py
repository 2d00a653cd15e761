"""The `KEY = value` syntax of CCSDS 502.0, in any letter case, indentation and line ending."""

import re

from app.astro.trajectory import Check
from app.errors import InvalidRequest, quoted
from app.formats.keywords import Entry, Section, check_last_number, to_numbers
from app.formats.text import lines_of

VERSION_LINE = re.compile(r"^[ \t]*CCSDS_([A-Z]{3})_VERS[ \t]*=", re.IGNORECASE | re.MULTILINE)
_KEY = re.compile(r"[A-Z][A-Z0-9_]*")
_MOST_KEYWORDS = 200_000
_OCM_MARK = re.compile(r"(TRAJ|PHYS|COV|MAN|PERT|OD|USER)_(START|STOP)")


def _record(words: list[str], number: int) -> list[float]:
    if len(words) not in (7, 10):
        raise InvalidRequest(
            f"line {number} has {len(words) - 1} numbers after its epoch; a record has 6, or 9 "
            "with accelerations, separated by spaces"
        )
    return to_numbers(words[1:7], f"line {number}")


def _check_last_record(text: str, lines: list[str]) -> None:
    records = [words for words in map(str.split, lines[-10:]) if len(words) in (7, 10)]
    last = lines[-1].split()
    if len(last) == 7 and last[0][0].isdigit():
        check_last_number(text, [words[6] for words in records if words[0][0].isdigit()])


def _block_after(mark: re.Match[str], message: Section, block: Section | None) -> Section | None:
    """The block of an OCM that is open after a line such as TRAJ_START or TRAJ_STOP."""
    if (block.kind if block else None) != (mark[1] if mark[2] == "STOP" else None):
        raise InvalidRequest(f"{mark[0]} is out of place; give each block one START and one STOP")
    if block is not None:
        return None
    message.blocks.append(Section(mark[1]))
    return message.blocks[-1]


def read_kvn(text: str, check: Check) -> list[Section]:
    """One section for each message, or for each segment of an OEM."""
    sections: list[Section] = []
    in_covariance, keywords, lines = False, 0, lines_of(text)
    block: Section | None = None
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
        elif sections[-1].kind == "OCM" and (mark := _OCM_MARK.fullmatch(first)):
            block = _block_after(mark, sections[-1], block)
        elif block is not None and first[0] in "0123456789+-.":
            block.rows.append(Entry(block.kind, line, number))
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
            (block or sections[-1]).entries.append(Entry(key.upper(), value, number))
    if in_covariance or block is not None:
        name = block.kind if block else "COVARIANCE"
        raise InvalidRequest(f"{name}_START has no {name}_STOP; check for a cut-off file")
    _check_last_record(text, lines)
    return sections
