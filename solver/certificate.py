"""Lagrangian dual bounds for a problem with caps and tolerances, from any multipliers."""

import math

import numpy as np

from solver.conditioning import Whitening
from solver.core.finish import EPSILON
from solver.core.workspace import Floats
from solver.problem import Problem

# A plan this many times dearer than b is long, in whitened rows, would be nothing but rounding.
_BEYOND_REACH = 1e8


def fill_caps(needed: Floats, primers: Floats, caps: Floats | None) -> tuple[Floats, Floats]:
    """Return the least fuel for which sum(primer * fuel) is `needed`, and the last primer used.

    This is a fractional knapsack: the epochs with the largest primers fill to their caps first. The
    fuel is infinite if all of them fall short. Each row of `primers` is a separate problem.
    """
    if caps is None or primers.size == 0:
        last = primers.max(axis=1, initial=0.0)
        return np.divide(needed, last, out=np.where(needed > 0, np.inf, 0), where=last > 0), last
    order = np.argsort(-primers, axis=1)
    primers = np.take_along_axis(primers, order, axis=1).clip(1e-300)
    gains = np.where(primers > 1e-300, caps[order], 0.0) * primers
    reached = np.minimum(gains.cumsum(axis=1), needed[:, None])
    parts = np.diff(reached, axis=1, prepend=0.0)
    fuel = np.where(reached[:, -1] < needed * (1 - 1e-9), np.inf, (parts / primers).sum(axis=1))
    return fuel, np.where(parts > 0, primers, np.inf).min(axis=1)


def certify(
    problem: Problem, row_size: Floats, y: Floats, primer: Floats
) -> tuple[float, float, int]:
    """Return the best dual bound from any multiple of y, that multiple, and the epochs it fills.

    For any y, no plan costs less than
        b.y - sum(radius |y[rows]|) - sum(cap * max(primer - 1, 0)).
    The bound is infinite if even every epoch at its cap falls short.
    """
    value = float(problem.b @ y - EPSILON * np.abs(problem.b) @ np.abs(y))
    value -= sum(ball.radius * math.hypot(*y[list(ball.rows)]) for ball in problem.slack)
    if not value > 0:
        return 0.0, 0.0, 1
    primer = primer + EPSILON * float(row_size @ np.abs(y))
    caps = problem.caps if problem.max_size < math.inf else None
    (bound,), (last,) = fill_caps(np.array([value]), primer[None], caps)
    return float(bound), float(1 / last), int(np.count_nonzero(primer >= last))


def proves_unreachable(problem: Problem, whitening: Whitening, y: Floats) -> bool:
    bound = certify(problem, whitening.row_size, y, problem.primer(y))[0]
    return bound > _BEYOND_REACH * math.hypot(*whitening.frame @ problem.b)
