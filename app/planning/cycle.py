"""Saying what would work, when the margins for the errors leave no room for a plan."""

import contextlib
from collections.abc import Callable
from dataclasses import replace

from app.astro.constants import DAY_S
from app.astro.trajectory import Crash
from app.budget import Budget, OutOfTime
from app.errors import NoPlanExists, NoPlanFound
from app.planning.recovery import recovering
from app.planning.result import Plan
from app.planning.scenario import Scenario
from app.planning.scp.flight import Flight
from app.planning.search.incumbent import Solution
from app.planning.solve import initial_flight, solve
from app.planning.task import ALTITUDE_LIMITS, Task, Uncertainty

_HOURS = (1, 2, 3, 4, 6, 8, 12, 18)
_DAYS = (1, 1.5, 2, 3, 4, 5, 6, 7, 10, 14, 21, 28, 42, 56, 90, 120, 180, 270)
_CYCLES_S = (*(3600.0 * each for each in _HOURS), *(DAY_S * each for each in _DAYS))
_FLIGHTS = 12  # For each cycle that is tried.
_TIME_SHARE = 0.85


def within_margins(scenario: Scenario, budget: Budget, attempt: Callable[[], Plan]) -> Plan:
    """Return what `attempt` gives. If the margins are why it fails, refuse with what would work."""
    task, initial = scenario.task, initial_flight(scenario)
    if not (task.uncertainty and (task.box or task.constraints.given(*ALTITUDE_LIMITS))):
        return attempt()
    plan = None
    try:
        if initial.has_room and (plan := attempt()).holds:
            return plan
    except (NoPlanExists, NoPlanFound) as failure:
        raise _refusal(scenario, budget.share(_TIME_SHARE)) or failure from None
    if refusal := _refusal(scenario, budget.share(_TIME_SHARE)):
        raise refusal
    return plan or attempt()


def _refusal(scenario: Scenario, budget: Budget) -> NoPlanExists | None:
    """Return None unless it is shown that the margins are to blame, or that they are not."""
    task, initial, ideal = scenario.task, initial_flight(scenario), None
    assert task.uncertainty is not None
    try:
        with contextlib.suppress(OutOfTime, NoPlanFound, Crash):
            ideal = _plan(replace(task, uncertainty=Uncertainty(0.0)), budget)
    except NoPlanExists as refusal:
        return refusal
    own = initial.for_burns(ideal.schedule) if ideal and initial.has_room else initial
    pairs = zip(own.requirements, own.evaluations, strict=True)
    largest = max(filter(None, (each.largest_error(found) for each, found in pairs)), default=None)
    if largest is None or (ideal is None and initial.has_room):
        return None
    (_, field, error), margin = largest, f"a margin of {task.uncertainty.sigma:g} sigma"
    cause = f"no plan was found that keeps {field} by {margin}, though one keeps it without"
    if not initial.has_room:
        cause = f"{margin} fills {field}, whatever the burns are"
    return NoPlanExists(
        f"{cause}; the error that matters most is {error}; {_longest_cycle(task, budget)} lower "
        "that error or uncertainty.sigma, or widen the limit",
        "uncertainty.cycle_s",
    )


def _plan(task: Task, budget: Budget) -> Flight | None:
    def attempt(scenario: Scenario) -> Solution:
        return solve(scenario, budget, max_flights=_FLIGHTS)

    if not initial_flight(scenario := Scenario.of(task, budget.check)).has_room:
        return None
    found = recovering(scenario, budget, attempt, lambda own: own.is_met)
    return found.flight if found.is_met else None


def _longest_cycle(task: Task, budget: Budget) -> str:
    """Bisect over round lengths, and return a clause. The cycle that it names has been planned."""
    asked = task.uncertainty
    assert asked is not None
    own_s = min(asked.cycle_s, task.horizon - task.start.epoch)
    cycles_s, advice = [each for each in _CYCLES_S if each < own_s], ""
    try:
        while cycles_s:
            cycle_s, flight = cycles_s[middle := 2 * len(cycles_s) // 3], None
            with contextlib.suppress(NoPlanExists, NoPlanFound, Crash):
                flight = _plan(replace(task, uncertainty=replace(asked, cycle_s=cycle_s)), budget)
            cycles_s = cycles_s[middle + 1 :] if flight else cycles_s[:middle]
            if flight is not None:
                length = f"{cycle_s / DAY_S:g} d" if cycle_s >= DAY_S else f"{cycle_s / 3600:g} h"
                advice = (
                    f"the longest cycle that was found to work is {length}, for "
                    f"{flight.schedule.total:.4g} m/s; set uncertainty.cycle_s to {cycle_s:.0f}, or"
                )
    except OutOfTime:
        return advice or "time ran out in looking for a cycle that works; shorten the cycle, or"
    return advice or "no cycle of an hour or more was found to work, so"
