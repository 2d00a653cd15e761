"""What a file of burns or a spacecraft file adds to a request, for POST /v1/inspect."""

import math
from typing import Annotated

from pydantic import Field

from app.api import spacecraft_file
from app.api.burn_files import burns_in_file
from app.api.decoding import Document
from app.api.schemas.check import Burn
from app.api.schemas.inspection import Kind
from app.api.schemas.limits import Constraints
from app.api.schemas.validation import Part, validated
from app.errors import InvalidRequest
from app.formats.reading import unpacked_text
from app.formats.text import one_line
from app.settings import Settings

Facts = list[tuple[str, str]]


class _Burns(Part):
    burns: Annotated[list[Burn], Field(max_length=5000, fail_fast=True)]


def _burns(text: str, settings: Settings) -> tuple[Facts, Document]:
    listed = burns_in_file(text, settings)
    try:
        read = validated(_Burns, {"burns": listed})
    except InvalidRequest as refusal:
        raise InvalidRequest(str(refusal), "message") from None
    total_m_s = sum(math.hypot(*burn.dv_rtn_m_s) for burn in read.burns)
    times = [one_line(burn.ignition or burn.epoch or "") for burn in read.burns]
    facts = [("Burns", f"{len(times):,}, of {total_m_s:.6g} m/s in all")]
    facts += zip(("First", "Last"), dict.fromkeys(times[:1] + times[-1:]), strict=False)
    return facts, read.model_dump(exclude_unset=True)


def _spacecraft(text: str, asked: Constraints, settings: Settings) -> tuple[Facts, Document]:
    own = spacecraft_file.parts_in(text.encode(), settings, "message")
    merged = {"constraints": asked.model_dump(exclude_unset=True)}
    spacecraft_file.apply(own, merged)
    figures, limits = dict(own.get("spacecraft", {})), own.get("constraints", {})
    flown = figures.pop("flown_burns", [])
    counts = f"{len(figures)} figure(s), {len(limits)} limit(s) and {len(flown):,} flown burn(s)"
    return [("Spacecraft", counts)], merged


def about_part(
    text: str, kind: Kind, asked: Constraints, settings: Settings
) -> tuple[Facts, Document]:
    """Return the lines to show, and the parts. A spacecraft file tightens the `asked` limits."""
    text = unpacked_text(text, settings.max_body_bytes)
    return _spacecraft(text, asked, settings) if kind == "spacecraft" else _burns(text, settings)
