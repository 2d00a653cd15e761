"""`orbitrim plan`."""

import argparse
import logging
import sys
from pathlib import Path

from app.api.rendering.output import Output
from app.commands.request_files import Recipe, read_orbit_file, write
from app.errors import InvalidRequest, Refusal
from app.settings import from_environment


def _plan_one(name: str, recipe: Recipe, path: Path | None) -> int:
    text, plan = recipe.plan(name)
    if path is None:
        sys.stdout.buffer.write(text.encode())
        sys.stdout.flush()
    else:
        write(path, text)
    if recipe.output.format not in ("table", "json"):
        if plan.status != "optimal":
            print(f"orbitrim: this plan's status is {plan.status}", file=sys.stderr)
        for notice in plan.notices:
            print(f"orbitrim: warning ({notice.code}): {notice.message}", file=sys.stderr)
    return recipe.exit_status(plan)


def run(arguments: argparse.Namespace) -> int:
    logging.basicConfig(format="orbitrim: %(message)s")
    logging.getLogger("orbitrim").setLevel(logging.INFO)
    settings, names = from_environment(), arguments.requests
    is_fleet = len(names) > 1 or Path(names[0]).is_dir()
    chosen = arguments.format or ("json" if is_fleet or arguments.include else "table")
    try:
        if arguments.include and chosen != "json":
            raise InvalidRequest("it adds to the JSON only; use --format json", "--include")
        files = {"satellite": arguments.satellite, "nominal": arguments.nominal}
        orbits = {
            role: read_orbit_file(name, role, settings) for role, name in files.items() if name
        }
        output = Output(chosen, frozenset(arguments.include))
        recipe = Recipe(orbits, output, settings, arguments.strict)
        if not is_fleet:
            return _plan_one(names[0], recipe, arguments.output)
        from app.commands.fleet import plan_fleet

        return plan_fleet(names, recipe, arguments.output or Path("plans"), arguments.jobs)
    except Refusal as refusal:
        print(f"orbitrim: {refusal.code}: {refusal}", file=sys.stderr)
        return refusal.exit_status
