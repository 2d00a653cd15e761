"""The output formats by name. This imports nothing, so that `--help` is instant."""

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
EXTRAS = ("series", "plots", "files")
