"""Burns that hold as they are commanded.

An engine flies each impulse as an arc. Where the arcs do not hold, the burns are corrected for
their length: first at the same times, then at any candidates, and last as finite burns. If it
takes whole time steps, the burns are then rounded, and corrected for that.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from app.astro.elements import period_s
from app.astro.local import unit
from app.astro.trajectory import Crash
from app.budget import Budget, OutOfTime
from app.errors import NoPlanExists, NoPlanFound
from app.notices import Notice
from app.planning.bounds.allowances import not_above
from app.planning.burn_margins import propellant_margin
from app.planning.check import check_burns
from app.planning.propulsion.kinds import propulsion_for
from app.planning.propulsion.rounding import rounded_near
from app.planning.propulsion.tank import refuse_if_short
from app.planning.propulsion.time_steps import Commands
from app.planning.result import Plan
from app.planning.scenario import Scenario
from app.planning.schedule import nearest
from app.planning.scp.alternative import Propulsion
from app.planning.scp.flight import Flight
from app.planning.search.incumbent import Solution
from app.planning.setup.baseline import path_of
from app.planning.solve import adjust, solve

Checker: TypeAlias = Callable[[Scenario, Solution], Plan]

_SMALL_LOSS = 1.005  # Times the impulses' cost. If the same times cost more, others are tried.
_SEARCH_FLIGHTS, _SEARCH_SHARE = 100, 0.3  # The most for that search, and its share of the time.
_LONG_SHARE_OF_ORBIT = 0.1
_SOLVING_SHARE = 0.8  # Of the time, where the rest is needed for rounding.
_INSETS_M = (0.02, 0.05, 0.2, 1.0, 5.0)  # How far inside the limits each try at rounding aims.
_SLIGHT_TURN_DEG, _WIDE_TURN_DEG = 0.05, 10.0


def solve_as_commanded(scenario: Scenario, budget: Budget, checked: Checker) -> Plan:
    """Return the check of the best burns. `checked` checks a solution, and publishes it.

    Raises a `Refusal` if they need more propellant than is left.
    """
    is_stepped = scenario.task.spacecraft.time_step_s is not None
    plan = (_in_whole_steps if is_stepped else _as_arcs)(scenario, budget, checked)
    refuse_if_short(plan)
    return plan


def _as_arcs(scenario: Scenario, budget: Budget, checked: Checker) -> Plan:
    ideal = solve(scenario, budget, publish=lambda each: checked(scenario, each))
    plan, as_arcs = checked(scenario, ideal), propulsion_for(scenario.task).as_commanded()
    if plan.holds or as_arcs is None or ideal.flight is None or not ideal.flight.is_met:
        return plan
    refuse_if_short(plan)  # Correcting them would only cost more.
    fault = f"with the best impulses flown as arcs, the satellite {plan.outcome.shortfall}"
    if (corrected := _corrected(scenario, ideal, as_arcs, fault, budget, checked)) is not None:
        return corrected
    if not scenario.task.may_be_finite:
        advice = "Leave dynamics.burns out, or set it to finite, to plan the arcs themselves."
        message = f"The impulsive model is too coarse, and no correction was found. {advice}"
        return plan.warned(Notice("finite_burns", message))
    if scenario.task.burn_span is None:
        raise NoPlanFound(
            f"{fault}, and no correction on these times was found; give epochs.start and "
            "epochs.stop, so that finite burns can be planned",
            "epochs",
        )
    return _as_finite_burns(scenario, ideal, fault, budget, checked)


def _corrected(
    scenario: Scenario,
    ideal: Solution,
    as_arcs: Propulsion,
    fault: str,
    budget: Budget,
    checked: Checker,
) -> Plan | None:
    """Return a plan that holds with its arcs centred on candidates, if one is found."""
    assert ideal.flight is not None
    ideal_m_s, history, best = ideal.flight.schedule.total, list(ideal.history), None

    def offer(found: Solution | None) -> None:
        nonlocal best
        if not (found and found.flight and found.flight.is_met):
            return
        total_m_s = found.flight.schedule.total
        if best is None or total_m_s < best.total_dv_m_s:
            bound, notices = not_above(ideal.certificate, total_m_s), ideal.notices
            longest_s = max((each.arc.duration_s for each in found.impulses), default=0.0)
            is_long = longest_s > _LONG_SHARE_OF_ORBIT * period_s(scenario.task.start.state)
            if is_long or total_m_s > _SMALL_LOSS * ideal_m_s:
                notices += (_about_correction(fault, total_m_s / ideal_m_s - 1),)
            own = Solution(found.impulses, found.flight, bound, (*history, *found.history), notices)
            plan = checked(scenario, own)
            best = plan if _holds_but_for_the_tank(plan) else best

    offer(adjusted := adjust(scenario, ideal.flight, as_arcs, budget))
    history += adjusted.history if adjusted else ()
    if best is None or best.total_dv_m_s > _SMALL_LOSS * ideal_m_s:
        with contextlib.suppress(OutOfTime, Crash, NoPlanExists, NoPlanFound):
            brief = budget.share(_SEARCH_SHARE)
            solve(scenario, brief, ideal.flight.schedule, offer, as_arcs, _SEARCH_FLIGHTS)
    return best


def _holds_but_for_the_tank(plan: Plan) -> bool:
    margin = propellant_margin(plan)
    is_short = margin is not None and not margin.is_kept
    return plan.path is not None and len(plan.outcome.failures) == is_short


def _about_correction(fault: str, loss: float) -> Notice:
    return Notice(
        "finite_burns",
        f"The impulsive model is too coarse here: {fault}. These burns are corrected for their "
        f"length, which costs {100 * max(loss, 0.0):.2g} % more. Setting dynamics.burns to finite "
        "may cost less.",
        "note",
    )


def _as_finite_burns(
    scenario: Scenario, ideal: Solution, fault: str, budget: Budget, checked: Checker
) -> Plan:
    finite = scenario.with_task(replace(scenario.task, finite_burns=True))
    said = Notice(
        "finite_burns",
        f"The impulsive model is too coarse here: {fault}. So this is a plan of finite burns, "
        "as with dynamics.burns set to finite, and they are not centred on the candidates.",
    )

    def offer(found: Solution) -> Plan:
        history = (*ideal.history, *found.history)
        return checked(finite, replace(found, history=history, notices=(*found.notices, said)))

    return offer(solve(finite, budget, publish=offer))


def _in_whole_steps(scenario: Scenario, budget: Budget, checked: Checker) -> Plan:
    """Solve as if any time could be commanded, and then round. Only rounded burns are published."""
    best: tuple[Scenario, Solution, Plan] | None = None
    latest: tuple[Solution, Plan, Solution] | None = None

    def unrounded(own: Scenario, solution: Solution) -> Plan:
        nonlocal best, latest
        if latest is None or latest[0].impulses is not solution.impulses or not latest[0].flight:
            plan = Plan(own.task, solution.impulses)
            if solution.flight is not None:
                plan = check_burns(own, solution.impulses, budget.check, solution.flight)
            latest = solution, plan, _nearest(own, solution)
        checked(own, _instead(solution, latest[2]))
        plan = solution.attached_to(latest[1])
        if best is None or _holds_but_for_the_tank(plan) or not _holds_but_for_the_tank(best[2]):
            best = own, solution, plan
        return plan

    notices: tuple[Notice, ...] = ()
    try:
        found = _as_arcs(scenario, budget.share(_SOLVING_SHARE), unrounded)
        notices = tuple(each for each in found.notices if each.code == "finite_burns")
    except OutOfTime:
        if best is None:
            raise
        notices = (Notice("budget_reached", "Time ran out. These are the best burns so far."),)
    assert best is not None
    own, solution, exact = best
    solution = replace(solution, notices=(*solution.notices, *notices))
    plain = checked(own, _instead(solution, _nearest(own, solution)))
    if _holds_but_for_the_tank(plain) or not _holds_but_for_the_tank(exact):
        return plain
    with contextlib.suppress(Crash):
        if (plan := _rounded_to_hold(own, solution, budget, checked)) is not None:
            return plan
    step_s = own.task.spacecraft.time_step_s
    message = (
        f"These burns hold until they are rounded to steps of {step_s:g} s, and no other whole "
        "steps near them were found that do. Give a target.tolerance or wider limits, allow other "
        "directions, or use a finer step or a lower thrust."
    )
    return plain.warned(Notice("time_step_too_coarse", message))


def _nearest(scenario: Scenario, exact: Solution) -> Solution:
    """The check flies these burns itself, since they are not the flight's."""
    commands = Commands.of(scenario.task, exact.impulses).nearest()
    return replace(exact, impulses=commands.impulses(exact.flight.path if exact.flight else None))


def _instead(exact: Solution, rounded: Solution) -> Solution:
    """Return the rounded burns, with the bound, the history and the warnings of the exact ones."""
    bound = not_above(exact.certificate, sum(each.dv_m_s for each in rounded.impulses))
    return replace(exact, impulses=rounded.impulses, flight=rounded.flight, certificate=bound)


def _rounded_to_hold(
    scenario: Scenario, exact: Solution, budget: Budget, checked: Checker
) -> Plan | None:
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
            if _holds_but_for_the_tank(plan := checked(scenario, _instead(said, own))):
                return plan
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
