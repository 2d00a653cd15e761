"""One request for a plan, from its JSON to its reply. The command line and HTTP both use this."""

from collections.abc import Callable

from app.api.decoding import Document
from app.api.provenance import provenance_of
from app.api.rendering.output import Output
from app.api.request_schema import PlanRequest, Window
from app.api.response_schema import Provenance
from app.api.tasks import task_of
from app.api.validation import key_for, validated
from app.api.window import open_window, within_window
from app.budget import Budget, OutOfTime
from app.planning.planner import out_of_time, plan
from app.planning.result import Plan
from app.planning.task import Task
from app.settings import Settings


class PlanOrder:
    """Making one reads only the window, and sets the budget. The rest happens within it."""

    def __init__(
        self, request: Document | PlanRequest, output: Output, budget: Budget, settings: Settings
    ) -> None:
        self._request, self._output, self._settings = request, output, settings
        if isinstance(request, PlanRequest):
            self.window = request.window
        else:
            given = request.get(key_for("window", request))
            self.window = validated(Window, {} if given is None else given, "window")
        self.budget = budget
        open_window(self.window, budget, settings)
        self.latest: Plan | None = None
        self.on_target: Callable[[], object] = lambda: None  # Called at each plan fit to fly.
        self._prepared: tuple[Task, Provenance] | None = None

    def request(self) -> PlanRequest:
        if not isinstance(self._request, PlanRequest):
            self._request = validated(PlanRequest, self._request)
        return self._request

    def prepare(self) -> tuple[Task, Provenance]:
        """Read the orbits and find the station's pass, which may shorten the budget."""
        if self._prepared is None:
            try:
                task = task_of(self.request(), self._settings, self.budget.check)
                task = within_window(task, self.window, self.budget, self._settings)
            except OutOfTime:
                raise out_of_time() from None
            self.budget.reserve_s = self._output.writing_s(task, self.budget)
            self._prepared = task, provenance_of(self.request())
        return self._prepared

    def fulfil(self) -> str:
        task, provenance = self.prepare()
        self.latest = plan(task, self.budget, self._output.needs_series, self._publish)
        return self._output.write(self.latest, self.budget, provenance, self.budget.cancelled)

    def best_so_far(self) -> str:
        """The reply for when the deadline comes before `fulfil` has returned."""
        if self.latest is None or self._prepared is None:
            raise out_of_time()
        return self._output.write(self.latest, self.budget, self._prepared[1], hurry=True)

    def _publish(self, better: Plan) -> None:
        self.latest = better
        if better.status != "approximate":
            self.on_target()
