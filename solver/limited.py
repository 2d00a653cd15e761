"""Caps and slack by the interior-point method: the staged problem with a single stage."""

import math

import numpy as np

from solver.certificate import certify
from solver.core.finish import RESIDUAL
from solver.core.workspace import Floats
from solver.interior.driver import METHOD, data_of, minimise
from solver.problem import Problem, Stop
from solver.result import NotFound, Result, Unreachable

_PENALTY = 1e5  # For a violation as large as the greatest effect of a unit impulse.
_FULL = 1 - 1e-4  # A burn above this share of its cap is at the cap.


def solve_limited(problem: Problem, tolerance: float, stop: Stop) -> Result | None:
    """Return None if rounding left the burns dense or off b, unless b is proved out of reach."""
    n, m, k = problem.P.shape
    row_size = np.abs(problem.P).max(axis=0).max(axis=1)
    if not np.isfinite(row_size).all():
        problem.require_finite()
    units, limit = np.where(row_size > 0, row_size, 1.0), np.zeros(m)
    for ball in problem.slack:
        own = list(ball.rows)
        units[own], limit[own] = row_size[own].max() or ball.radius, math.inf
    balls = [(rows, radius / units[rows[0]]) for rows, radius in problem.slack]
    data = data_of(
        *(problem.P, np.diag(1 / units), np.full(m, n), -problem.b / units, -limit, limit),
        *(balls, _PENALTY, problem.thrusters if problem.one_way else None, problem.restricted),
        caps=problem.caps if problem.max_size < math.inf else None,
    )
    try:
        found = minimise(data, tolerance, stop)
    except NotFound:
        return None
    y = found.dual / units
    bound, scale, _ = certify(problem, row_size, y, problem.primer(y))
    if bound == math.inf:
        raise Unreachable("no plan within the limits reaches b", y)
    result = problem.empty_plan(METHOD)
    result.impulses[found.epochs] = found.impulses[:, :k]
    if result.firings is not None:
        result.firings[found.epochs] = found.firings
    sizes = result.sizes
    result.total, result.lower_bound, result.dual = float(sizes.sum()), bound, scale * y
    made = np.einsum("nmk,nk->m", problem.P[found.epochs], found.impulses[:, :k])
    is_met = _meets(problem, made - problem.b, 10 * RESIDUAL * result.total * row_size)
    is_sparse = np.count_nonzero((sizes > 0) & (sizes < _FULL * problem.caps)) <= 2 * m
    return result.grade(tolerance) if is_met and is_sparse else None


def _meets(problem: Problem, residual: Floats, allowed: Floats) -> bool:
    for rows, radius in problem.slack:
        residual[list(rows)] *= 1 - radius / max(math.hypot(*residual[list(rows)]), radius)
    return bool((np.abs(residual) <= allowed).all())
