"""Checking: what holds, and what does not, on one flight of some burns.

Every status, margin and verdict comes from here, so no shortcut of the optimiser can falsify one.
"""

from collections.abc import Iterator
from dataclasses import replace

from app.astro import elements
from app.astro.constants import RADIUS_KM
from app.astro.time import brief
from app.astro.trajectory import Check, Crash, Trajectory, fly
from app.notices import Notice
from app.planning.burn_margins import burn_margins
from app.planning.result import Impulse, Outcome, Plan, burns_of
from app.planning.scenario import Scenario
from app.planning.scp.flight import Flight
from app.planning.setup.baseline import path_of
from app.planning.task import Task

_REENTRY_KM = 150.0  # Below this, drag brings a low orbit down within about a day.
_SAFE_KM = 400.0  # Of perigee. In one revolution, only the Moon can take this much away.
_MOON_MATTERS_KM = 50_000.0


def check_burns(
    scenario: Scenario, impulses: tuple[Impulse, ...], check: Check, flown: Flight | None = None
) -> Plan:
    """Return the burns as a plan, with the outcome of every requirement and limit.

    `flown` is a flight of these same burns, whose path and evaluations need not be repeated.
    Raises `Crash` if the path falls to the ground or escapes.
    """
    task, known = scenario.task, {}
    if flown is None:
        path = path_of(task, burns_of(task, impulses), scenario.baseline.until, check)
    else:
        pairs = zip(flown.requirements, flown.evaluations, strict=True)
        path, known = flown.path, {each.whole(): found for each, found in pairs}
    plan, outcome = Plan(task, impulses, path), Outcome()
    for each, uncorrected in zip(scenario.requirements, scenario.uncorrected, strict=True):
        piece = each.containing(path)
        outcome += piece.outcome(plan, known.get(piece) or piece.evaluate(path, check), uncorrected)
    margins = tuple(burn_margins(plan))
    failures = tuple(f"breaks {each.field}" for each in margins if not each.is_kept)
    outcome += Outcome(failures=failures, margins=margins)
    notices = (*outcome.notices, *_about_reentry(task, path, check))
    return replace(plan, outcome=outcome, notices=notices)


def _about_reentry(task: Task, path: Trajectory, check: Check) -> Iterator[Notice]:
    """A plan stays out of the atmosphere up to the target. This looks one revolution further."""
    epoch, state = task.target.epoch, path.state_at(task.target.epoch)
    a_km, eccentricity = elements.size_and_shape(state)
    perigee_km = a_km * (1 - eccentricity) - RADIUS_KM
    if perigee_km > _SAFE_KM and a_km < _MOON_MATTERS_KM:
        return
    try:
        stop = epoch + elements.period_s(state)
        when, height_km = fly(task.model, epoch, state, stop, check).lowest_point()
        if height_km >= _REENTRY_KM:
            return
        falls = f"its next perigee is at a height of {height_km:.0f} km, at {brief(round(when))}"
    except Crash as crash:
        falls = f"on its way to a perigee at {perigee_km:.0f} km it falls, by "
        falls += brief(round(crash.epoch))
    yield Notice(
        "reentry",
        f"Within a revolution of the target, the satellite is low enough for re-entry: {falls}. "
        "Unless that is meant, match the eccentricity too, allow more time, or check the nominal.",
    )
