"""`plan` and `check`, which the command line and the service both call.

A plan is solved, checked and reported. A user's own burns are only checked and reported.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace

from app.astro.trajectory import Crash
from app.budget import Budget, OutOfTime
from app.errors import BudgetExhausted
from app.notices import Notice
from app.planning import given
from app.planning.bounds.infeasibility import in_atmosphere
from app.planning.check import check_burns
from app.planning.commanding import solve_as_commanded
from app.planning.cycle import within_margins
from app.planning.recovery import recovering
from app.planning.reports import advice, mismatch
from app.planning.reports.afterwards import with_leaves_after
from app.planning.reports.dispersion import with_dispersion
from app.planning.reports.drift import about_drift
from app.planning.reports.orbits import with_orbits
from app.planning.reports.series import optional, with_series
from app.planning.reports.waiting import with_cost_of_waiting
from app.planning.result import Plan
from app.planning.scenario import Scenario
from app.planning.search.incumbent import Solution
from app.planning.task import Task

CUT_SHORT = Notice(
    "budget_reached",
    "Time ran out. These are the best burns so far, and the mean orbits, the dispersion and the "
    "series may be missing.",
)


def out_of_time() -> BudgetExhausted:
    return BudgetExhausted(
        "no plan was found in time, which does not prove that there is none; allow more time in "
        "window.budget_s, or ask for a shorter span, or for fewer candidates of impulses",
        "window",
    )


def plan(
    task: Task,
    budget: Budget,
    series: bool = False,
    publish: Callable[[Plan], None] = lambda _: None,
) -> Plan:
    """The best plan within the budget. `publish` gets each better one, fit to send if time ends."""
    drafts = _Drafts(budget, publish)

    def solved(scenario: Scenario) -> Plan:
        return solve_as_commanded(scenario, budget, drafts.checked)

    def found(scenario: Scenario) -> Plan:
        attempt = functools.partial(recovering, scenario, budget, solved, lambda own: own.holds)
        return within_margins(scenario, budget, attempt)

    return drafts.of(task, found, series)


def check(
    task: Task,
    burns: Sequence[given.GivenBurn],
    budget: Budget,
    series: bool = False,
    publish: Callable[[Plan], None] = lambda _: None,
) -> Plan:
    """What holds for these burns, and what does not. Nothing is optimised."""
    drafts = _Drafts(budget, publish)

    def checked(scenario: Scenario) -> Plan:
        found = check_burns(scenario, given.impulses_of(task, burns), budget.check)
        return drafts.warned(scenario, replace(given.with_directions(found), is_given=True))

    return drafts.of(task, checked, series)


class _Drafts:
    """Publishes the plan after every stage, with each warning that the whole reply might have."""

    def __init__(self, budget: Budget, publish: Callable[[Plan], None]) -> None:
        self._budget, self._publish = budget, publish
        self._notices: tuple[Notice, ...] = ()
        self._pending: tuple[Notice, ...] = ()  # For what has not been measured yet.
        self._checked: Plan | None = None
        self._best: Plan | None = None
        self._latest: Plan | None = None

    def of(self, task: Task, find: Callable[[Scenario], Plan], series: bool) -> Plan:
        budget, check = self._budget, self._budget.check
        try:
            scenario = Scenario.of(task, check)
            baseline, manoeuvres = scenario.baseline, advice.nominal_manoeuvres(task, check)
            inputs = advice.about_inputs(task, manoeuvres)
            self._notices = (*task.notices, *inputs, *scenario.notices)
            self._pending = tuple(mismatch.unmeasured(task))
            found = find(scenario)
            plan = found if found.holds or not (self._best and self._best.holds) else self._best
            plan = plan.warned(*mismatch.about_model(plan, baseline, manoeuvres, check))
            self._pending = ()
            plan = self._keep(with_orbits(self._keep(plan), baseline, check))
            plan = with_leaves_after(with_dispersion(plan), baseline.reference, check)
            if series:
                with optional():
                    plan = self._keep(with_series(self._keep(plan), scenario, budget))
                    plan = with_cost_of_waiting(plan, scenario.with_task(plan.task), budget)
        except Crash as crash:
            raise in_atmosphere(crash.epoch, None) from None
        except OutOfTime:
            if self._latest is None:
                raise out_of_time() from None
            return self._latest
        return plan

    def checked(self, scenario: Scenario, solution: Solution) -> Plan:
        """Burns that the optimiser has not flown yet are published unchecked, and claim nothing."""
        impulses, flight = solution.impulses, solution.flight
        if flight is None:
            self._checked = Plan(scenario.task, impulses)
        elif self._checked is None or self._checked.impulses is not impulses:
            self._checked = check_burns(scenario, impulses, self._budget.check, flight)
        return self.warned(scenario, solution.attached_to(self._checked))

    def warned(self, scenario: Scenario, plan: Plan) -> Plan:
        """Add the warnings. A draft that holds never gives way to one that does not."""
        reference = scenario.baseline.reference
        own = (*plan.notices, *about_drift(plan, reference), *advice.about_clock(plan))
        plan = replace(plan, notices=tuple(dict.fromkeys((*self._notices, *own))))
        if plan.holds or not (self._best and self._best.holds):
            self._best = self._keep(plan)
        return plan

    def _keep(self, plan: Plan) -> Plan:
        self._latest = plan.warned(*self._pending, CUT_SHORT)
        self._publish(self._latest)
        return plan
