"""The output formats by name. This imports nothing heavy, so that `--help` is instant."""

from collections.abc import Collection, Iterable
from pathlib import PurePath
from typing import NamedTuple

from app.errors import InvalidRequest, quoted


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
SIMULATION_FORMATS = ("table", "json", "csv", "html")
EXTRAS = ("series", "plots", "files", "history")


def check_format(name: str, allowed: Collection[str]) -> None:
    if name not in allowed:
        cause = f"{quoted(name)} is not allowed; give one of {', '.join(allowed)}"
        raise InvalidRequest(cause, "format")


def extras_in(include: str | Iterable[str]) -> frozenset[str]:
    """Return the extras that are named, or refuse an unknown one."""
    extras = frozenset([include] if isinstance(include, str) else include)
    if unknown := sorted(extras - set(EXTRAS)):
        cause = f"{quoted(unknown[0])} is not allowed; give any of {', '.join(EXTRAS)}"
        raise InvalidRequest(cause, "include")
    return extras


def format_of(path: PurePath | None) -> str | None:
    """The format that a file's suffix stands for, if any does."""
    suffix = path and path.suffix.lower()
    return next((name for name, each in FORMATS.items() if each.suffix == suffix), None)
