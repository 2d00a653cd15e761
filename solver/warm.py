"""Compiling the kernels before a deadline depends on them."""

import numpy as np

from solver.api import solve
from solver.discrete.api import search
from solver.discrete.rules import Rules
from solver.methods import solve_problem
from solver.problem import Problem, Slack


def warm_up(limits: bool = True, any_shape: bool = True) -> None:
    """Compile or load the kernels for orbit problems, and those for limits and for any shape."""
    rng = np.random.default_rng(0)
    problem = Problem.of(rng.normal(size=(8, 6, 3)), np.ones(6))
    relaxed = solve_problem(problem)
    if limits:
        search(problem, Rules(max_burns=2), relaxed, lambda: False)
        solve(problem.P, problem.b, thrusters=np.vstack((np.eye(3), -np.eye(3))))
        warm_interior()
    if any_shape:
        solve(rng.normal(size=(8, 7, 2)), np.ones(7))


def warm_interior() -> None:
    """Compile or load the interior-point method alone."""
    solve(np.ones((1, 1, 1)), [1.0], slack=[Slack((0,), 0.1)])
