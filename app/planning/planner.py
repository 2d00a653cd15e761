"""`plan`, which the command line and the service both call."""

from collections.abc import Callable
from dataclasses import replace

from app.astro.trajectory import Crash
from app.budget import Budget, OutOfTime
from app.errors import BudgetExhausted
from app.notices import Notice
from app.planning.alternatives.search import Search
from app.planning.approaches import about_approaches
from app.planning.obstacles import in_atmosphere
from app.planning.outset import Outset
from app.planning.reference import Reference
from app.planning.reports import advice
from app.planning.reports.dispersion import with_dispersion
from app.planning.reports.drift import about_drift
from app.planning.reports.finite_burns import with_finite_burns
from app.planning.reports.outcome import with_outcome, with_reentry_check
from app.planning.reports.series import optional, with_series
from app.planning.reports.waiting import cost_of_waiting
from app.planning.requirements.arrival import ArrivalRows
from app.planning.requirements.goals import goal_for
from app.planning.result import Plan
from app.planning.task import Task

CUT_SHORT = Notice(
    "budget_reached",
    "Time ran out. This is the best plan so far, and any report or check that was due after it "
    "(re-entry, finite burns, dispersion, the force model's fit, series) may be missing.",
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
        outset = Outset.of(reference, goal, budget.check)
        notices += tuple(advice.about_fall(outset))
        search = Search(outset, budget, keep)
        best = search.run()
        best = replace(best, notices=(*best.notices, *about_approaches(best, outset.coasting)))
        best = keep(with_reentry_check(best, budget.check))
        best = keep(with_outcome(best, reference, outset.coasting, budget.check))
        fit = tuple(advice.about_model(best, reference, goal, manoeuvres, budget.check))
        fit += tuple(about_drift(best, reference))
        best = keep(replace(best, notices=best.notices + fit))
        drift = outset.uncorrected[0]
        assert isinstance(drift, ArrivalRows)
        best = keep(with_finite_burns(best, goal, drift.miss, budget.check))
        best = keep(with_dispersion(best, outset, budget.check))
        if series:
            with optional():
                best = with_series(best, reference, outset, budget)
                if best.series and best.passings and best.impulses and search.flight:
                    keep(best)
                    waiting = cost_of_waiting(search.flight, outset.first.alternative, budget)
                    best = replace(best, series=replace(best.series, waiting=waiting))
    except Crash as crash:
        raise in_atmosphere(crash.epoch, None) from None
    except OutOfTime:
        if latest is None:
            raise out_of_time() from None
        return latest
    return replace(best, notices=notices + best.notices)
