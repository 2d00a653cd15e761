"""CDMs as Space-Track and TraCSS give them in JSON and CSV: one flat record for each message.

An object's keywords start with SAT1_ or SAT2_. A unit is a field of its own, as are a comment and
the fraction of a time's second.
"""

import re
from collections.abc import Iterator, Mapping

from app.astro.trajectory import Check
from app.errors import InvalidRequest
from app.formats.keywords import Entry, Section
from app.formats.omm_json import parsed_json
from app.formats.spreadsheet import Sheet, Table
from app.formats.text import head_of

JSON = r'\A(?=[\[{])(?=(?s:.*)"(SAT_?1_\w+|tracssCdms)"\s*:)'
COLUMNS = r"^(?![\[{<])(?=.*\bTCA\b)(?=.*[,;\t|][ \"]*SAT[ _-]?1[ _-])"
_OF_OBJECT = re.compile(r"SAT([12])_(.+)")
_WHOLE = re.compile(r"(\d{1,3}(?:[,.' ]\d{3})+|\d+)(?:\.0*)?")  # As spreadsheets write 90001.
_MOST_FIELDS = 5000


def read_records(text: str, check: Check) -> Iterator[Section]:
    """Yield each message as it would stand in KVN. A text in neither form has none."""
    head = head_of(text)
    if re.match(JSON, head, re.IGNORECASE):
        for record in _records_in(parsed_json(text)):
            check()
            yield _message({key.strip().upper(): value for key, value in record.items()})
    elif re.search(COLUMNS, head, re.IGNORECASE | re.MULTILINE):
        for line, cells in Table(COLUMNS, text, check).records():
            yield _message({key: Sheet.with_point(cell) for key, cell in cells.items()}, line)


def _records_in(parsed: object) -> list[dict[str, object]]:
    """Space-Track gives a list, and TraCSS an object that holds one. A lone record is read too."""
    if isinstance(parsed, dict):
        is_record = any(key.strip().upper() == "TCA" for key in parsed)
        lists = [value for value in parsed.values() if isinstance(value, list)]
        parsed = [parsed] if is_record or not lists else [each for one in lists for each in one]
    if not (isinstance(parsed, list) and parsed and all(isinstance(r, dict) for r in parsed)):
        raise InvalidRequest("the JSON holds no list of CDMs; give it as it was downloaded")
    return parsed


def _message(record: Mapping[str, object], line: int = 0) -> Section:
    if "SAT_1_ID" in record:
        raise InvalidRequest(
            "this is Space-Track's public summary of a conjunction, which has no states or "
            "covariances; give the whole CDM, from the operator's account"
        )
    if len(record) > _MOST_FIELDS:
        raise InvalidRequest(f"a record has over {_MOST_FIELDS:,} fields; give it as downloaded")
    texts = ((key, str(value).strip()) for key, value in record.items() if value is not None)
    fields = {key: text for key, text in texts if text.upper() not in ("", "NULL")}
    event, objects = list[Entry](), {n: [Entry("OBJECT", f"OBJECT{n}", line)] for n in "12"}
    for key in fields:
        owner = _OF_OBJECT.fullmatch(key)
        name = owner[2] if owner else key
        if name != "OBJECT" and not name.endswith(("_UNIT", "_FRACTION")):
            entry = _entry(name, _value(key, fields), line)
            (objects[owner[1]] if owner else event).append(entry)
    return Section("CDM", [*event, *objects["1"], *objects["2"]])


def _value(key: str, fields: Mapping[str, str]) -> str:
    """Return a field's value, joined with its unit or with its time's fraction of a second.

    The fraction is in milliseconds, or finer if it has more than three digits.
    """
    value, fraction = fields[key], fields.get(f"{key}_FRACTION", "")
    if key.endswith("OBJECT_DESIGNATOR") and (number := _WHOLE.fullmatch(value)):
        return re.sub(r"\D", "", number[1])
    if fraction.isdecimal() and re.search(r":\d\d:\d\d$", value):
        return f"{value}.{fraction:0>3}"
    unit = fields.get(f"{key}_UNIT")
    return f"{value} [{unit}]" if unit and not value.endswith("]") else value


def _entry(name: str, value: str, line: int) -> Entry:
    """Return a field as an entry. COMMENT_HBR holds either `HBR = 20`, or only the value."""
    if not name.startswith("COMMENT"):
        return Entry(name, value, line)
    return Entry("COMMENT", value if "=" in value else f"{name[8:]} = {value}", line)
