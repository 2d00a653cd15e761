"""Impulses that hold as the arcs which an engine makes of them.

Where the arcs do not hold, the burns are corrected for their length: first at the same times, then
at any candidates, and last as finite burns.
"""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

from app.astro.elements import period_s
from app.astro.trajectory import Crash
from app.budget import Budget, OutOfTime
from app.errors import NoPlanExists, NoPlanFound
from app.notices import Notice
from app.planning.bounds.allowances import not_above
from app.planning.propulsion.kinds import propulsion_for
from app.planning.propulsion.tank import holds_but_for_the_tank, refuse_if_short
from app.planning.result import Plan
from app.planning.scenario import Scenario
from app.planning.scp.alternative import Propulsion
from app.planning.search.incumbent import Solution
from app.planning.solve import adjust, solve

Checker: TypeAlias = Callable[[Scenario, Solution], Plan]

_SMALL_LOSS = 1.005  # Times the impulses' cost. If the same times cost more, others are tried.
_SEARCH_FLIGHTS, _SEARCH_SHARE = 100, 0.3  # The most for that search, and its share of the time.
_LONG_SHARE_OF_ORBIT = 0.1


def solve_as_arcs(scenario: Scenario, budget: Budget, checked: Checker) -> Plan:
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
            best = plan if holds_but_for_the_tank(plan) else best

    offer(adjusted := adjust(scenario, ideal.flight, as_arcs, budget))
    history += adjusted.history if adjusted else ()
    if best is None or best.total_dv_m_s > _SMALL_LOSS * ideal_m_s:
        with contextlib.suppress(OutOfTime, Crash, NoPlanExists, NoPlanFound):
            brief = budget.share(_SEARCH_SHARE)
            solve(scenario, brief, ideal.flight.schedule, offer, as_arcs, _SEARCH_FLIGHTS)
    return best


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
