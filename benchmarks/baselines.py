"""Two compiled baselines that price every epoch at every step, with the product's own kernel.

Both take a whitened problem, and give a trace: the cost and the best bound after each step.
"""

import numpy as np
from numba import njit

from solver import Problem
from solver.core.pricing import price_all


@njit
def _entering(P, thrusters, restricted, y, squared):
    price_all(P, thrusters, restricted, y, squared)
    epoch = np.argmax(squared)
    peak = np.sqrt(squared[epoch])
    return P[epoch] @ (y @ P[epoch]) / peak, peak


@njit
def _column_generation(P, thrusters, restricted, b, basis, gap, trace):
    """The revised simplex method. Column 2 of the trace gets the basis's condition number."""
    squared, bound = np.empty(len(P)), 0.0
    for step in range(len(trace)):
        inverse = np.linalg.inv(basis)
        amounts, y = inverse @ b, inverse.sum(axis=0)
        column, peak = _entering(P, thrusters, restricted, y, squared)
        bound = max(bound, b @ y / peak)
        trace[step, 0], trace[step, 1] = amounts.sum(), bound
        trace[step, 2] = np.abs(inverse).sum(axis=0).max() * np.abs(basis).sum(axis=0).max()
        if bound >= (1 - gap) * amounts.sum():
            break
        rates = inverse @ column
        ratios = np.where(rates > 1e-11, np.maximum(amounts, 0) / np.maximum(rates, 1e-11), np.inf)
        basis[:, np.argmin(ratios)] = column
    return trace[: step + 1]


@njit
def _printed_skeleton(P, thrusters, restricted, b, first, first_cost, gap, trace):
    """In coordinates where level l's image ends at coordinate l. Level 0 is the top.

    At each descent the levels below fall back to their first columns, and costs add up without
    impulses at one epoch being summed.
    """
    image, cost, y = first.copy(), first_cost.copy(), np.zeros(len(b))
    squared, bound = np.empty(len(P)), 0.0
    for step in range(len(trace)):
        for level in range(len(b)):
            y[level] = (cost[level] - (image[level, :level] * y[:level]).sum()) / image[
                level, level
            ]
        column, peak = _entering(P, thrusters, restricted, y, squared)
        bound, spent = max(bound, cost[0] / peak), 1.0
        trace[step, 0], trace[step, 1] = cost[0], bound
        if bound >= (1 - gap) * cost[0]:
            break
        for level in range(len(b) - 1, -1, -1):
            alpha = column[level] / image[level, level]
            if alpha > 0:
                image[level], cost[level] = column / alpha, spent / alpha
                image[level + 1 :], cost[level + 1 :] = first[level + 1 :], first_cost[level + 1 :]
                break
            column, spent = column - alpha * image[level], spent - alpha * cost[level]
    return trace[: step + 1]


def _first_basis(P, b):
    """Well-separated columns from a few epochs, signed so that their amounts are positive."""
    columns, chosen = np.hstack(list(P[:: max(1, len(P) // 23)])), []
    rest = columns.copy()
    for _ in b:
        chosen.append(np.argmax((rest * rest).sum(axis=0)))
        axis = rest[:, chosen[-1]] / np.linalg.norm(rest[:, chosen[-1]])
        rest -= np.outer(axis, axis @ rest)
    basis = columns[:, chosen]
    return np.ascontiguousarray(basis * np.copysign(1, np.linalg.solve(basis, b)))


def _pricing_arguments(P, b):
    problem = Problem.of(P, b)
    return problem.P, problem.thrusters, problem.restricted, problem.b


def column_generation(P, b, gap=1e-8, steps=2000):
    """A function that runs it, so that its start is not timed."""
    arguments, basis = _pricing_arguments(P, b), _first_basis(P, b)
    return lambda: _column_generation(*arguments, basis.copy(), gap, np.empty((steps, 3)))


def printed_skeleton(P, b, gap=1e-8, steps=200_000):
    basis = _first_basis(P, b)
    amounts = np.linalg.solve(basis, b)
    axes, triangle = np.linalg.qr(np.column_stack((b, np.delete(basis, np.argmax(amounts), 1))))
    signs = np.sign(np.diag(triangle))
    axes, first = axes * signs, np.ascontiguousarray(triangle.T * signs)
    arguments = _pricing_arguments(axes.T @ P, b @ axes)
    costs = np.append(amounts.sum(), np.ones(len(b) - 1))
    return lambda: _printed_skeleton(*arguments, first, costs, gap, np.empty((steps, 2)))
