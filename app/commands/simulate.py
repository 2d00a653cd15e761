"""`orbitrim simulate`."""

import argparse

from app.api.rendering.formats import SIMULATION_FORMATS, format_of
from app.api.rendering.output import Output
from app.api.rendering.simulation import written
from app.api.simulation import Simulator, options_of
from app.commands.plan import recipe_of
from app.commands.request_files import DOUBTFUL, write
from app.commands.runs import simulated
from app.errors import InvalidRequest
from app.settings import from_environment


def run(arguments: argparse.Namespace) -> int:
    settings, path = from_environment(), arguments.output
    if (format := arguments.format or format_of(path) or "table") not in SIMULATION_FORMATS:
        raise InvalidRequest(f"a simulation has no {format}; end it in .html or .json", "--output")
    if arguments.resume and path is None:
        raise InvalidRequest(
            "the finished runs are kept beside the output; add -o FILE", "--resume"
        )
    if not (arguments.request or arguments.satellite):
        cause = "there is nothing to simulate; give a JSON file, or --satellite FILE and --box"
        raise InvalidRequest(cause, "request")
    document = recipe_of(arguments, Output(), settings).document(arguments.request)
    cycles = arguments.cycles.split(",") if arguments.cycles else []
    options = options_of(arguments.days, arguments.runs, arguments.seed, cycles, arguments.horizon)
    is_file = path is not None and (path.is_file() or not path.exists())
    journal = path.with_name(f"{path.name}.runs") if is_file else None
    simulator = Simulator(document, options, settings)
    reply = simulated(simulator, arguments.jobs, arguments.scheduler, journal, arguments.resume)
    if path is not None:
        write(path, written(reply, format))
    write(None, written(reply, "table" if path else format))
    is_doubtful = any(each.severity == "warning" for each in reply.warnings)
    return DOUBTFUL if arguments.strict and is_doubtful else 0
