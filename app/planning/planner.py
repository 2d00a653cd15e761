"""`plan`, which the command line and the service both call: solve, check, and report."""

from collections.abc import Callable
from dataclasses import replace

from app.astro.trajectory import Crash
from app.budget import Budget, OutOfTime
from app.errors import BudgetExhausted
from app.notices import Notice
from app.planning.bounds.infeasibility import in_atmosphere
from app.planning.check import check_burns
from app.planning.reports import advice
from app.planning.reports.dispersion import with_dispersion
from app.planning.reports.drift import about_drift
from app.planning.reports.finite_burns import with_finite_burns
from app.planning.reports.mismatch import about_model
from app.planning.reports.orbits import with_orbits
from app.planning.reports.series import optional, with_series
from app.planning.reports.waiting import with_cost_of_waiting
from app.planning.result import Plan
from app.planning.scenario import Scenario
from app.planning.search.incumbent import Solution
from app.planning.solve import solve
from app.planning.task import Task

CUT_SHORT = Notice(
    "budget_reached",
    "Time ran out. This is the best plan so far, and any report that was due after it "
    "(finite burns, dispersion, the force model's fit, series) may be missing.",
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
    drafts = None
    try:
        drafts = _Drafts(Scenario.of(task, budget.check), budget, publish)
        solution = solve(drafts.scenario, budget, publish=drafts.checked)
        return drafts.reported(drafts.checked(solution), series)
    except Crash as crash:
        raise in_atmosphere(crash.epoch, None) from None
    except OutOfTime:
        if drafts is None or drafts.latest is None:
            raise out_of_time() from None
        return drafts.latest


class _Drafts:
    """Checks each solution, adds the reports, and publishes the plan after every stage."""

    def __init__(self, scenario: Scenario, budget: Budget, publish: Callable[[Plan], None]) -> None:
        self.scenario, self._budget, self._publish = scenario, budget, publish
        task = scenario.task
        self._manoeuvres = advice.nominal_manoeuvres(task, budget.check)
        inputs = advice.about_inputs(task, self._manoeuvres)
        self._notices = (*task.notices, *inputs, *scenario.notices)
        self._checked: Plan | None = None
        self.latest: Plan | None = None

    def checked(self, solution: Solution) -> Plan:
        """Burns that the optimiser has not flown yet are published unchecked, and claim nothing."""
        impulses, flight, scenario = solution.impulses, solution.flight, self.scenario
        if flight is None:
            self._checked = Plan(scenario.task, impulses)
        elif self._checked is None or self._checked.impulses is not impulses:
            self._checked = check_burns(scenario, impulses, self._budget.check, flight)
        own = solution.attached_to(self._checked)
        notices = (*own.notices, *about_drift(own, scenario.baseline.reference))
        return self._keep(replace(own, notices=self._notices).warned(*notices))

    def reported(self, plan: Plan, series: bool) -> Plan:
        scenario, baseline, check = self.scenario, self.scenario.baseline, self._budget.check
        plan = self._keep(with_orbits(plan, baseline, check))
        plan = self._keep(plan.warned(*about_model(plan, baseline, self._manoeuvres, check)))
        plan = self._keep(with_finite_burns(plan, baseline, check))
        plan = self._keep(with_dispersion(plan, check))
        if series:
            with optional():
                plan = self._keep(with_series(plan, scenario, self._budget))
                plan = with_cost_of_waiting(plan, scenario, self._budget)
        return plan

    def _keep(self, plan: Plan) -> Plan:
        self.latest = plan.warned(CUT_SHORT)
        self._publish(self.latest)
        return plan
