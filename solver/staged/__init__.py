"""The problem as a planner poses it: rows at any epochs, each with limits and a price for a miss."""

from solver.staged.nearby import Anchor, solve_nearby
from solver.staged.optimum import solve_staged
from solver.staged.problem import Burns, Limits, Optimum, Staged

__all__ = ["Anchor", "Burns", "Limits", "Optimum", "Staged", "solve_nearby", "solve_staged"]
