"""Leaving out the burns of a cycle that an operator would not trouble to fly.

The cheapest plan burns early to save a trifle, and the next plan would correct that burn again. So
each burn of the cycle, from the smallest, is dropped if its other burns and those of later cycles
can make up for it, with the margins kept and for less than a burn is worth.
"""

import numpy as np

from app.budget import Budget
from app.planning.propulsion.kinds import propulsion_for
from app.planning.result import Impulse
from app.planning.scp.flight import Flight, Merit
from app.planning.scp.margins import on_its_own_times
from app.planning.scp.penalty import first_penalty
from app.planning.task import COMBINATORIAL_LIMITS

# Unless the request says otherwise, a burn is worth the lesser of these: in m/s, and of the plan.
WORTH_M_S, WORTH_SHARE = 0.02, 0.05


def thinned(flight: Flight, stop: float, budget: Budget) -> tuple[Impulse, ...] | None:
    """Return the plan with fewer burns before `stop`, or None if it stays as it is.

    Arcs, and burns under a rule of the request, always stay.
    """
    task, best = flight.task, flight.schedule
    if task.finite_burns or task.constraints.given(*COMBINATORIAL_LIMITS):
        return None
    if not (best.epochs < stop).any():
        return None
    worth_m_s = task.constraints.burn_cost_m_s or min(WORTH_M_S, WORTH_SHARE * best.total)
    propulsion, lead_s = propulsion_for(task), task.candidates[0] - task.start.epoch
    subproblem = propulsion.subproblem(flight, first_penalty(task), budget)
    later = subproblem.epochs[subproblem.epochs >= stop + lead_s]
    now = best.only(best.epochs < stop)
    for epoch in now.epochs[now.sizes.argsort()]:
        kept = np.append(best.epochs[(best.epochs < stop) & (best.epochs != epoch)], later)
        if epoch not in best.epochs or len(kept) == 0:
            continue
        own = subproblem.near(kept)
        if (step := own.solve_as_it_is()).schedule.total > best.total + worth_m_s:
            continue
        step = on_its_own_times(own, step)
        is_worth_it = step.merit <= Merit(False, best.total + worth_m_s)
        if is_worth_it and not propulsion.overlap_s(step.schedule):
            best = step.schedule
    return None if best is flight.schedule else propulsion.impulses(best, flight.path)
