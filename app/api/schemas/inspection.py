"""The body and the reply of POST /v1/inspect. The docstrings are what /docs shows."""

from typing import Any, Literal, Self

from pydantic import model_validator

from app.api.schemas.limits import Constraints
from app.api.schemas.orbits import Satellite
from app.api.schemas.reply import Reply
from app.api.schemas.validation import fault

Kind = Literal["burns", "spacecraft"]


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


class Fact(Reply):
    """One line of `orbitrim inspect`."""

    label: str
    """Such as `Object`, `Kind`, `Frame`, `Span` or `Warning`. It may recur."""
    value: str
    """For people."""


class Inspection(Reply):
    """What was read."""

    content: Literal["orbit", "conjunction", "catalogue", "burns", "spacecraft"]
    """An orbit can be a plan's `satellite` or `nominal`, and a CDM one of its `conjunctions`."""
    facts: list[Fact]
    """In the order in which to show them."""
    parts: dict[str, Any] | None = None
    """With `read_as`: the parts of a request that the file gives."""
