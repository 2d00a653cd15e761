"""What the flags of `orbitrim plan`, `check` and `simulate` put into each request."""

import argparse
from dataclasses import dataclass, field
from typing import Any

from app.api import spacecraft_file
from app.api.decoding import Document
from app.api.schemas.orbits import Nominal
from app.api.schemas.request import WHOLE_MATCHES
from app.api.schemas.validation import folded, key_for
from app.api.translation.times import seconds_in
from app.commands.assignments import Assignment, fields_in
from app.errors import InvalidRequest, blame

# A flag that sets one of these parts or fields removes those that cannot stand beside it.
_REPLACED = {"epochs": ("at",), "geostationary": Nominal.KINDS}


def changed(part: Any, fields: Document, without: tuple[str, ...] = ()) -> Document:
    """A part of a request that is not validated yet, with these fields set and those removed."""
    given = part if isinstance(part, dict) else {}
    kept = {key: value for key, value in given.items() if folded(key) not in (*fields, *without)}
    return kept | fields


def _given(**fields: Any) -> Document:
    return {name: value for name, value in fields.items() if value is not None}


def _step_s(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        with blame("--step"):
            return seconds_in(text)


def _match(text: str) -> str | list[str]:
    return text if folded(text) in WHOLE_MATCHES else text.replace(",", " ").split()


@dataclass(frozen=True)
class Overrides:
    """`parts` holds fields by their part of the request. `limits` go to every conjunction."""

    parts: dict[str, Document] = field(default_factory=dict)
    cdms: tuple[str, ...] = ()
    limits: Document = field(default_factory=dict)
    spacecraft: Document = field(default_factory=dict)  # The parts of a spacecraft file.
    assignments: tuple[Assignment, ...] = ()  # They come last, and so win over all else.

    @classmethod
    def of(
        cls, flags: argparse.Namespace, cdms: tuple[str, ...], others: Document | None = None
    ) -> "Overrides":
        """`others` has the texts of the files to screen against, by their fields."""
        step_s = None if flags.step is None else _step_s(flags.step)
        slot = None if flags.slot is None else {"longitude_deg": flags.slot}
        change = fields_in(flags.change, "--change", "a_m=2000", "target", "change")
        orbit = fields_in(flags.orbit, "--orbit", "altitude_km=550", "target", "orbit")
        match = None if flags.match is None else _match(flags.match)
        parts = {
            "satellite": _given(object=flags.object, epoch=flags.epoch),
            "nominal": _given(object=flags.nominal_object, geostationary=slot),
            "epochs": _given(start=flags.start, stop=flags.stop, step_s=step_s),
            "target": _given(
                match=match, change=change or None, orbit=orbit or None, reference=flags.reference
            ),
            "box": fields_in(flags.box, "--box", "longitude_deg=0.05,latitude_deg=0.05", "box"),
            "window": _given(now=flags.now),
            "screening": _given(avoid_within_m=flags.avoid_within, **(others or {})),
        }
        limits = _given(
            max_probability=flags.max_probability, hard_body_radius_m=flags.hard_body_radius
        )
        parts = {name: fields for name, fields in parts.items() if fields}
        return cls(parts, cdms, limits, assignments=tuple(map(Assignment.of, flags.set)))

    def apply(self, document: Document) -> None:
        has_target = document.get(key_for("target", document)) is not None
        for name, fields in self.parts.items():
            key = key_for(name, document)
            if isinstance(document.get(key), dict | None):  # Validation refuses any other.
                without = [own for each in (name, *fields) for own in _REPLACED.get(each, ())]
                document[key] = changed(document.get(key), fields, tuple(without))
        key = key_for("conjunctions", document)
        listed = document.get(key) or []
        if (self.cdms or self.limits) and isinstance(listed, list):
            if not listed and not self.cdms:
                cause = "there is no conjunction for --max-probability or --hard-body-radius"
                raise InvalidRequest(f"{cause}; give a CDM", "--cdm")
            listed = [*listed, *({"message": text} for text in self.cdms)]
            document[key] = [changed(each, self.limits) for each in listed]
        spacecraft_file.apply(self.spacecraft, document)
        for assignment in self.assignments:
            assignment.apply(document)
        if not has_target:
            _match_nothing_for_a_box(document)


def _match_nothing_for_a_box(document: Document) -> None:
    """A reference alone says how a box's nominal is flown. It does not ask to end on that."""
    target = document.get(key := key_for("target", document))
    has_box = document.get(key_for("box", document)) is not None
    if has_box and isinstance(target, dict) and list(target) == ["reference"]:
        document[key] = target | {"match": "none"}
