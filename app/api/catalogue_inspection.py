"""What a catalogue is read as, for POST /v1/inspect."""

from collections.abc import Iterator
from typing import Self

import numpy as np
from pydantic import model_validator

from app.api.part_inspection import Kind
from app.api.schemas.limits import Constraints
from app.api.schemas.orbits import Satellite
from app.api.schemas.validation import fault
from app.astro.constants import DAY_S
from app.astro.time import brief, from_utc_calendar
from app.astro.trajectory import Check
from app.formats.reading import reading_of
from app.planning.screening.verdict import named

_LISTED = 5


class Inspected(Satellite):
    """An orbit, a CDM, a catalogue, a file of burns or a spacecraft file."""

    is_catalogue: bool = False
    """Read all the element sets in `message`, as a screening does."""
    read_as: Kind | None = None
    """Read `message` as the command's `--burns` or `--spacecraft` does."""
    constraints: Constraints = Constraints()
    """For a spacecraft file: a request's own limits. Of two, the reply has the tighter."""

    @model_validator(mode="after")
    def _one_reading(self) -> Self:
        if self.read_as and (self.is_catalogue or self.message is None):
            raise fault("it needs a message, and no is_catalogue; mend that", "read_as")
        if "constraints" in self.model_fields_set and self.read_as != "spacecraft":
            raise fault("only a spacecraft file uses it; remove it", "constraints")
        return self


def about_catalogue(text: str, most_bytes: int, check: Check) -> Iterator[tuple[str, str]]:
    reading = reading_of(text, most_bytes)
    found = reading.finished(check)
    [catalogue] = found.catalogues
    epochs = (from_utc_calendar(DAY_S * day) for day in np.percentile(catalogue.days, [0, 50, 100]))
    yield "Objects", f"{len(catalogue.current(0.0)):,}"
    yield "Kind", f"{len(catalogue):,} element set(s), as {reading.format}"
    yield "Epochs", "{0} to {2}, half of them after {1}".format(*(brief(t)[:10] for t in epochs))
    for each in found.unread[:_LISTED]:
        yield "Not read", f"{named(each)}: {each.cause}"
    if len(found.unread) > _LISTED:
        yield "Not read", f"and {len(found.unread) - _LISTED:,} more"
