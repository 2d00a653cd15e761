"""Burns that hold in whole time steps: solved for any times, rounded, and corrected for that."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from app.astro.local import unit
from app.astro.trajectory import Crash
from app.budget import Budget, OutOfTime
from app.errors import NoPlanExists, NoPlanFound
from app.notices import Notice
from app.planning.bounds.allowances import not_above
from app.planning.check import check_burns
from app.planning.commanding.arcs import Checker, solve_as_arcs
from app.planning.propulsion.rounding import rounded_near
from app.planning.propulsion.tank import holds_but_for_the_tank
from app.planning.propulsion.time_steps import Commands
from app.planning.result import Plan
from app.planning.scenario import Scenario
from app.planning.schedule import nearest
from app.planning.scp.flight import Flight
from app.planning.search.incumbent import Solution
from app.planning.setup.baseline import path_of

_SOLVING_SHARE = 0.8  # Of the time, where the rest is needed for rounding.
_DEAR, _SECOND_SHARE = 1.1, 0.5  # Rounding that costs this much is worth so much of the time again.
_INSETS_M = (0.02, 0.05, 0.2, 1.0, 5.0)  # How far inside the limits each try at rounding aims.
_SLIGHT_TURN_DEG, _WIDE_TURN_DEG = 0.05, 10.0


class _Checked(NamedTuple):
    scenario: Scenario
    solution: Solution
    plan: Plan

    @classmethod
    def of(cls, scenario: Scenario, solution: Solution, budget: Budget) -> "_Checked":
        """Check it without publishing it."""
        plan = Plan(scenario.task, solution.impulses)
        if solution.flight is not None:
            plan = check_burns(scenario, solution.impulses, budget.check, solution.flight)
        return cls(scenario, solution, plan)

    @property
    def holds(self) -> bool:
        return holds_but_for_the_tank(self.plan)

    @property
    def cost_m_s(self) -> float:
        return self.plan.total_dv_m_s if self.holds else math.inf


def solve_in_whole_steps(scenario: Scenario, budget: Budget, checked: Checker) -> Plan:
    """Solve as if any time could be commanded, and then round. Only rounded burns are published.

    Burns of under a step round badly. If they do, it is solved again with none so small.
    """
    exact = _exact(scenario, budget, checked)
    own, solution, _ = exact
    rounded = _rounded(exact, budget)
    plan = checked(own, rounded.solution)
    if exact.holds and rounded.cost_m_s > _DEAR * exact.cost_m_s and (fewer := _no_less(exact)):
        with contextlib.suppress(OutOfTime, Crash, NoPlanExists, NoPlanFound):
            again = _exact(fewer, budget.share(_SECOND_SHARE), lambda *_: None)
            bounded = replace(again.solution, certificate=solution.certificate)
            other = _rounded(_Checked(own, bounded, again.plan), budget)
            if other.cost_m_s < rounded.cost_m_s:
                return checked(own, other.solution)
    if rounded.holds or not exact.holds:
        return plan
    message = (
        f"These burns hold until they are rounded to steps of {own.task.spacecraft.time_step_s:g} "
        "s, and no other whole steps near them were found that do. Give a target.tolerance or "
        "wider limits, allow other directions, or use a finer step or a lower thrust."
    )
    return plan.warned(Notice("time_step_too_coarse", message))


def _exact(
    scenario: Scenario, budget: Budget, publish: Callable[[Scenario, Solution], object]
) -> _Checked:
    """Return the best burns of any length. Each better set is published in its nearest steps."""
    best: _Checked | None = None
    latest: tuple[_Checked, Solution] | None = None

    def unrounded(own: Scenario, solution: Solution) -> Plan:
        nonlocal best, latest
        known = latest[0].solution if latest else None
        if not (latest and known and known.flight and known.impulses is solution.impulses):
            latest = _Checked.of(own, solution, budget), _nearest(own, solution)
        publish(own, _instead(solution, latest[1]))
        found = _Checked(own, solution, solution.attached_to(latest[0].plan))
        if best is None or found.holds or not best.holds:
            best = found
        return found.plan

    try:
        plan = solve_as_arcs(scenario, budget.share(_SOLVING_SHARE), unrounded)
        notices = [each for each in plan.notices if each.code == "finite_burns"]
    except OutOfTime:
        if best is None:
            raise
        notices = [Notice("budget_reached", "Time ran out. These are the best burns so far.")]
    assert best is not None
    return best._replace(
        solution=replace(best.solution, notices=(*best.solution.notices, *notices))
    )


def _no_less(exact: _Checked) -> Scenario | None:
    """Return its scenario with one step as the least burn, if that would change its burns."""
    task = exact.scenario.task
    craft, limits = task.spacecraft, task.constraints
    assert craft.time_step_s and craft.thrust_n and craft.mass_kg
    step_m_s = craft.time_step_s * craft.thrust_n / craft.mass_kg
    smallest_m_s = min((each.dv_m_s for each in exact.solution.impulses), default=math.inf)
    if not smallest_m_s < step_m_s < (limits.max_dv_m_s or math.inf):
        return None
    limits = replace(limits, min_dv_m_s=step_m_s)
    return exact.scenario.with_task(replace(task, constraints=limits, may_be_finite=False))


def _rounded(exact: _Checked, budget: Budget) -> _Checked:
    """Return the nearest steps, unless they do not hold and others are found that do."""
    scenario, solution, _ = exact
    plain = _Checked.of(scenario, _instead(solution, _nearest(scenario, solution)), budget)
    if exact.holds and not plain.holds:
        with contextlib.suppress(Crash):
            return _corrected(scenario, solution, budget) or plain
    return plain


def _nearest(scenario: Scenario, exact: Solution) -> Solution:
    """Return the solution in its nearest whole steps.

    Its flight is still that of the exact burns, so the check flies the rounded ones itself.
    """
    commands = Commands.of(scenario.task, exact.impulses).nearest()
    if (flight := exact.flight) is None:
        return replace(exact, impulses=commands.impulses(scenario.baseline.guess_path))
    flight = replace(flight, burns=flight.burns or flight.schedule.burns())
    return replace(exact, impulses=commands.impulses(flight.path), flight=flight)


def _instead(exact: Solution, rounded: Solution) -> Solution:
    """Return the rounded burns, with the bound, the history and the warnings of the exact ones."""
    bound = not_above(exact.certificate, sum(each.dv_m_s for each in rounded.impulses))
    return replace(exact, impulses=rounded.impulses, flight=rounded.flight, certificate=bound)


def _corrected(scenario: Scenario, exact: Solution, budget: Budget) -> _Checked | None:
    """Return whole steps near the exact burns that hold, aiming further inside at each try."""
    assert exact.flight is not None
    task, requirements = scenario.task, exact.flight.requirements

    def flown(commands: Commands) -> Flight:
        schedule = commands.schedule()[0]
        burns = [each.arc for each in commands.impulses(None)]
        path = path_of(task, burns, scenario.baseline.until, budget.check)
        found = tuple(each.evaluate(path, budget.check) for each in requirements)
        return Flight(task, schedule, path, requirements, found, 0.0, burns)

    commands = first = Commands.of(task, exact.impulses)
    flight = flown(commands)
    for inset_m in _INSETS_M:
        if not len(commands.ignitions):
            break
        commands = rounded_near(commands, flight, inset_m, budget.check)
        if (flight := flown(commands)).is_met:
            own = replace(exact, impulses=commands.impulses(flight.path), flight=flight)
            said = replace(exact, notices=(*exact.notices, *_about_turns(first, commands)))
            if (found := _Checked.of(scenario, _instead(said, own), budget)).holds:
                return found
    return None


def _about_turns(exact: Commands, rounded: Commands) -> Iterator[Notice]:
    before, after = (each.schedule()[0] for each in (exact, rounded))
    cosines = np.vecdot(unit(before.rtn[nearest(before.epochs, after.epochs)]), unit(after.rtn))
    if (turn_deg := math.degrees(math.acos(cosines.clip(-1, 1).min(initial=1)))) > _SLIGHT_TURN_DEG:
        more = 100 * (after.total / before.total - 1)
        cost = f", and cost {more:.2f} % more" * (more > 0.01)
        yield Notice(
            "rounding_corrected",
            f"To hold in whole steps of {exact.step_s:g} s, the burns are turned by up to "
            f"{turn_deg:.2f}° from those of least fuel{cost}. Command the directions as they are "
            "given. Wider limits, a target.tolerance or a finer step may make this needless.",
            "warning" if turn_deg > _WIDE_TURN_DEG else "note",
        )
