"""`orbitrim inspect`: what an orbit file or a CDM is read as."""

import argparse

from app.api.inspection import inspect_text
from app.astro.time import parse_time
from app.commands.compiling import once_compiled
from app.commands.request_files import read_text, write
from app.errors import blame
from app.settings import from_environment


def run(arguments: argparse.Namespace) -> int:
    settings = from_environment()
    with blame("--epoch"):
        epoch = None if arguments.epoch is None else parse_time(arguments.epoch)
    with blame("FILE"):
        text = read_text(arguments.file, "FILE", settings)
        found = once_compiled(
            lambda: inspect_text(text, arguments.object, epoch, settings, lambda: None)
        )
    write(None, "".join(f"{fact.label:<12}{fact.value}\n" for fact in found.facts))
    return 0
