"""Awkward problems, bad input, and stopping at any moment."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver import Problem, driver, solve, solve_problem
from tests.support.campaign import check_answer, circular_orbit, make_problem


@pytest.mark.parametrize("first", range(0, 1300, 260))
def test_a_slice_of_the_campaign(first):
    for seed in range(first, first + 260):
        _, P, b = make_problem(seed)
        check_answer(P, b, solve(P, b))


@pytest.mark.parametrize("seed", range(26))
def test_a_longer_run_is_never_worse(seed):
    _, P, b = make_problem(seed)
    total, bound = np.inf, 0.0
    for rounds in range(6):
        asked = itertools.count()
        result = solve_problem(Problem.of(P, b), 1e-12, lambda a=asked, r=rounds: next(a) >= r)
        check_answer(P, b, result, gap=None)
        assert result.total <= total and result.lower_bound >= bound * (1 - 1e-12)
        total, bound = result.total, result.lower_bound


def test_no_budget_at_all_still_gives_a_plan_and_a_bound():
    rng = np.random.default_rng(0)
    P, b = rng.normal(size=(50_000, 12, 3)), rng.normal(size=12)
    hurried, patient = solve(P, b, budget_s=0), solve(P, b)
    check_answer(P, b, hurried, gap=None)
    assert hurried.status == "feasible"
    assert 0 < hurried.lower_bound < patient.total < hurried.total


def test_the_skeleton_converges_without_newton():
    P, b = circular_orbit(1000, 2.3), np.array([1.0, -3, 0.5, 0.2, 0.1, -0.4])
    result = driver.run_skeleton(Problem.of(P, b), 1e-8, lambda: False, newton_gap=0.0)
    check_answer(P, b, result)
    assert result.effort.newton_steps == 0


@given(st.integers(0, 10_000), st.floats(-9, 9))
def test_the_total_ignores_order_and_row_mixing_and_scales_with_b(seed, exponent):
    rng = np.random.default_rng(seed)
    P, b = rng.normal(size=(40, 5, 3)), rng.normal(size=5)
    mix, scale = np.linalg.qr(rng.normal(size=(5, 5)))[0] * rng.uniform(0.1, 10, 5), 10**exponent
    changed = solve(mix @ rng.permutation(P), scale * mix @ b)
    assert changed.total == pytest.approx(scale * solve(P, b).total, rel=3e-8)


def test_any_memory_layout_is_taken_and_left_unchanged():
    P, b = circular_orbit(300, 2.3), np.ones(6)
    expected, before = solve(P, b).total, P.copy()
    for same in (np.asfortranarray(P), P.tolist(), P.astype(">f8"), np.repeat(P, 2, 0)[::2]):
        assert solve(same, [1] * 6).total == pytest.approx(expected, rel=1e-12)
    assert np.array_equal(P, before) and P.flags.writeable


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("epoch", [0, 617, 999])
@pytest.mark.parametrize("b", [np.ones(6), np.zeros(6)])
def test_a_non_finite_entry_is_named(value, epoch, b):
    P = circular_orbit(1000, 2.3)
    P[epoch, 2, 1] = value
    with pytest.raises(ValueError, match=rf"P\[{epoch}, 2, 1\]"):
        solve(P, b)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"P": [[1.0]]}, "P must be n x m x k"),
        ({"P": np.ones((0, 1, 1))}, "no side 0"),
        ({"P": [[[1.0]], [[1.0, 2.0]]]}, "rectangular"),
        ({"P": [[["1"]]]}, "real numbers"),
        ({"b": [1.0, 2.0]}, "b must hold one number"),
        ({"b": [np.nan]}, "b holds NaN"),
        ({"tolerance": 0.0}, "tolerance"),
        ({"budget_s": -1}, "budget_s"),
        ({"budget_s": np.nan}, "budget_s"),
        ({"max_size": 0}, "max_size"),
        ({"restricted": [True]}, "needs thrusters"),
        ({"thrusters": [[1.0, 0.0]]}, "thrusters must be"),
    ],
)
def test_bad_input_is_named(arguments, named):
    with pytest.raises(ValueError, match=named):
        solve(**{"P": [[[1.0]]], "b": [1.0]} | arguments)
