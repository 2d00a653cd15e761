"""The `KEY = value` syntax of CCSDS 502.0, in any letter case, indentation and line ending."""

import collections
import re

from app.astro.trajectory import Check
from app.errors import InvalidRequest, quoted
from app.formats.keywords import Entry, Section, check_last_number, to_numbers
from app.formats.text import numbered_lines

VERSION_LINE = re.compile(r"^[ \t]*CCSDS_([A-Z]{3})_VERS[ \t]*=", re.IGNORECASE | re.MULTILINE)
_KEY = re.compile(r"[A-Z][A-Z0-9_]*")
_MOST_KEYWORDS, _SHORTEST_SECTION = 200_000, 100
_OCM_MARK = re.compile(r"(TRAJ|PHYS|COV|MAN|PERT|OD|USER)_(START|STOP)")


def _record(words: list[str], number: int) -> list[float]:
    if len(words) not in (7, 10):
        raise InvalidRequest(
            f"line {number} has {len(words) - 1} numbers after its epoch; a record has 6, or 9 "
            "with accelerations, separated by spaces"
        )
    return to_numbers(words[1:7], f"line {number}")


def _check_last_record(text: str, tail: list[list[str]]) -> None:
    if tail and len(tail[-1]) == 7 and tail[-1][0][0].isdigit():
        records = (words for words in tail if len(words) in (7, 10) and words[0][0].isdigit())
        check_last_number(text, [words[6] for words in records])


def _block_after(mark: re.Match[str], message: Section, block: Section | None) -> Section | None:
    """The block of an OCM that is open after a line such as TRAJ_START or TRAJ_STOP."""
    if (block.kind if block else None) != (mark[1] if mark[2] == "STOP" else None):
        raise InvalidRequest(f"{mark[0]} is out of place; give each block one START and one STOP")
    if block is not None:
        return None
    message.blocks.append(Section(mark[1]))
    return message.blocks[-1]


def _keyword(line: str, number: int) -> Entry:
    key, equals, value = (part.strip() for part in line.partition("="))
    if not (equals and _KEY.fullmatch(key.upper())):
        raise InvalidRequest(
            f"line {number}, {quoted(line)}, is not a keyword, record or comment that can stand "
            "there; mend it, or start it with COMMENT"
        )
    return Entry(key.upper(), value, number)


def kvn_sections(text: str, check: Check, with_comments: bool = False) -> list[Section]:
    """One section for each message, or for each segment of an OEM. A bad line is its `fault`."""
    sections = [title := Section("title")]
    in_covariance, parts, tail = False, 0, collections.deque[list[str]](maxlen=10)
    block: Section | None = None
    for number, line in numbered_lines(text, check):
        tail.append(words := line.split())
        first, section = words[0].upper(), sections[-1]
        try:
            if first.startswith(("COMMENT", "#")):
                if with_comments and first[0] != "#":
                    section.entries.append(Entry("COMMENT", line[7:].strip(), number))
            elif first in ("COVARIANCE_START", "COVARIANCE_STOP"):
                in_covariance = first == "COVARIANCE_START"
            elif in_covariance or first == "META_STOP":
                continue
            elif first[0].isdigit() and section.kind == "OEM":
                section.numbers += _record(words, number)
                section.epochs.append(words[0])
            elif version := VERSION_LINE.match(line):
                sections.append(Section(version[1].upper(), title.entries * (section is title)))
            elif section is title:
                continue
            elif section.kind == "OCM" and (mark := _OCM_MARK.fullmatch(first)):
                block = _block_after(mark, section, block)
                parts += 1
            elif block is not None and first[0] in "0123456789+-.":
                block.rows.append(Entry(block.kind, line, number))
            elif first == "META_START":
                if section.epochs or any(each.key == "REF_FRAME" for each in section.entries[:100]):
                    sections.append(Section(section.kind))
            else:
                parts += 1
                (block or section).entries.append(_keyword(line, number))
        except InvalidRequest as refusal:
            section.fault = section.fault or refusal.cause
        if parts > _MOST_KEYWORDS or len(sections) > 100 + len(text) // _SHORTEST_SECTION:
            raise InvalidRequest(
                f"by line {number} there are too many keywords or messages; keep those needed"
            )
    if in_covariance or block is not None:
        name = block.kind if block else "COVARIANCE"
        cut = f"{name}_START has no {name}_STOP; check for a cut-off file"
        raise InvalidRequest(sections[-1].fault or cut)
    _check_last_record(text, list(tail))
    return sections[1:]
