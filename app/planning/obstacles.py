"""Why there is no plan: which limit, or which direction, is in the way."""

import contextlib
from dataclasses import replace

import numpy as np

import solver
from app.astro.constants import ATMOSPHERE_KM, Floats
from app.astro.time import brief
from app.budget import Budget, OutOfTime
from app.errors import BudgetExhausted, NoPlanExists
from app.planning.actuators import Actuators
from app.planning.flights import Flight
from app.planning.goals import Goal
from app.planning.task import COMBINATORIAL_LIMITS, CONVEX_LIMITS, Constraints, Task

# A plan this many times dearer than one in any direction, and over this size, leans on the faint
# coupling of the orbit's planes. It is no correction, and its linearisation means nothing.
ABSURD_RATIO, ABSURD_M_S = 30.0, 10.0


class Obstacles:
    def __init__(self, task: Task, goal: Goal, budget: Budget) -> None:
        self._task, self._goal, self._budget = task, goal, budget

    def cost(self, flight: Flight, constraints: Constraints) -> float:
        """The linear optimum under other constraints, or infinity."""
        goal = self._goal
        radii = {each.rows: each.limit_m for each in goal.quantities if each.has_tolerance}
        with contextlib.suppress(solver.Unreachable, solver.NotFound, NoPlanExists):
            solution = flight.linearised(
                self._task.candidates,
                goal,
                constraints,
                Actuators.of(constraints),
                radii,
                self._budget,
            ).solve()
            if np.linalg.norm(solution.out_of_reach) <= 1:
                return solution.firing.total
        return np.inf

    def is_absurd(self, flight: Flight, total_m_s: float) -> bool:
        if total_m_s <= ABSURD_M_S or not self._task.constraints.given("axes", "thrusters_rtn"):
            return False
        any_direction = replace(self._task.constraints, axes=None, thrusters_rtn=None)
        return total_m_s > ABSURD_RATIO * self.cost(flight, any_direction)

    def convex(
        self, flight: Flight, direction: Floats | None, cost: float = np.inf
    ) -> NoPlanExists:
        """Lift each limit in turn, and name those without which there is a plan."""
        constraints = self._task.constraints
        given = constraints.given(*CONVEX_LIMITS)
        what = "the target"
        if direction is not None and direction.any():
            what = f"the target's {self._goal.direction_name(direction)}"
        verdict = f"proved impossible: no burns reach {what}"
        if cost < np.inf:
            verdict = f"{what} is all but out of reach, at {cost:.4g} m/s"
        with contextlib.suppress(OutOfTime):
            if not given or self.cost(flight, Constraints()) == np.inf:
                fix = "give more candidates, spread over more of the orbit, or match less"
                return NoPlanExists(f"{verdict} from these times; {fix}", "epochs")
            lifted = {
                name: self.cost(flight, replace(constraints, **{name: getattr(Constraints, name)}))
                for name in given
            }
            cheapest = min(lifted.values())
            helps = [name for name in given if lifted[name] < ABSURD_RATIO * cheapest]
            if helps:
                alone = " or ".join(f"{name} ({lifted[name]:.4g} m/s without it)" for name in helps)
                return NoPlanExists(f"{verdict} within the limits; relax {alone}", _field(helps))
        return NoPlanExists(f"{verdict} within {' and '.join(given)}; relax them", _field(given))

    def _combinatorial_limits(self) -> list[str]:
        return self._task.constraints.given(*COMBINATORIAL_LIMITS, "max_dv_m_s")

    def combinatorial(self, proof: solver.Unreachable, convex_m_s: float) -> NoPlanExists:
        names = self._combinatorial_limits()
        return NoPlanExists(
            f"proved impossible under {' and '.join(names)}: {proof}; without them a plan costs "
            f"{convex_m_s:.4g} m/s, so relax one, or give a target.tolerance",
            _field(names),
        )

    def not_found(self) -> BudgetExhausted:
        names = self._combinatorial_limits()
        within = f" within {' and '.join(names)}" if names else ""
        return BudgetExhausted(
            f"no plan{within} was found in time, which does not prove that there is none; "
            "relax a limit, add candidates, give a target.tolerance, or allow more time",
            _field(names),
        )


def _field(names: list[str]) -> str:
    return f"constraints.{names[0]}" if len(names) == 1 else "constraints"


def in_atmosphere(epoch: float, altitude_km: float | None) -> NoPlanExists:
    """Without an altitude, the path could not be followed at all."""
    dips = f"dips into the atmosphere (below {ATMOSPHERE_KM:.0f} km)"
    what = f"{dips} or escapes by" if altitude_km is None else f"{dips}, to {altitude_km:.0f} km at"
    return NoPlanExists(
        f"the path {what} {brief(round(epoch))}; check the states, allow earlier burns and a later "
        "target, or make a large change in stages",
        "target",
    )
