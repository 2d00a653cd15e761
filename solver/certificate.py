"""What a dual proves about a problem with limits, whoever found it."""

import math

import numpy as np

from solver.conditioning import Whitening
from solver.core.finish import EPSILON
from solver.core.workspace import Floats
from solver.problem import Problem

# A plan this many times dearer than b is long, in whitened rows, would be nothing but rounding.
_BEYOND_REACH = 1e8


def certify(
    problem: Problem, row_size: Floats, y: Floats, primer: Floats
) -> tuple[float, float, int]:
    """The best bound from any multiple of y, that multiple, and how many epochs it would fill.

    For any y, no plan costs less than
        b.y - sum(radius |y[rows]|) - sum(cap * max(primer - 1, 0)).
    The bound is infinite if even every epoch at its cap falls short.
    """
    value = float(problem.b @ y - EPSILON * np.abs(problem.b) @ np.abs(y))
    value -= sum(ball.radius * math.hypot(*y[list(ball.rows)]) for ball in problem.slack)
    if not value > 0:
        return 0.0, 0.0, 1
    order = np.argsort(-primer) if problem.max_size < math.inf else np.array([primer.argmax()])
    caps = problem.caps[order]
    ordered = primer[order] + EPSILON * float(row_size @ np.abs(y))
    reach = np.cumsum(caps * ordered)
    full = int(np.searchsorted(reach, value))
    if full == len(reach):
        return (math.inf if value > reach[-1] * (1 + 1e-9) else 0.0), 1.0, full
    spent, bought = (caps[:full].sum(), reach[full - 1]) if full else (0.0, 0.0)
    return float(spent + (value - bought) / ordered[full]), float(1 / ordered[full]), full + 1


def proves_unreachable(problem: Problem, whitening: Whitening, y: Floats) -> bool:
    bound = certify(problem, whitening.row_size, y, problem.primer(y))[0]
    return bound > _BEYOND_REACH * math.hypot(*whitening.frame @ problem.b)
