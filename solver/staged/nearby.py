"""The best burns near given ones, on a few epochs, by Clarabel: a step within a trust region."""

from typing import NamedTuple

import clarabel
import numpy as np

from solver.core.workspace import Floats
from solver.problem import Indices
from solver.program import Program
from solver.result import NotFound
from solver.staged.problem import Burns, Staged

# An interior-point method fires a little at every epoch. Below this share of the total it is haze.
_HAZE = 1e-7


class Anchor(NamedTuple):
    """Adds stiffness / 2 * sum |u_i - impulses_i|^2 to the cost, with an impulse for each epoch.

    With `min_size`, each u_i must reach that far along its anchor's direction. That is convex, and
    errs on the safe side of a least length.
    """

    impulses: Floats
    stiffness: float = 0.0
    min_size: float = 0.0


def solve_nearby(staged: Staged, anchor: Anchor) -> Burns:
    """The burns keep every cap and least size. Nothing is claimed about their cost."""
    epochs = np.arange(len(staged.P))
    while True:
        part = anchor._replace(impulses=anchor.impulses[epochs])
        burns = _solve(staged.subset(epochs), part)
        sizes = burns.sizes
        kept = sizes > _HAZE * (sizes.sum() + np.abs(anchor.impulses).sum())
        if kept.all() or anchor.min_size:
            return burns._replace(epochs=epochs)
        epochs = epochs[kept]


def _solve(staged: Staged, anchor: Anchor) -> Burns:
    """The unknowns are the moves from the anchor, so a short step is as exact as a long one."""
    n, thrusters, start = len(staged.P), staged.thrusters, anchor.impulses
    if n == 0:
        return Burns(np.arange(0), start, None if thrusters is None else start @ thrusters.T)
    unit = float(np.abs(start).max()) or 1.0
    program = Program()
    moves = program.new_variables(n, 3)
    sizes = program.new_variables(n, 1 if thrusters is None else len(thrusters))
    if thrusters is None:
        cones = [clarabel.SecondOrderConeT(4)] * n
        rows = program.new_rows(np.column_stack((np.zeros(n), start / unit)), cones)
        program.put(rows, np.hstack((sizes, moves)), -1.0)
    else:
        rows = program.new_rows(start / unit, [clarabel.ZeroConeT(3 * n)])
        program.put(rows, moves, -1.0)
        program.put(rows[:, None], sizes[:, :, None], thrusters)
        program.put(program.at_most(np.zeros(sizes.shape)), sizes, -1.0)
    if staged.caps is not None:
        capped = np.isfinite(staged.caps)
        program.put(program.at_most(staged.caps[capped, None] / unit), sizes[capped], 1.0)
    if anchor.min_size:
        lengths = np.linalg.norm(start, axis=1, keepdims=True)
        program.put(program.at_most((lengths - anchor.min_size) / unit), moves, -start / lengths)
    misses = _add_rows(program, staged, Burns(np.arange(n), start), moves, unit)

    cost, curvature = np.zeros((2, program.variables))
    cost[sizes] = cost[misses] = 1.0
    curvature[moves] = anchor.stiffness * unit
    x = unit * np.array(program.solve(cost, curvature, None).x)
    if not np.isfinite(x).all():
        raise NotFound("the step could not be solved in double precision")
    if thrusters is None:
        return _within_sizes(staged, anchor, (start + x[moves]) * staged.P.any(axis=1), None)
    firings = np.where(x[sizes] > 1e-10 * unit, x[sizes], 0.0)
    return _within_sizes(staged, anchor, firings @ thrusters, firings)


def _add_rows(
    program: Program, staged: Staged, start: Burns, moves: Indices, unit: float
) -> Indices:
    """Give the variables that hold the price of each ball's miss."""
    scale, balls = staged.price / unit, staged.limits.balls
    values, misses = scale * staged.values(start), program.new_variables(len(balls))
    effects = staged.price * np.einsum("jd,ndk->jnk", staged.G, staged.P)
    effects[np.arange(len(staged.P)) >= staged.seen[:, None]] = 0.0
    program.put(program.at_most(np.zeros(len(balls))), misses, -1.0)
    for ball, miss in zip(balls, misses, strict=True):
        own = list(ball.rows)
        rows = program.new_rows(
            np.append(scale * ball.radius, values[own]), [clarabel.SecondOrderConeT(len(own) + 1)]
        )
        program.put(rows[0], miss, -1.0)
        program.put(rows[1:, None, None], moves, -effects[own])
    return misses


def _within_sizes(
    staged: Staged, anchor: Anchor, impulses: Floats, firings: Floats | None
) -> Burns:
    """Take out the solver's tolerance, so that the least and largest sizes hold exactly."""
    burns = Burns(np.arange(len(impulses)), impulses, firings)
    scale = np.maximum(1.0, anchor.min_size / np.linalg.norm(impulses, axis=1).clip(1e-300))
    if staged.caps is not None:
        scale = np.minimum(scale, staged.caps / burns.sizes.clip(1e-100))
    scaled = None if firings is None else firings * scale[:, None]
    return Burns(burns.epochs, impulses * scale[:, None], scaled)
