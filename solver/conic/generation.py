"""Column generation with Clarabel, for the problems that the compiled methods cannot solve."""

import math
from dataclasses import replace

import numpy as np

from solver.certificate import certify, proves_unreachable
from solver.conditioning import spanning_members, whiten
from solver.conic.single_stage import solve_conic
from solver.core.workspace import Floats
from solver.problem import Indices, Problem, Stop, highest_peaks
from solver.result import NotFound, Result, Unreachable

_MAX_ROUNDS = 200
_START_EPOCHS = 24


def _entering(primer: Floats, above: float, filled: int, m: int) -> Indices:
    """Return the epochs to add: the primer's peaks, and twice as many as the caps would fill."""
    peaks = highest_peaks(primer, above, 2 * m)
    near = (peaks[:, None] + [-1, 0, 1]).clip(0, len(primer) - 1)
    count = min(2 * filled, len(primer))
    top = np.argpartition(-primer, count - 1)[:count]
    return np.union1d(near, top[primer[top] > above])


def generate(problem: Problem, tolerance: float, stop: Stop, start: Result | None) -> Result:
    """Improve on `start`, the skeleton's answer without the limits, if there is one."""
    n, m, _ = problem.P.shape
    whitening = whiten(problem)
    method = "clarabel" if start is None else "skeleton+clarabel"
    best = replace(problem.empty_plan(method), total=math.inf)
    epochs = np.union1d(
        spanning_members(problem, whitening.frame)[:, 0],
        np.linspace(0, n - 1, _START_EPOCHS).astype(np.intp),
    )
    if start is not None:
        primer = problem.primer(start.dual)
        filled = certify(problem, whitening.row_size, start.dual, primer)[2]
        epochs = np.union1d(epochs, _entering(primer, 0.0, filled, m))
        epochs = np.union1d(epochs, np.flatnonzero(start.sizes))
        if not problem.limited:
            best = replace(start, method=method)
    for _ in range(_MAX_ROUNDS):
        answer = solve_conic(problem.subset(epochs), whitening, stop)
        if answer.plan is not None and answer.plan.total < best.total:
            plan = problem.spread(epochs, answer.plan)
            best = replace(best, total=plan.total, impulses=plan.impulses, firings=plan.firings)
        primer = problem.primer(answer.dual)
        bound, scale, filled = certify(problem, whitening.row_size, answer.dual, primer)
        if best.lower_bound < bound < math.inf:
            best.lower_bound, best.dual = bound, scale * answer.dual
        if best.lower_bound >= (1.0 - tolerance) * best.total or stop():
            break
        above = 1.0
        if answer.infeasible:
            above = 0.0 if problem.max_size < math.inf else float(primer[epochs].max())
        primer[epochs] = 0.0
        entering = np.setdiff1d(_entering(primer, above, min(filled, len(epochs)), m), epochs)
        if answer.infeasible and proves_unreachable(problem, whitening, answer.dual):
            raise Unreachable("no plan within the limits reaches b", answer.dual)
        if len(entering) == 0:
            break
        epochs = np.union1d(epochs, entering)
    if best.total == math.inf:
        raise NotFound("no plan was found in the time or precision available")
    return best.grade(tolerance)
