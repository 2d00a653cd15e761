"""The one place that picks a method: the skeleton, the interior-point method or Clarabel.

The skeleton is the quickest, and takes an exact target where no other limit binds. The
interior-point method takes caps, tolerances, constraints at many epochs and a proximal term.
Clarabel takes the rest: a duty cycle, and shapes that the kernels have no room for.
"""

import math
from dataclasses import replace

import numpy as np

from solver import driver
from solver.conic import duty_cycle
from solver.conic.generation import generate
from solver.core.workspace import ORBIT_ROWS, Floats
from solver.interior import driver as interior
from solver.limited import solve_limited
from solver.problem import Problem, Stop, never
from solver.result import NotFound, Result, Unreachable
from solver.staged.problem import Burns, Optimum, Proximal, Staged, at_one_epoch
from solver.staged.sides import best_sides, on_tangents

_PROXIMAL_GAP = 1e-9
_MANY_EPOCHS = 500  # With fewer, Clarabel soon finds how near a duty cycle can come to the limits.
_EVEN = 1e-3  # The caps change by about this share from one flight to the next.


def solve_problem(problem: Problem, tolerance: float = 1e-8, stop: Stop = never) -> Result:
    """`solve`, for a checked problem. `stop` is asked between rounds whether to return now."""
    if _is_met_already(problem):
        problem.require_finite()
        return problem.empty_plan("skeleton")
    relaxed = None
    if driver.fits(problem) and not problem.slack:
        relaxed = driver.run_skeleton(problem, tolerance, stop)
        keeps_caps = not (problem.limited and (relaxed.sizes > problem.caps).any())
        if keeps_caps and relaxed.total < math.inf and (relaxed.status == "optimal" or stop()):
            return relaxed
    if problem.limited and interior.fits(problem.P, problem.slack):
        result = solve_limited(problem, tolerance, stop)
        if result is not None and (result.status == "optimal" or stop()):
            return result
    return generate(problem, tolerance, stop, relaxed)


def solve_staged(
    staged: Staged,
    tolerance: float,
    stop: Stop,
    like: Optimum | None = None,
    guess: Floats | None = None,
) -> Optimum:
    """Solve to a relative gap of `tolerance`. Raises `NotFound` if `stop` comes too soon.

    Two warm starts only save time: `like` is the optimum of a similar problem with the same
    constraints, and `guess` has an impulse for each epoch.
    """
    may_be_slack = not staged.limits.are_all_balls and (like is None or "skeleton" in like.method)
    if may_be_slack and (optimum := _for_the_target_alone(staged, tolerance, stop)):
        return optimum
    if staged.limits.holes:
        return best_sides(
            staged, lambda side: solve_staged(side, tolerance, stop, None, guess), stop, like
        )
    if like and like.is_throttled and (optimum := _throttled(staged, tolerance, stop, like.dual)):
        return optimum
    free = _without_duty_cycle(staged, tolerance, stop, like)
    if staged.keeps_duty_cycle(free.burns):
        return free
    most = (1 + duty_cycle.gap_for(staged)) * free.bound
    least = duty_cycle.throttled(staged).least_fuel(free.dual, staged.limits)
    optimum = None if most < least < math.inf else _throttled(staged, tolerance, stop, free.dual)
    return optimum or duty_cycle.solve(staged, free, guess, stop)


def _throttled(staged: Staged, tolerance: float, stop: Stop, y: Floats) -> Optimum | None:
    """Throttled evenly, the engine keeps any duty cycle. That will do if it costs little more.

    Its multipliers also bound the problem with no duty cycle, which shows how much more. It will
    do too if they or `y` prove that the duty cycle leaves too little time, however that is used.
    """
    even = duty_cycle.throttled(staged)
    all_on = interior.Guess(np.full(len(even.P), 2.0), len(even.P))
    found = interior.minimise(even.compiled(), tolerance, stop, all_on)
    bound = staged.least_fuel(found.dual, staged.limits)
    optimum = Optimum(even.burns_of(found), found.dual, bound, interior.METHOD, is_throttled=True)
    if bound <= found.cost < (1 + duty_cycle.gap_for(staged)) * bound:
        return optimum
    for own in (found.dual, y) if len(staged.P) > _MANY_EPOCHS else ():
        if len(own) == len(staged.G) and (proof := duty_cycle.shortfall(staged, own)):
            return replace(optimum, dual=proof[0], bound=proof[1], duty_multipliers=proof[2])
    return None


def solve_proximal(staged: Staged, proximal: Proximal, stop: Stop = never) -> Burns:
    """Return the best burns near the proximal centre, on its side of each keep-out region."""
    if staged.limits.holes:
        values = staged.values(Burns(np.arange(len(staged.P)), proximal.impulses))
        staged = on_tangents(staged, values).problem
    if staged.duty is not None:  # A centre that is throttled evenly stays so.
        even = duty_cycle.throttled(staged)
        is_even = (np.linalg.norm(proximal.impulses, axis=1) <= (1 + _EVEN) * even.caps).all()  # type: ignore[operator]
        staged = even if is_even else staged
    data = interior.with_proximal_term(staged.compiled(), *proximal)
    burns = staged.burns_of(interior.minimise(data, _PROXIMAL_GAP, never))
    if staged.keeps_duty_cycle(burns):
        return burns
    return duty_cycle.solve_on_all_epochs(staged, proximal, stop)[0]


def _is_met_already(problem: Problem) -> bool:
    left = problem.b.tolist()
    for ball in problem.slack:
        if math.hypot(*(left[row] for row in ball.rows)) <= ball.radius:
            for row in ball.rows:
                left[row] = 0.0
    return not any(left)


def _for_the_target_alone(staged: Staged, tolerance: float, stop: Stop) -> Optimum | None:
    """Return the skeleton's optimum if it keeps the other constraints too, for then none binds."""
    if not (staged.limits.balls and interior.fits(staged.P, staged.limits.balls)):
        return None
    if not _is_exact_target(alone := staged.on_balls()):
        return None
    if (optimum := _by_skeleton(alone, tolerance, stop)) is None:
        return None
    others = replace(staged.limits, balls=())
    if others.miss(staged.values(optimum.burns)) > 0 or not staged.keeps_duty_cycle(optimum.burns):
        return None
    dual = np.zeros(len(staged.G))
    dual[sorted(row for ball in staged.limits.balls for row in ball.rows)] = optimum.dual
    return replace(optimum, dual=dual)


def _without_duty_cycle(
    staged: Staged, tolerance: float, stop: Stop, like: Optimum | None
) -> Optimum:
    guess, has_caps = None, staged.caps is not None
    if like and "skeleton" not in like.method and has_caps and len(like.dual) == len(staged.G):
        guess = interior.Guess(staged.primer(like.dual), len(like.burns.epochs))
    elif _is_exact_target(staged) and (optimum := _by_skeleton(staged, tolerance, stop)):
        return optimum
    found = interior.minimise(staged.compiled(), tolerance, stop, guess)
    return Optimum(staged.burns_of(found), found.dual, found.bound, interior.METHOD)


def _is_exact_target(staged: Staged) -> bool:
    """Whether every constraint is an equality after the last epoch, as the skeleton needs."""
    exact = sum(len(ball.rows) for ball in staged.limits.balls if not ball.radius)
    is_plain = staged.weights is None and 0 < exact == len(staged.G) <= ORBIT_ROWS
    return is_plain and staged.seen.min() == len(staged.P)


def _by_skeleton(staged: Staged, tolerance: float, stop: Stop) -> Optimum | None:
    """Return None if the skeleton stalls, or if its burns break a cap."""
    problem = at_one_epoch(staged if staged.caps is None else replace(staged, caps=None))
    try:
        result = problem.empty_plan("skeleton")
        if staged.offset.any():
            result = driver.run_skeleton(problem, tolerance, stop)
    except (NotFound, Unreachable):  # Rounding alone, since the virtual controls reach anything.
        return None
    used = np.unique((result.impulses[: len(staged.P)].ravel() != 0).nonzero()[0] // 3)
    firings = None if result.firings is None else result.firings[used]
    burns = Burns(used, result.impulses[used], firings)
    is_good = result.total < math.inf and (result.status == "optimal" or stop())
    if not is_good or (staged.caps is not None and (burns.sizes > staged.caps[used]).any()):
        return None
    return Optimum(burns, result.dual, result.lower_bound, result.method)
