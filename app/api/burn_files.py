"""The burns in a plan's own files, as the `burns` of a check: its JSON, its OPM or its CSV."""

import re
from typing import Any

from app.api.decoding import Document, read_document
from app.api.schemas.validation import folded, key_for
from app.astro.orbits import Point
from app.astro.time import brief, format_time
from app.errors import InvalidRequest, quoted
from app.formats.reading import read_orbit
from app.formats.spreadsheet import Sheet
from app.formats.text import check_parts, head_of, tidy
from app.settings import Settings

_AXES = "dv_r_m_s", "dv_t_m_s", "dv_n_m_s"
_HEADER = r"^.*\bdv[ _-]r[ _-]m[ _-]s\b"
_TIMES = "epoch", "ignition", "cutoff"
_ANGLES = "yaw_deg", "pitch_deg"
_ON_TIME = re.compile(r"on_time_\d+_s")
_FIX = "give a plan's JSON, OPM or CSV"


def burns_in_file(text: str, settings: Settings) -> list[Any]:
    start = (text := tidy(text)).lstrip()
    if start.startswith(("{", "[")):
        wrapped = f'{{"burns": {start}}}' if start.startswith("[") else start
        return _from_json(read_document(wrapped.encode(), settings))
    if re.search(_HEADER, head_of(text), re.IGNORECASE | re.MULTILINE):
        check_parts(text)
        return _from_csv(Sheet.under(_HEADER, text, lambda: None))
    try:
        source = read_orbit(text).source
    except InvalidRequest as refusal:
        raise InvalidRequest(f"it is not JSON or CSV, and as an OPM: {refusal.cause}") from None
    if not isinstance(source, Point):
        raise InvalidRequest(f"an ephemeris or an element set lists no burns; {_FIX}")
    return _from_opm(source)


def _from_json(document: Document) -> list[Any]:
    for name in ("impulses", "burns"):
        if isinstance(burns := document.get(key_for(name, document)), list):
            return burns
    raise InvalidRequest(f"it has no list of impulses or burns; {_FIX}")


def _from_opm(point: Point) -> list[Document]:
    burns: list[Document] = []
    for burn in point.burns:
        if burn.frame != "RTN":
            raise InvalidRequest(
                f"the manoeuvre at {brief(burn.epoch)} is not in RTN; give this OPM as the "
                "satellite, whose manoeuvres are flown in any frame"
            )
        when: Document = {"epoch": format_time(burn.epoch)}
        if burn.duration_s:
            when = {"ignition": format_time(burn.epoch), "duration_s": burn.duration_s}
        burns.append(when | {"dv_rtn_m_s": (1e3 * burn.dv_km_s).tolist()})
    return burns


def _from_csv(sheet: Sheet) -> list[Document]:
    columns, burns = [re.sub("[ -]", "_", folded(name)) for name in sheet.columns], []
    if missing := [name for name in _AXES if name not in columns]:
        raise InvalidRequest(f"it has no column {missing[0]}; {_FIX}")
    on_times = sorted(filter(_ON_TIME.fullmatch, columns), key=lambda name: (len(name), name))
    for line, cells in sheet.rows:
        row = dict(zip(columns, cells, strict=True))
        burn: Document = {name: row.get(name) or None for name in _TIMES}
        burn["dv_rtn_m_s"] = [_number(row[name], name, line) for name in _AXES]
        for name in ("duration_s", "dv_m_s"):
            burn[name] = _number(row[name], name, line) if row.get(name) else None
        burn |= {name: _number(row[name], name, line) for name in _ANGLES if row.get(name)}
        on_s = [_number(row[name] or "0", name, line) for name in on_times]
        if burn["dv_m_s"] is not None and sum(on_s) > 0:
            burn["firings_m_s"] = [burn["dv_m_s"] * each / sum(on_s) for each in on_s]
        burns.append(burn)
    return burns


def _number(cell: str, column: str, line: int) -> float:
    try:
        return float(Sheet.with_point(cell.removeprefix("'").replace("\N{MINUS SIGN}", "-")))
    except ValueError:
        cause = f"line {line}: {column} is {quoted(cell)}, which is not a number; correct it"
        raise InvalidRequest(cause) from None
