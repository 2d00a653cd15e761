"""The linear problems behind a request, to hand to a peer."""

from app.api.schemas.request import PlanRequest
from app.api.translation.tasks import task_of
from app.budget import Budget
from app.planning.propulsion.kinds import propulsion_for
from app.planning.scenario import Scenario
from app.planning.scp.penalty import first_penalty
from app.planning.solve import initial_flight, solve
from app.settings import Settings


def task_for(request):
    return task_of(PlanRequest.model_validate(request), Settings.model_construct(), lambda: None)


def scenario_for(request):
    return Scenario.of(task_for(request), lambda: None)


def _about(flight):
    propulsion = propulsion_for(flight.task)
    return propulsion.subproblem(flight, first_penalty(flight.task), Budget()).problem


def first_problem(request):
    """About the uncorrected flight."""
    return _about(initial_flight(scenario_for(request)))


def last_problem(request):
    """About the plan's own flight."""
    return _about(solve(scenario_for(request), Budget()).flight)
