"""The output formats by name. This imports nothing heavy, so that `--help` is instant."""

from pathlib import PurePath
from typing import NamedTuple


class Format(NamedTuple):
    media_type: str
    suffix: str


FORMATS = {
    "table": Format("text/plain", ".txt"),
    "json": Format("application/json", ".json"),
    "opm": Format("text/plain", ".opm"),
    "opm-xml": Format("application/xml", ".xml"),
    "oem": Format("text/plain", ".oem"),
    "stk": Format("text/plain", ".e"),
    "csv": Format("text/csv", ".csv"),
    "html": Format("text/html", ".html"),
}
EXTRAS = ("series", "plots", "files", "history")


def format_of(path: PurePath | None) -> str | None:
    """The format that a file's suffix stands for, if any does."""
    suffix = path and path.suffix.lower()
    return next((name for name, each in FORMATS.items() if each.suffix == suffix), None)
