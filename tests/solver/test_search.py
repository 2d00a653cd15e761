"""A minimum size, a burn count and a spacing."""

import numpy as np
import pytest

import solver
from tests.support.campaign import circular_orbit
from tests.support.exhaustive import excess_over_exhaustive


def test_plans_are_within_one_percent_of_exhaustive_search():
    excesses = np.array([excess_over_exhaustive(seed) for seed in range(100)])
    print(f"within 1 %: {(excesses <= 0.01).sum()} of 100; worst: {excesses.max():.2e}")
    assert (excesses <= 0.01).sum() >= 95


def test_too_few_burns_are_proved_impossible_on_a_small_grid():
    P, b = circular_orbit(20, 1.3), np.ones(6)
    with pytest.raises(solver.Unreachable, match="no allowed choice"):
        solver.search(solver.Problem.of(P, b), solver.Rules(max_burns=1), solver.solve(P, b), bool)


def test_running_out_of_time_proves_nothing():
    P, b = circular_orbit(500, 1.3), np.ones(6)
    problem, rules = solver.Problem.of(P, b), solver.Rules(max_burns=1)
    with pytest.raises(solver.NotFound):
        solver.search(problem, rules, solver.solve(P, b), lambda: True)
