"""Multistart from each part of the span, since a large correction has several local optima.

A linearisation compares burns at distant times only to first order. Where it finds them about as
good, the terms that it omits decide, and the loop stops at the optimum nearest to its start.
"""

import contextlib
from collections.abc import Callable
from dataclasses import replace

from app.budget import OutOfTime
from app.planning.result import OPTIMAL_GAP
from app.planning.scp.alternative import Alternative, Iterate, Propulsion
from app.planning.scp.loop import Scp
from app.planning.scp.penalty import LENIENT

_TIME_SHARE = 0.1  # Of the time that is left.


def best_of_starts(
    best: Iterate, propulsion: Propulsion, scp: Scp, most_m_s: Callable[[Iterate], float]
) -> Iterate:
    """Return the best of this converged iterate and the optima that the other starts lead to.

    Path constraints mostly fix when each burn must be, so if one binds there are no other starts.
    """
    tuning = propulsion.task.tuning.multistart
    share = best.best.schedule.total / propulsion.task.speed_m_s
    if share < tuning.least_speed_share or not best.is_for_target_alone:
        return best
    brief = replace(scp, budget=scp.budget.share(_TIME_SHARE))
    with contextlib.suppress(OutOfTime):
        for part in propulsion.confined(tuning.starts) if tuning.starts else ():
            confined = replace(best.alternative, burns=part)
            rival = _start_in(confined, best, brief, 1 + tuning.fly_within * share)
            if rival and _is_promising(rival, best):
                best = min(best, brief.converge(rival, most_m_s), key=lambda each: each.merit)
    return replace(best, subproblem=replace(best.subproblem, budget=scp.budget))


def _start_in(confined: Alternative, best: Iterate, scp: Scp, dearest: float) -> Iterate | None:
    """Linearise the whole problem about a flight that burns only as `confined` may.

    Return None if such a flight seems to cost over `dearest` times the best.
    """
    step = confined.burns.subproblem(best.flight, LENIENT * scp.penalty, scp.budget).solve()
    if step.merit.cost_m_s > dearest * best.merit.cost_m_s:
        return None
    if (start := scp.start_from(confined, step, best.flight)) is None:
        return None
    flight = scp.run(start, best.flight.task.tuning.multistart.max_iterations).flight
    return scp.linearise(best.alternative, flight)


def _is_promising(rival: Iterate, best: Iterate) -> bool:
    """Whether it would lower the bound, or meet what the best flight does not."""
    predicted = rival.best.merit
    is_cheaper = predicted.cost_m_s < (1 - OPTIMAL_GAP / 10) * best.best.merit.cost_m_s
    return is_cheaper or predicted.falls_short < best.merit.falls_short
