"""The OPM, OEM, OMM and OCM in KVN or XML, and the OMM as CelesTrak's JSON or CSV."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from app.astro.orbits import Orbit
from app.astro.time import scale_named
from app.astro.trajectory import Check
from app.errors import InvalidRequest
from app.formats.choosing import Wanted, at_epoch, of_object, passed_over
from app.formats.keywords import Section
from app.formats.kvn import kvn_sections
from app.formats.ndm_xml import xml_sections
from app.formats.ocm import interpret_ocm
from app.formats.odm import interpret
from app.formats.omm_json import omm_row, read_omm_json
from app.formats.readers import FileFormat
from app.formats.spreadsheet import Table

_NUMBERS = ("NORAD_CAT_ID", "OBJECT_DESIGNATOR")
OMM_COLUMNS = r"^(?=[^{\n]*\bMEAN[_ -]?MOTION\b)(?=.*\bEPOCH\b)[^<{\[=\n]*[,;\t|].*"


def _labels(section: Section) -> list[str]:
    keys = (*_NUMBERS, "OBJECT_NAME", "OBJECT_ID", "INTERNATIONAL_DESIGNATOR")
    return [section.text(key, "") for key in keys]


def _epoch(section: Section) -> float:
    return section.need("EPOCH").time(scale_named(section.need("TIME_SYSTEM").value))


def _checked(sections: list[Section], check: Check) -> Iterator[Section]:
    for section in sections:
        check()
        yield section


def _read_omm_csv(text: str, check: Check) -> list[Section]:
    return [omm_row(cells, line) for line, cells in Table(OMM_COLUMNS, text, check).records()]


def _syntax(name: str, signature: str, parse: Callable[[str, Check], list[Section]]) -> FileFormat:
    def read(text: str, wanted: Wanted, check: Check) -> Orbit:
        parsed = parse(text, check)
        faults = [section.fault for section in parsed if section.fault]
        if faults and not (wanted.name or wanted.hints):
            raise InvalidRequest(faults[0])
        sections = [each.whole() for each in of_object(_checked(parsed, check), _labels, wanted)]
        kinds = [section.kind for section in sections]
        if set(kinds) == {"OMM"}:
            sections = [at_epoch(sections, _epoch, wanted)]
        orbit = (
            interpret_ocm(sections[0], check) if kinds == ["OCM"] else interpret(sections, check)
        )
        notices = *orbit.notices, *passed_over(faults)
        return replace(orbit, format=f"{kinds[0]} in {name}", notices=notices)

    return FileFormat(name, signature, read)


FORMATS = [
    _syntax("KVN", r"^[ \t]*CCSDS_O[PEMC]M_VERS[ \t]*=", kvn_sections),
    _syntax("XML", r"<(\w+:)?(ndm|o[pemc]m)[\s>]", xml_sections),
    _syntax("JSON", r"\A(\{|\[\s*[{\]])", lambda text, check: read_omm_json(text)),
    _syntax("CSV", OMM_COLUMNS, _read_omm_csv),
]
