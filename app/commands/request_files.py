"""The files that the commands read and write, and the recipe that makes a request into a plan."""

import contextlib
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from app.api import warm
from app.api.burn_files import burns_in_file
from app.api.decoding import Document, check_size, read_document
from app.api.orders import CheckOrder, PlanOrder
from app.api.rendering.output import Output
from app.api.replacing import replacing
from app.api.schemas.orbits import Nominal
from app.api.schemas.validation import key_for
from app.api.spacecraft_file import parts_in
from app.commands.compiling import once_compiled
from app.commands.overrides import Overrides, changed
from app.errors import InvalidRequest, blame, quoted
from app.formats.text import decode
from app.planning.result import Plan
from app.settings import Settings

DOUBTFUL = 4  # The exit status of a plan that fails --strict, and of burns that do not hold.


def read_bytes(name: str, field: str, settings: Settings) -> bytes:
    try:
        with sys.stdin.buffer if name == "-" else Path(name).open("rb") as file:
            data = file.read(settings.max_body_bytes + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "standard input can be read only once"
        raise InvalidRequest(
            f"{quoted(name)} cannot be read ({cause}); check the name", field
        ) from None
    check_size(len(data), settings, field)
    return data


def read_text(name: str, field: str, settings: Settings) -> str:
    with blame(field):
        return decode(read_bytes(name, field, settings), settings.max_body_bytes, is_strict=False)


def read_burns(name: str, field: str, settings: Settings) -> list[Any]:
    with blame(field):
        return burns_in_file(read_text(name, field, settings), settings)


def read_spacecraft(name: str, field: str, settings: Settings) -> Document:
    return parts_in(read_bytes(name, field, settings), settings, field)


@dataclass(frozen=True)
class Recipe:
    """What is the same for every request. `orbits` replace the `satellite` and `nominal`.

    `bodies` holds, by name, request files that have been read already.
    """

    orbits: dict[str, str]
    output: Output
    settings: Settings
    strict: bool = False
    overrides: Overrides = field(default_factory=Overrides)
    bodies: dict[str, bytes] = field(default_factory=dict)
    kind: type[PlanOrder] = PlanOrder
    burns: list[Any] | None = None  # For a check, in place of the request's.

    def document(self, name: str | None) -> Document:
        document: Document = {}
        if name is not None:
            body = self.bodies.get(name)
            body = read_bytes(name, "request", self.settings) if body is None else body
            document = read_document(body, self.settings)
        for role, message in self.orbits.items():
            key = key_for(role, document)
            document[key] = changed(document.get(key), {"message": message}, Nominal.KINDS)
        self.overrides.apply(document)
        if self.kind is CheckOrder:
            key = key_for("burns", document)
            document[key] = document.get(key, []) if self.burns is None else self.burns
        return document

    def plan(self, name: str | None) -> tuple[str, Plan]:
        """The reply's text, and the plan in it. Without a name, the flags are the whole request."""
        asked = self.document(name), self.output, self.settings, self.kind
        order, text = once_compiled(lambda: warm.fulfilled(*asked))
        assert order.latest is not None
        return text, order.latest

    def exit_status(self, plan: Plan) -> int:
        fails = plan.is_doubtful if self.strict else plan.is_given and not plan.holds
        return DOUBTFUL if fails else 0


def encoded(text: str) -> bytes:
    return text.encode(errors="backslashreplace")  # A file's name may be any bytes.


def write(path: Path | None, text: str, whole: bool = False) -> None:
    """Write to `path`, or without one to standard output.

    A `whole` file appears complete or not at all. Otherwise `path` may be a pipe or a device.
    """
    if path is None:
        sys.stdout.buffer.write(encoded(text))
        sys.stdout.flush()
        return
    try:
        with replacing(path) if whole else contextlib.nullcontext(path) as target:
            target.write_bytes(encoded(text))
    except OSError as error:
        cause = f"{quoted(path)} cannot be written ({error.strerror}); name another place"
        raise InvalidRequest(cause, "--output") from None
