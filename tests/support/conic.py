"""Clarabel on the whole problem, written without any of the solver's code."""

import clarabel
import numpy as np
import scipy.sparse as sparse


def clarabel_total(P, b, thrusters=None, restricted=None, max_size=None, slack=()):
    """The optimum, or infinity. Solves the dual: y, each epoch's excess, each ball's norm."""
    n, m, k = P.shape
    if restricted is None:
        restricted = np.full(n, thrusters is not None)
    size = np.abs(P).max(axis=(0, 2))
    size[size == 0] = 1
    _, strength, axes = np.linalg.svd(np.hstack(list(P / size[:, None])).T, full_matrices=n * k < m)
    strength = np.pad(strength, (0, m - len(strength)))
    to_y = (axes / np.where(strength > 1e-9, strength, 1)[:, None] / size).T * np.sqrt(n)
    excesses = n if max_size else 0
    count = m + excesses + len(slack)
    rows, rhs, cones = [], [], []

    def add(on_y, column, bound, cone, heads):
        block = np.zeros((len(on_y), count))
        block[:, :m] = on_y @ to_y
        if column is not None:
            block[:heads, column] = -1
        rows.append(sparse.csr_matrix(block))
        rhs.extend([bound] * heads + [0] * (len(on_y) - heads))
        cones.append(cone(len(on_y)))

    for i in range(n):
        column = m + i if max_size else None
        if restricted[i]:
            directions = thrusters[i] if np.ndim(thrusters) == 3 else np.asarray(thrusters)
            add(directions @ P[i].T, column, 1, clarabel.NonnegativeConeT, len(directions))
        else:
            add(np.vstack((np.zeros(m), P[i].T)), column, 1, clarabel.SecondOrderConeT, 1)
        if max_size:
            add(np.zeros((1, m)), column, 0, clarabel.NonnegativeConeT, 1)
    for j, (ball_rows, radius) in enumerate(slack):
        on_y = np.vstack((np.zeros(m), radius * np.eye(m)[list(ball_rows)]))
        add(on_y, m + excesses + j, 0, clarabel.SecondOrderConeT, 1)
    cost = np.concatenate((-b @ to_y, [max_size] * excesses, np.ones(len(slack))))
    unit = np.linalg.norm(cost[:m])
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix((count, count)),
        cost / unit,
        sparse.vstack(rows, format="csc"),
        np.array(rhs, dtype=float),
        cones,
        settings,
    ).solve()
    if "DualInfeasible" in str(solution.status):
        return np.inf
    assert "Solved" in str(solution.status), solution.status
    return -solution.obj_val * unit
