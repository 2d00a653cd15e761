"""Among steps that cost the same to within the convergence tolerance, the simplest to fly."""

from dataclasses import replace

from app.astro.constants import Floats
from app.planning.scp.alternative import Iterate
from app.planning.scp.subproblem import Step

# The shares of the tolerance that may be spent on fewer burns, and on keeping the same times.
_FOR_FEWER, _FOR_SAME_TIMES = 0.67, 0.89
_STAY = 10.0  # The proximal weight of a least change, times the cost.


def simplest(iterate: Iterate) -> Step:
    """Keep the times already flown if they will do, since the linearisation is most exact there.

    If only a violation of path constraints is left, change even their sizes as little as possible.
    Otherwise take the best times, without the negligible burns that the others can make up for.
    """
    subproblem, best, burns = iterate.subproblem, iterate.best, iterate.alternative.burns
    tuning, flown = burns.task.tuning.trust_region, iterate.flight.schedule.epochs

    def on(epochs: Floats, share: float) -> Step | None:
        subproblem.budget.check()
        step = subproblem.near(epochs).facing(best).solve()
        will_do = step.merit <= best.merit.times(1 + share * iterate.tolerance)
        return replace(step, solver=best.solver) if will_do else None

    schedule = iterate.flight.schedule
    is_settled = abs(best.merit.cost_m_s - schedule.total) < iterate.tolerance * schedule.total
    if is_settled and tuning.least_change and not iterate.is_for_target_alone:
        step = subproblem.near(flown).facing(best).proximal_step(schedule, _STAY / schedule.total)
        if step.merit <= best.merit.times(1 + _FOR_SAME_TIMES * iterate.tolerance):
            return step
    has_choice = 0 < len(flown) < len(subproblem.epochs) and not iterate.flight.schedule.is_relaxed
    if has_choice and tuning.keep_burn_times:
        is_held = set(best.schedule.epochs.tolist()) <= set(flown.tolist())
        if held := best if is_held else on(flown, _FOR_SAME_TIMES):
            return held
    step, tried = best, set[float]()
    while spare := [each for each in burns.negligible_epochs(step.schedule) if each not in tried]:
        if len(tried) >= tuning.max_burns_removed:
            break
        tried.add(spare[0])
        step = on(step.schedule.epochs[step.schedule.epochs != spare[0]], _FOR_FEWER) or step
    return step
