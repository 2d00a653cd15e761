"""Solving: from a scenario, and perhaps a first guess, to burns, a bound and a history."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from app.astro.constants import ATMOSPHERE_KM
from app.astro.time import brief
from app.astro.trajectory import Check, Crash
from app.budget import Budget
from app.errors import NoPlanFound
from app.notices import Notice
from app.planning.bounds.infeasibility import THRUST, Infeasibility, field_of
from app.planning.propulsion.impulsive.candidates import TINY_M_S
from app.planning.propulsion.kinds import propulsion_for
from app.planning.requirements.altitude import AltitudeLimit
from app.planning.scenario import Scenario
from app.planning.schedule import Schedule
from app.planning.scp.alternative import Alternative, Propulsion
from app.planning.scp.flight import Flight
from app.planning.scp.loop import Scp
from app.planning.scp.penalty import first_penalty
from app.planning.search.branch_and_bound import BranchAndBound
from app.planning.search.fewer import about_fewer_burns, try_fewer_burns
from app.planning.search.incumbent import Incumbent, OutOfFlights, Solution
from app.planning.task import COMBINATORIAL_LIMITS, CONVEX_LIMITS

_WORTH_SHOWING = 0.01  # Burns that leave over this share of the initial violation are of no use.
_MOST_DROPPED_SINGLY = 6  # Tiny burns. Each costs a flight.
_OUT_OF_FLIGHTS = "the search made the most flights that window.max_flights allows"


def solve(
    scenario: Scenario,
    budget: Budget,
    guess: Schedule | None = None,
    publish: Callable[[Solution], object] = lambda _: None,
    propulsion: Propulsion | None = None,
    max_flights: int | None = None,
) -> Solution:
    """Return the best burns. `publish` gets each better solution, in case time runs out.

    The `guess` is only where the search starts, so it need not keep any limit. Raises a `Refusal`
    if no burns come near, and `OutOfTime` when the budget is spent.
    """
    task, initial = scenario.task, initial_flight(scenario)
    propulsion, penalty = propulsion or propulsion_for(task), first_penalty(task)
    root = Alternative(scenario.requirements, propulsion, scenario.baseline.until)
    infeasibility = Infeasibility(propulsion, initial, budget)
    infeasibility.refuse_if_too_late()
    is_plain = guess is None and max_flights is None and not initial.is_met
    if is_plain and (found := _if_altitude_is_slack(scenario, root, budget, publish)):
        return found
    incumbent = Incumbent(propulsion, penalty, publish, max_flights)
    scp = Scp(penalty, budget, task.tuning.trust_region, incumbent)
    search = BranchAndBound(scp, incumbent, infeasibility)
    try:
        if initial.is_met:
            incumbent.offer(initial)
        elif guess is None:
            search.run(root, initial)
        else:  # All its fuel counts as not allowed, so that it is never taken for a plan.
            search.run(root, replace(root.fly(guess, budget.check), excess_m_s=guess.total))
    except OutOfFlights:
        if (solution := incumbent.solution) is None:
            cause = f"{_OUT_OF_FLIGHTS}, and found no plan, though there may be one; allow more"
            raise NoPlanFound(cause, "window.max_flights") from None
        message = f"This is the best plan so far: {_OUT_OF_FLIGHTS}."
        return replace(solution, notices=(Notice("budget_reached", message),))
    if task.tuning.try_fewer_burns:
        try_fewer_burns(search, incumbent, scp, initial)
    _drop_tiny_burns(incumbent, root, budget.check)
    if (solution := incumbent.solution) and solution.flight and solution.flight.is_met:
        return replace(solution, notices=tuple(about_fewer_burns(incumbent)))
    infeasibility.refuse_if_proved(search.explored, search.least_open_m_s)
    return _nearest(incumbent, search, infeasibility)


def adjust(
    scenario: Scenario, near: Flight, propulsion: Propulsion, budget: Budget
) -> Solution | None:
    """Change these same burns until they meet the requirements under another propulsion.

    There is no search, and so no bound. Return None if nothing that can be commanded was flown.
    """
    task, penalty = scenario.task, first_penalty(scenario.task)
    incumbent = Incumbent(propulsion, penalty, lambda _: None)
    own = Alternative(near.requirements, propulsion.only(near.schedule), scenario.baseline.until)
    scp = Scp(penalty, budget, task.tuning.trust_region, incumbent)
    with contextlib.suppress(Crash, OutOfFlights):
        start = scp.linearise(own, own.fly(near.schedule, budget.check))
        scp.converge(start, lambda _: 2 * near.schedule.total)
    return incumbent.solution


def initial_flight(scenario: Scenario) -> Flight:
    """The baseline's guess keeps no limit, so all its fuel counts as not allowed."""
    own = scenario.baseline
    return Flight(
        own.task,
        own.guess,
        own.guess_path,
        scenario.requirements,
        scenario.initial,
        own.guess.total,
    )


def _if_altitude_is_slack(
    scenario: Scenario, root: Alternative, budget: Budget, publish: Callable[[Solution], object]
) -> Solution | None:
    """Plan arcs without the limits on the altitude first, if the satellite keeps those already.

    Their thousands of values slow each step, and keep arcs from following the drift. Return None
    unless that gives a plan which keeps them. A bound without them holds with them too.
    """
    task, pairs = scenario.task, list(zip(scenario.requirements, scenario.initial, strict=True))
    limits = [own for each, own in pairs if isinstance(each, AltitudeLimit)]
    if not (task.finite_burns and limits and all(own.accepts(own.values) for own in limits)):
        return None
    lifted = replace(task.constraints, min_altitude_km=None, max_altitude_km=None)
    kept, initial = zip(*(p for p in pairs if not isinstance(p[0], AltitudeLimit)), strict=True)
    free = scenario.with_task(replace(task, constraints=lifted))
    try:
        found = solve(replace(free, requirements=kept, initial=initial), budget, publish=publish)
    except NoPlanFound:  # The cheapest path may dip into the atmosphere, which a floor prevents.
        return None
    if (own := found.flight) is None:
        return None
    whole = replace(root.judge(own.schedule, own.path, budget.check), burns=own.burns)
    return replace(found, flight=whole) if whole.is_met else None


def _drop_tiny_burns(incumbent: Incumbent, root: Alternative, check: Check) -> None:
    """Drop all of them if the requirements are still met, and otherwise each one that can go."""
    if (flight := incumbent.flight) is None or not flight.is_met:
        return
    own, sizes = replace(root, requirements=flight.requirements), flight.schedule.sizes
    tiny = flight.schedule.epochs[np.argsort(sizes)][: np.count_nonzero(sizes < TINY_M_S)]
    singly = list(tiny[:_MOST_DROPPED_SINGLY, None])
    for dropped in [tiny, *singly] if len(tiny) > 1 else singly:
        schedule = (incumbent.flight or flight).schedule
        is_gone = np.isin(schedule.epochs, dropped)
        if is_gone.any() and (without := own.fly(schedule.only(~is_gone), check)).is_met:
            incumbent.offer(without, is_preferred=True)


def _nearest(
    incumbent: Incumbent, search: BranchAndBound, infeasibility: Infeasibility
) -> Solution:
    """Return the burns that miss least, if they come near. Otherwise raise `NoPlanFound`."""
    infeasibility.budget.check()
    propulsion, initial = infeasibility.propulsion, infeasibility.initial
    tried = f"{len(incumbent.history)} flights over {len(search.explored)} count(s) of revolutions"
    if search.sets_tried:
        tried += f" and {search.sets_tried} sets of burn times"
    flights = [initial, *(each.flight for each in search.explored)]
    if too_low := [f for f in flights if f.is_met and f.lowest_point[1] < ATMOSPHERE_KM]:
        epoch, altitude_km = too_low[0].lowest_point
        tried += f"; the cheapest path dips to {altitude_km:.0f} km at {brief(round(epoch))}"
    nearest = min(search.explored, key=lambda each: each.merit, default=None)
    if nearest:
        own = nearest.flight
        for each, found in zip(own.requirements, own.evaluations, strict=True):
            if (change := found.first_violation()).any():
                tried += f"; the nearest fails to {each.cause(found, change).what}"
    cause = f"a plan was not found, which does not prove that there is none (tried: {tried})"
    names = initial.task.constraints.given(*CONVEX_LIMITS, *COMBINATORIAL_LIMITS)
    fix = f"relax {' or '.join(names)}, " if names else "correct in stages, "
    fix += f"{propulsion.more_time}, or give a target.tolerance"
    solution = incumbent.solution
    left_m = incumbent.flight.violation_m if incumbent.flight else math.inf
    if solution and left_m < _WORTH_SHOWING * replace(initial, excess_m_s=0.0).violation_m:
        message = f"A{cause[1:]}. This one comes nearest. To meet the target, {fix}."
        return replace(solution, notices=(Notice("not_converged", message),))
    for about in (nearest.flight, initial) if nearest else ():
        if advice := propulsion.thrust_advice(about, infeasibility.budget):
            raise NoPlanFound(f"{cause}; {advice}", THRUST)
    raise NoPlanFound(f"{cause}; {fix}", field_of(names) if names else "target")
