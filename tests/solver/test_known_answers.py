"""Totals from closed forms, published cases and Clarabel."""

import numpy as np
import pytest

from solver import Unreachable, solve
from tests.support.campaign import check_answer, circular_orbit
from tests.support.conic import clarabel_total
from tests.support.shared import shared

ORBIT_CASES = ["simbol_x", "prisma", "atv_7200", "carter_circular", "koenig_damico"]


@pytest.mark.parametrize("name", [*ORBIT_CASES, "picos_a_optimal", "picos_c_optimal"])
def test_published_cases(name):
    case = np.load(shared(f"cases/{name}.npz"))
    result = solve(case["P"], case["b"])
    check_answer(case["P"], case["b"], result)
    assert result.total == pytest.approx(float(case["total"]), rel=1e-6)
    assert name not in ORBIT_CASES or result.method == "skeleton"


def test_koenig_damico_with_its_restricted_thrusters():
    case = np.load(shared("cases/koenig_damico.npz"))
    result = solve(case["P"], case["b"], thrusters=case["thrusters"], restricted=case["restricted"])
    assert (result.status, result.method) == ("optimal", "skeleton")
    assert result.total == pytest.approx(0.082346, abs=5e-7)
    assert not result.firings[~case["restricted"].astype(bool)].any()


def test_picos_c_optimal_weights():
    case = np.load(shared("cases/picos_c_optimal.npz"))
    result = solve(case["P"], case["b"])
    weights = np.sort(result.sizes / result.total)[-2:]
    assert weights == pytest.approx([0.128, 0.872], abs=1e-3)


@pytest.mark.parametrize("degree", [1, 2, 3, 5, 8, 11, 14])
def test_chebyshev_designs(degree):
    x = np.union1d(np.linspace(-1, 1, 201), np.cos(np.arange(degree + 1) * np.pi / degree))
    P = np.vander(x, degree + 1, increasing=True)[:, :, None]
    assert solve(P, np.eye(degree + 1)[-1]).total == pytest.approx(2 ** (degree - 1), rel=1e-7)
    at_two = np.cosh(degree * np.arccosh(2))
    assert solve(P, 2.0 ** np.arange(degree + 1)).total == pytest.approx(at_two, rel=1e-7)


@pytest.mark.parametrize(("m", "k"), [(1, 1), (3, 2), (6, 3), (6, 5), (12, 1), (36, 4), (4, 50)])
def test_dense_problems_agree_with_clarabel(m, k):
    rng = np.random.default_rng(m + k)
    P, b = rng.normal(size=(80, m, k)), rng.normal(size=m)
    result = solve(P, b)
    check_answer(P, b, result)
    assert result.total == pytest.approx(clarabel_total(P, b), rel=1e-7)


def test_zero_b_needs_nothing():
    result = solve(circular_orbit(50, 1.3), np.zeros(6))
    assert (result.status, result.total, result.lower_bound) == ("optimal", 0, 0)
    assert not result.impulses.any()


def test_rank_deficiency_is_solved_or_proved_out_of_reach():
    in_plane = circular_orbit(200, 2.3)[:, :, :2]
    b = np.array([1.0, -3, 0, 0.2, 0.1, 0])
    check_answer(in_plane, b, solve(in_plane, b))
    b[2] = 1e-3
    with pytest.raises(Unreachable) as proof:
        solve(in_plane, b)
    assert b @ proof.value.dual > 0
    assert not (proof.value.dual @ in_plane).any()


def test_rank_deficiency_in_mixed_rows_is_found():
    rng = np.random.default_rng(1)
    P = rng.normal(size=(6, 4)) @ rng.normal(size=(100, 4, 3))
    with pytest.raises(Unreachable, match="rank is 4 of 6"):
        solve(P, rng.normal(size=6))
