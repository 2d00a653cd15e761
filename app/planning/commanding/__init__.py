"""Burns that hold as they are commanded: as arcs, in whole time steps, and within the tank."""

from app.budget import Budget
from app.planning.commanding.arcs import Checker as Checker
from app.planning.commanding.arcs import solve_as_arcs
from app.planning.commanding.steps import solve_in_whole_steps
from app.planning.propulsion.tank import refuse_if_short
from app.planning.result import Plan
from app.planning.scenario import Scenario


def solve_as_commanded(scenario: Scenario, budget: Budget, checked: Checker) -> Plan:
    """Return the check of the best burns. `checked` checks a solution, and publishes it.

    Raises a `Refusal` if they need more propellant than is left.
    """
    is_stepped = scenario.task.spacecraft.time_step_s is not None
    plan = (solve_in_whole_steps if is_stepped else solve_as_arcs)(scenario, budget, checked)
    refuse_if_short(plan)
    return plan
