"""Plans under a minimum size, a burn count and a spacing, with their gap to the convex bound."""

import contextlib

import numpy as np

from solver.certificate import proves_unreachable
from solver.conditioning import whiten
from solver.conic.single_stage import solve_conic
from solver.core.workspace import ORBIT_ROWS, Floats
from solver.discrete.exhaustion import no_choice_reaches
from solver.discrete.local_search import Relaxed, explore
from solver.discrete.rules import Rules
from solver.problem import Problem, Stop
from solver.result import NotFound, Result, Unreachable
from solver.staged.problem import Proximal


def refit(
    problem: Problem, min_size: float, guess: Floats, stop: Stop, stiffness: float = 0.0
) -> Result:
    """The cheapest plan near `guess` that burns at least `min_size` at every epoch of `problem`.

    The minimum is imposed along each burn's last direction, which is convex and errs on the safe
    side, until the directions settle. `Unreachable` means that even without it there is no plan.
    With `stiffness`, moving away from `guess` costs half of it times the distance squared.
    """
    whitening, proximal = whiten(problem), Proximal(guess, stiffness) if stiffness else None
    answer = solve_conic(problem, whitening, stop, proximal=proximal)
    if answer.infeasible and proves_unreachable(problem, whitening, answer.dual):
        raise Unreachable("no plan on these epochs reaches b", answer.dual)
    if answer.plan is not None:
        lengths = np.linalg.norm(answer.plan.impulses, axis=1)
        if lengths.min() >= min_size:
            return answer.plan
    best = None
    for _ in range(8):
        lengths = np.linalg.norm(guess, axis=1, keepdims=True)
        if min_size == 0 or not lengths.all():
            break
        plan = solve_conic(problem, whitening, stop, guess / (lengths * min_size), proximal).plan
        if plan is None or (best is not None and plan.total > best.total * (1 - 1e-6)):
            break
        best, guess = plan, plan.impulses
    if best is None:
        raise NotFound("no plan on these epochs was found that keeps the minimum size")
    return best


def search(
    problem: Problem, rules: Rules, relaxed: Result, stop: Stop, tolerance: float = 1e-4
) -> Result:
    """A plan that keeps `rules`, given `relaxed`, the solution without them.

    For m <= 6, and one set of thrusters at every epoch or none. It is `optimal` only where it is
    within `tolerance` of the convex bound. `Unreachable` is a proof; `NotFound` is not.
    """
    if len(problem.b) > ORBIT_ROWS or len(problem.thrusters) > 1 or not problem.restricted.all():
        raise ValueError("search needs m <= 6, and the same thrusters at every epoch")
    if rules.allow(relaxed.impulses):
        return relaxed
    if rules.min_size > problem.max_size:
        raise Unreachable("the minimum size exceeds the maximum")
    most = rules.most_burns(len(problem.P))
    if most * problem.caps.max() < relaxed.lower_bound:
        raise Unreachable(f"at most {most} burns are allowed, too few at the maximum size")
    convex, best = Relaxed(relaxed.total, problem.primer(relaxed.dual), relaxed.sizes), None
    for cost, epochs, guess in explore(problem, rules, convex, stop):
        if best is not None and cost > 1.02 * best.total:
            break
        with contextlib.suppress(Unreachable, NotFound):
            plan = refit(problem.subset(epochs), rules.min_size, guess, stop)
            best = problem.spread(epochs, plan) if best is None or plan.total < best.total else best
    if best is None:
        if no_choice_reaches(problem, rules, stop):
            raise Unreachable("no allowed choice of burn times reaches b")
        raise NotFound("no plan was found that keeps the rules, though one may exist")
    best.lower_bound, best.dual = relaxed.lower_bound, relaxed.dual
    best.method = "skeleton+search+clarabel"
    return best.grade(tolerance)
