"""The `orbitrim` command. Everything heavy is imported after the arguments are read."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from app import __version__
from app.api.formats import EXTRAS, FORMATS
from app.errors import Refusal


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not allowed; give a whole number from 1")
    return int(text)


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"{text!r} is not allowed; give a port from 0 to 65535")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="orbitrim",
        description="Minimum-fuel orbit corrections, with a bound that proves them.",
    )
    parser.add_argument("--version", action="version", version=f"orbitrim {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    plan = commands.add_parser(
        "plan",
        help="plan one correction, or a fleet's",
        description="Plan one correction. Several requests, or a folder of them, are a fleet.",
        epilog="Exit status: 0 a plan, 2 bad input, 3 no plan, 4 a plan that fails --strict.",
    )
    add = plan.add_argument
    add("requests", nargs="+", metavar="REQUEST", help="a JSON file, a folder, or - for stdin")
    add("--format", type=str.lower, choices=FORMATS, help="default: table; for a fleet, json")
    add("--satellite", metavar="FILE", help="take the satellite from an orbit file")
    add("--nominal", metavar="FILE", help="take the nominal from an orbit file")
    add("--include", action="append", default=[], choices=EXTRAS, help="add this to the JSON")
    add("--strict", action="store_true", help="exit with 4 if a plan is approximate or warned of")
    add("-o", "--output", type=Path, help="the file to write; for a fleet, the folder (plans)")
    add("-j", "--jobs", type=_positive, help="processes for a fleet (default: every core)")

    inspect = commands.add_parser(
        "inspect",
        help="show what an orbit file is read as",
        description="Show an orbit file's object, kind, frame, span and orbit, as a plan reads it.",
    )
    inspect.add_argument("file", metavar="FILE", help="an orbit file, or - for stdin")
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


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    try:
        if arguments.command == "serve":
            from app.commands.serve import serve

            return serve(arguments.host, arguments.port)
        return int(importlib.import_module(f"app.commands.{arguments.command}").run(arguments))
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
