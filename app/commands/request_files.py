"""A request file, with orbits from other files, planned once all that it needs is loaded."""

import sys
from dataclasses import dataclass
from pathlib import Path

from app.api import warm
from app.api.decoding import Document, check_size, read_document
from app.api.orbit_schema import Nominal
from app.api.rendering.output import Output
from app.api.validation import folded, key_for
from app.commands.progress import showing_progress
from app.errors import InvalidRequest, blame, quoted
from app.formats.text import decode
from app.planning.result import Plan
from app.settings import Settings

DOUBTFUL = 4  # The exit status of a plan that fails --strict.


def _read(name: str, field: str, settings: Settings) -> bytes:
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
        return decode(_read(name, field, settings), settings.max_body_bytes)


def read_orbit_file(name: str, role: str, settings: Settings) -> str:
    return read_text(name, f"--{role}", settings)


@dataclass(frozen=True)
class Recipe:
    """What is the same for every request. `orbits` replace the `satellite` and `nominal`."""

    orbits: dict[str, str]
    output: Output
    settings: Settings
    strict: bool = False

    def _document(self, name: str) -> Document:
        document = read_document(_read(name, "request", self.settings), self.settings)
        for role, message in self.orbits.items():
            key = key_for(role, document)
            given = document[key] if isinstance(document.get(key), dict) else {}
            kept = {k: value for k, value in given.items() if folded(k) not in Nominal.KINDS}
            document[key] = kept | {"message": message}
        return document

    def plan(self, name: str) -> tuple[str, Plan]:
        """The reply's text, and the plan in it."""
        with showing_progress():
            order, text = warm.fulfilled(self._document(name), self.output, self.settings)
        assert order.latest is not None
        return text, order.latest

    def exit_status(self, plan: Plan) -> int:
        is_doubtful = plan.status == "approximate" or plan.notices
        return DOUBTFUL if self.strict and is_doubtful else 0


def write(path: Path, text: str) -> None:
    try:
        path.write_bytes(text.encode(errors="backslashreplace"))  # A file's name may be any bytes.
    except OSError as error:
        cause = f"{quoted(path)} cannot be written ({error.strerror}); name another place"
        raise InvalidRequest(cause, "--output") from None
