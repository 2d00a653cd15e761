"""`plan`, which the command line and the service both call."""

from collections.abc import Callable
from dataclasses import replace

import solver
from app.astro.trajectory import Crash
from app.budget import Budget, OutOfTime
from app.errors import BudgetExhausted, NoPlanExists
from app.notices import Notice
from app.planning import advice
from app.planning.correction import Correction
from app.planning.dispersion import with_dispersion
from app.planning.finite_burns import with_finite_burns
from app.planning.flights import Flight
from app.planning.goals import goal_for
from app.planning.linear import Firing
from app.planning.obstacles import in_atmosphere
from app.planning.reference import Reference
from app.planning.result import Plan
from app.planning.series import with_series
from app.planning.task import Task

CUT_SHORT = Notice(
    "budget_reached",
    "Time ran out. This is the best plan so far, and any report or check that was due after it "
    "(finite burns, dispersion, the force model's fit, series) may be missing.",
)
_UNSETTLED = Notice(
    "not_converged",
    "The passes did not settle on the target: the correction may be too large for a linear method. "
    "Allow a later target, or correct in stages.",
)


def out_of_time() -> BudgetExhausted:
    return BudgetExhausted(
        "no plan was found in time, which does not prove that there is none; allow more time, "
        "or ask for fewer candidates or a shorter span",
        "window",
    )


def plan(
    task: Task,
    budget: Budget,
    series: bool = False,
    publish: Callable[[Plan], None] = lambda _: None,
) -> Plan:
    """The best plan within the budget. `publish` gets each better one, fit to send if time ends."""
    latest: Plan | None = None
    notices = task.notices

    def keep(better: Plan) -> Plan:
        nonlocal latest
        latest = replace(better, notices=(*notices, *better.notices, CUT_SHORT))
        publish(latest)
        return better

    try:
        reference = Reference.of(task, budget.check)
        goal = goal_for(task, reference.target_state, budget.check)
        manoeuvres = advice.nominal_manoeuvres(task, budget.check)
        notices += tuple(advice.about_inputs(task, goal, manoeuvres))
        uncorrected = Flight.of(task, goal, Firing.none(), budget)
        best = _correct(Correction(task, goal, budget, keep), uncorrected, budget)
        fit = tuple(advice.about_model(best, reference, goal, manoeuvres, budget.check))
        best = keep(replace(best, notices=best.notices + fit))
        best = keep(with_finite_burns(best, goal, uncorrected.offset.miss, budget.check))
        best = keep(with_dispersion(best, uncorrected, budget.check))
        if series:
            best = with_series(best, reference, uncorrected, budget)
    except Crash as crash:
        raise in_atmosphere(crash.epoch, None) from None
    except OutOfTime:
        if latest is None:
            raise out_of_time() from None
        return latest
    return replace(best, notices=notices + best.notices)


def _correct(correction: Correction, uncorrected: Flight, budget: Budget) -> Plan:
    """A plan that meets the target stands, whatever a later pass runs into."""
    try:
        correction.run(uncorrected)
    except (NoPlanExists, solver.NotFound) as error:
        if correction.best is None or correction.best.status == "approximate":
            if isinstance(error, NoPlanExists):
                raise
            budget.check()
    best = correction.best
    if best is None:
        raise correction.obstacles.not_found()
    return replace(best, notices=(_UNSETTLED,)) if best.status == "approximate" else best
