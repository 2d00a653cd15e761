"""Seeded combinatorial problems on small grids, and their optimum by trying every choice."""

import itertools

import numpy as np
from scipy.optimize import minimize

import solver
from tests.support.campaign import circular_orbit
from tests.support.conic import clarabel_total

EPOCHS = 12


def make_case(seed):
    rng = np.random.default_rng(seed)
    P, b = circular_orbit(EPOCHS, rng.uniform(0.8, 3)), rng.normal(size=6) * [1, 4, 1, 1, 1, 1]
    smallest = solver.solve(P, b).total * rng.uniform(0.12, 0.35) * (seed % 2)
    spacing = int(rng.choice([0, 2, 3]))
    return P, b, solver.Rules(smallest, int(rng.integers(2, 5)), spacing, np.arange(float(EPOCHS)))


def _with_minimum(P, b, smallest, rng):
    """The minimum size is not convex, so SciPy's SLSQP starts from many points."""
    matrix, best = np.hstack(list(P)), np.inf

    def sizes(u):
        return np.linalg.norm(u.reshape(-1, 3), axis=1)

    def slopes(u):
        return np.repeat(np.eye(len(P)), 3, axis=1) * u / sizes(u)[:, None]

    rules = [
        {"type": "eq", "fun": lambda u: matrix @ u - b, "jac": lambda u: matrix},
        {"type": "ineq", "fun": lambda u: sizes(u) - smallest, "jac": slopes},
    ]
    for _ in range(8):
        start = np.linalg.pinv(matrix) @ b + smallest * rng.normal(size=matrix.shape[1])
        u = minimize(
            lambda u: sizes(u).sum(), start, jac=lambda u: slopes(u).sum(axis=0),
            method="SLSQP", constraints=rules, options={"ftol": 1e-10},
        ).x  # fmt: skip
        if np.abs(matrix @ u - b).max() < 1e-7 and sizes(u).min() >= smallest * (1 - 1e-7):
            best = min(best, sizes(u).sum())
    return best


def exhaustive_total(P, b, rules):
    choices = [
        list(choice)
        for count in range(2, rules.max_burns + 1)
        for choice in itertools.combinations(range(len(P)), count)
        if np.diff(choice).min() >= rules.min_spacing
    ]
    best, rng = np.inf, np.random.default_rng(0)
    bounds = [max(clarabel_total(P[c], b), len(c) * rules.min_size) for c in choices]
    for bound, choice in sorted(zip(bounds, choices, strict=True)):
        if bound >= best:
            break
        best = min(
            best, _with_minimum(P[choice], b, rules.min_size, rng) if rules.min_size else bound
        )
    return best


def excess_over_exhaustive(seed):
    """How much dearer the search's plan is, as a share. It must keep every rule."""
    P, b, rules = make_case(seed)
    result = solver.search(solver.Problem.of(P, b), rules, solver.solve(P, b), lambda: False)
    used = np.flatnonzero(result.impulses.any(axis=1))
    assert len(used) <= rules.max_burns and np.diff(used).min() >= rules.min_spacing
    assert np.linalg.norm(result.impulses[used], axis=1).min() >= rules.min_size * (1 - 1e-12)
    assert np.abs(np.einsum("imk,ik->m", P, result.impulses) - b).max() < 1e-5
    optimum = exhaustive_total(P, b, rules)
    assert result.lower_bound <= optimum * (1 + 1e-7)
    assert result.status == "feasible" or result.total <= optimum * (1 + 1.1e-4)
    return result.total / optimum - 1
