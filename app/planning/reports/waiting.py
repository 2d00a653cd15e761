"""The cost of waiting: the least fuel for a dodge, against the time of its first burn."""

from dataclasses import replace

import numpy as np

from app.budget import Budget
from app.planning.propulsion.kinds import propulsion_for
from app.planning.result import Curve, Plan
from app.planning.scenario import Scenario
from app.planning.schedule import Schedule
from app.planning.scp.alternative import Alternative
from app.planning.scp.penalty import TOP_PENALTY

_POINTS, _POINTS_IF_LARGE, _LARGE = 32, 8, 50  # The last is a count of constraint values.
_DEAREST = 300.0  # Beyond this many times the plan's cost, the linearisation means little.


def with_cost_of_waiting(plan: Plan, scenario: Scenario, budget: Budget) -> Plan:
    """Solve the relaxation about the plan with ever later first burns, until none would do."""
    is_dodge = plan.outcome.passings and plan.impulses and not plan.is_given
    if plan.series is None or plan.path is None or not is_dodge:
        return plan
    propulsion = propulsion_for(plan.task)
    whole = Alternative(scenario.requirements, propulsion, scenario.baseline.until)
    flight = whole.judge(Schedule.of(plan.burns), plan.path, budget.check)
    subproblem = propulsion.subproblem(flight, TOP_PENALTY, budget)
    tca = max(each.conjunction.tca for each in plan.task.approaches)
    starts = subproblem.epochs[subproblem.epochs < tca]
    count = _POINTS if len(flight.values) < _LARGE else _POINTS_IF_LARGE
    shares = 1 - np.linspace(1, 0, count) ** 1.5  # Closer together where the cost climbs.
    epochs, costs = list[float](), list[float]()
    for start in np.unique(starts[(shares * (len(starts) - 1)).astype(int)] if len(starts) else []):
        if epochs and start <= epochs[-1]:
            continue
        budget.check()
        step = subproblem.near(subproblem.epochs[subproblem.epochs >= start]).solve()
        if step.merit.falls_short or not 0 < step.schedule.total < _DEAREST * plan.total_dv_m_s:
            break
        for epoch in sorted({start, min(step.schedule.epochs[0], starts[-1])}):
            epochs.append(epoch)
            costs.append(step.schedule.total)
    waiting = Curve(np.array(epochs), np.array(costs))
    return replace(plan, series=replace(plan.series, waiting=waiting))
