"""Bringing a satellite that starts outside its limits back as soon as its burns allow.

The time to be back is found by bisection on the linearised problem, and is put off until a real
solve succeeds. Until then the satellite may be as far out as it would have been without burns, and
further only if no plan is found otherwise. It always gets one revolution: a quicker return must
push against the orbit's own motion, for many times the fuel.
"""

import contextlib
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeVar

from app.astro.elements import period_s
from app.budget import Budget
from app.errors import NoPlanExists, NoPlanFound
from app.planning.propulsion.kinds import propulsion_for
from app.planning.scenario import Scenario
from app.planning.scp.penalty import TOP_PENALTY
from app.planning.solve import initial_flight

Result = TypeVar("Result")

_STRETCHES = (1.0, 1.1, 2.0)  # Of how far outside the satellite would be without burns.
_WITHIN = 1.04  # The soonest return is found to this factor of the time that it takes.
_USABLE = 0.85  # Of what a few burns can give, since they cannot all be at the best times.
_FIRST_DELAY, _DELAY = 1.15, 1.5  # It is then put off by these factors, one after another.


def recovering(
    scenario: Scenario,
    budget: Budget,
    attempt: Callable[[Scenario], Result],
    holds: Callable[[Result], bool],
) -> Result:
    """Return what `attempt` gives, for the scenario itself or for the soonest return to it."""
    pairs = zip(scenario.requirements, scenario.uncorrected, strict=True)
    latest = {k: v for each, own in pairs for k, v in each.outside_at_first(own).items()}
    if not latest:
        return attempt(scenario)
    with contextlib.suppress(NoPlanExists, NoPlanFound):
        if _can_be_met(scenario, budget) and holds(found := attempt(scenario)):
            return found
    first, delay = float(scenario.task.candidates[0]), _FIRST_DELAY
    back_by, stretch, may_wait = _soonest(scenario, latest, budget)
    while may_wait and back_by != latest:
        with contextlib.suppress(NoPlanExists, NoPlanFound):
            if holds(found := attempt(scenario.excused(back_by, stretch, budget.check))):
                return found
        back_by = {k: min(first + delay * (v - first), latest[k]) for k, v in back_by.items()}
        stretch, delay = max(stretch, _STRETCHES[1]), _DELAY
    return attempt(scenario.excused(back_by, stretch, budget.check))


def _can_be_met(scenario: Scenario, budget: Budget, until: float = math.inf) -> bool:
    """Judge by the linearised problem, up to an epoch, with no margin for the burns' errors.

    A spacing of the burns counts as a throttle, and a count of them as a limit on their sum.
    """
    task, flight, check = scenario.task, initial_flight(scenario), budget.check
    propulsion, any_count = propulsion_for(task), replace(task.constraints, max_burns=None)
    subproblem = propulsion.subproblem(flight, TOP_PENALTY, budget)
    caps, limits = subproblem.problem.caps, subproblem.problem.limits.only(flight.epochs <= until)
    if caps is not None and caps.any():
        spaced = propulsion.for_task(replace(task, constraints=any_count)).capacity(flight, check)
        caps = caps * min(math.prod(spaced) / caps.sum(), 1.0)
    step = subproblem.changed(limits=limits, caps=caps).solve_as_it_is()
    count = task.constraints.max_burns or math.inf
    largest_m_s = propulsion.capacity(flight, check)[1]
    is_met = flight.limits.only(flight.epochs <= until).miss(step.values) < 1.0
    return is_met and not step.schedule.total > _USABLE * count * largest_m_s


def _soonest(
    scenario: Scenario, latest: Mapping[str, float], budget: Budget
) -> tuple[dict[str, float], float, bool]:
    """Return when each field can be kept again, the stretch, and whether more time could help."""
    first, period = float(scenario.task.candidates[0]), period_s(scenario.task.start.state)
    at_once = {field: min(first + period, epoch) for field, epoch in latest.items()}

    def can_be(back_by: Mapping[str, float], stretch: float, until: float = math.inf) -> bool:
        return _can_be_met(scenario.excused(back_by, stretch, budget.check), budget, until)

    if can_be(at_once, _STRETCHES[0]):
        return at_once, _STRETCHES[0], True
    back_by = dict(latest)
    if not (stretch := next((each for each in _STRETCHES if can_be(latest, each)), 0.0)):
        return back_by, _STRETCHES[-1], False
    for field in latest:
        short_s, enough_s = at_once[field] - first, latest[field] - first
        if can_be(back_by | {field: at_once[field]}, stretch):
            enough_s = short_s
        while enough_s > _WITHIN * short_s > 0:
            middle_s = math.sqrt(short_s * enough_s)
            is_enough = can_be(back_by | {field: first + middle_s}, stretch)
            short_s, enough_s = (short_s, middle_s) if is_enough else (middle_s, enough_s)
        back_by[field] = first + enough_s
    # If it could be back far sooner, but not stay, then the limit cannot be kept. That is refused.
    sooner = {k: max(first + (v - first) / 3, at_once[k]) for k, v in back_by.items()}
    is_slow = max(back_by.values()) > first + 3 * period
    if is_slow and can_be(sooner, stretch, max(sooner.values()) + 2 * period):
        return sooner, stretch, False
    return back_by, stretch, True
