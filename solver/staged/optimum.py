"""The optimum of a staged problem."""

import math

import numpy as np

from solver.api import solve_problem
from solver.driver import Stop
from solver.problem import Problem
from solver.staged.problem import Burns, Optimum, Staged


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
        P[n + i, ball.rows, range(len(ball.rows))] = 1 / staged.price
    caps = None if staged.caps is None else np.append(staged.caps, [math.inf] * len(balls))
    restricted = None if staged.thrusters is None else np.arange(len(P)) < n
    slack = [ball for ball in balls if ball.radius]
    return Problem.of(P, -staged.offset, staged.thrusters, restricted, caps, slack)


def solve_staged(staged: Staged, tolerance: float, stop: Stop) -> Optimum:
    """Solve to a relative gap of `tolerance`, or for as long as `stop` allows."""
    result = solve_problem(at_one_epoch(staged), tolerance, stop)
    used = np.unique(np.flatnonzero(result.impulses[: len(staged.P)]) // 3)
    firings = None if result.firings is None else result.firings[used]
    burns = Burns(used, result.impulses[used], firings)
    return Optimum(burns, result.dual, result.lower_bound, result.method)
