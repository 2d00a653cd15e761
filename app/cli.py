"""The `orbitrim` command. Everything heavy is imported after the arguments are read."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from app.api.rendering.formats import EXTRAS, FORMATS, SIMULATION_FORMATS
from app.build import full_version
from app.errors import Refusal

_FIRST_PLAN_FLAGS = "help format satellite nominal include output jobs"
_RELEASED_PLAN_FLAGS = (
    _FIRST_PLAN_FLAGS,
    f"{_FIRST_PLAN_FLAGS} object nominal-object epoch start stop step match cdm max-probability "
    "hard-body-radius strict resume scheduler",
)


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not allowed; give a whole number from 1")
    return int(text)


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"{text!r} is not allowed; give a port from 0 to 65535")
    return int(text)


def _add_request_flags(command: argparse.ArgumentParser, has_other_objects: bool = True) -> None:
    add = command.add_argument_group(
        "the satellite", "Flags replace what REQUEST says."
    ).add_argument
    add("--satellite", metavar="FILE", help="take the satellite from an orbit file")
    add("--object", metavar="NAME", help="the satellite's name or number, in a file of several")
    add("--epoch", metavar="T", help="the moment to take from the satellite's ephemeris")
    add("--spacecraft", metavar="FILE", help="take its figures and standing limits from a file")

    job = command.add_argument_group("the job")
    add = job.add_mutually_exclusive_group().add_argument
    add("--nominal", metavar="FILE", help="take the nominal from an orbit file")
    add("--slot", type=float, metavar="DEG", help="make the nominal this GEO longitude, east")
    add = job.add_argument
    pairs: dict[str, Any] = {"action": "append", "default": [], "metavar": "NAME=X,..."}
    add("--nominal-object", metavar="NAME", help="the nominal's (default: the satellite's)")
    add("--box", **pairs, help="stay this near the nominal, as ground_track_m=1000")
    add("--change", **pairs, help="change the orbit by this, as a_m=2000 or phase_deg=5")
    add("--orbit", **pairs, help="go to this orbit, as altitude_km=550 or perigee_km=250")
    add("--match", metavar="M", help="state, position, orbit, none, or elements, as a,phase")
    add("--reference", metavar="R", help="relative, drag_free, earth_only or absolute")
    anything = "set any field of the request, as constraints.max_burns=4"
    add("--set", **pairs | {"metavar": "FIELD=X"}, help=anything)

    add = command.add_argument_group("the burn times").add_argument
    add("--now", metavar="T", help="allow no burn before this: now, for a plan that will be flown")
    add("--start", metavar="T", help="the first burn time: a date, or +30m from the epoch")
    add("--stop", metavar="T", help="the last burn time: a date, or +2d from the epoch")
    add("--step", metavar="S", help="between burn times: seconds, or as 5m")

    if not has_other_objects:
        command.set_defaults(cdm=[], max_probability=None, hard_body_radius=None)
        command.set_defaults(catalogue=None, neighbour=[], avoid_within=None)
        return
    add = command.add_argument_group("other objects").add_argument
    add("--cdm", action="append", default=[], metavar="FILE", help="add a conjunction to dodge")
    add("--max-probability", type=float, metavar="P", help="of each conjunction (default: 1e-6)")
    add("--hard-body-radius", type=float, metavar="M", help="in metres (default: the CDM's)")
    add("--catalogue", metavar="FILE", help="screen the path against these element sets")
    add("--neighbour", action="append", default=[], metavar="FILE", help="and against this orbit")
    add("--avoid-within", type=float, metavar="M", help="metres to keep from all that is screened")


def _add_result_flags(command: argparse.ArgumentParser, output: str) -> None:
    add = command.add_argument_group("the result").add_argument
    add("-o", "--output", type=Path, help=output)
    usual = "default: by the suffix of -o, or else table (json for a fleet)"
    add("--format", type=str.lower, choices=FORMATS, help=usual)
    add("--include", action="append", default=[], choices=EXTRAS, help="add this to the JSON")
    add("--strict", action="store_true", help="exit with 4 for any failure or warning")


def _add_plan_flags(plan: argparse.ArgumentParser) -> None:
    add = plan.add_argument
    add("requests", nargs="*", metavar="REQUEST", help="a JSON file, a folder, or - for stdin")
    _add_request_flags(plan)
    _add_result_flags(plan, "the file to write; for a fleet, the folder (plans)")
    fleet = plan.add_argument_group("a fleet")
    fleet.add_argument("--resume", action="store_true", help="skip what is done and unchanged")
    add = fleet.add_mutually_exclusive_group().add_argument
    add("-j", "--jobs", type=_positive, help="processes for a fleet (default: every core)")
    add("--scheduler", metavar="ADDRESS", help="plan on this Dask cluster")


def _add_simulate_flags(simulate: argparse.ArgumentParser) -> None:
    request = "a plan's request with a box or a floor, or - for stdin"
    simulate.add_argument("request", nargs="?", metavar="REQUEST", help=request)
    _add_request_flags(simulate, has_other_objects=False)
    runs = simulate.add_argument_group("the runs")
    add = runs.add_argument
    add("--days", type=float, default=365.0, help="the length of each run (default: 365)")
    add("--runs", type=_positive, default=100, help="how many runs (default: 100)")
    add("--seed", type=int, default=0, help="it fixes every error that is drawn (default: 0)")
    add("--cycles", metavar="T,T", help="times between plans to compare, as 7d,14d")
    add("--horizon", metavar="T", help="how far each plan looks (default: 4 cycles, 28d or more)")
    add("-o", "--output", type=Path, help="the file to write; finished runs are kept beside it")
    usual = "default: by the suffix of -o, or table"
    add("--format", type=str.lower, choices=SIMULATION_FORMATS, help=usual)
    add("--strict", action="store_true", help="exit with 4 for any warning")
    add("--resume", action="store_true", help="keep the runs that are done and unchanged")
    add = runs.add_mutually_exclusive_group().add_argument
    add("-j", "--jobs", type=_positive, help="processes to use (default: every core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def _add_calibrate_flags(calibrate: argparse.ArgumentParser) -> None:
    add = calibrate.add_argument
    add("request", nargs="?", metavar="REQUEST", help="a JSON file, or - for stdin")
    add("--orbit", metavar="FILE", help="a determined ephemeris across the burns")
    add("--before", metavar="FILE", help="or an orbit from before them,")
    add("--after", metavar="FILE", help="and one from after them")
    add("--object", metavar="NAME", help="the satellite's name or number, in a file of several")
    add("--start", metavar="T", help="use no record of --orbit before this")
    add("--stop", metavar="T", help="use none after this")
    add("--burns", metavar="FILE", help="as commanded: a plan's JSON, OPM or CSV (default: none)")
    add("--spacecraft", metavar="FILE", help="take its figures from a spacecraft file")
    add("--update", action="store_true", help="bring the spacecraft file up to date")
    add("-o", "--output", type=Path, help="the file to write the reply to")
    usual = "default: json if -o ends in .json, or else table"
    add("--format", type=str.lower, choices=("table", "json"), help=usual)
    add("--strict", action="store_true", help="for any warning, exit with 4 and update nothing")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="orbitrim",
        description="Minimum-fuel orbit corrections, with a lower bound on their fuel.",
    )
    parser.add_argument("--version", action="version", version=f"orbitrim {full_version()}")
    commands = parser.add_subparsers(dest="command", required=True)

    plan = commands.add_parser(
        "plan",
        help="plan one correction, or a fleet's",
        description="Plan one correction, from a request or from orbit files alone. Several "
        "requests, or a folder of them, are a fleet.",
        epilog="Exit status: 0 a plan, 2 bad input, 3 no plan, 4 a plan that fails --strict.",
    )
    _add_plan_flags(plan)

    check = commands.add_parser(
        "check",
        help="check your own burns against a request",
        description="Fly some burns as they are commanded, and say whether a request holds.",
        epilog="Exit status: 0 it holds, 2 bad input, 3 no result, 4 it does not hold.",
    )
    check.add_argument("request", nargs="?", metavar="REQUEST", help="a JSON file, or - for stdin")
    check.add_argument("--burns", metavar="FILE", help="a plan's JSON, OPM or CSV (default: none)")
    _add_request_flags(check)
    _add_result_flags(check, "the file to write")

    simulate = commands.add_parser(
        "simulate",
        help="keep a box for a year with drawn errors, and give the fuel budget",
        description="Plan, fly one cycle with drawn errors, and plan again from a noisy state, "
        "over many seeded runs.",
        epilog="Exit status: 0 done, 2 bad input, 3 no result, 4 a warning under --strict.",
    )
    _add_simulate_flags(simulate)

    calibrate = commands.add_parser(
        "calibrate",
        help="find what flown burns achieved",
        description="Find what commanded burns achieved, from the orbit across them, and bring the "
        "spacecraft's mass, propellant and thrust scale up to date.",
        epilog="Exit status: 0 done, 2 bad input, 3 no result, 4 a warning under --strict.",
    )
    _add_calibrate_flags(calibrate)

    inspect = commands.add_parser(
        "inspect",
        help="show what an orbit file is read as",
        description="Show an orbit file's object, kind, frame, span and orbit, as a plan reads it.",
    )
    inspect.add_argument("file", metavar="FILE", help="an orbit file or a CDM, or - for stdin")
    inspect.add_argument("--object", help="the name or number of one object, in a file of several")
    inspect.add_argument("--epoch", help="the moment to show, in an ephemeris or element sets")

    tables = commands.add_parser(
        "tables",
        help="show how far the tables reach, or fetch new ones",
        description="Show how far leap seconds, Earth orientation and space weather are known.",
        epilog="Exit status: 0 done, 2 bad input or a damaged table, 3 a table was not updated.",
    )
    add = tables.add_argument
    add("--update", action="store_true", help="download new ones into ORBITRIM_DATA_DIR")
    add("--from", dest="mirror", metavar="URL", help="a mirror's folder to download them from")

    serve = commands.add_parser(
        "serve",
        help="run the HTTP service",
        description="Run the HTTP service. Other settings come from ORBITRIM_* variables.",
    )
    serve.add_argument("--host", help="default: 127.0.0.1")
    serve.add_argument("--port", type=_port, help="default: 8000")
    return parser


def _spelt_out(word: str) -> str:
    """A shortened flag keeps the meaning that it had in the first release which accepted it."""
    name, equals, value = word.partition("=")
    for flags in _RELEASED_PLAN_FLAGS if name.startswith("--") else ():
        if len(meant := [flag for flag in flags.split() if flag.startswith(name[2:])]) == 1:
            return f"--{meant[0]}{equals}{value}"
    return word


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if words[:1] == ["plan"]:
        end = words.index("--") if "--" in words else len(words)
        words[:end] = map(_spelt_out, words[:end])
    arguments = _parser().parse_args(words)
    try:
        if arguments.command == "serve":
            from app.commands.serve import serve

            return serve(arguments.host, arguments.port)
        return int(
            importlib.import_module(f".commands.{arguments.command}", __package__).run(arguments)
        )
    except Refusal as refusal:
        print(f"orbitrim: {refusal.code}: {refusal}", file=sys.stderr)
        return refusal.exit_status
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # The reader, such as `head`, has all that it wants.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


if __name__ == "__main__":
    sys.exit(main())
