"""Minimise sum |u_i| subject to sum P_i u_i = b, with a bound that proves the minimum."""

from solver.api import solve
from solver.discrete.api import refit, search
from solver.discrete.rules import Rules
from solver.methods import solve_problem
from solver.problem import Problem, Slack
from solver.result import NotFound, Result, Unreachable
from solver.warm import warm_up

__all__ = [
    "NotFound",
    "Problem",
    "Result",
    "Rules",
    "Slack",
    "Unreachable",
    "refit",
    "search",
    "solve",
    "solve_problem",
    "warm_up",
]
