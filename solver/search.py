"""Plans under a minimum size, a burn count and a spacing, with their gap to the convex bound."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from solver.choices import Explorer, Rules
from solver.conditioning import whiten
from solver.conic import Anchor, solve_conic
from solver.core.screening import OUT_OF_REACH
from solver.core.workspace import ORBIT_ROWS, Floats
from solver.driver import Stop
from solver.problem import Indices, Problem
from solver.result import NotFound, Result, Unreachable

# Effort is counted, not timed, so that the same problem gives the same plan.
_PATIENCE = 12  # Fresh starts without a gain.
_EFFORT = 150_000  # Burns scored, after which a plan in hand is kept.
_ENUMERABLE = 300_000  # Choices, up to which all are scored.
_PROVABLE = 3000  # Choices, up to which each is solved exactly to prove that none will do.
_MAX_POOL = 6000  # Epochs; a finer grid is thinned.
_FINALISTS = 12


def refit(
    problem: Problem, min_size: float, guess: Floats, stop: Stop, stiffness: float = 0.0
) -> Result:
    """The cheapest plan near `guess` that burns at least `min_size` at every epoch of `problem`.

    The minimum is imposed along each burn's last direction, which is convex and errs on the safe
    side, until the directions settle. `Unreachable` means that even without it there is no plan.
    With `stiffness`, moving away from `guess` costs half of it times the distance squared.
    """
    whitening, anchor = whiten(problem), Anchor(guess, stiffness) if stiffness else None
    answer = solve_conic(problem, whitening, stop, anchor=anchor)
    if answer.infeasible:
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
        plan = solve_conic(problem, whitening, stop, guess / (lengths * min_size), anchor).plan
        if plan is None or (best is not None and plan.total > best.total * (1 - 1e-6)):
            break
        best, guess = plan, plan.impulses
    if best is None:
        raise NotFound("no plan on these epochs was found that keeps the minimum size")
    return best


class _Finals:
    """The cheapest choice that an exact solve has confirmed."""

    def __init__(self, problem: Problem, rules: Rules, explorer: Explorer, unit: float) -> None:
        self._problem, self._rules, self._explorer, self._unit = problem, rules, explorer, unit
        self._tried: set[tuple[int, ...]] = set()
        self.best: Result | None = None

    @property
    def score(self) -> float:
        return math.inf if self.best is None else self.best.total / self._unit

    def consider(self, score: float, choice: Indices, stop: Stop) -> None:
        key = tuple(choice.tolist())
        if score >= min(1.02 * self.score, OUT_OF_REACH) or key in self._tried:
            return
        self._tried.add(key)
        guess = self._explorer.score(choice[None])[1]
        with contextlib.suppress(Unreachable, NotFound):
            plan = refit(self._problem.subset(choice), self._rules.min_size, guess, stop)
            if plan.total / self._unit < self.score:
                self.best = self._problem.spread(choice, plan)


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
    _refuse_by_counting(problem, rules, relaxed)
    n, primer = len(problem.P), problem.primer(relaxed.dual)
    pool = np.union1d(np.arange(0, n, -(-n // _MAX_POOL)), np.flatnonzero(relaxed.sizes))
    part = problem.subset(pool)
    part_rules = rules if rules.times is None else replace(rules, times=rules.times[pool])
    explorer = Explorer(part, part_rules, relaxed.total, primer[pool])
    finals = _Finals(part, part_rules, explorer, relaxed.total)

    def done() -> bool:
        return finals.score <= 1.0 + 0.5 * tolerance or stop()

    sizes = relaxed.sizes[pool]
    by_size = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    count = max(len(by_size), 2)
    start = explorer.packed(by_size, np.argsort(-primer[pool], kind="stable"), count)
    _wander(explorer, finals, start, done)
    most = min(explorer.most, count + ORBIT_ROWS)
    if _choices(len(pool), most) <= _ENUMERABLE:
        _enumerate(explorer, finals, part_rules, len(pool), most, done)
    if finals.best is None:
        if n == len(pool) and _none_will_do(problem, rules, explorer, stop):
            raise Unreachable("no allowed choice of burn times reaches b")
        raise NotFound("no plan was found that keeps the rules, though one may exist")
    plan = problem.spread(pool, finals.best)
    plan.lower_bound, plan.dual = relaxed.lower_bound, relaxed.dual
    plan.method = "skeleton+search+clarabel"
    return plan.grade(tolerance)


def _choices(n: int, most: int) -> int:
    return sum(math.comb(n, burns) for burns in range(1, min(most, 20) + 1))


def _refuse_by_counting(problem: Problem, rules: Rules, relaxed: Result) -> None:
    if rules.min_size > problem.max_size:
        raise Unreachable("the minimum size exceeds the maximum")
    most = rules.most_burns(len(problem.P))
    if most * problem.max_size < relaxed.lower_bound:
        raise Unreachable(f"at most {most} burns are allowed, too few at the maximum size")


def _wander(explorer: Explorer, finals: _Finals, start: Indices, done: Stop) -> None:
    """Descend from the start, and then from shaken copies of the best choice, while that pays."""
    finals.consider(float(explorer.score(start[None])[0][0]), start, done)
    best, choice, idle = math.inf, start, 0

    def tired() -> bool:
        return done() or explorer.burns_scored > _EFFORT * (1 if finals.best else 10)

    while idle < _PATIENCE * (1 if finals.best else 4) and not tired():
        score, found = explorer.descend(start, tired)
        finals.consider(score, found, done)
        idle = 0 if score < best * (1 - 1e-3) else idle + 1
        if score < best:
            best, choice = score, found
        start = explorer.shaken(choice)


def _enumerate(
    explorer: Explorer, finals: _Finals, rules: Rules, n: int, most: int, done: Stop
) -> None:
    ranked: list[tuple[float, Indices]] = []
    to_beat = min(1.02 * finals.score, OUT_OF_REACH)
    for choices in rules.every_choice(n, most):
        if done():
            break
        scores = explorer.score(choices, to_beat)[0]
        for row in np.argsort(scores, kind="stable")[:_FINALISTS]:
            if scores[row] < to_beat:  # Perhaps only a bound: score it to the end.
                ranked.append((float(explorer.score(choices[row][None])[0][0]), choices[row]))
    for score, choice in sorted(ranked, key=lambda pair: pair[0])[:_FINALISTS]:
        finals.consider(score, choice, done)


def _none_will_do(problem: Problem, rules: Rules, explorer: Explorer, stop: Stop) -> bool:
    """Whether every allowed choice can be shown to fail."""
    n, exact_solves = len(problem.P), 0
    if _choices(n, explorer.most) > _ENUMERABLE:
        return False
    for choices in rules.every_choice(n, explorer.most):
        if stop():
            return False
        for choice in choices[explorer.score(choices)[0] <= OUT_OF_REACH]:
            exact_solves += 1
            if (
                exact_solves > _PROVABLE
                or stop()
                or not _fails(problem.subset(choice), rules, stop)
            ):
                return False
    return True


def _fails(problem: Problem, rules: Rules, stop: Stop) -> bool:
    """Whether there is no plan on these epochs, or only one and it has too small a burn."""
    try:
        whitening = whiten(problem)
    except Unreachable:
        return True
    answer = solve_conic(problem, whitening, stop)
    if answer.plan is None:
        return answer.infeasible
    n, _, k = problem.P.shape
    unique = not (problem.slack or problem.one_way) and len(whitening.frame) == n * k
    return unique and not Rules(rules.min_size).allow(answer.plan.impulses)
