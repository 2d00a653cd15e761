"""Arriving at the target epoch, after some count of revolutions."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from app.astro import elements
from app.astro.constants import MU_KM3_S2, Floats
from app.astro.revolutions import phase_flown_rad
from app.astro.time import brief
from app.astro.trajectory import Check, Crash, Trajectory
from app.notices import Notice
from app.planning.requirements.base import Cause, Evaluation, Kind, Requirement, state_reached
from app.planning.requirements.sampling import grid_along
from app.planning.result import Margin, Miss, Outcome, Plan, Series
from app.planning.setup.baseline import FARTHEST_KM, Baseline
from app.planning.setup.goals import Goal
from app.planning.task import QUANTITY_FIELDS, Task
from app.words import in_words
from solver import Slack
from solver.staged.problem import Limits

# Chi-square with 1 to 6 degrees of freedom exceeds these one time in twenty.
_CHI_SQUARE_95 = (3.841, 5.991, 7.815, 9.488, 11.070, 12.592)


@dataclass(frozen=True)
class ArrivalEvaluation(Evaluation):
    miss: Miss


@dataclass(frozen=True)
class Arrival(Kind[ArrivalEvaluation]):
    """Each count of revolutions is a convex piece. With nothing to match, there are no values.

    `phase_rad` is the angle to fly to the target that is nearest to the uncorrected satellite,
    which ends `drift_rad` beyond it. This piece flies `turns` more revolutions than that.
    """

    baseline: Baseline = field(compare=False)
    epoch: float
    phase_rad: float
    drift_rad: float
    turns: int = 0

    @classmethod
    def each_of(cls, baseline: Baseline, check: Check) -> Iterator[Self]:
        epoch, path = baseline.task.target.epoch, baseline.guess_path
        drift_rad = baseline.goal.phase_apart_rad(_state_in_orbit(path, epoch))
        yield cls(baseline, epoch, phase_flown_rad(path, epoch) - drift_rad, drift_rad)

    @property
    def goal(self) -> Goal:
        return self.baseline.goal

    def agreeing_with(self, others: Sequence[Requirement], path: Trajectory) -> Self:
        for other in others:
            if (lead_rad := other.lead_rad(path, self.epoch)) is not None:
                return replace(self, turns=round((self.drift_rad - lead_rad) / math.tau))
        return self

    def least_fuel_m_s(self) -> float:
        to_change_rad = abs(self.drift_rad - math.tau * self.turns) - self.goal.free_phase_rad
        return max(to_change_rad, 0.0) / phase_leverage(self.baseline.task, self.epoch)

    def neighbours(self) -> list[Self]:
        if self.goal.free_phase_rad >= math.pi:
            return []
        return [replace(self, turns=self.turns + step) for step in (-1, 1)]

    @functools.cached_property
    def _limits(self) -> tuple[Limits, ...]:
        """As asked for, as aimed at and as accepted."""
        radii = []
        for each in self.goal.quantities:
            margin_m = min(max(1e-3, 2e-5 * each.limit_m), 0.1 * each.limit_m)
            asked = (each.limit_m, each.limit_m - margin_m) if each.has_tolerance else (0.0, 0.0)
            radii.append([Slack(each.rows, radius) for radius in (*asked, each.limit_m)])
        free = np.full(len(self.goal.row_names), math.inf)
        return tuple(Limits(-free, free, tuple(each[i] for each in radii)) for i in range(3))

    def evaluate(self, path: Trajectory, check: Check) -> ArrivalEvaluation:
        state = _state_in_orbit(path, self.epoch)
        ahead_rad = phase_flown_rad(path, self.epoch) - self.phase_rad - math.tau * self.turns
        with np.errstate(invalid="ignore", divide="ignore"):
            offset = self.goal.offset(state, check, ahead_rad)
        if not np.isfinite(offset.jacobian).all():
            raise Crash(self.epoch)
        epochs, (limits, aim, accepted) = np.full(len(offset.values), self.epoch), self._limits
        return ArrivalEvaluation(
            epochs, offset.values, offset.jacobian, limits, aim, accepted, offset.miss
        )

    def cause(self, found: ArrivalEvaluation, direction: Floats) -> Cause:
        fix = "give more candidates, spread over more of the orbit, or ask for less"
        return Cause(f"reach the target's {self.goal.direction_name(direction)}", fix, "epochs")

    def notices(self, baseline: Baseline) -> Sequence[Notice]:
        return self.goal.notices()

    def outcome(
        self, plan: Plan, found: ArrivalEvaluation, uncorrected: ArrivalEvaluation
    ) -> Outcome:
        miss = found.miss
        missed = {"position_m": miss.position_m, "velocity_m_s": miss.velocity_m_s}
        missed |= miss.elements or {}
        margins = (
            Margin(f"target.tolerance.{name}", f"Miss in {in_words(name)}", value, "at_most", limit)
            for quantity, limit in plan.task.target.tolerance.items()
            if (value := missed.get(name := QUANTITY_FIELDS[quantity])) is not None
        )
        return Outcome(
            "reach the target" if self.goal.quantities else "",
            () if miss.within_tolerance else (f"misses the target by {miss.position_m:,.1f} m",),
            tuple(margins),
            (
                *(self._about_noise(uncorrected) if plan.impulses else ()),
                *self._about_passing(plan),
            ),
            miss,
        )

    def with_curves(self, series: Series, plan: Plan, baseline: Baseline, check: Check) -> Series:
        curves = self.goal.curves(plan, baseline.reference, baseline.coasting, check)
        return replace(series, elements=curves)

    def _about_passing(self, plan: Plan) -> Iterator[Notice]:
        """Warn if the way to a place beside the nominal leads nearer to it than either end."""
        target, path = plan.task.target, plan.path
        if target.offset_m is None or target.is_another_orbit or path is None:
            return
        grid = grid_along(path, plan.task.start.epoch, self.epoch)
        epochs = np.interp(np.arange(0, len(grid) - 0.99, 1 / 8), np.arange(len(grid)), grid)
        ends_m = None
        for _ in range(3):  # Each turn narrows to the step whose chord passes nearest.
            nominal = self.baseline.reference.states_to_show(epochs, lambda: None)
            apart_m = 1e3 * (path.states(epochs) - nominal)[:, :3]
            ends_m = np.linalg.norm(apart_m[[0, -1]], axis=1) if ends_m is None else ends_m
            chords = np.diff(apart_m, axis=0)
            shares = -np.vecdot(apart_m[:-1], chords) / np.vecdot(chords, chords).clip(1e-30)
            least_m = np.linalg.norm(apart_m[:-1] + shares.clip(0, 1)[:, None] * chords, axis=1)
            best = int(least_m.argmin())
            epochs = np.linspace(epochs[max(best - 1, 0)], epochs[min(best + 2, len(chords))], 25)
        if least_m[best] < 0.99 * min(math.hypot(*target.offset_m), *ends_m):  # type: ignore[misc]
            yield Notice(
                "close_to_nominal",
                f"On the way, the satellite passes {least_m[best]:,.0f} m from the nominal at "
                f"{brief(round(epochs[12]))}, which is nearer than target.offset_m. If the nominal "
                "is another satellite, approach in stages, or allow more burns or more time.",
            )

    def _about_noise(self, uncorrected: ArrivalEvaluation) -> Iterator[Notice]:
        """Warn if the deviation to be corrected is within the state's own uncertainty."""
        covariance, values = self.baseline.task.start.covariance, uncorrected.values
        if covariance is None or not len(values) or self.baseline.falls:
            return
        slopes = (
            uncorrected.jacobian @ self.baseline.coasting.transitions(np.array([self.epoch]))[0]
        )
        spread = slopes @ covariance @ slopes.T + 1e-2 * np.eye(len(values))
        if (squared := values @ np.linalg.solve(spread, values)) < _CHI_SQUARE_95[len(values) - 1]:
            yield Notice(
                "deviation_within_uncertainty",
                f"The deviation is {abs(squared) ** 0.5:.2g} standard deviations, within the "
                "95 % region of the state's own uncertainty. These burns may correct only noise.",
            )


def _state_in_orbit(path: Trajectory, epoch: float) -> Floats:
    """Raises `Crash` if the path has fallen or escaped by this epoch."""
    state = state_reached(path, epoch)
    if not 0 < elements.semi_major_axis(state) < FARTHEST_KM:
        raise Crash(epoch)
    return state


def phase_leverage(task: Task, epoch: float) -> float:
    """Return the most phase, in radians, that 1 m/s can gain or lose by this epoch.

    It is from Gauss's equations for a burn at perigee at the first candidate, plus half.
    """
    a_km, eccentricity = elements.size_and_shape(task.start.state)
    fastest = math.sqrt((1 + eccentricity) / (1 - eccentricity))
    swept_rad = math.sqrt(MU_KM3_S2 / a_km**3) * (epoch - task.candidates[0])
    return float(1.5 * fastest * (3 * swept_rad + 4) / task.speed_m_s) if swept_rad >= 0 else 0.0
