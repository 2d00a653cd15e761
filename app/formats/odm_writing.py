"""Writes an OPM with manoeuvres, as KVN or XML, and an OEM. All times are in UTC."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple
from xml.etree import ElementTree

from app.astro.burns import Burn
from app.astro.constants import Floats
from app.astro.orbits import Orbit
from app.astro.time import format_times
from app.formats.ndm_xml import STATE_KEYS, STATE_UNITS
from app.formats.odm import SPACECRAFT_UNITS
from app.formats.sampling import DEGREE, Records
from app.formats.text import ascii_line

_NO_BRACKETS = str.maketrans("[]", "()")  # In KVN, what stands in square brackets is a unit.
_PLACEHOLDER_MASS_KG = 1000.0
_PLACEHOLDER_USED_KG = 1e-12  # CCSDS 502.0 requires MAN_DELTA_MASS to be negative.


class _Field(NamedTuple):
    key: str
    value: str
    unit: str = ""


@dataclass(frozen=True)
class Heading:
    orbit: Orbit
    created: float
    comments: Sequence[str]
    frame: str = "GCRF"

    def header(self) -> list[_Field]:
        return [
            *(_Field("COMMENT", comment) for comment in self.comments),
            _Field("CREATION_DATE", _time(self.created)),
            _Field("ORIGINATOR", "ORBITRIM"),
        ]

    def metadata(self) -> list[_Field]:
        fixed = {"CENTER_NAME": "EARTH", "REF_FRAME": self.frame, "TIME_SYSTEM": "UTC"}
        named = {"OBJECT_NAME": self.orbit.name, "OBJECT_ID": self.orbit.object_id}
        return [_Field(*pair) for pair in (named | fixed).items()]


def _time(epoch: float) -> str:
    return format_times([epoch], "")[0]


def _kvn(fields: Sequence[_Field]) -> Iterator[str]:
    for key, value, unit in fields:
        text = ascii_line(value).translate(_NO_BRACKETS) or Orbit.name
        if key == "COMMENT":
            yield f"COMMENT {text}"
        else:
            yield f"{key} = {text} [{unit}]" if unit else f"{key} = {text}"


def _manoeuvre(burn: Burn, comment: str) -> list[_Field]:
    unknown = "The propellant is not known. MAN_DELTA_MASS must be negative, so it is almost 0."
    return [
        _Field("COMMENT", comment),
        *[_Field("COMMENT", unknown)] * (not burn.propellant_kg),
        _Field("MAN_EPOCH_IGNITION", _time(burn.epoch)),
        _Field("MAN_DURATION", f"{burn.duration_s:.6f}", "s"),
        _Field("MAN_DELTA_MASS", f"{-max(burn.propellant_kg, _PLACEHOLDER_USED_KG):.14f}", "kg"),
        _Field("MAN_REF_FRAME", burn.frame),
        *(_Field(f"MAN_DV_{i}", f"{dv:.15f}", "km/s") for i, dv in enumerate(burn.dv_km_s, 1)),
    ]


def _covariance(matrix: Floats, frame: str) -> list[_Field]:
    units = "km**2", "km**2/s", "km**2/s**2"
    return [_Field("COV_REF_FRAME", frame)] + [
        _Field(f"C{STATE_KEYS[i]}_{STATE_KEYS[j]}", f"{matrix[i, j]:.15e}", units[i // 3 + j // 3])
        for i in range(6)
        for j in range(i + 1)
    ]


@dataclass(frozen=True)
class Opm:
    """`spacecraft` maps the standard's keywords to values. `burns` pairs each with a comment.

    `covariance` is that of the state, in its frame and units.
    """

    heading: Heading
    epoch: float
    state: Floats
    spacecraft: dict[str, float]
    burns: Sequence[tuple[Burn, str]]
    covariance: Floats | None = None

    def _data(self) -> Iterator[tuple[str, list[_Field]]]:
        values = [f"{value:.{12 if i < 3 else 15}f}" for i, value in enumerate(self.state)]
        state = map(_Field, STATE_KEYS, values, STATE_UNITS)
        yield "stateVector", [_Field("EPOCH", _time(self.epoch)), *state]
        figures, fields = self.spacecraft, []
        if self.burns and "MASS" not in figures:
            note = "No mass was given. The standard needs one, so MASS is a placeholder."
            figures, fields = {"MASS": _PLACEHOLDER_MASS_KG} | figures, [_Field("COMMENT", note)]
        for key, unit in SPACECRAFT_UNITS.items():
            if key in figures:
                fields.append(_Field(key, repr(figures[key]), unit))
        if fields:
            yield "spacecraftParameters", fields
        if self.covariance is not None:
            yield "covarianceMatrix", _covariance(self.covariance, self.heading.frame)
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


def oem_of(heading: Heading, segments: Sequence[Records]) -> str:
    lines = [*_kvn([_Field("CCSDS_OEM_VERS", "3.0"), *heading.header()])]
    for epochs, states, covariances in segments:
        times = format_times(epochs, "")
        metadata = [
            *heading.metadata(),
            _Field("START_TIME", times[0]),
            _Field("STOP_TIME", times[-1]),
            _Field("INTERPOLATION", "LAGRANGE"),
            _Field("INTERPOLATION_DEGREE", str(DEGREE)),
        ]
        lines += ["", "META_START", *_kvn(metadata), "META_STOP", ""]
        template = "%s" + " %.9f" * 3 + " %.12f" * 3
        lines += [template % (time, *row) for time, row in zip(times, states.tolist(), strict=True)]
        if covariances is not None:
            lines += ["", "COVARIANCE_START"]
            for time, matrix in zip(times, covariances.tolist(), strict=True):
                lines += [f"EPOCH = {time}", f"COV_REF_FRAME = {heading.frame}"]
                lines += [" ".join(f"{x:.15e}" for x in row[:n]) for n, row in enumerate(matrix, 1)]
            lines.append("COVARIANCE_STOP")
    return "\n".join(lines) + "\n"
