"""The optimum of a staged problem."""

import math
from dataclasses import replace

import numpy as np

from solver.core.workspace import ORBIT_ROWS
from solver.driver import Stop, run_skeleton
from solver.interior.driver import METHOD, minimise
from solver.problem import Problem
from solver.result import NotFound, Unreachable
from solver.staged.problem import Burns, Optimum, Staged
from solver.staged.sides import best_sides


def at_one_epoch(staged: Staged) -> Problem:
    """The skeleton's problem, where every row sees every epoch and lies in a ball.

    Each ball adds an epoch at the end, its *virtual control*, which moves the ball's rows directly
    at the price of a miss.
    """
    n, m, balls = len(staged.P), len(staged.offset), staged.limits.balls
    P = np.empty((n + len(balls), m, 3))
    P[:n] = staged.P if np.array_equal(staged.G, np.eye(m)) else staged.G @ staged.P
    P[n:] = 0.0
    for i, ball in enumerate(balls):
        for axis, row in enumerate(ball.rows):
            P[n + i, row, axis] = 1 / staged.price
    caps = None if staged.caps is None else np.append(staged.caps, [math.inf] * len(balls))
    restricted = None if staged.thrusters is None else np.arange(len(P)) < n
    slack = [ball for ball in balls if ball.radius]
    return Problem.of(P, -staged.offset, staged.thrusters, restricted, caps, slack)


def solve_staged(
    staged: Staged, tolerance: float, stop: Stop, like: Optimum | None = None
) -> Optimum:
    """Solve to a relative gap of `tolerance`. Raises `NotFound` if `stop` comes too soon.

    `like` is the optimum of a similar problem with the same rows. It only saves time.
    """
    if staged.limits.holes:
        return best_sides(staged, lambda convex: solve_staged(convex, tolerance, stop), stop)
    primer = None
    if (
        like
        and like.method == METHOD
        and staged.caps is not None
        and len(like.dual) == len(staged.G)
    ):
        primer = staged.primer(like.dual)
    elif _is_exact_target(staged) and (optimum := _by_skeleton(staged, tolerance, stop)):
        return optimum
    found = minimise(staged.compiled(), tolerance, stop, primer)
    return Optimum(staged.burns_of(found), found.dual, found.bound, METHOD)


def _is_exact_target(staged: Staged) -> bool:
    """Whether every row is to be zero after the last epoch, which is the skeleton's problem."""
    exact = sum(len(ball.rows) for ball in staged.limits.balls if not ball.radius)
    is_plain = staged.weights is None and 0 < exact == len(staged.G) <= ORBIT_ROWS
    return is_plain and staged.seen.min() == len(staged.P)


def _by_skeleton(staged: Staged, tolerance: float, stop: Stop) -> Optimum | None:
    """None if it stalls, or if its burns break a cap."""
    problem = at_one_epoch(staged if staged.caps is None else replace(staged, caps=None))
    try:
        is_met = not staged.offset.any()
        result = (
            problem.empty_plan("skeleton") if is_met else run_skeleton(problem, tolerance, stop)
        )
    except (NotFound, Unreachable):  # Rounding alone, since the virtual controls reach anything.
        return None
    used = np.unique((result.impulses[: len(staged.P)].ravel() != 0).nonzero()[0] // 3)
    firings = None if result.firings is None else result.firings[used]
    burns = Burns(used, result.impulses[used], firings)
    is_good = result.total < math.inf and (result.status == "optimal" or stop())
    if not is_good or (staged.caps is not None and (burns.sizes > staged.caps[used]).any()):
        return None
    return Optimum(burns, result.dual, result.lower_bound, result.method)
