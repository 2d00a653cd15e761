"""The plan as an engine flies it: each impulse as an arc of steady thrust, fixed in RTN."""

import itertools
from dataclasses import replace

from app.astro.elements import period_s
from app.astro.trajectory import Check, Crash, fly
from app.notices import Notice
from app.planning.result import Plan
from app.planning.setup.baseline import Baseline

# The impulsive model is too coarse where the arcs undo this share of the correction.
_COARSE_SHARE = 0.01
_LONGEST_SHARE_OF_ORBIT = 0.1


def with_finite_burns(plan: Plan, baseline: Baseline, check: Check) -> Plan:
    task, arcs = plan.task, [impulse.arc for impulse in plan.impulses]
    if task.spacecraft.thrust_n is None or plan.miss is None:
        return plan
    if task.finite_burns:
        return replace(plan, finite_burn_miss=plan.miss)
    start, stop, goal = task.start, task.target.epoch, baseline.goal
    uncorrected = goal.offset(baseline.guess_path.state_at(stop), check).miss
    longest_s = max((arc.duration_s for arc in arcs), default=0.0)
    problems, miss = [], None
    if longest_s > _LONGEST_SHARE_OF_ORBIT * period_s(start.state):
        problems.append(f"the longest burn lasts {longest_s:.0f} s, over a tenth of the orbit")
    if longest_s < 2 * period_s(start.state):
        # An arc centred on the target epoch ends after it: finish it, and coast back.
        end = max([stop, *(arc.epoch + arc.duration_s for arc in arcs)])
        given = [part for burn in start.burns for part in burn.within(start.epoch, stop)]
        try:
            after = fly(
                task.model, start.epoch, start.state, end, check, [*given, *arcs]
            ).final_state
            miss = goal.offset(fly(task.model, end, after, stop, check).final_state, check).miss
        except Crash:
            problems.append("flown as arcs, the path falls into the atmosphere")
    allowed_m = plan.miss.position_m + _COARSE_SHARE * min(uncorrected.position_m, 1e4)
    if miss is not None and not miss.within_tolerance and miss.position_m > allowed_m:
        problems.append(f"flown as arcs, the burns miss by {miss.position_m:.4g} m")
    if any(a.epoch + a.duration_s > b.epoch for a, b in itertools.pairwise(arcs)):
        problems.append("two burns overlap")
    if any(
        arc.epoch < last and arc.epoch + arc.duration_s > first
        for arc in arcs
        for first, last in task.constraints.keep_out
    ):
        problems.append("a burn's arc reaches into a keep-out")
    notices = plan.notices
    if problems:
        advice = (
            "Set dynamics.burns to finite, to plan the arcs themselves. Or shorten the burns with "
            "max_dv_m_s, part them with min_spacing_s, or start them later."
        )
        message = f"The impulsive model is too coarse: {'; '.join(problems)}. {advice}"
        notices += (Notice("finite_burns", message),)
    return replace(plan, finite_burn_miss=miss, notices=notices)
