"""OMMs as CelesTrak's and Space-Track's JSON and CSV, often without the constant keywords."""

import json
import re

from app.errors import InvalidRequest, quoted
from app.formats.keywords import Entry, Section
from app.formats.spreadsheet import Sheet

IMPLIED = {
    "CENTER_NAME": "EARTH",
    "REF_FRAME": "TEME",
    "TIME_SYSTEM": "UTC",
    "MEAN_ELEMENT_THEORY": "SGP4",
}


def omm_section(record: dict[str, object], line: int = 0) -> Section:
    given = {key.upper(): str(value).strip() for key, value in record.items() if value is not None}
    if number := given.get("NORAD_CAT_ID"):
        given["NORAD_CAT_ID"] = re.sub(r"\.0*$", "", number)  # As a table of floats writes it.
    return Section("OMM", [Entry(*pair, line) for pair in (IMPLIED | given).items()])


def omm_row(cells: dict[str, str], line: int) -> Section:
    """Return the OMM in a row of a table, whose numbers may have decimal commas."""
    pairs = cells.items()
    return omm_section({k: c if "NAME" in k else Sheet.with_point(c) for k, c in pairs}, line)


def parsed_json(text: str) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        at = getattr(error, "pos", 0)
        place = f"{error}, near {quoted(text[max(at - 10, 0) : at + 10])}"
        raise InvalidRequest(f"this starts like JSON but is not ({place}); mend it there") from None


def read_omm_json(text: str) -> list[Section]:
    parsed, sections = parsed_json(text), []
    for record in parsed if isinstance(parsed, list) else [parsed]:
        if not isinstance(record, dict):
            raise InvalidRequest("JSON must be an OMM as CelesTrak gives it: objects with keywords")
        sections.append(omm_section(record))
    return sections
