"""The solver's front door: which method a problem gets."""

import math
import numbers
import time
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from solver import driver
from solver.driver import Stop
from solver.generation import generate
from solver.interior.driver import fits
from solver.limited import solve_limited
from solver.problem import Problem, Slack
from solver.result import Result


def _never() -> bool:
    return False


def solve(
    P: ArrayLike,
    b: ArrayLike,
    tolerance: float = 1e-8,
    budget_s: float | None = None,
    *,
    thrusters: ArrayLike | None = None,
    restricted: ArrayLike | None = None,
    max_size: ArrayLike | None = None,
    slack: Sequence[Slack] = (),
) -> Result:
    """Minimise sum |u_i| subject to sum P_i u_i = b, where P is n x m x k.

    tolerance: the relative gap between plan and bound at which the plan is `optimal`.
    budget_s: after this long, return the best plan and bound so far. There is always a first one.
    thrusters: one-way directions, d x k or for each epoch n x d x k. Firing f >= 0 of a direction
        gives f times it and costs f, so give unit vectors; a zero row is no thruster.
    restricted: n booleans, the epochs that may fire only the thrusters. By default all of them.
    max_size: the most that one epoch may cost; or n such caps, where infinity means no cap.
    slack: groups of rows of b that need only be met to within a distance.

    Raises `Unreachable` if no plan exists, and ValueError on bad input. `NotFound` is left for
    limits that no plan met within the budget, and for P too ill-conditioned for double precision.
    """
    stop = _never
    if budget_s is not None:
        if not (isinstance(budget_s, numbers.Real) and budget_s >= 0):
            raise ValueError(f"budget_s must be a number of seconds, 0 or more, not {budget_s!r}")
        deadline = time.monotonic() + budget_s

        def stop() -> bool:
            return time.monotonic() >= deadline

    if not (isinstance(tolerance, float | np.floating) and 0 < tolerance < 1):
        raise ValueError(f"tolerance must be a number between 0 and 1, not {tolerance!r}")
    problem = Problem.of(P, b, thrusters, restricted, max_size, slack)
    return solve_problem(problem, float(tolerance), stop)


def solve_problem(problem: Problem, tolerance: float = 1e-8, stop: Stop = _never) -> Result:
    """`solve`, for a checked problem. `stop` is asked between rounds whether to return now."""
    if _is_met_already(problem):
        problem.require_finite()
        return problem.empty_plan("skeleton")
    relaxed = None
    if driver.fits(problem) and not problem.slack:
        relaxed = driver.run_skeleton(problem, tolerance, stop)
        keeps_caps = not (problem.limited and (relaxed.sizes > problem.caps).any())
        if keeps_caps and relaxed.total < math.inf and (relaxed.status == "optimal" or stop()):
            return relaxed
    if problem.limited and fits(problem.P, problem.slack):
        result = solve_limited(problem, tolerance, stop)
        if result is not None and (result.status == "optimal" or stop()):
            return result
    return generate(problem, tolerance, stop, relaxed)


def _is_met_already(problem: Problem) -> bool:
    left = problem.b.tolist()
    for ball in problem.slack:
        if math.hypot(*(left[row] for row in ball.rows)) <= ball.radius:
            for row in ball.rows:
                left[row] = 0.0
    return not any(left)


def warm_up(limits: bool = True, any_shape: bool = True) -> None:
    """See `solver.warm`, which needs this module first."""
    from solver import warm

    warm.warm_up(limits, any_shape)
