"""The planner's problem: rows at any epochs, each with limits and a price for a miss."""

from solver.interior.driver import METHOD as INTERIOR
from solver.staged.holes import Hole
from solver.staged.nearby import Anchor, solve_nearby
from solver.staged.optimum import at_one_epoch, solve_staged
from solver.staged.problem import Burns, Limits, Optimum, Staged

__all__ = [
    "INTERIOR",
    "Anchor",
    "Burns",
    "Hole",
    "Limits",
    "Optimum",
    "Staged",
    "at_one_epoch",
    "solve_nearby",
    "solve_staged",
]
