"""Saying what would work, when the margins for the errors leave no room for a plan."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from app.astro.constants import DAY_S
from app.astro.trajectory import Crash
from app.budget import Budget, OutOfTime
from app.errors import NoPlanExists, NoPlanFound, Refusal
from app.planning.recovery import recovering
from app.planning.scenario import Scenario
from app.planning.scp.flight import Flight
from app.planning.search.incumbent import Solution
from app.planning.solve import initial_flight, solve
from app.planning.task import Task, Uncertainty

Result = TypeVar("Result")

_HOURS = (1, 2, 3, 4, 6, 8, 12, 18)
_DAYS = (1, 1.5, 2, 3, 4, 5, 6, 7, 10, 14, 21, 28, 42, 56, 90, 120, 180, 270)
_CYCLES_S = (*(3600.0 * each for each in _HOURS), *(DAY_S * each for each in _DAYS))
_FLIGHTS = 30  # For each cycle that is tried.
_TIME_SHARE = 0.85


def within_margins(scenario: Scenario, budget: Budget, attempt: Callable[[], Result]) -> Result:
    """Return what `attempt` gives. If the margins are why it fails, refuse with what would work."""
    task, failure = scenario.task, None
    if task.uncertainty is None:
        return attempt()
    if not _is_filled(flight := initial_flight(scenario)):
        try:
            return attempt()
        except (NoPlanExists, NoPlanFound) as refusal:
            failure = refusal
    advice, budget = "", budget.share(_TIME_SHARE)
    with contextlib.suppress(OutOfTime):
        if (ideal := _plan(replace(task, uncertainty=Uncertainty(0.0)), budget)) is not None:
            flight = ideal
        elif failure is not None:
            raise failure
        advice = _longest_cycle(task, budget)
    raise _refusal(scenario, flight, failure, advice)


def _is_filled(flight: Flight) -> bool:
    """Whether the margins that every plan needs leave no room between two limits."""
    limits = flight.limits
    return bool((limits.lower > limits.upper).any())


def _plan(task: Task, budget: Budget) -> Flight | None:
    def holds(found: Solution) -> bool:
        return found.flight is not None and found.flight.is_met

    with contextlib.suppress(NoPlanExists, NoPlanFound, Crash):
        scenario = Scenario.of(task, budget.check)
        if not _is_filled(initial_flight(scenario)):
            found = recovering(
                scenario, budget, lambda own: solve(own, budget, max_flights=_FLIGHTS), holds
            )
            return found.flight if holds(found) else None
    return None


def _longest_cycle(task: Task, budget: Budget) -> str:
    """Bisect over round lengths. The one that is named has been planned."""
    asked = task.uncertainty
    assert asked is not None
    own_s = min(asked.cycle_s, task.horizon - task.start.epoch)
    cycles_s, advice = [each for each in _CYCLES_S if each < own_s], ""
    with contextlib.suppress(OutOfTime):
        while cycles_s:
            cycle_s = cycles_s[middle := len(cycles_s) // 2]
            flight = _plan(replace(task, uncertainty=replace(asked, cycle_s=cycle_s)), budget)
            cycles_s = cycles_s[middle + 1 :] if flight else cycles_s[:middle]
            if flight is not None:
                length = f"{cycle_s / DAY_S:g} d" if cycle_s >= DAY_S else f"{cycle_s / 3600:g} h"
                advice = (
                    f"the longest cycle that was found to work is {length}, for "
                    f"{flight.schedule.total:.4g} m/s: set uncertainty.cycle_s to {cycle_s:.0f}"
                )
        return advice or "no cycle of an hour or more was found to work"
    return advice


def _refusal(scenario: Scenario, flight: Flight, failure: Refusal | None, advice: str) -> Refusal:
    """`flight` has burns that keep the limits without a margin, if any are known."""
    pairs = zip(scenario.requirements, scenario.initial, strict=True)
    own = (
        each.largest_error(each.for_burns(found, flight.schedule.burns())) for each, found in pairs
    )
    _, field, error = max(filter(None, own), default=(0.0, "", ""))
    if not field:
        assert failure is not None
        return failure
    assert scenario.task.uncertainty is not None
    margin = f"a margin of {scenario.task.uncertainty.sigma:g} sigma"
    if failure is None:
        cause = f"{margin} fills {field}, whatever the burns are"
    else:
        cause = f"no plan was found that keeps {field} by {margin}, though one keeps it without"
    fix = f"the error that matters most is {error}; {advice + '; ' if advice else ''}"
    fix += f"{'or ' * ('set' in advice)}lower that error or uncertainty.sigma, or widen the limit"
    return NoPlanExists(f"{cause}; {fix}", "uncertainty.cycle_s")
