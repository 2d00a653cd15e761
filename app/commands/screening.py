"""The files that `--catalogue` and `--neighbour` name."""

import argparse

from app.api.decoding import Document
from app.commands.request_files import Recipe, read_text
from app.errors import blame
from app.formats.reading import reading_of
from app.settings import Settings


def files_to_screen(flags: argparse.Namespace, settings: Settings) -> Document:
    """Return their texts, as fields of a request's `screening`."""
    fields: Document = {}
    if flags.catalogue is not None:
        fields["catalogue"] = read_text(flags.catalogue, "--catalogue", settings)
    if flags.neighbour:
        fields["ephemerides"] = [
            read_text(each, "--neighbour", settings) for each in flags.neighbour
        ]
    return fields


def read_ahead(recipe: Recipe) -> None:
    """Read a fleet's catalogue before its workers are forked, so that they all share it."""
    if (text := recipe.overrides.parts.get("screening", {}).get("catalogue")) is not None:
        with blame("--catalogue"):
            reading_of(text, recipe.settings.max_body_bytes).finished()
