"""`orbitrim plan`."""

import argparse
import logging
import sys
from dataclasses import replace
from pathlib import Path

from app.api.rendering.formats import format_of
from app.api.rendering.output import Output
from app.astro.geostationary import is_synchronous, longitude_deg
from app.astro.trajectory import altitude_km
from app.commands.overrides import Overrides
from app.commands.request_files import Recipe, read_spacecraft, read_text, write
from app.commands.screening import files_to_screen, read_ahead
from app.errors import InvalidRequest
from app.planning.reports.drift import DRAG_BELOW_KM
from app.planning.result import Plan
from app.planning.task import Task
from app.settings import Settings, from_environment


def _remarks(plan: Plan, in_the_reply: bool) -> list[str]:
    """What a user who sees only the terminal must know."""
    remarks = [f"assumed {each.field} {each.value}: {each.reason}" for each in plan.task.assumed]
    if not in_the_reply:
        if plan.status not in ("optimal", "holds"):
            remarks.append(f"this plan's status is {plan.status}")
        remarks += [f"{each.severity} ({each.code}): {each.message}" for each in plan.notices]
    return remarks


def _flags_that_may_be_meant(task: Task) -> list[str]:
    start, jobs = task.start, {"return to a nominal": "--nominal FILE"}
    if is_synchronous(start.state):
        slot = f"--slot {longitude_deg(start.epoch, start.state):.2f}"
        jobs = {"hold its slot": f"{slot} --box longitude_deg=0.05,latitude_deg=0.05"} | jobs
    elif altitude_km(start.state[:3]) < DRAG_BELOW_KM:
        jobs["make up for drag"] = "--reference drag_free --spacecraft FILE"
        jobs["keep its ground track"] = f"{jobs['make up for drag']} --box ground_track_m=1000"
    jobs |= {"raise it": "--change a_m=2000", "move it ahead": "--change phase_deg=1"}
    jobs["dodge another object"] = "--cdm FILE"
    return [f"  to {job + ':':<23}{flags}" for job, flags in jobs.items()]


def run_one(name: str | None, recipe: Recipe, path: Path | None) -> int:
    text, plan = recipe.plan(name)
    if plan.task.asks_for_nothing and not plan.is_given:
        meant = "orbitrim: this asks for nothing. You may have meant to add one of these:"
        print(meant, *_flags_that_may_be_meant(plan.task), sep="\n", file=sys.stderr, flush=True)
    write(path, text)
    if path is not None or recipe.output.format != "table":
        for remark in _remarks(plan, recipe.output.format in ("table", "json")):
            print(f"orbitrim: {remark}", file=sys.stderr)
    return recipe.exit_status(plan)


def output_of(arguments: argparse.Namespace, is_fleet: bool) -> Output:
    usual = "json" if is_fleet or arguments.include else format_of(arguments.output) or "table"
    chosen = arguments.format or usual
    if arguments.include and chosen != "json":
        raise InvalidRequest("it adds to the JSON only; use --format json", "--include")
    return Output(chosen, frozenset(arguments.include))


def recipe_of(arguments: argparse.Namespace, output: Output, settings: Settings) -> Recipe:
    files = {"satellite": arguments.satellite, "nominal": arguments.nominal}
    orbits = {role: read_text(name, f"--{role}", settings) for role, name in files.items() if name}
    cdms = tuple(read_text(name, "--cdm", settings) for name in arguments.cdm)
    overrides = Overrides.of(arguments, cdms, files_to_screen(arguments, settings))
    if arguments.spacecraft is not None:
        parts = read_spacecraft(arguments.spacecraft, "--spacecraft", settings)
        overrides = replace(overrides, spacecraft=parts)
    return Recipe(orbits, output, settings, arguments.strict, overrides)


def run(arguments: argparse.Namespace) -> int:
    logging.basicConfig(format="orbitrim: %(message)s")
    logging.getLogger("orbitrim").setLevel(logging.INFO)
    settings, names = from_environment(), arguments.requests
    asks_for_fleet = arguments.resume or arguments.scheduler is not None
    is_fleet = asks_for_fleet or len(names) > 1 or any(Path(name).is_dir() for name in names)
    if not names and is_fleet:
        raise InvalidRequest("a fleet needs requests; name their files or folder", "request")
    if not (names or arguments.satellite or arguments.cdm):
        cause = "there is nothing to plan; give a JSON file, --satellite FILE or --cdm FILE"
        raise InvalidRequest(cause, "request")
    recipe = recipe_of(arguments, output_of(arguments, is_fleet), settings)
    if not is_fleet:
        return run_one(names[0] if names else None, recipe, arguments.output)
    from app.commands.fleet import plan_fleet

    read_ahead(recipe)
    folder = arguments.output or Path("plans")
    return plan_fleet(names, recipe, folder, arguments.jobs, arguments.resume, arguments.scheduler)
