"""What a client asked to get back, how long that takes to write, and the writing of it."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace

from app.api.rendering import messages, report, tables
from app.api.rendering.summary import series_of, summary_of, window_of
from app.api.schemas.response import Findings, Provenance, Series
from app.budget import Budget
from app.errors import BudgetExhausted, Refusal
from app.notices import Notice
from app.planning.result import Plan
from app.planning.task import Task

_PLAIN_S, _PLOTS_S = 0.002, 0.5  # To write a reply, and to draw its plots.
_SPARED = 0.1  # The share of its budget that a plan on target gives up for plots and files.
_FILES = ("opm", "opm-xml", "oem", "csv", "html")
_EPHEMERIDES = ("oem", "stk")
_NO_TIME, _FAILED = "time ran out; allow more time", "writing failed; see the log"
_CUT_SHORT = Notice("budget_reached", "Time ran out, so plots or files are missing.")


class FileNotMade(BudgetExhausted):
    """There is a plan, but not the file that was asked for. The problem document holds the plan."""

    title = "File not made"

    def __init__(self, cause: str, reply: Findings) -> None:
        super().__init__(cause, "window")
        self.reply = reply

    def problem(self) -> dict[str, object]:
        return super().problem() | {"plan": self.reply.model_dump(mode="json")}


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

    def suited_to(self, task: Task) -> "Output":
        """The table of a dodge shows the cost of waiting, which is in the series."""
        is_wanted = self.format == "table" and task.approaches
        return replace(self, extras=self.extras | {"series"}) if is_wanted else self

    @property
    def slow_parts(self) -> list[str]:
        """What takes over a millisecond or two to write, in the order in which it is made."""
        ephemerides = [name for name in _EPHEMERIDES if name in self.files]
        return ["series"] * self.needs_series + ["plots"] * self.needs_plots + ephemerides

    @property
    def files(self) -> tuple[str, ...]:
        if self.format != "json":
            return (self.format,)
        return _FILES if "files" in self.extras else ()

    def writing_s(self, task: Task, budget: Budget, on_target: bool = False) -> float:
        """The time to keep back. Parts that may be left out get none until a plan is on target."""
        if self.format in _EPHEMERIDES:
            return min(_PLAIN_S + messages.oem_writing_s(task), budget.seconds / 2)
        wanted_s = 1.5 * sum(_needed_s(part, task) for part in self.slow_parts) * on_target
        return min(_PLAIN_S + min(wanted_s, _SPARED * budget.seconds), budget.seconds / 2)

    def write(self, plan: Plan, budget: Budget, provenance: Provenance) -> str:
        writing = Writing(self, plan, provenance)
        writing.make_slow_parts(budget)
        return writing.text(budget)


def _needed_s(part: str, task: Task) -> float:
    return messages.oem_writing_s(task) if part in _EPHEMERIDES else _PLOTS_S * (part == "plots")


class Writing:
    """One plan's reply. It can be sent at any moment, with a warning of the parts that it lacks."""

    def __init__(self, output: Output, plan: Plan, provenance: Provenance) -> None:
        self._output, self._plan, self._provenance = output, plan, provenance
        self._missing = dict.fromkeys(output.slow_parts, _NO_TIME)  # Each part, and why.
        self._series: Series | None = None
        self._plots: dict[str, str] = {}
        self._ephemerides: dict[str, str] = {}

    @property
    def plan(self) -> Plan:
        """The plan, with warnings of the parts that are left out."""
        notices = list(self._plan.notices)
        if _NO_TIME in self._missing.values() and not self._was_cut_short():
            notices.append(_CUT_SHORT)
        if self._missing:
            causes = dict.fromkeys(self._missing.values())
            parts = [", ".join(p for p, why in self._missing.items() if why == c) for c in causes]
            listed = " and ".join(f"{p} ({cause})" for p, cause in zip(parts, causes, strict=True))
            notices.append(Notice("left_out", f"Left out of this reply: {listed}."))
        return replace(self._plan, notices=tuple(notices))

    def _was_cut_short(self) -> bool:
        return any(notice.code == _CUT_SHORT.code for notice in self._plan.notices)

    def make_slow_parts(self, budget: Budget, before: Callable[[], object] = lambda: None) -> None:
        """Make each part that there is time for, and call `before` ahead of each.

        A file that is the whole reply is always tried.
        """
        for part in self._output.slow_parts:
            is_whole_reply = part == self._output.format
            if is_whole_reply or budget.left_to_reply_s() > _needed_s(part, self._plan.task):
                before()
                self._attempt(part, self._make, budget)

    def _attempt(self, part: str, make: Callable[[str, Budget], None], budget: Budget) -> None:
        try:
            make(part, budget)
        except Refusal as refusal:
            self._missing[part] = refusal.cause
        except Exception:  # Whatever is wrong with a plot or a file, the plan stands.
            logging.getLogger("orbitrim").exception("the %s could not be written", part)
            self._missing[part] = _FAILED

    def _make(self, part: str, budget: Budget) -> None:
        plan = self._plan
        del self._missing[part]  # First, or a file's own comments would say that it is left out.
        if part in _EPHEMERIDES:
            self._ephemerides[part] = _write(part, plan, self._summary(budget), {})
        elif part == "series":
            self._series = series_of(plan)
            if self._series is None:
                cause = (
                    _FAILED if plan.path is not None else "the burns could not be flown to the end"
                )
                raise Refusal(_NO_TIME if self._was_cut_short() else cause)
        elif self._series is None:
            raise Refusal(self._missing["series"])
        else:
            from app.api.rendering.plots import draw

            burns_s = [impulse.epoch - plan.task.start.epoch for impulse in plan.impulses]
            self._plots = draw(self._series, burns_s, self._summary(budget))

    def _summary(self, budget: Budget) -> Findings:
        return summary_of(self.plan, budget, self._provenance, "history" in self._output.extras)

    def text(self, budget: Budget) -> str:
        """The reply as it stands."""
        files, name, extras = dict(self._ephemerides), self._output.format, self._output.extras
        reply = self._summary(budget)

        def write(file: str, _: Budget) -> None:
            reply.series = self._series
            files[file] = _write(file, self._plan, reply, self._plots)

        for file in self._output.files:
            if file not in files and file not in self._missing:
                self._attempt(file, write, budget)
                reply = reply if file in files else self._summary(budget)
        if name in files:
            return files[name]
        if name != "json":
            raise FileNotMade(f"there is a plan, but no {name} of it: {self._missing[name]}", reply)
        if "files" in extras:
            reply.files = {file: files[file] for file in _FILES if file in files}
        reply.series = self._series if "series" in extras else None
        reply.plots = self._plots if "plots" in extras else None
        reply.window = window_of(self._plan.task.contact, budget)
        return reply.model_dump_json(indent=None if extras else 2) + "\n"


def _write(name: str, plan: Plan, reply: Findings, plots: dict[str, str]) -> str:
    match name:
        case "opm":
            return messages.opm_of(plan, reply).kvn()
        case "opm-xml":
            return messages.opm_of(plan, reply).xml()
        case "oem":
            return messages.as_oem(plan, reply)
        case "stk":
            return messages.as_stk(plan, reply)
        case "csv":
            return tables.as_csv(reply)
        case "html":
            return report.as_html(reply, plots)
    return tables.as_text(reply)
