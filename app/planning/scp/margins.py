"""Steps that keep the margins for their own errors.

A convex subproblem takes the margins as fixed, but they grow with the burns, and most with a large
burn early in a cycle. So the subproblem is solved again with the margins of its answer, until the
two agree. That cannot show that a later burn would need less margin. To find such plans, it is also
solved with early burns made dearer, and the cheapest step that keeps its own margins wins.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol, Self, TypeVar

import numpy as np

from app.astro.constants import Floats
from app.planning.schedule import Schedule
from app.planning.scp.flight import Flight, Merit
from app.planning.task import COMBINATORIAL_LIMITS
from solver.staged.problem import Limits, Staged

_MOST_SETTLING_SOLVES, _MOST_GROWTHS = 6, 3
_MISSED_M = 1.0
_SETTLED = 0.2  # Of the gap.


class _Step(Protocol):
    @property
    def schedule(self) -> Schedule: ...
    @property
    def values(self) -> Floats: ...
    @property
    def merit(self) -> Merit: ...
    @property
    def multipliers(self) -> Floats | None: ...
    @property
    def aim(self) -> Limits | None: ...


Step = TypeVar("Step", bound=_Step)
Found = TypeVar("Found", bound=_Step, covariant=True)


class Solvable(Protocol[Found]):
    """What this needs of `subproblem.Convex`."""

    @property
    def flight(self) -> Flight: ...
    @property
    def epochs(self) -> Floats: ...
    @property
    def problem(self) -> Staged: ...
    def near(self, epochs: Floats) -> Self: ...
    def changed(self, **changes: Any) -> Self: ...
    def solve_as_it_is(self) -> Found: ...


Own = TypeVar("Own", bound=Solvable[Any])


def settled(subproblem: Own, step: Step, solve: Callable[[Own], Step]) -> Step:
    """Solve again with each answer's own margins, until one keeps them with nothing to spare."""
    best = step
    for count in range(_MOST_SETTLING_SOLVES):
        limits = subproblem.problem.limits
        if step.aim is None or _is_settled(step, limits, subproblem.flight.task.tuning.gap):
            break
        if count and limits.miss(step.values) > _MISSED_M:
            break  # These burns cannot keep even the margins that they were solved for.
        limits = replace(limits, lower=step.aim.lower, upper=step.aim.upper)
        step = solve(subproblem := subproblem.changed(limits=limits))
        best = min(best, step, key=lambda each: each.merit)
    return best


def later_if_need_be(subproblem: Own, step: Step, solve: Callable[[Own], Step]) -> Step:
    """Settle given burns. If that fails, move fuel from the early ones to the late ones.

    That is only for burns whose times a rule has chosen, since others can simply be moved.
    """
    best, flight = settled(subproblem, step, solve), subproblem.flight
    has_rules = flight.task.constraints.given("burn_cost_m_s", *COMBINATORIAL_LIMITS)
    if not (best.merit.falls_short and flight.depends_on_burns and has_rules):
        return best
    least = subproblem.changed(limits=_least_limits(subproblem))
    for premium in flight.task.tuning.margins.premiums[1:]:
        late = favouring_late(least, premium)
        if not (found := settled(late, solve(late), solve)).merit.falls_short:
            return found
    return best


def _least_limits(subproblem: Solvable[Any]) -> Limits:
    """Return the limits with only the margins that every plan needs."""
    aim = subproblem.flight.for_burns(Schedule.none()).aim
    return replace(subproblem.problem.limits, lower=aim.lower, upper=aim.upper)


def _is_settled(step: _Step, solved_for: Limits, gap: float) -> bool:
    if step.merit.falls_short or step.multipliers is None or step.aim is None:
        return not step.merit.falls_short
    spare_m_s = solved_for.least(step.multipliers) - step.aim.least(step.multipliers)
    return spare_m_s <= _SETTLED * gap * step.schedule.total


def best_step(subproblem: Solvable[Step], step: Step, is_first: bool) -> Step:
    """Return the best step that is found. `step` is the optimum under the flight's margins."""
    flight, flown = subproblem.flight, subproblem.flight.schedule.epochs
    tuning, has_choice = flight.task.tuning.margins, len(subproblem.epochs) > 2 * len(flown) + 2
    if not len(flown) and subproblem.problem.limits.miss(step.values) > _MISSED_M:
        return step  # Even the margins that every plan needs cannot be kept.
    if not has_choice:
        return later_if_need_be(subproblem, step, _solved)
    best = on_its_own_times(subproblem, step)
    if len(flown) and not flight.schedule.is_relaxed:
        own = subproblem.near(flown)
        kept = settled(own, own.solve_as_it_is(), _solved)
        best = kept if kept.merit <= best.merit.times(1 + tuning.worth_moving) else best
    if not (is_first or best.merit.falls_short) or best.merit < _enough(step, flight):
        return best
    least = subproblem.changed(limits=_least_limits(subproblem))
    for premium in tuning.premiums:
        found = _grown(favouring_late(least, premium))
        has_gained = found.merit < best.merit.times(1 - tuning.worth_moving)
        best = found if has_gained else best
        if best.merit < _enough(step, flight) or (
            premium and not (has_gained or best.merit.falls_short)
        ):
            break
    return best


def _enough(step: _Step, flight: Flight) -> Merit:
    return Merit(False, (1 + flight.task.tuning.margins.good_enough) * step.schedule.total)


def favouring_late(subproblem: Own, premium: float) -> Own:
    """Make a burn dearer by this share at the start of a cycle, and by nothing at its end."""
    flight, asked = subproblem.flight, subproblem.flight.task.uncertainty
    if not (premium and asked and flight.depends_on_burns) or subproblem.problem.duty:
        return subproblem
    first, last = flight.path.edges[[0, -1]]
    cycle_s, since_s = min(asked.cycle_s, last - first), subproblem.epochs - first
    left_s = np.minimum(cycle_s - since_s % cycle_s, last - subproblem.epochs)
    return subproblem.changed(weights=1 + premium * left_s / cycle_s)


def on_its_own_times(subproblem: Solvable[Step], step: Step) -> Step:
    """Settle a step without moving its burns."""
    epochs = step.schedule.epochs
    return settled(subproblem.near(epochs), step, _solved) if len(epochs) else step


def _solved(subproblem: Solvable[Step]) -> Step:
    return subproblem.solve_as_it_is()


def _grown(subproblem: Solvable[Step]) -> Step:
    """Let the margins only grow, so that the choice of burn times comes to rest."""
    found: list[Step] = []
    for _ in range(_MOST_GROWTHS):
        step, limits = subproblem.solve_as_it_is(), subproblem.problem.limits
        if limits.miss(step.values) > _MISSED_M:
            return min([*found, step], key=lambda each: each.merit)
        found.append(on_its_own_times(subproblem, step))
        if step.aim is None or found[-1].merit < _enough(step, subproblem.flight):
            break
        lower = np.maximum(limits.lower, step.aim.lower)
        upper = np.maximum(np.minimum(limits.upper, step.aim.upper), lower)
        subproblem = subproblem.changed(limits=replace(limits, lower=lower, upper=upper))
    return min(found, key=lambda each: each.merit)
