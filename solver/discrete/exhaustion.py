"""Proof by enumeration that no allowed choice of burn times reaches b: each gets its own dual."""

import numpy as np

from solver.core.workspace import Floats
from solver.discrete.rules import Rules, count_choices
from solver.methods import solve_problem
from solver.problem import Indices, Problem, Stop
from solver.result import NotFound, Unreachable

_MOST_CHOICES = 300_000
_MOST_SOLVES = 3000  # For the choices that least squares cannot dismiss.
_AT_ONCE = 500


def no_choice_reaches(problem: Problem, rules: Rules, stop: Stop) -> bool:
    """Return True if that is proved. False may only mean that there are too many choices."""
    n, solves = len(problem.P), 0
    most = rules.most_burns(n)
    if count_choices(n, most) > _MOST_CHOICES:
        return False
    columns = problem.thruster_columns() if problem.one_way else problem.P
    for batch in rules.every_choice(n, most):
        for choices in np.array_split(batch, len(batch) // _AT_ONCE + 1):
            if stop():
                return False
            for choice in choices[~_out_of_span(problem, columns, choices)]:
                solves += 1
                if solves > _MOST_SOLVES or not _fails(problem.subset(choice), rules, stop):
                    return False
    return True


def _out_of_span(problem: Problem, columns: Floats, choices: Indices) -> np.ndarray:
    """Whether the residual of least squares, which no chosen column moves, is beyond the slack."""
    m = len(problem.b)
    scale, radii = np.abs(columns).max(axis=(0, 2)).clip(1e-300), np.zeros(m)
    for ball in problem.slack:
        radii[list(ball.rows)] = ball.radius
    scale = radii if radii.all() else np.maximum(scale, 1e-12 * np.abs(problem.b))
    shape = len(choices), m, choices.shape[1] * columns.shape[2]
    span = np.linalg.qr(columns[choices].transpose(0, 2, 1, 3).reshape(shape) / scale[:, None])[0]
    target = problem.b / scale
    residual = target - np.einsum("cmd,cd->cm", span, target @ span)
    y, value = residual / scale, residual @ target
    for ball in problem.slack:
        value -= ball.radius * np.linalg.norm(y[:, list(ball.rows)], axis=1)
    return np.asarray(value > 1e-12 * (target @ target))


def _fails(problem: Problem, rules: Rules, stop: Stop) -> bool:
    """Whether there is no plan on these epochs, or only one and it has too small a burn."""
    if stop():
        return False
    try:
        plan = solve_problem(problem, 1e-3, stop)
    except Unreachable:
        return True
    except NotFound:
        return False
    columns = np.hstack(list(problem.P))
    unique = np.linalg.matrix_rank(columns) == columns.shape[1]
    limited = bool(problem.slack) or problem.one_way
    return bool(unique) and not limited and not Rules(rules.min_size).allow(plan.impulses)
