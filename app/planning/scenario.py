"""A task, ready to be solved or checked: its baseline and its requirements."""

import contextlib
import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace

from app.astro.time import brief
from app.astro.trajectory import Check, Crash
from app.notices import Notice
from app.planning.requirements.base import Evaluation, Requirement
from app.planning.requirements.kinds import KINDS
from app.planning.setup.baseline import Baseline, own_nominal
from app.planning.setup.reference import Reference
from app.planning.task import Task


@dataclass(frozen=True)
class Scenario:
    """`initial` evaluates each requirement on the baseline's guess, and `uncorrected` on the
    flight without burns, wherever that flight lasts long enough."""

    baseline: Baseline
    requirements: tuple[Requirement, ...]
    initial: tuple[Evaluation, ...]
    uncorrected: tuple[Evaluation, ...]

    @classmethod
    def of(cls, task: Task, check: Check) -> "Scenario":
        coasting = own_nominal(task, check)
        reference = Reference.of(task, check, coasting)
        until = max(task.horizon, *(kind.horizon(reference) for kind in KINDS))
        baseline = Baseline.of(reference, until, check, coasting)
        built = [each for kind in KINDS for each in kind.each_of(baseline, check)]
        requirements = tuple(each.agreeing_with(built, baseline.guess_path) for each in built)
        initial = tuple(each.evaluate(baseline.guess_path, check) for each in requirements)
        uncorrected = list(initial)
        for i, each in enumerate(requirements if baseline.falls else ()):
            with contextlib.suppress(Crash):
                uncorrected[i] = each.evaluate(baseline.coasting, check)
        return cls(baseline, requirements, initial, tuple(uncorrected))

    def with_task(self, task: Task) -> "Scenario":
        """For a task that differs only in how it may burn."""
        reference = replace(self.baseline.reference, task=task)
        return replace(self, baseline=replace(self.baseline, reference=reference))

    def excused(self, back_by: Mapping[str, float], stretch: float, check: Check) -> "Scenario":
        """Let these fields be broken until these epochs. See `Kind.excused`."""
        pairs = zip(self.requirements, self.uncorrected, strict=True)
        own = tuple(each.excused(found, back_by, stretch) for each, found in pairs)
        initial = tuple(each.evaluate(self.baseline.guess_path, check) for each in own)
        return replace(self, requirements=own, initial=initial)

    @property
    def task(self) -> Task:
        return self.baseline.task

    @functools.cached_property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings that hold whatever the burns are."""
        notices = [notice for each in self.requirements for notice in each.notices(self.baseline)]
        if self.baseline.falls:
            when = brief(round(self.baseline.coasting.edges[-1]))
            message = f"Without burns the satellite re-enters at about {when}"
            message += ", so the figures without burns end there."
            notices.append(Notice("falls_without_burns", message))
        return tuple(notices)
