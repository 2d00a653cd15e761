"""The staged problem as one sparse conic program for Clarabel, with a state after each epoch.

It shares no code with the solver.
"""

from typing import NamedTuple

import clarabel
import numpy as np
from scipy import sparse


class Answer(NamedTuple):
    cost: float  # Fuel, penalty and proximal term. It is NaN unless Clarabel says that it solved.
    impulses: np.ndarray
    status: str


def clarabel_staged(staged, anchor=None, tolerance=1e-8):
    """Build a `Staged`'s program, and give a function that has Clarabel set it up and solve it."""
    P, G, seen, offset, price = staged.P, staged.G, staged.seen, staged.offset, staged.price
    lower, upper, balls = staged.limits.lower, staged.limits.upper, staged.limits.balls
    thrusters, caps = staged.thrusters, staged.caps
    n, rows, short = len(P), len(G), 6 - P.shape[1]
    P, G = np.pad(P, ((0, 0), (0, short), (0, 0))), np.pad(G, ((0, 0), (0, short)))
    # Clarabel is given a state in which the impulses' effects are orthonormal, and rows in units
    # of what 1 m/s typically does to them. Without these it stops far from the optimum.
    flat = P.transpose(0, 2, 1).reshape(-1, 6)
    _, strengths, axes = np.linalg.svd(np.vstack((flat, np.zeros((6, 6)))), full_matrices=False)
    strengths = np.maximum(strengths / np.sqrt(n), 1e-12 * strengths[0])
    P, G = (axes / strengths[:, None]) @ P, G @ axes.T * strengths
    unit = np.sqrt(np.abs(G).max() * strengths[strengths > 1e-11 * strengths[0]].min())

    # Each epoch's controls are its cost and its impulse, or its firings.
    m = 4 if thrusters is None else len(thrusters)
    each = sparse.identity(n, format="csr")
    impulse = sparse.kron(each, np.eye(4)[1:] if thrusters is None else thrusters.T, "csr")
    cost = sparse.kron(each, np.eye(4)[:1] if thrusters is None else np.ones((1, m)), "csr")
    limited = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
    misses = len(limited) + len(balls)
    variables = sparse.identity(n * m + 6 * n + misses, format="csr")
    control, state, miss = (
        variables[: n * m],
        variables[n * m : n * (m + 6)],
        variables[n * (m + 6) :],
    )
    impulse, cost = impulse @ control, cost @ control
    effects = sparse.bsr_matrix((P, np.arange(n), np.arange(n + 1)), (6 * n, 3 * n))
    places = (6 * (seen[:, None] - 1).clip(0) + np.arange(6)).ravel()
    gradients = (G * (seen > 0)[:, None] / unit).ravel()
    values = sparse.csr_matrix((gradients, places, 6 * np.arange(rows + 1)), (rows, 6 * n)) @ state

    parts = []  # Each is (A, b, cones), and asks that A x + b lie in the cones.

    def at_least(A, limit):
        finite = np.isfinite(limit)
        parts.append((A[finite], -limit[finite], [clarabel.NonnegativeConeT(int(finite.sum()))]))

    growth = (sparse.identity(6 * n) - sparse.eye(6 * n, k=-6)) @ state
    parts.append((growth - effects @ impulse, np.zeros(6 * n), [clarabel.ZeroConeT(6 * n)]))
    if thrusters is None:
        parts.append((control, np.zeros(4 * n), [clarabel.SecondOrderConeT(4)] * n))
    else:
        at_least(control, np.zeros(n * m))
    if caps is not None:
        at_least(-cost, -caps)
    at_least(miss, np.zeros(misses))
    # A miss is held as its price, which keeps every cost at one.
    slack = miss / (price * unit)
    at_least(slack[: len(limited)] + values[limited], (lower - offset)[limited] / unit)
    at_least(slack[: len(limited)] - values[limited], (offset - upper)[limited] / unit)
    for place, (own, radius) in enumerate(balls, len(limited)):
        A, b = (
            sparse.vstack((slack[place], values[list(own)])),
            np.append(radius, offset[list(own)]),
        )
        parts.append((A, b / unit, [clarabel.SecondOrderConeT(len(b))]))

    weights = np.ones(n) if staged.weights is None else staged.weights
    linear = weights @ cost + np.ones(misses) @ miss
    start, stiffness, least = anchor or (np.zeros((n, 3)), 0.0, 0.0)
    if least:
        along = (start / np.linalg.norm(start, axis=1, keepdims=True))[:, None]
        reach = sparse.bsr_matrix((along, np.arange(n), np.arange(n + 1)), (n, 3 * n))
        at_least(reach.tocsr() @ impulse, np.full(n, least))
    program = (
        sparse.triu(stiffness * impulse.T @ impulse, format="csc"),
        linear - stiffness * impulse.T @ start.ravel(),
        -sparse.vstack([A for A, _, _ in parts], format="csc"),
        np.concatenate([b for _, b, _ in parts]),
        [cone for _, _, cones in parts for cone in cones],
    )
    program[0].eliminate_zeros()
    program[2].eliminate_zeros()
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance

    def solve():
        solution = clarabel.DefaultSolver(*program, settings).solve()
        x = np.array(solution.x)
        impulses = (impulse @ x).reshape(n, 3)
        total = linear @ x + stiffness / 2 * np.sum((impulses - start) ** 2)
        status = str(solution.status)
        return Answer(float(total) if "Solved" in status else np.nan, impulses, status)

    return solve
