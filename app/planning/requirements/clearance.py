"""Passing another object safely: outside a keep-out region of the encounter plane."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np

from app.astro.constants import Floats
from app.astro.encounter import Encounter, Plane, Region
from app.astro.local import state_gcrf_to_rtn, unit
from app.astro.time import brief
from app.astro.trajectory import Check, Trajectory
from app.notices import Notice
from app.planning.burn_margins import clearance_s
from app.planning.covariance import Covariance, Errors
from app.planning.requirements.base import Cause, Evaluation, state_reached
from app.planning.requirements.keep_out import KeepingOut, beyond
from app.planning.result import Margin, Outcome, Passing, Plan
from app.planning.setup.approaches import about_encounter, about_message, as_primary, state_as_known
from app.planning.setup.baseline import Baseline
from app.planning.task import Approach, Task

# A plan aims this far beyond the edge, in metres and as a share of its tangent's distance.
_MARGIN_M, _MARGIN_SHARE = 1e-4, 1e-6
_WELL_OVER = 1.05
_NOT_SCREENED = Notice(
    "not_screened",
    "The new path has not been screened against other objects. Submit its OEM for screening before "
    "you fly it; ephemeris.stop sets where that file ends.",
    "note",
)


@dataclass(frozen=True)
class ClearanceEvaluation(Evaluation):
    """`margin_m` is how much further than `min_distance_m` it must pass, for the burns' errors."""

    encounter: Encounter
    margin_m: float


@dataclass(frozen=True)
class Clearance(KeepingOut[ClearanceEvaluation]):
    """One limit of one approach.

    The message's states are trusted. A flight adds to them only its difference from `coasting`,
    which is our own state at the closest approach with no burn that the message lacks.

    With an `uncertainty`, the errors of the burns count too. The message holds the other errors.
    """

    task: Task = field(compare=False)
    approach: Approach = field(compare=False)
    coasting: Floats = field(compare=False)
    tca: float
    name: str
    limit: Literal["max_probability", "min_distance_m"]

    @classmethod
    def each_of(cls, baseline: Baseline, check: Check) -> Iterator[Self]:
        for given in baseline.task.approaches:
            tca = given.conjunction.tca
            state_reached(baseline.coasting, tca)
            approach = as_primary(baseline.task, given, baseline.coasting)
            state = state_as_known(baseline.task, approach, baseline.coasting, check)
            yield cls(baseline.task, approach, state, tca, approach.field, "max_probability")
            if approach.min_distance_m:
                yield cls(baseline.task, approach, state, tca, approach.field, "min_distance_m")

    @functools.cached_property
    def _carry(self) -> Floats:
        """Maps our shift to the message's state through RTN, as the two may be out of phase."""
        theirs = self.approach.conjunction.primary.state
        return np.asarray(state_gcrf_to_rtn(theirs).T @ state_gcrf_to_rtn(self.coasting))

    def _plane(self, encounter: Encounter) -> Plane:
        return encounter.curved if self.limit == "max_probability" else encounter.closest

    def _region(self, encounter: Encounter, margin_m: float) -> Region | None:
        if self.limit == "min_distance_m":
            return Region.disc((self.approach.min_distance_m or 0.0) + margin_m)
        return encounter.unsafe(self.approach.max_probability)

    def region_of(self, found: ClearanceEvaluation) -> Region | None:
        return self._region(found.encounter, found.margin_m)

    def _is_kept(self, encounter: Encounter, margin_m: float) -> bool:
        if self.limit == "min_distance_m":
            return encounter.distance_m - margin_m >= (self.approach.min_distance_m or 0.0)
        return encounter.probability <= self.approach.max_probability

    def _encounter(
        self, path: Trajectory, sigma: float | None, check: Check
    ) -> tuple[Encounter, float]:
        """With a `sigma`, count the burns' errors, and return so many of them in the distance."""
        shift = self._carry @ (state_reached(path, self.tca) - self.coasting)
        errors = Errors.of(self.task)
        if sigma is None or not (errors.are_in_burns and shift.any()):
            return self.approach.conjunction.after(shift), 0.0
        own = replace(Covariance.along(self.task, path, check), errors=errors.of_burns_alone())
        spread = self._carry @ own.of_states(np.array([self.tca]))[0] @ self._carry.T
        encounter = self.approach.conjunction.after(shift, spread)
        if self.limit == "max_probability":
            return encounter, 0.0
        outward = unit(encounter.closest.miss_m + 1e-12) @ encounter.closest.jacobian
        return encounter, sigma * math.sqrt(max(outward @ spread @ outward, 0.0))

    def evaluate(self, path: Trajectory, check: Check) -> ClearanceEvaluation:
        asked = self.task.uncertainty
        encounter, further_m = self._encounter(path, asked.sigma if asked else None, check)
        plane, region = self._plane(encounter), self._region(encounter, further_m)
        edge, least_m, margin_m = None, 0.0, _MARGIN_M
        if region is not None:
            edge = self.edge_of(region, plane.miss_m)
            margin_m += _MARGIN_SHARE * float(edge.facing(plane.miss_m).tangent(0)[1][0])
            # The probability itself decides, since the interpolated edge may be slightly inside.
            if not self._is_kept(encounter, further_m):
                least_m = max(1e-9 - edge.depth(plane.miss_m), 0.0)
        limits, accepted, aim = (beyond(edge, m) for m in (0.0, least_m, least_m + margin_m))
        return ClearanceEvaluation(
            np.full(2, self.tca), plane.miss_m, plane.jacobian @ self._carry,
            limits, aim, accepted, encounter, further_m, is_exact=not encounter.is_slow,
        )  # fmt: skip

    def cause(self, found: ClearanceEvaluation, direction: Floats) -> Cause:
        other, when = self.approach.conjunction.secondary.name, brief(round(self.tca))
        what = f"keep {self.limit} as {other} passes at {when}"
        return Cause(what, f"allow earlier burns, or relax {self.limit}", self.name)

    def notices(self, baseline: Baseline) -> Sequence[Notice]:
        own = about_message(baseline.task, self.approach, self.coasting)
        return (*own, *about_encounter(self.approach, self.approach.conjunction.before))

    def outcome(
        self, plan: Plan, found: ClearanceEvaluation, uncorrected: ClearanceEvaluation
    ) -> Outcome:
        approach, after, field = self.approach, found.encounter, f"{self.name}.{self.limit}"
        other = approach.conjunction.secondary.name
        aim = f"pass the other object{'s' * (len(plan.task.approaches) > 1)} safely"
        failures = [] if self._is_kept(after, found.margin_m) else [f"passes too near {other}"]
        if self.limit == "min_distance_m":
            words, least_m = f"Distance from {other} (m)", approach.min_distance_m or 0.0
            if found.margin_m and plan.task.uncertainty:
                words += f", less {plan.task.uncertainty.sigma:g} sigma"
            margin = Margin(field, words, after.distance_m - found.margin_m, "at_least", least_m)
            return Outcome(aim, tuple(failures), (margin,))
        words, probability = f"Probability of hitting {other}", min(after.probability, 1.0)
        margin = Margin(field, words, probability, "at_most", approach.max_probability)
        margins, notices = [margin], list(about_encounter(approach, after))
        if plan.impulses:
            notices.append(_NOT_SCREENED)
        if not failures:
            notices += self._about_errors(plan)
        if approach.quiet is not None and plan.impulses:
            ignitions, cutoffs = np.transpose([(burn.epoch, burn.cutoff) for burn in plan.burns])
            clear_s = round(clearance_s(ignitions, cutoffs, np.array([approach.quiet])), 4)
            words = f"Time clear of the quiet span for {other} (s)"
            margins.append(Margin(f"{self.name}.quiet_s", words, clear_s, "at_least", 0.0))
            if not margins[-1].is_kept:
                failures.append(f"burns too near in time to {other}")
        passing = Passing(approach, uncorrected.encounter, after)
        return Outcome(aim, tuple(failures), tuple(margins), tuple(notices), passings=(passing,))

    def _about_errors(self, plan: Plan) -> Iterator[Notice]:
        """Warn if errors that were given, and not planned for, take it well over the limit."""
        if self.task.uncertainty or not Errors.of(self.task).are_in_burns or plan.path is None:
            return
        probability = self._encounter(plan.path, 0.0, lambda: None)[0].probability
        if probability > _WELL_OVER * self.approach.max_probability:
            yield Notice(
                "burn_errors_ignored",
                f"With the errors of the burns, the probability of hitting "
                f"{self.approach.conjunction.secondary.name} is {probability:.2g}, which is over "
                "max_probability. Give uncertainty, so that the plan counts them.",
            )
