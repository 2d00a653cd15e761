"""A small single-stage problem with all its convex limits, as one program for Clarabel."""

from dataclasses import dataclass

import clarabel
import numpy as np

from solver.conditioning import Whitening
from solver.conic.program import Program
from solver.conic.vertex import Controls
from solver.core.workspace import Floats
from solver.problem import Problem, Stop
from solver.result import Result
from solver.staged.problem import Proximal

# Above this many epochs a solve is long enough to be worth interrupting.
_INTERRUPTIBLE = 200


@dataclass(frozen=True)
class ConicAnswer:
    """A plan and its dual. If the program is `infeasible`, the dual may be a Farkas certificate."""

    plan: Result | None
    dual: Floats
    infeasible: bool


def solve_conic(
    problem: Problem,
    whitening: Whitening,
    stop: Stop,
    floors: Floats | None = None,
    proximal: Proximal | None = None,
) -> ConicAnswer:
    """`floors` (n x k), if given, asks for floors[i] . u_i >= 1 at every epoch."""
    n, _, k = problem.P.shape
    frame, free = whitening.frame, problem.free()
    target = frame @ whitening.b
    unit = float(np.abs(target).max()) or 1.0
    program = Program()
    balance = program.new_rows(target / unit, [clarabel.ZeroConeT(len(target))])

    cones = program.new_variables(int(free.sum()), k + 1)  # Each epoch's size, then its impulse.
    program.put(balance[:, None], cones[:, None, 1:], frame @ problem.P[free])
    cone = clarabel.SecondOrderConeT(k + 1)
    program.put(program.new_rows(np.zeros(cones.shape), [cone] * len(cones)), cones, -1.0)
    fired = program.new_variables(n - len(cones), problem.thrusters.shape[1])
    if problem.one_way:
        program.put(balance[:, None], fired[:, None], frame @ problem.thruster_columns()[~free])
        program.put(program.at_most(np.zeros(fired.shape)), fired, -1.0)

    if problem.max_size < np.inf:
        capped = np.isfinite(problem.caps)
        for kind, sizes in ((free, cones[:, :1]), (~free, fired)):
            rows = program.at_most(problem.caps[kind & capped, None] / unit)
            program.put(rows, sizes[capped[kind]], 1.0)
    if floors is not None:
        least = program.at_most(np.full((n, 1), -1.0))
        program.put(least[free], cones[:, 1:], -unit * floors[free])
        if problem.one_way:
            along = (problem.thrusters @ floors[:, :, None])[~free, :, 0]
            program.put(least[~free], fired, -unit * along)
    misses = [program.new_variables(len(ball.rows)) for ball in problem.slack]
    for ball, miss in zip(problem.slack, misses, strict=True):
        program.put(balance[:, None], miss, frame[:, list(ball.rows)] * ball.radius / unit)
        rows = program.new_rows(
            np.eye(len(miss) + 1)[0], [clarabel.SecondOrderConeT(len(miss) + 1)]
        )
        program.put(rows[1:], miss, -1.0)

    moves = program.new_variables(0 if proximal is None else n, k)
    if proximal is not None:
        rows = program.new_rows(proximal.impulses / unit, [clarabel.ZeroConeT(n * k)])
        program.put(rows, moves, -1.0)
        program.put(rows[free], cones[:, 1:], 1.0)
        if problem.one_way:
            directions = np.broadcast_to(problem.thrusters, (n, fired.shape[1], k))
            program.put(rows[~free, None], fired[:, :, None], directions[~free])

    cost, curvature = np.zeros((2, program.variables))
    curvature[moves] = 0.0 if proximal is None else proximal.stiffness * unit
    cost[cones[:, 0]] = cost[fired] = 1.0
    solution = program.solve(cost, curvature, stop if n > _INTERRUPTIBLE else None)
    dual = -np.nan_to_num(solution.z[: len(target)]) @ frame
    if "Infeasible" in str(solution.status):
        return ConicAnswer(None, dual, infeasible=True)

    x, goal = np.array(solution.x), whitening.b.copy()
    for ball, miss in zip(problem.slack, misses, strict=True):
        goal[list(ball.rows)] -= ball.radius * x[miss] / max(1.0, float(np.linalg.norm(x[miss])))
    burns = Controls(problem, whitening, unit * x[cones[:, 1:]], unit * x[fired])
    return ConicAnswer(
        burns.tidied(goal, floors, sparse=floors is None and proximal is None),
        dual,
        infeasible=False,
    )
