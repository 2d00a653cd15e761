"""`orbitrim simulate`."""

import argparse
import sys

from app.api import spacecraft_file
from app.api.decoding import read_document
from app.api.rendering.formats import format_of
from app.api.rendering.simulation import FORMATS, written
from app.api.simulation import Simulator, options_of
from app.commands.request_files import DOUBTFUL, encoded, read_bytes, write
from app.commands.runs import simulated
from app.errors import InvalidRequest
from app.settings import from_environment


def run(arguments: argparse.Namespace) -> int:
    settings, path = from_environment(), arguments.output
    if (format := arguments.format or format_of(path) or "table") not in FORMATS:
        raise InvalidRequest(f"a simulation has no {format}; end it in .html or .json", "--output")
    if arguments.resume and path is None:
        raise InvalidRequest(
            "the finished runs are kept beside the output; add -o FILE", "--resume"
        )
    document = read_document(read_bytes(arguments.request, "request", settings), settings)
    if arguments.spacecraft is not None:
        data = read_bytes(arguments.spacecraft, "--spacecraft", settings)
        spacecraft_file.apply(spacecraft_file.parts_in(data, settings), document)
    cycles = arguments.cycles.split(",") if arguments.cycles else []
    options = options_of(arguments.days, arguments.runs, arguments.seed, cycles, arguments.horizon)
    is_file = path is not None and (path.is_file() or not path.exists())
    journal = path.with_name(f"{path.name}.runs") if is_file else None
    simulator = Simulator(document, options, settings)
    reply = simulated(simulator, arguments.jobs, arguments.scheduler, journal, arguments.resume)
    if path is not None:
        write(path, written(reply, format))
    sys.stdout.buffer.write(encoded(written(reply, "table" if path else format)))
    sys.stdout.flush()
    is_doubtful = any(each.severity == "warning" for each in reply.warnings)
    return DOUBTFUL if arguments.strict and is_doubtful else 0
