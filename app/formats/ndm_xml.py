"""The XML syntax of CCSDS 502.0. A document type is refused, so no entity is ever expanded."""

import re
from collections.abc import Iterator
from typing import cast
from xml.etree import ElementTree

from app.astro.trajectory import Check
from app.errors import InvalidRequest
from app.formats.keywords import Entry, Section

STATE_KEYS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
STATE_UNITS = ("km",) * 3 + ("km/s",) * 3
_KINDS = {"OPM", "OEM", "OMM", "OCM", "AEM", "APM", "ACM", "CDM", "TDM", "RDM"}
_OCM_BLOCKS = {"TRAJ", "PHYS", "COV", "MAN", "PERT", "OD", "USER"}
_CHUNK = 1 << 16
_DEEPEST = 32
_Events = Iterator[tuple[str, ElementTree.Element]]


def xml_name(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2].upper()


def _entry(element: ElementTree.Element) -> Entry:
    value = (element.text or "").strip()
    units = [text for key, text in element.attrib.items() if key.lower() == "units"]
    return Entry(xml_name(element), f"{value} [{units[0]}]" if units and value else value)


def _unpadded(text: str) -> str:
    """Shorten long runs of blank lines, each of which the parser would keep apart."""
    is_padded = text.count("\n") + text.count("\r") > len(text) / 8
    return re.sub(r"(?<!\s)\s{200,}", "\n", text) if is_padded else text


def xml_events(text: str, check: Check) -> _Events:
    if re.search(r"<!\s*(DOCTYPE|ENTITY)", text, re.IGNORECASE):
        raise InvalidRequest("XML with a DOCTYPE or an entity is refused; remove that declaration")
    text = re.sub(r"\A\s*<\?xml[^>]*\?>", "", text, flags=re.IGNORECASE)  # It is decoded already.
    parser: ElementTree.XMLPullParser[ElementTree.Element]
    parser, depth = ElementTree.XMLPullParser(("start", "end")), 0
    try:
        for first in range(0, len(text), _CHUNK):
            check()
            parser.feed(_unpadded(text[first : first + _CHUNK]))
            for event, element in cast(_Events, parser.read_events()):
                if (depth := depth + (1 if event == "start" else -1)) > _DEEPEST:
                    raise InvalidRequest(
                        "the XML is nested far deeper than any CCSDS message; check the file"
                    )
                yield event, element
        parser.close()
    except (ElementTree.ParseError, ValueError) as error:
        raise InvalidRequest(f"the XML is not well formed ({error}); mend it there") from None


def _add_record(section: Section, vector: ElementTree.Element) -> None:
    record = Section(f"stateVector {len(section.epochs) + 1}")
    entries = {entry.key: entry for entry in map(_entry, vector)}
    try:
        epoch, *state = (entries.get(key) or record.need(key) for key in ("EPOCH", *STATE_KEYS))
        section.numbers += list(map(Entry.number, state, STATE_UNITS))
        section.epochs.append(epoch.value)
    except InvalidRequest as refusal:
        section.fault = section.fault or refusal.cause


def _block(element: ElementTree.Element) -> Section:
    block = Section(xml_name(element))
    for entry in map(_entry, element):
        is_row = entry.key.endswith("LINE") and entry.value
        (block.rows if is_row else block.entries).append(entry)
    return block


def xml_sections(text: str, check: Check) -> list[Section]:
    """One section for each segment, of one message or of several inside <ndm>."""
    sections: list[Section] = []
    kind, depth = None, 0
    for event, element in xml_events(text, check):
        depth += 1 if event == "start" else -1
        if event == "start":
            kind = xml_name(element) if depth <= 2 and xml_name(element) in _KINDS else kind
            if kind and depth <= 4 and xml_name(element) == "SEGMENT":
                sections.append(Section(kind))
        elif sections and len(element):
            name = xml_name(element)
            if kind == "OEM" and name == "STATEVECTOR":
                _add_record(sections[-1], element)
            elif kind == "OCM" and name in _OCM_BLOCKS:
                sections[-1].blocks.append(_block(element))
            elif name != "HEADER" and (kind, name) != ("OEM", "COVARIANCEMATRIX"):
                sections[-1].entries += [_entry(leaf) for leaf in element if not len(leaf)]
            element.clear()
    return sections


def read_leaves(text: str, kind: str, check: Check) -> list[Section]:
    """One section for each message of this kind, with all its values and comments in order."""
    sections: list[Section] = []
    inside = False
    for event, element in xml_events(text, check):
        if xml_name(element) == kind:
            inside = event == "start"
            sections += [Section(kind)] if inside else []
        elif inside and event == "end" and not len(element):
            sections[-1].entries.append(_entry(element))
    return sections


def read_message(text: str, kind: str) -> list[Section]:
    """The one message with which a text starts, cut from a file of many. It has no records.

    Prefixes are dropped, since the part of the file that declares them has been cut away.
    """
    end = re.search(rf"</(\w+:)?{kind}\s*>", text, re.IGNORECASE)
    text = re.sub(r"^<[^>]*>", "<m>", text[: end.start()] + "</m>" if end else text)
    try:
        root = ElementTree.fromstring(re.sub(r"<(/?)\w+:", r"<\1", _unpadded(text)))
    except (ElementTree.ParseError, ValueError) as error:
        raise InvalidRequest(f"the XML is not well formed ({error}); mend it there") from None
    entries = (_entry(leaf) for leaf in root.iter() if not len(leaf))
    return [Section(kind, [entry for entry in entries if entry.key != "COMMENT"])]
