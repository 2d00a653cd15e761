"""Runs the compiled skeleton round by round, and reads its answer out of the workspace."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from solver import conditioning
from solver.core import rounds, workspace
from solver.core.workspace import FREE, MAX_ROWS, Floats, Work
from solver.problem import SCATTERED, Problem, Stop, scattered_epochs
from solver.result import Effort, NotFound, Result, Unreachable

_MAX_ROUNDS = 200


def fits(problem: Problem) -> bool:
    """Whether the compiled core has room for this shape."""
    _, m, k = problem.P.shape
    return m <= MAX_ROWS and (k <= MAX_ROWS or not problem.one_way)


def run_skeleton(
    problem: Problem, tolerance: float, stop: Stop, newton_gap: float = rounds.NEWTON_GAP
) -> Result:
    """Solve without `max_size` and `slack`. The total is infinite if rounding left no plan."""
    n, m, k = problem.P.shape
    if k > MAX_ROWS:
        return _run_narrowed(problem, tolerance, stop)
    buffer, b = np.empty(n), problem.b

    def advance() -> int:
        return rounds.run_round(
            work, problem.P, problem.thrusters, problem.restricted, b, buffer, tolerance, newton_gap
        )

    work = workspace.allocate(m, k)
    outcome = advance()
    if outcome == rounds.NOT_SPANNED:
        work, b = _start_from_sample(problem) or _start_carefully(problem)
        outcome = advance()
    for _ in range(_MAX_ROUNDS):
        if outcome != rounds.UNFINISHED or stop():
            break
        outcome = advance()
    if outcome == rounds.NOT_FINITE:
        problem.require_finite()
    return _read(problem, work[0], outcome != rounds.NOT_SPANNED).grade(tolerance)


def _start_from_sample(problem: Problem) -> tuple[Work, Floats] | None:
    """Where only one-way thrusters stopped the quick start, a few epochs usually give a plan."""
    n, m, _ = problem.P.shape
    if problem.one_way and n > 4 * SCATTERED:
        epochs = np.unique(scattered_epochs(n))
        with contextlib.suppress(Unreachable, NotFound, ValueError):
            work, b = _start_carefully(problem.subset(epochs))
            if work["rank"][0] == m:
                work["seed_epoch"] = epochs[work["seed_epoch"]]
                return work, b
    return None


def _start_carefully(problem: Problem) -> tuple[Work, Floats]:
    _, m, k = problem.P.shape
    whitening = conditioning.whiten(problem)
    spanning = conditioning.spanning_members(problem, whitening.frame)
    impulses = {(epoch, thruster): np.zeros(k) for epoch, thruster in spanning.tolist()}
    if problem.one_way:
        impulses |= conditioning.one_way_plan(problem, whitening, np.unique(spanning[:, 0]))
    work = workspace.allocate(m, k)
    record, rank, seeds = work[0], len(whitening.frame), len(impulses)
    record["rank"], record["columns"], record["seeds"] = rank, k, seeds
    record["frame"][:rank, :m] = whitening.frame
    record["row_size"][:m] = whitening.row_size
    record["seed_epoch"][:seeds], record["seed_thruster"][:seeds] = np.transpose(list(impulses))
    record["plan"][:k, :seeds] = np.transpose(list(impulses.values()))
    whitening.b.setflags(write=False)
    return work, whitening.b


def _read(problem: Problem, record: Work, started: bool) -> Result:
    _, m, k = problem.P.shape
    result = problem.empty_plan("skeleton")
    burns = record["burns"]
    epochs, impulses = record["burn_epoch"][:burns], record["burn"][:burns, :k]
    if result.firings is None:
        result.impulses[epochs] = impulses
    else:
        for epoch, thruster, impulse in zip(
            epochs, record["burn_thruster"], impulses, strict=False
        ):
            if thruster == FREE:
                result.impulses[epoch] = impulse
            else:
                directions = problem.thrusters[min(epoch, len(problem.thrusters) - 1)]
                result.firings[epoch, thruster] = impulse[0]
                result.impulses[epoch] += impulse[0] * directions[thruster]
    result.total = float(record["total"]) if started else math.inf
    result.lower_bound = float(record["lower_bound"])
    result.dual = record["certificate"][:m].copy()
    result.effort = Effort(*record["effort"].tolist())
    if result.effort.rescues:
        result.method = "skeleton+newton"
    return result


def _run_narrowed(problem: Problem, tolerance: float, stop: Stop) -> Result:
    """Only the m directions of a block's row space do anything: solve for those alone."""
    problem.require_finite()
    axes, triangles = np.linalg.qr(problem.P.transpose(0, 2, 1))
    result = run_skeleton(Problem.of(triangles.transpose(0, 2, 1), problem.b), tolerance, stop)
    return replace(result, impulses=np.einsum("nkm,nm->nk", axes, result.impulses))
