"""ESA's Earth Explorer orbit file, `.EOF`, in which the Sentinels' orbits are published."""

import numpy as np

from app.astro.frames import frame_named
from app.astro.orbits import Orbit
from app.astro.trajectory import Check
from app.errors import InvalidRequest
from app.formats.choosing import Wanted
from app.formats.keywords import Entry, Section
from app.formats.ndm_xml import xml_events, xml_name
from app.formats.readers import FileFormat
from app.formats.state_table import StateTable, epochs_of
from app.formats.text import one_line

_UNITS = dict.fromkeys(("X", "Y", "Z"), "m") | dict.fromkeys(("VX", "VY", "VZ"), "m/s")
_FRAMES = {"MEAN_DATE": "MOD", "TRUE_DATE": "TOD", "GEO_MEAN_2000": "EME2000", "GM2000": "EME2000"}


def read_earth_explorer(text: str, wanted: Wanted, check: Check) -> Orbit:
    header, times, numbers = Section("Earth Explorer file"), list[Entry](), list[float]()
    for event, element in xml_events(text, check):
        name = xml_name(element) if event == "end" else ""
        if name in ("MISSION", "REF_FRAME"):
            header.entries.append(Entry(name, (element.text or "").strip()))
        elif name == "OSV":
            record, leaves = Section(f"OSV {len(times) + 1}"), {xml_name(e): e for e in element}
            for key in ("UTC", *_UNITS):
                if key not in leaves:
                    record.need(key)
                entry = Entry(f"{record.kind}, {key}", (leaves[key].text or "").strip())
                if key == "UTC":
                    times.append(entry._replace(value=entry.value.upper().removeprefix("UTC=")))
                    continue
                unit = leaves[key].get("unit", _UNITS[key])
                numbers.append(
                    entry._replace(value=f"{entry.value} [{unit}]").number(f"k{_UNITS[key]}")
                )
            element.clear()
    if not times:
        raise InvalidRequest(
            "this Earth Explorer file has no state vectors (OSV); give an orbit file"
        )
    label = header.need("REF_FRAME").value
    frame = frame_named(_FRAMES.get(label.upper(), label))
    table = StateTable(frame, epochs_of(times, "UTC", check), np.reshape(numbers, (-1, 6)))
    return table.orbit(check, one_line(header.text("MISSION", "")))


_SIGNATURE = r"<(\w+:)?Earth_(Explorer|Observation)_File[\s>]"
FORMATS = [FileFormat("Earth Explorer orbit file", _SIGNATURE, read_earth_explorer)]
