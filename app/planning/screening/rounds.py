"""Plan, screen, and plan again to avoid what was found: constraint generation.

Each approach that is too near becomes a hazard of the next plan. Every clear path keeps its
distance from every hazard, so each plan's bound on the fuel also holds for the whole screening.
"""

import collections
import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from app.astro.screening.findings import CloseApproach, Hazard, Screened, Screening
from app.budget import Budget, OutOfTime, Share
from app.errors import BudgetExhausted, NoPlanExists
from app.notices import Notice
from app.planning.result import Plan
from app.planning.screening.others import Others
from app.planning.screening.paths import ephemeris_ahead
from app.planning.screening.screen import Screen
from app.planning.screening.verdict import judged, listed
from app.planning.setup.model_choice import path_error_km
from app.planning.task import Task

Publish: TypeAlias = Callable[[Plan], None]
Planner: TypeAlias = Callable[[Task, Budget, Publish], Plan]

_MOST_KEPT = 0.3  # The share of its time that a search with a plan in hand gives up for screening.
_MOST_PER_OBJECT = 8  # An object that is too near more often than this is a slow neighbour.
_STRAIGHT = 2.5  # A pass is straight if the distance to keep is flown this often in a leeway.
_TRIAL_SHARE = 0.6  # Of the time, for a plan against several new hazards.
_UNAVOIDED = {
    "too_early_to_avoid": "No burn is early enough to avoid {}. Allow earlier burns, if you can.",
    "slow_neighbour": (
        "A neighbour that stays near is not avoided by a dodge at one time: {}. Keep apart from it "
        "with a box or target.offset_m."
    ),
    "after_the_target": (
        "After the target the satellite is on its nominal, so no burn can avoid {}. Give a later "
        "target.epoch, or a target.tolerance."
    ),
    "not_avoided": (
        "No plan was found that also avoids {}. Allow more time or earlier burns, relax the other "
        "limits, or ask for less distance."
    ),
}


def screened(
    task: Task, budget: Budget, planner: Planner, publish: Publish, series: bool = False
) -> Plan:
    """Return the `planner`'s plan or check, screened if the task asks for that.

    The burns come first. `publish` gets them at once, and again after each day that is screened.
    """
    if task.screening is None:
        return planner(task, budget, publish)
    return _Rounds(task, task.screening, budget, planner, publish, series).run()


@dataclass
class _Rounds:
    _task: Task
    _screening: Screening
    _budget: Budget
    _planner: Planner
    _publish: Publish
    _series: bool
    _count: int = 1
    _refused: list[Hazard] = field(default_factory=list)  # No plan was found that avoids these.
    _latest: Plan = field(init=False)

    def run(self) -> Plan:
        task = self._task
        plan = self._planned(task, self._budget, self._keep_unscreened)
        self._keep_unscreened(plan)
        with contextlib.suppress(OutOfTime):
            if plan.path is not None:
                others = Others.of(task, self._screening, self._budget.check)
                while better := self._round(plan, others):
                    self._count += 1
                    self._keep_unscreened(plan := better)
        return self._latest

    def _planned(self, task: Task, budget: Budget, publish: Publish) -> Plan:
        """Run the planner. Once it has a plan that holds, it stops in time for the screening."""
        own = Share(budget.started, seconds=budget.seconds, whole=budget)
        kept_s = min(self._screening.expected_s, _MOST_KEPT * budget.remaining_s())

        def on_draft(draft: Plan) -> None:
            if draft.holds and not draft.is_given:
                own.kept_s = kept_s
            publish(draft)

        return self._planner(task, own, on_draft)

    def _keep(self, plan: Plan, found: Screened, *notices: Notice) -> None:
        self._latest = judged(plan, replace(found, rounds=self._count), *notices)
        self._publish(self._latest)

    def _keep_unscreened(self, plan: Plan) -> None:
        self._keep(plan, Screened(self._screening.start))

    def _round(self, plan: Plan, others: Others) -> Plan | None:
        """Screen a plan. Return one that avoids more, if there is anything to avoid."""
        screen = Screen(plan, self._screening, others, self._budget.check)
        screen.run(lambda: self._keep(plan, screen.screened()))
        found = screen.compared(screen.screened(), self._series)
        notices = tuple(self._about_path(plan, screen, found))
        self._keep(plan, found, *notices)
        least_m = self._screening.avoid_within_m
        if least_m is None or plan.is_given or not plan.holds:
            return None
        near = {each: screen.hazard(each) for each in screen.passes if each.distance_m < least_m}
        while near:
            causes = self._causes(plan, near, least_m)
            untried = [each for each in near if each not in causes]
            unavoided = _about_unavoided(causes | dict.fromkeys(untried, "not_avoided"))
            self._keep(plan, found, *notices, *unavoided)
            if not untried:
                break
            hazards = sorted((near[each] for each in untried), key=lambda each: each.tca)
            if better := self._avoiding(plan, hazards):
                return better
        return None

    def _causes(
        self, plan: Plan, near: dict[CloseApproach, Hazard], least_m: float
    ) -> dict[CloseApproach, str]:
        """Return why each approach cannot be avoided, for those that cannot."""
        task, causes = plan.task, {}
        counts = collections.Counter(each.key for each in (*near.values(), *task.hazards))
        is_pinned = task.target.match == "state" and not task.target.tolerance
        for approach, hazard in near.items():
            is_straight = approach.speed_m_s * hazard.leeway_s >= _STRAIGHT * least_m
            is_frequent = approach.is_slow and counts[hazard.key] > _MOST_PER_OBJECT
            if not is_straight or is_frequent:
                causes[approach] = "slow_neighbour"
            elif approach.tca <= task.candidates[0]:
                causes[approach] = "too_early_to_avoid"
            elif is_pinned and approach.tca >= task.target.epoch:
                causes[approach] = "after_the_target"
            elif _repeats(hazard, self._refused) or _repeats(hazard, task.hazards) > 1:
                is_soon = approach.tca < task.candidates[0] + hazard.leeway_s
                causes[approach] = "too_early_to_avoid" if is_soon else "not_avoided"
        return causes

    def _avoiding(self, plan: Plan, hazards: list[Hazard]) -> Plan | None:
        """Return a plan that avoids all these hazards, or else the earlier half, and so on.

        If the first cannot be avoided even alone, it is added to `_refused`, and there is no plan.
        """
        while hazards:
            budget = self._budget.share(_TRIAL_SHARE) if len(hazards) > 1 else self._budget
            task = replace(self._task, hazards=(*plan.task.hazards, *hazards))
            with contextlib.suppress(NoPlanExists, BudgetExhausted):
                if (better := self._planned(task, budget, lambda _: None)).holds:
                    return replace(better, history=(*plan.history, *better.history))
            self._budget.check()
            if len(hazards) == 1:
                self._refused += hazards
            hazards = hazards[: len(hazards) // 2]
        return None

    def _about_path(self, plan: Plan, screen: Screen, found: Screened) -> Iterator[Notice]:
        """Warn if the satellite's own path is less sure than the distance that is screened for."""
        task, within_m = plan.task, self._screening.within_m
        if (apart_m := screen.departure_m()) > within_m:
            yield Notice(
                "screened_path_differs",
                f"With burns, the satellite is screened on our flight of it. Even without them, "
                f"that strays {apart_m / 1e3:,.1f} km from its own element set or ephemeris. Check "
                "the drag in spacecraft, and any manoeuvre in the ephemeris.",
            )
        elif found.basis == "flown":
            if not plan.impulses and ephemeris_ahead(task):
                yield Notice(
                    "screened_path_differs",
                    "The satellite's ephemeris cannot be read throughout, so the satellite is "
                    "screened on our flight of it, without any manoeuvre in the ephemeris. Check "
                    "the file for a bad record or a long step.",
                )
            errors = path_error_km(task.model, task.start.state, found.until - task.start.epoch)
            if lacks := [forces for forces, km in errors.items() if 1e3 * km > within_m]:
                yield Notice(
                    "screened_path_rough",
                    f"The force model leaves out {' and '.join(lacks)}. For that the screened path "
                    f"may be about {float(f'{sum(errors.values()):.1g}'):g} km off by its end. Use "
                    "the full model, with spacecraft.mass_kg and drag_area_m2.",
                )


def _repeats(hazard: Hazard, others: Sequence[Hazard]) -> int:
    """Count the others that are the same pass of the same object."""
    return sum(
        each.key == hazard.key and abs(each.tca - hazard.tca) < hazard.leeway_s for each in others
    )


def _about_unavoided(causes: dict[CloseApproach, str]) -> Iterator[Notice]:
    for code, message in _UNAVOIDED.items():
        nearest_of_each = {
            each.key if each.is_slow else each: each
            for each in reversed(causes)
            if causes[each] == code
        }
        if own := sorted(nearest_of_each.values(), key=lambda each: each.distance_m):
            yield Notice(code, message.format(listed(own)))
