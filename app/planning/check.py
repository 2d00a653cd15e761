"""Checking: what holds, and what does not, on one flight of some burns.

Every status, margin and verdict comes from here, so no shortcut of the optimiser can falsify one.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

from app.astro import elements
from app.astro.burns import Burn
from app.astro.constants import ATMOSPHERE_KM, RADIUS_KM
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
    """Fly the burns as they are commanded. Return them as a plan, with the outcome of every limit.

    If `flown` is a flight of those very burns, its path and evaluations are not repeated.
    """
    task, burns, known = scenario.task, burns_of(impulses), {}
    try:
        if flown is not None and _are_same(burns, flown.burns):
            pairs = zip(flown.requirements, flown.evaluations, strict=True)
            path, known = flown.path, {each.whole(): found for each, found in pairs}
            lowest = flown.lowest_point
        else:
            path = path_of(task, burns, scenario.baseline.until, check)
            lowest = path.lowest_point()
        plan, outcome = Plan(task, impulses, path), Outcome()
        for each, uncorrected in zip(scenario.requirements, scenario.uncorrected, strict=True):
            piece = each.containing(path)
            found = known.get(piece) or piece.evaluate(path, check)
            outcome += piece.outcome(plan, found, uncorrected)
    except Crash as crash:
        failure = f"falls into the atmosphere, or escapes, by {brief(round(crash.epoch))}"
        return Plan(task, impulses, outcome=Outcome(failures=(failure,)))
    margins = tuple(burn_margins(plan))
    failures = [f"breaks {each.field}" for each in margins if not each.is_kept]
    if lowest[1] < ATMOSPHERE_KM:
        depth = f"dips to {lowest[1]:.0f} km" if lowest[1] > 0 else "reaches the ground"
        failures.append(f"{depth} by {brief(round(lowest[0]))}")
    if any(first.cutoff > then.epoch + 1e-5 for first, then in itertools.pairwise(burns)):
        failures.append("is to fly two burns at once")
    outcome += Outcome(failures=tuple(failures), margins=margins)
    notices = (*outcome.notices, *_about_reentry(task, path, check))
    return replace(plan, outcome=outcome, notices=notices)


def _are_same(burns: Sequence[Burn], others: Sequence[Burn]) -> bool:
    """To well within the precision with which a reply gives them."""
    return len(burns) == len(others) and all(
        abs(a.epoch - b.epoch) + abs(a.duration_s - b.duration_s) < 1e-6
        and a.dv_km_s.tolist() == b.dv_km_s.tolist()
        for a, b in zip(burns, others, strict=True)
    )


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
