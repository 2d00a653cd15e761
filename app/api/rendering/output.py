"""What a client asked to get back, how long that takes to write, and the writing of it."""

from dataclasses import dataclass

from app.api.rendering import messages, report, tables
from app.api.rendering.summary import series_of, summary_of, window_of
from app.api.response_schema import PlanResponse, PlanWarning, Provenance
from app.budget import Budget
from app.planning.planner import out_of_time
from app.planning.result import Plan
from app.planning.task import Task

_PLAIN_S, _PLOTS_S = 0.002, 0.5  # To write a reply, and to draw its plots.
_FILES = ("opm", "opm-xml", "oem", "csv", "html")
_LEFT_OUT = PlanWarning(
    code="budget_reached", message="Time ran out, so plots or files are missing."
)


@dataclass(frozen=True)
class Output:
    """`extras` are parts of the JSON that are left out unless asked for."""

    format: str = "json"
    extras: frozenset[str] = frozenset()

    @property
    def needs_plots(self) -> bool:
        return self.format == "html" or bool(self.extras & {"plots", "files"})

    @property
    def needs_series(self) -> bool:
        return self.needs_plots or "series" in self.extras

    def writing_s(self, task: Task, budget: Budget) -> float:
        """The plan comes first: writing gets half of the budget at most."""
        will_plot = self.needs_plots and budget.seconds > 2 * _PLOTS_S
        seconds = _PLAIN_S + 1.5 * _PLOTS_S * will_plot
        if self.format == "oem" or "files" in self.extras:
            seconds += messages.oem_writing_s(task)
        return min(seconds, budget.seconds / 2)

    def write(self, plan: Plan, budget: Budget, provenance: Provenance, hurry: bool = False) -> str:
        """In a `hurry`, leave out whatever takes over a millisecond or two."""
        reply = summary_of(plan, budget, provenance)
        series, plots = None if hurry else series_of(plan), {}
        if self.needs_plots and series is not None and budget.left_to_reply_s() > _PLOTS_S:
            from app.api.rendering.plots import draw

            burns_s = [impulse.epoch - plan.task.start.epoch for impulse in plan.impulses]
            plots = draw(series, burns_s, reply.scope.satellite_epoch)
        if self.format == "oem" and hurry:
            raise out_of_time()
        if self.format != "json":
            return _write(self.format, plan, reply, plots)
        if "files" in self.extras:
            no_oem = hurry or plan.path is None
            names = [name for name in _FILES if not (name == "oem" and no_oem)]
            reply.files = {name: _write(name, plan, reply, plots) for name in names}
        reply.series = series if "series" in self.extras else None
        reply.plots = plots if "plots" in self.extras else None
        is_flagged = any(warning.code == _LEFT_OUT.code for warning in reply.warnings)
        if self.needs_plots and not plots and not is_flagged:
            reply.warnings.append(_LEFT_OUT)
        reply.window = window_of(plan.task.contact, budget)
        return reply.model_dump_json(indent=None if self.extras else 2) + "\n"


def _write(name: str, plan: Plan, reply: PlanResponse, plots: dict[str, str]) -> str:
    match name:
        case "opm":
            return messages.opm_of(plan, reply).kvn()
        case "opm-xml":
            return messages.opm_of(plan, reply).xml()
        case "oem":
            return messages.as_oem(plan, reply)
        case "csv":
            return tables.as_csv(reply)
        case "html":
            return report.as_html(reply, plots)
    return tables.as_text(reply)
