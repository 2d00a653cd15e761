"""The careful start: rank, reachability and a first plan from all of P, where a sample won't do."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from solver.core.workspace import FREE, Floats
from solver.problem import Indices, Problem, highest_peaks
from solver.result import NotFound, Unreachable

_CHUNK_ENTRIES = 1 << 19
# Singular values, as shares of the largest: nothing but rounding, and possibly so.
_NULL, _DOUBTFUL = 1e-14, 1e-12
# This share of b may lie outside the range of P, as rounding in the caller's arithmetic.
_NEGLIGIBLE = 1e-9
# Slack counts towards the rank, but should not shape the whitening.
_SLACK_WEIGHT = 1e-3


@dataclass(frozen=True)
class Whitening:
    """`frame` (rank x m) gives the columns unit covariance. `b` is without its negligible part."""

    frame: Floats
    row_size: Floats
    b: Floats


def _columns(problem: Problem) -> Iterator[tuple[Floats, Indices]]:
    """Columns that span all that can be reached, a chunk at a time, each with (epoch, thruster)."""
    n, m, k = problem.P.shape
    step = max(1, _CHUNK_ENTRIES // (m * max(k, problem.thrusters.shape[1])))
    for first in range(0, n, step):
        part = problem.subset(slice(first, first + step))
        free = part.free()
        kinds = [(part.P, free, np.full(k, FREE))]
        if part.one_way:
            kinds.append((part.thruster_columns(), ~free, np.arange(part.thrusters.shape[1])))
        for blocks, chosen, thrusters in kinds:
            if chosen.any():
                epochs = first + np.flatnonzero(chosen)
                labels = np.repeat(epochs, len(thrusters)), np.tile(thrusters, len(epochs))
                yield blocks[chosen].transpose(0, 2, 1).reshape(-1, m), np.column_stack(labels)


def whiten(problem: Problem) -> Whitening:
    """Scale the rows, find their rank by QR and SVD, and refuse a b outside their range."""
    problem.require_finite()
    m = len(problem.b)
    size = np.array([max(problem.P[:, j].max(), -problem.P[:, j].min()) for j in range(m)])
    slack_rows = [row for ball in problem.slack for row in ball.rows]
    dead = size == 0
    stranded = dead & (problem.b != 0)
    stranded[slack_rows] = False
    if stranded.any():
        row = int(np.argmax(stranded))
        raise Unreachable(
            f"b[{row}] is not zero, but row {row} is zero in every block of P",
            np.sign(problem.b) * stranded,
        )
    size[dead] = 1.0
    triangle, count = np.zeros((m, m)), 0
    for columns, _ in _columns(problem):
        triangle = np.asarray(np.linalg.qr(np.vstack((triangle, columns / size)), mode="r"))
        count += len(columns)
    stacked = np.vstack((triangle / np.sqrt(count), _SLACK_WEIGHT * np.eye(m)[slack_rows]))
    _, strength, axes = np.linalg.svd(stacked, full_matrices=False)
    with np.errstate(over="ignore", invalid="ignore"):
        parts = axes @ (problem.b / size)
    if not (np.isfinite(parts).all() and size.min() > 1e-280):
        raise ValueError("P and b are too far apart in size for double precision; rescale them")
    needed = np.abs(parts) > _NEGLIGIBLE * np.abs(parts).max()
    kept = strength > np.where(needed, _NULL, _DOUBTFUL) * strength[0]
    outside = parts[~kept] @ axes[~kept]
    if (needed & ~kept).any():
        raise Unreachable(
            f"b is outside the range of P, whose rank is {kept.sum()} of {m}; "
            "add epochs or columns that act in the missing direction",
            outside / size,
        )
    frame = axes[kept] / strength[kept, None] / size
    frame[:, dead & ~np.isin(np.arange(m), slack_rows)] = 0.0
    return Whitening(frame, size, problem.b - outside * size * ~dead)


def spanning_members(problem: Problem, frame: Floats) -> Indices:
    """(epoch, thruster) of well-separated columns that span the rows, by pivoted QR."""
    chosen, members = np.empty((0, len(frame))), np.empty((0, 2), dtype=np.intp)
    for columns, labels in _columns(problem):
        chosen, members = np.vstack((chosen, columns @ frame.T)), np.vstack((members, labels))
        order = scipy.linalg.qr(chosen.T, mode="r", pivoting=True, check_finite=False)[1]
        chosen, members = chosen[order[: len(frame)]], members[order[: len(frame)]]
    return np.unique(members, axis=0)


def one_way_plan(
    problem: Problem, whitening: Whitening, epochs: Indices
) -> dict[tuple[int, int], Floats]:
    """A first plan for one-way thrusters, as impulses by member.

    Non-negative least squares on a few epochs leaves a residual. Epochs whose primer under that
    residual is positive would reduce it; if there is none, it proves b out of reach.
    """
    from scipy.optimize import nnls  # A third of a second to import.

    k = problem.P.shape[2]
    target = whitening.frame @ whitening.b
    unit = np.abs(target).max()
    for _ in range(50 * len(target)):
        columns, members, impulses = _signed_columns(problem, epochs)
        columns = whitening.frame @ columns
        lengths = np.linalg.norm(columns, axis=0)
        lengths[lengths < 1e-13] = np.inf
        amounts = nnls(columns / lengths, target / unit, maxiter=100 * len(members))[0] / lengths
        residual = target / unit - columns @ amounts
        used = np.flatnonzero(amounts)
        distance = np.linalg.norm(residual)
        if distance <= 1e-12 * (1.0 + amounts.sum()):
            plan: dict[tuple[int, int], Floats] = {}
            for j in used:
                plan[members[j]] = (
                    plan.get(members[j], np.zeros(k)) + unit * amounts[j] * impulses[j]
                )
            return plan
        y = residual @ whitening.frame / distance
        helpful = np.setdiff1d(highest_peaks(problem.primer(y), 1e-11, 2 * len(target)), epochs)
        if len(helpful) == 0 and distance > _NEGLIGIBLE:
            raise Unreachable("the one-way thrusters cannot push towards b; add a direction", y)
        if len(helpful) == 0:
            break
        epochs = np.union1d(epochs, helpful)
    raise NotFound("b lies too near the edge of what the one-way thrusters can reach")


def _signed_columns(
    problem: Problem, epochs: Indices
) -> tuple[Floats, list[tuple[int, int]], list[Floats]]:
    """Columns whose non-negative sums are all that these epochs reach, with member and impulse."""
    k = problem.P.shape[2]
    part = problem.subset(epochs)
    both_ways = np.vstack((np.eye(k), -np.eye(k)))
    columns, members, impulses = [], [], []
    for epoch, block, fired, restricted in zip(
        epochs.tolist(), part.P, part.thruster_columns(), part.restricted, strict=True
    ):
        columns.append(fired if restricted else block @ both_ways.T)
        count = columns[-1].shape[1]
        members += [(epoch, j if restricted else FREE) for j in range(count)]
        impulses += [both_ways[0]] * count if restricted else list(both_ways)
    return np.hstack(columns), members, impulses
