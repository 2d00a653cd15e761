"""The planner's names that were released, over today's planner. `app.moved` leads here.

Nothing in the product uses this module. New code should use the names in docs/python.md.
"""

from collections.abc import Callable
from typing import NamedTuple

from app.astro.trajectory import Check
from app.budget import Budget
from app.planning.check import check_burns
from app.planning.propulsion.kinds import propulsion_for
from app.planning.result import Plan
from app.planning.scenario import Scenario
from app.planning.scp.alternative import Propulsion
from app.planning.scp.flight import Flight
from app.planning.scp.penalty import first_penalty as first_price
from app.planning.scp.subproblem import Subproblem
from app.planning.search import multistart as restarts
from app.planning.setup.baseline import goal_for
from app.planning.setup.element_goal import ElementGoal
from app.planning.setup.goals import CartesianGoal, Goal
from app.planning.setup.reference import Reference
from app.planning.solve import initial_flight, solve

__all__ = ["CartesianGoal", "ElementGoal", "Goal", "first_price", "goal_for", "restarts"]
__path__: list[str] = []  # It also stands for the package `app.planning.alternatives`.


class _Flight(NamedTuple):
    flight: Flight
    alternative: Propulsion


class Outset(NamedTuple):
    scenario: Scenario
    first: _Flight

    @classmethod
    def of(cls, reference: Reference, goal: Goal, check: Check) -> "Outset":
        scenario = Scenario.of(reference.task, check)
        return cls(scenario, _Flight(initial_flight(scenario), propulsion_for(reference.task)))


class Linearisation:
    @staticmethod
    def about(flight: _Flight, alternative: Propulsion, price: float, budget: Budget) -> Subproblem:
        return alternative.subproblem(flight.flight, price, budget)


class Search:
    def __init__(self, outset: Outset, budget: Budget, report: Callable[[Plan], object]) -> None:
        self._outset, self._budget, self._report = outset, budget, report
        self.flight: _Flight | None = None

    def run(self) -> Plan:
        scenario, check = self._outset.scenario, self._budget.check
        found = solve(scenario, self._budget)
        if found.flight is not None:
            self.flight = self._outset.first._replace(flight=found.flight)
        plan = found.attached_to(check_burns(scenario, found.impulses, check, found.flight))
        self._report(plan)
        return plan
