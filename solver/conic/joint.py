"""A multi-stage problem with constraints that couple its burns, by Clarabel.

The interior-point kernels limit one epoch at a time. Here the caller builds a `Program` with its
own variables and constraints, and those of the multi-stage problem are added to it.
"""

from typing import NamedTuple

import clarabel
import numpy as np

from solver.conic.program import Program
from solver.core.workspace import Floats
from solver.problem import Indices, Stop
from solver.result import NotFound
from solver.staged.problem import Burns, Staged
from solver.staged.sides import on_tangents

_MOST_ITERATIONS = 50  # Half as many are usual. More would only refine the last digits.
# Aim inside each bound by more than the solver's residual, but at most by a share of its range.
_INSIDE, _INSIDE_SHARE = 1e-7, 1e-4
_NEAR = 0.02  # Of a row's range, or of the farthest row's distance from a limit on one side only.


class Joint(NamedTuple):
    """The caller's program. Its variables and its cost are in multiples of `unit`.

    `moves` (n x k) names the variables on which each block of the multi-stage problem's P acts.
    """

    program: Program
    cost: Floats
    curvature: Floats
    moves: Indices
    unit: float
    accuracy: float = 1e-11


class Found(NamedTuple):
    """The caller's variables (x) and multipliers (z); the constraint values and theirs (y)."""

    x: Floats
    z: Floats
    values: Floats
    y: Floats


def solve_joint(staged: Staged, joint: Joint, stop: Stop) -> Found:
    """Solve by constraint generation: only the values that come near their bounds are included.

    Each keep-out region is passed on the side where the values start. Raises `NotFound` on failure.
    """
    if staged.limits.holes:
        convex = on_tangents(staged, staged.offset)
        found = solve_joint(convex.problem, joint, stop)
        return found._replace(values=found.values[: len(staged.G)], y=convex.unmixed(found.y))
    values, active = staged.offset, np.zeros(len(staged.offset), bool)
    while True:
        active |= _are_near(staged, values)
        found = _solve(staged, joint, np.flatnonzero(active), stop)
        values, limits = found.values, staged.limits
        if (active | (values >= limits.lower) & (values <= limits.upper)).all():
            return found


def _are_near(staged: Staged, values: Floats) -> np.ndarray:
    lower, upper = staged.limits.lower, staged.limits.upper
    inside = np.minimum(values - lower, upper - values)
    farthest = inside[np.isfinite(inside)].max(initial=0.0)
    return np.asarray(inside <= _NEAR * np.where(np.isinf(upper - lower), farthest, upper - lower))


def _solve(staged: Staged, joint: Joint, active: Indices, stop: Stop) -> Found:
    program, limits, unit = joint.program.copy(), staged.limits, joint.unit
    rows = np.concatenate([active, *(ball.rows for ball in limits.balls)]).astype(np.intp)
    states, slopes = _running_sums(program, staged, joint.moves, rows)
    scales = np.linalg.norm(slopes, axis=1).clip(1e-6)
    misses = program.new_variables(len(active) + len(limits.balls))
    program.put(program.at_most(np.zeros(len(misses))), misses, -1.0)
    duals, weights = [], scales[active].tolist()
    for sign, limit in ((1, limits.lower), (-1, limits.upper)):
        places = np.flatnonzero(np.isfinite(limit[active]))
        own = active[places]
        scale, widths = scales[own] * unit, (limits.upper - limits.lower)[own]
        inside = np.minimum(_INSIDE, _INSIDE_SHARE * widths / scale)
        added = program.at_most(sign * (staged.offset - limit)[own] / scale - inside)
        program.put(added, misses[places], -1.0)
        program.put(added[:, None], states[own], -sign * slopes[own] / scales[own, None])
        duals.append((own, added, sign / scales[own]))
    for ball, miss in zip(limits.balls, misses[len(active) :], strict=True):
        own = np.array(ball.rows)
        weights.append(scale := scales[own].min())
        cone = [clarabel.SecondOrderConeT(len(own) + 1)]
        added = program.new_rows(np.append(ball.radius, staged.offset[own]) / scale / unit, cone)
        program.put(added[0], miss, -1.0)
        program.put(added[1:, None], states[own], -slopes[own] / scale)
        duals.append((own, added[1:], 1 / scale))

    cost, curvature = np.zeros((2, program.variables))
    cost[: len(joint.cost)], curvature[: len(joint.cost)] = joint.cost, joint.curvature
    cost[misses] = staged.price * np.array(weights)
    solution = program.solve(cost, curvature, stop, _MOST_ITERATIONS, joint.accuracy)
    x, z, y = unit * np.array(solution.x), np.array(solution.z), np.zeros(len(staged.offset))
    if stop() or not (np.isfinite(x).all() and np.isfinite(z).all()):
        raise NotFound("the joint problem was not solved in the time or precision available")
    for own, added, factor in duals:
        y[own] += factor * z[added]
    return Found(x, z, staged.values(Burns(np.arange(len(staged.P)), x[joint.moves])), y)


def _running_sums(
    program: Program, staged: Staged, moves: Indices, rows: Indices
) -> tuple[Indices, Floats]:
    """Add variables for the state at each stage. Return each value's state, and its gradient."""
    stages = np.unique(np.append(staged.seen[rows], len(staged.P)))
    scales = np.abs(staged.P).max(axis=(0, 2), initial=1e-9)
    states = program.new_variables(len(stages), len(scales))
    sums = program.new_rows(np.zeros(states.shape), [clarabel.ZeroConeT(states.size)])
    program.put(sums, states, 1.0)
    program.put(sums[1:], states[:-1], -1.0)
    stage = np.searchsorted(stages, np.arange(len(staged.P)), "right")
    program.put(sums[stage][:, :, None], moves[:, None, :], -staged.P / scales[:, None])
    return states[np.searchsorted(stages, staged.seen)], staged.G * scales
