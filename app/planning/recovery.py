"""Bringing a satellite that starts outside its limits back as soon as its burns allow.

The time to be back is found by bisection on the linearised problem, and is put off until a real
solve succeeds. Until then the satellite may be as far out as it would have been without burns, and
further only if no plan is found otherwise. It always gets one revolution: a quicker return must
push against the orbit's own motion, for many times the fuel.
"""

import contextlib
import math
from collections.abc import Callable, Mapping
from typing import TypeAlias, TypeVar

from app.astro.elements import period_s
from app.budget import Budget
from app.errors import NoPlanExists, NoPlanFound
from app.planning.propulsion.kinds import propulsion_for
from app.planning.scenario import Scenario
from app.planning.scp.penalty import TOP_PENALTY
from app.planning.solve import initial_flight

Result = TypeVar("Result")
Attempt: TypeAlias = Callable[[Scenario], Result]

_STRETCHES = (1.0, 1.1, 2.0)  # Of how far outside the satellite would be without burns.
_WITHIN = 1.04  # The soonest return is found to this factor of the time that it takes,
_DELAYS = (1.0, 1.15, 1.5, 2.2, 4.0, math.inf)  # and is then put off by these.


def recovering(
    scenario: Scenario, budget: Budget, attempt: Attempt[Result], holds: Callable[[Result], bool]
) -> Result:
    """Return what `attempt` gives, for the scenario itself or for the soonest return to it."""
    pairs = zip(scenario.requirements, scenario.uncorrected, strict=True)
    latest = {k: v for each, own in pairs for k, v in each.outside_at_first(own).items()}
    if not latest or _can_be_met(scenario, budget):
        try:
            if holds(found := attempt(scenario)) or not latest:
                return found
        except (NoPlanExists, NoPlanFound):
            if not latest:
                raise
    first = float(scenario.task.candidates[0])
    for stretch in _STRETCHES:
        if (soonest := _soonest(scenario, latest, stretch, budget)) is not None:
            break
    tried = []
    for delay in _DELAYS if soonest else ():
        assert soonest is not None
        back_by = {k: min(first + delay * (v - first), latest[k]) for k, v in soonest.items()}
        if back_by == latest or back_by in tried:
            break
        tried.append(back_by)
        with contextlib.suppress(NoPlanExists, NoPlanFound):
            if holds(found := attempt(scenario.excused(back_by, stretch, budget.check))):
                return found
        stretch = max(stretch, _STRETCHES[1])
    return attempt(scenario.excused(latest, _STRETCHES[-1], budget.check))


def _can_be_met(scenario: Scenario, budget: Budget) -> bool:
    """By the linearised problem, without the rules on the burns or the margins for their errors."""
    flight, propulsion = initial_flight(scenario), propulsion_for(scenario.task)
    subproblem = propulsion.subproblem(flight, TOP_PENALTY, budget)
    step = subproblem.solve_as_it_is()
    return not flight.predicted_merit(step.schedule, step.values, TOP_PENALTY).falls_short


def _soonest(
    scenario: Scenario, latest: Mapping[str, float], stretch: float, budget: Budget
) -> dict[str, float] | None:
    """Return when each field can be kept again, taking them in turn. None if some never can."""
    first, least_s = scenario.task.candidates[0], period_s(scenario.task.start.state)

    def can_be(back_by: Mapping[str, float]) -> bool:
        return _can_be_met(scenario.excused(back_by, stretch, budget.check), budget)

    at_once = {field: min(first + least_s, epoch) for field, epoch in latest.items()}
    if can_be(at_once):
        return at_once
    if not can_be(back_by := dict(latest)):
        return None
    for field in latest:
        short_s, enough_s = at_once[field] - first, latest[field] - first
        if len(latest) > 1 and can_be(back_by | {field: at_once[field]}):
            enough_s = short_s
        while enough_s > _WITHIN * short_s > 0:
            middle_s = math.sqrt(short_s * enough_s)
            is_enough = can_be(back_by | {field: first + middle_s})
            short_s, enough_s = (short_s, middle_s) if is_enough else (middle_s, enough_s)
        back_by[field] = first + enough_s
    return back_by
