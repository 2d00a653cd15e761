"""`solve`, the solver's entry for a caller's own arrays."""

import numbers
import time
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from solver.methods import solve_problem
from solver.problem import Problem, Slack, never
from solver.result import Result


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
    stop = never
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
