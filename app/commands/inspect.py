"""`orbitrim inspect`: what an orbit file or a CDM is read as."""

import argparse
import sys

from app.api.inspection import inspect_text
from app.astro.time import parse_time
from app.commands.compiling import once_compiled
from app.commands.request_files import read_text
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
    sys.stdout.buffer.write("".join(f"{f.label:<12}{f.value}\n" for f in found.facts).encode())
    sys.stdout.flush()
    return 0
