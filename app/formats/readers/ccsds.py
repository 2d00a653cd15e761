"""The OPM, OEM, OMM and OCM in KVN or XML, and the OMM as CelesTrak's JSON or CSV."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from app.astro.orbits import Orbit
from app.astro.time import scale_named
from app.astro.trajectory import Check
from app.errors import InvalidRequest
from app.formats.choosing import Wanted, at_epoch, of_object
from app.formats.keywords import Section
from app.formats.kvn import read_kvn
from app.formats.ndm_xml import read_xml
from app.formats.ocm import interpret_ocm
from app.formats.odm import interpret
from app.formats.omm_json import omm_section, read_omm_json
from app.formats.readers import FileFormat
from app.formats.spreadsheet import Sheet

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


def omm_key(column: str) -> str:
    return column.upper().replace(" ", "_").replace("-", "_")


def _read_omm_csv(text: str, check: Check) -> list[Section]:
    sheet = Sheet.under(OMM_COLUMNS, text, check)
    keys = [omm_key(name) for name in sheet.columns]
    sections = []
    for line, cells in sheet.rows:
        check()
        values = [
            c if "NAME" in k else sheet.with_point(c) for k, c in zip(keys, cells, strict=True)
        ]
        sections.append(omm_section(dict(zip(keys, values, strict=True)), line))
    if not sections:
        raise InvalidRequest("there is no row under the CSV's header; check for a cut-off file")
    return sections


def _syntax(name: str, signature: str, parse: Callable[[str, Check], list[Section]]) -> FileFormat:
    def read(text: str, wanted: Wanted, check: Check) -> Orbit:
        sections = of_object(_checked(parse(text, check), check), _labels, wanted)
        kinds = [section.kind for section in sections]
        if set(kinds) == {"OMM"}:
            sections = [at_epoch(sections, _epoch, wanted)]
        orbit = (
            interpret_ocm(sections[0], check) if kinds == ["OCM"] else interpret(sections, check)
        )
        return replace(orbit, format=f"{kinds[0]} in {name}")

    return FileFormat(name, signature, read)


FORMATS = [
    _syntax("KVN", r"^[ \t]*CCSDS_O[PEMC]M_VERS[ \t]*=", read_kvn),
    _syntax("XML", r"<(\w+:)?(ndm|o[pemc]m)[\s>]", read_xml),
    _syntax("JSON", r"\A(\{|\[\s*[{\]])", lambda text, check: read_omm_json(text)),
    _syntax("CSV", OMM_COLUMNS, _read_omm_csv),
]
