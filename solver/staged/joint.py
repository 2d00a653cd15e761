"""A staged problem whose burns are also limited jointly, by Clarabel.

The interior-point kernels take limits on one epoch at a time. Here the caller builds a `Program`
with its own unknowns and limits, and the staged rows are added to it.
"""

from typing import NamedTuple

import clarabel
import numpy as np

from solver.core.workspace import Floats
from solver.driver import Stop
from solver.problem import Indices
from solver.program import Program
from solver.result import NotFound
from solver.staged.problem import Burns, Staged
from solver.staged.sides import on_tangents

_MOST_ITERATIONS = 50  # Half that is usual. Any more only chase the last digits.
_NEAR = 0.02  # Of a row's range, or of the farthest row's distance from a limit on one side only.


class Joint(NamedTuple):
    """The caller's part. Its unknowns and its cost are in multiples of `unit`.

    `moves` (n x k) names the unknowns on which each block of the staged problem's P acts.
    """

    program: Program
    cost: Floats
    curvature: Floats
    moves: Indices
    unit: float


class Found(NamedTuple):
    """The caller's unknowns and the duals of its limits; the staged rows and their duals."""

    x: Floats
    z: Floats
    values: Floats
    y: Floats


def solve_joint(staged: Staged, joint: Joint, stop: Stop) -> Found:
    """Only the rows that come near their limits are added. Raises `NotFound` if it fails.

    Each hole is passed on the side where the rows are at the start.
    """
    if staged.limits.holes:
        fenced = on_tangents(staged, staged.offset)
        found = solve_joint(fenced.problem, joint, stop)
        return found._replace(values=found.values[: len(staged.G)], y=fenced.unmixed(found.y))
    values, watched = staged.offset, np.zeros(len(staged.offset), bool)
    while True:
        watched |= _are_near(staged, values)
        found = _solve(staged, joint, np.flatnonzero(watched), stop)
        values, limits = found.values, staged.limits
        if (watched | (values >= limits.lower) & (values <= limits.upper)).all():
            return found


def _are_near(staged: Staged, values: Floats) -> np.ndarray:
    lower, upper = staged.limits.lower, staged.limits.upper
    inside = np.minimum(values - lower, upper - values)
    farthest = inside[np.isfinite(inside)].max(initial=0.0)
    return np.asarray(inside <= _NEAR * np.where(np.isinf(upper - lower), farthest, upper - lower))


def _solve(staged: Staged, joint: Joint, watched: Indices, stop: Stop) -> Found:
    program, limits, unit = joint.program.copy(), staged.limits, joint.unit
    rows = np.concatenate([watched, *(ball.rows for ball in limits.balls)]).astype(np.intp)
    states, slopes = _running_sums(program, staged, joint.moves, rows)
    scales = np.linalg.norm(slopes, axis=1).clip(1e-6)
    misses = program.new_variables(len(watched) + len(limits.balls))
    program.put(program.at_most(np.zeros(len(misses))), misses, -1.0)
    duals, prices = [], scales[watched].tolist()
    for sign, limit in ((1, limits.lower), (-1, limits.upper)):
        places = np.flatnonzero(np.isfinite(limit[watched]))
        own = watched[places]
        added = program.at_most(sign * (staged.offset - limit)[own] / scales[own] / unit)
        program.put(added, misses[places], -1.0)
        program.put(added[:, None], states[own], -sign * slopes[own] / scales[own, None])
        duals.append((own, added, sign / scales[own]))
    for ball, miss in zip(limits.balls, misses[len(watched) :], strict=True):
        own = np.array(ball.rows)
        prices.append(scale := scales[own].min())
        cone = [clarabel.SecondOrderConeT(len(own) + 1)]
        added = program.new_rows(np.append(ball.radius, staged.offset[own]) / scale / unit, cone)
        program.put(added[0], miss, -1.0)
        program.put(added[1:, None], states[own], -slopes[own] / scale)
        duals.append((own, added[1:], 1 / scale))

    cost, curvature = np.zeros((2, program.variables))
    cost[: len(joint.cost)], curvature[: len(joint.cost)] = joint.cost, joint.curvature
    cost[misses] = staged.price * np.array(prices)
    solution = program.solve(cost, curvature, stop, _MOST_ITERATIONS)
    x, z, y = unit * np.array(solution.x), np.array(solution.z), np.zeros(len(staged.offset))
    if stop() or not (np.isfinite(x).all() and np.isfinite(z).all()):
        raise NotFound("the joint problem was not solved in the time or precision available")
    for own, added, factor in duals:
        y[own] += factor * z[added]
    return Found(x, z, staged.values(Burns(np.arange(len(staged.P)), x[joint.moves])), y)


def _running_sums(
    program: Program, staged: Staged, moves: Indices, rows: Indices
) -> tuple[Indices, Floats]:
    """Add the state that these rows see. Give each row's unknowns, and its slopes by them."""
    stages = np.unique(np.append(staged.seen[rows], len(staged.P)))
    scales = np.abs(staged.P).max(axis=(0, 2), initial=1e-9)
    states = program.new_variables(len(stages), len(scales))
    sums = program.new_rows(np.zeros(states.shape), [clarabel.ZeroConeT(states.size)])
    program.put(sums, states, 1.0)
    program.put(sums[1:], states[:-1], -1.0)
    stage = np.searchsorted(stages, np.arange(len(staged.P)), "right")
    program.put(sums[stage][:, :, None], moves[:, None, :], -staged.P / scales[:, None])
    return states[np.searchsorted(stages, staged.seen)], staged.G * scales
