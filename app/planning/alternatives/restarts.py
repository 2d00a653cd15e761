"""Starting again from each stretch of the span, since a large correction has several optima.

A linearisation compares burns at far-apart times only to first order. Where it makes them about as
good, what it leaves out decides, and the loop stops at the optimum that is nearest to its start.
"""

import contextlib
from collections.abc import Callable
from dataclasses import replace

from app.budget import OutOfTime
from app.planning.alternatives.settling import Settler
from app.planning.flights import Alternative, Merit
from app.planning.loop import Iterate
from app.planning.prices import LENIENT
from app.planning.result import OPTIMAL_GAP

# Optima differ by about the change of speed over the speed. Below this, they are not sought.
_LEAST_SPEED_SHARE = 2 * OPTIMAL_GAP
_AS_GOOD = 100.0  # A start is flown unless it seems dearer by this many times that share.
_WORTH_SETTLING = OPTIMAL_GAP / 10
_STRETCHES, _MOST_ITERATIONS = 8, 5
_TIME_SHARE = 0.1  # Of the time left.


def best_of_restarts(
    settled: Iterate, settler: Settler, worth_m_s: Callable[[Iterate], float]
) -> Iterate:
    """The best of `settled` and of the optima that the other starts lead to.

    Rows along the way, like a box's, mostly fix when each burn must be, so none is then sought.
    """
    best, alternative = settled, settled.linear.alternative
    share = settled.linear.speed_share(settled.best.firing.total)
    if share < _LEAST_SPEED_SHARE or not settled.linear.problem.is_at_one_epoch:
        return settled
    brief = replace(settler, budget=settler.budget.share(_TIME_SHARE))
    with contextlib.suppress(OutOfTime):
        for stretch in alternative.propulsion.stretches(_STRETCHES):
            confined = replace(alternative, propulsion=stretch)
            rival = _start_in(confined, best, brief, 1 + _AS_GOOD * share)
            if rival and _is_promising(rival.best.merit, best):
                best = min(best, brief.settle(rival, worth_m_s), key=lambda each: each.merit)
    return replace(best, linear=replace(best.linear, budget=settler.budget))


def _start_in(
    confined: Alternative, best: Iterate, settler: Settler, dearest: float
) -> Iterate | None:
    """The whole problem, about a flight that burns only as `confined` may. None if that seems to
    cost over `dearest` times the best."""
    step = settler.linearise(best.flight, confined).priced(LENIENT * settler.price).solve()[0]
    loop = settler.loop(confined)
    if step.merit.cost_m_s > dearest * best.merit.cost_m_s or not (flight := loop.fly(step.firing)):
        return None
    flight = loop.run(loop.linearise(flight), _MOST_ITERATIONS).flight
    return settler.loop(best.linear.alternative).linearise(flight)


def _is_promising(expected: Merit, best: Iterate) -> bool:
    """Whether it would lower the bound, or meet what the best flight does not."""
    is_cheaper = expected.cost_m_s < (1 - _WORTH_SETTLING) * best.best.merit.cost_m_s
    return is_cheaper or expected.falls_short < best.merit.falls_short
