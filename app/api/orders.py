"""One request for a plan or a check, from its JSON to its reply, for the command line and HTTP."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar, cast

from app.api.decoding import Document
from app.api.rendering.output import Output, Writing
from app.api.rendering.provenance import inputs_of, provenance_of
from app.api.schemas.check import CheckRequest
from app.api.schemas.request import PlanRequest
from app.api.schemas.response import Provenance
from app.api.schemas.validation import validated
from app.api.translation.burns import burns_of, first_dated
from app.api.translation.tasks import task_of
from app.api.translation.window import open_window, window_in, with_clock, within_window
from app.budget import Budget, OutOfTime
from app.planning.planner import check, out_of_time, plan
from app.planning.result import Plan
from app.planning.screening.rounds import Publish, screened
from app.planning.task import Task
from app.settings import Settings


class PlanOrder:
    """Making one reads only the window, and sets the budget. The rest happens within it."""

    schema: ClassVar[type[PlanRequest]] = PlanRequest
    route = "/v1/plans"

    def __init__(
        self, request: Document | PlanRequest, output: Output, budget: Budget, settings: Settings
    ) -> None:
        self._request, self._output, self._settings = request, output, settings
        window = request.window if isinstance(request, PlanRequest) else window_in(request)
        self.window, self.budget = with_clock(window, budget.started_unix_s), budget
        open_window(self.window, budget, settings)
        self.latest: Plan | None = None
        self.on_progress: Callable[[], object] = lambda: None  # `best_so_far` has more to say.
        self._prepared: tuple[Task, Provenance] | None = None
        self._writing: Writing | None = None
        self._published: Plan | None = None  # `latest` may also warn of parts left out.

    @property
    def is_planned(self) -> bool:
        """Whether only the writing is left."""
        return self._writing is not None

    def request(self) -> PlanRequest:
        if not isinstance(self._request, PlanRequest):
            self._request = validated(self.schema, self._request)
        return self._request

    def prepare(self) -> tuple[Task, Provenance]:
        """Read the orbits and find the station's pass, which may shorten the budget."""
        if self._prepared is None:
            try:
                task = self._task()
            except OutOfTime:
                raise out_of_time() from None
            self._output = self._output.suited_to(task)
            self.budget.reserve_s = self._output.writing_s(task, self.budget)
            request = self.request()
            self._prepared = task, provenance_of(request, inputs_of(request, task))
        return self._prepared

    def _task(self, first_burn: float = math.inf) -> Task:
        budget, settings = self.budget, self._settings
        task = task_of(self.request(), settings, budget.check, budget.started_unix_s, first_burn)
        return within_window(task, self.window, budget, settings)

    def _found(self, task: Task, budget: Budget, publish: Publish) -> Plan:
        return plan(task, budget, self._output.needs_series, publish)

    def fulfil(self) -> str:
        task, provenance = self.prepare()
        best = screened(task, self.budget, self._found, self._publish, self._output.needs_series)
        self.latest = self._published = best
        self._writing = Writing(self._output, best, provenance)
        self._writing.make_slow_parts(self.budget, self.on_progress)
        return self.best_so_far()

    def best_so_far(self, budget: Budget | None = None) -> str:
        """The reply as it stands. Its times are those of `budget`, if it will be sent later."""
        if self._published is None or self._prepared is None:
            raise out_of_time()
        writing = self._writing or Writing(self._output, self._published, self._prepared[1])
        text = writing.text(budget or self.budget)
        self.latest = writing.plan
        return text

    def _publish(self, better: Plan) -> None:
        self.latest = self._published = better
        if better.holds:
            self.budget.reserve_s = self._output.writing_s(better.task, self.budget, True)
        self.on_progress()


class CheckOrder(PlanOrder):
    """A request with burns of its own, which are checked in place of a plan being made."""

    schema, route = CheckRequest, "/v1/checks"

    def _task(self, first_burn: float = math.inf) -> Task:
        given = cast(CheckRequest, self.request()).burns
        task = super()._task(first_dated(given))
        self._burns, notices = burns_of(given, task)
        return replace(task, notices=(*task.notices, *notices))

    def _found(self, task: Task, budget: Budget, publish: Publish) -> Plan:
        return check(task, self._burns, budget, self._output.needs_series, publish)
