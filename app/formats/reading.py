"""Any orbit file: its kind is detected from its text."""

from app.astro.orbits import Orbit
from app.astro.trajectory import Check
from app.errors import InvalidRequest, quoted
from app.formats import kvn, odm, tle
from app.formats.ndm_xml import read_xml
from app.formats.omm_json import read_omm_json
from app.formats.text import lines_of, tidy


def read_orbit(text: str, check: Check = lambda: None) -> Orbit:
    text = tidy(text)
    head = "\n".join(lines_of(text[:20_000])).lstrip()
    if kvn.VERSION_LINE.search(head) and not head.startswith("<"):
        return odm.interpret(kvn.read_kvn(text, check), check)
    if tle.ELEMENT_LINE.search(head) and "?xml" not in head[:10].lower():
        return tle.read_tle(text)
    if head.startswith("<"):
        return odm.interpret(read_xml(text, check), check)
    if head.startswith(("{", "[")):
        return odm.interpret(read_omm_json(text), check)
    found = f"it starts with {quoted(head.partition(chr(10))[0])}" if head else "it is empty"
    raise InvalidRequest(f"this is not an OPM, OEM, OMM or TLE: {found}; give the text of one")
