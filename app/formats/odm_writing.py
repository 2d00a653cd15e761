"""Writes an OPM with manoeuvres, as KVN or XML, and an OEM. All are in GCRF and UTC."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from app.astro.burns import Burn
from app.astro.constants import Floats
from app.astro.elements import period_s
from app.astro.orbits import Orbit
from app.astro.time import format_times
from app.astro.trajectory import Trajectory
from app.formats.ndm_xml import STATE_KEYS, STATE_UNITS
from app.formats.text import one_line

_RECORDS_PER_ORBIT = 90
_FEWEST_RECORDS = 8  # In a segment, so that a reader can interpolate it at degree 7.
_PLACEHOLDER_MASS_KG = 1000.0


class _Field(NamedTuple):
    key: str
    value: str
    unit: str = ""


@dataclass(frozen=True)
class Heading:
    orbit: Orbit
    created: float
    comments: Sequence[str]

    def header(self) -> list[_Field]:
        return [
            *(_Field("COMMENT", comment) for comment in self.comments),
            _Field("CREATION_DATE", _time(self.created)),
            _Field("ORIGINATOR", "ORBITRIM"),
        ]

    def metadata(self) -> list[_Field]:
        fixed = {"CENTER_NAME": "EARTH", "REF_FRAME": "GCRF", "TIME_SYSTEM": "UTC"}
        named = {"OBJECT_NAME": self.orbit.name, "OBJECT_ID": self.orbit.object_id}
        return [_Field(*pair) for pair in (named | fixed).items()]


def _time(epoch: float) -> str:
    return format_times([epoch], "")[0]


def _kvn(fields: Sequence[_Field]) -> Iterator[str]:
    for key, value, unit in fields:
        text = one_line(value).encode("ascii", "replace").decode()  # KVN is ASCII.
        yield (
            f"COMMENT {text}" if key == "COMMENT" else f"{key} = {text}{f' [{unit}]' * bool(unit)}"
        )


def _manoeuvre(burn: Burn, comment: str) -> list[_Field]:
    return [
        _Field("COMMENT", comment),
        _Field("MAN_EPOCH_IGNITION", _time(burn.epoch)),
        _Field("MAN_DURATION", f"{burn.duration_s:.6f}", "s"),
        _Field("MAN_DELTA_MASS", f"{0.0 - burn.propellant_kg:.9f}", "kg"),
        _Field("MAN_REF_FRAME", burn.frame),
        *(_Field(f"MAN_DV_{i}", f"{dv:.15f}", "km/s") for i, dv in enumerate(burn.dv_km_s, 1)),
    ]


@dataclass(frozen=True)
class Opm:
    """`spacecraft` maps the standard's keywords to values. `burns` pairs each with a comment."""

    heading: Heading
    epoch: float
    state: Floats
    spacecraft: dict[str, float]
    burns: Sequence[tuple[Burn, str]]

    def _data(self) -> Iterator[tuple[str, list[_Field]]]:
        values = [f"{value:.{12 if i < 3 else 15}f}" for i, value in enumerate(self.state)]
        state = map(_Field, STATE_KEYS, values, STATE_UNITS)
        yield "stateVector", [_Field("EPOCH", _time(self.epoch)), *state]
        figures, fields = self.spacecraft, []
        if self.burns and "MASS" not in figures:
            note = "No mass was given. The standard needs one, so MASS is a placeholder."
            figures, fields = {"MASS": _PLACEHOLDER_MASS_KG} | figures, [_Field("COMMENT", note)]
        for key, value in figures.items():
            unit = "kg" if key == "MASS" else "m**2" * key.endswith("AREA")
            fields.append(_Field(key, repr(value), unit))
        if fields:
            yield "spacecraftParameters", fields
        for burn, comment in sorted(self.burns, key=lambda pair: pair[0].epoch):
            yield "maneuverParameters", _manoeuvre(burn, comment)

    def kvn(self) -> str:
        header = [_Field("CCSDS_OPM_VERS", "3.0"), *self.heading.header()]
        blocks = [header, self.heading.metadata(), *(fields for _, fields in self._data())]
        return "\n\n".join("\n".join(_kvn(block)) for block in blocks) + "\n"

    def xml(self) -> str:
        def add(parent: ElementTree.Element, tag: str, fields: Sequence[_Field]) -> None:
            block = ElementTree.SubElement(parent, tag)
            for key, value, unit in fields:
                ElementTree.SubElement(block, key, {"units": unit} if unit else {}).text = value

        root = ElementTree.Element("opm", {"id": "CCSDS_OPM_VERS", "version": "3.0"})
        add(root, "header", self.heading.header())
        segment = ElementTree.SubElement(ElementTree.SubElement(root, "body"), "segment")
        add(segment, "metadata", self.heading.metadata())
        data = ElementTree.SubElement(segment, "data")
        for tag, fields in self._data():
            add(data, tag, fields)
        ElementTree.indent(root)
        return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def oem_step_s(state: Floats) -> float:
    """About four degrees of the orbit at its fastest."""
    radius, speed = np.linalg.norm(state[:3]), np.linalg.norm(state[3:])
    return min(period_s(state) / _RECORDS_PER_ORBIT, float(0.07 * radius / speed))


def write_oem(heading: Heading, path: Trajectory, breaks: Sequence[float]) -> str:
    """A new segment starts at each of `breaks`, so that no reader interpolates across a burn."""
    start, stop = float(path.edges[0]), float(path.edges[-1])
    step_s = oem_step_s(path.states(np.array([path.lowest_point()[0]]))[0])
    edges = [start, *sorted({epoch for epoch in breaks if start < epoch < stop}), stop]
    spans = list(itertools.pairwise(edges))
    if stop in breaks and stop > start:  # A last burn: its result is a segment of one record.
        spans.append((stop, stop))
    lines = [*_kvn([_Field("CCSDS_OEM_VERS", "3.0"), *heading.header()])]
    for first, last in spans:
        count = max(_FEWEST_RECORDS, int((last - first) / step_s) + 2) if last > first else 1
        epochs = np.linspace(first, last, count)
        epochs[1:-1] = np.round(epochs[1:-1], 3)
        states = path.states(epochs)
        if last > first:
            states[-1:] = path.states(epochs[-1:], before_burns=True)
        times = format_times(epochs, "")
        span = [_Field("START_TIME", times[0]), _Field("STOP_TIME", times[-1])]
        lines += ["", "META_START", *_kvn([*heading.metadata(), *span]), "META_STOP", ""]
        template = "%s" + " %.9f" * 3 + " %.12f" * 3
        lines += [template % (time, *row) for time, row in zip(times, states.tolist(), strict=True)]
    return "\n".join(lines) + "\n"
