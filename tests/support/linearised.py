"""The linear problems behind a request, to hand to a peer."""

from app.api.schemas.request import PlanRequest
from app.api.translation.tasks import task_of
from app.budget import Budget
from app.planning.alternatives.search import Search
from app.planning.linear import Linearisation
from app.planning.outset import Outset
from app.planning.prices import first_price
from app.planning.reference import Reference
from app.planning.requirements.goals import goal_for
from app.settings import Settings

_LIMITS = Settings.model_construct()


def _outset(request, check):
    task = task_of(PlanRequest.model_validate(request), _LIMITS, check)
    reference = Reference.of(task, check)
    return Outset.of(reference, goal_for(task, reference.target_state, check), check)


def _about(flight, budget):
    price = first_price(flight.alternative.task)
    return Linearisation.about(flight, flight.alternative, price, budget).problem


def first_problem(request):
    """About the uncorrected flight."""
    budget = Budget(1e6)
    return _about(_outset(request, budget.check).first, budget)


def last_problem(request):
    """About the plan's own flight."""
    budget = Budget(1e6)
    search = Search(_outset(request, budget.check), budget, lambda _: None)
    search.run()
    return _about(search.flight, budget)
