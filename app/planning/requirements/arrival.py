"""Arriving at the target epoch, after some count of revolutions."""

import functools
import math
from dataclasses import dataclass, field, replace

import numpy as np

from app.astro import elements
from app.astro.constants import MU_KM3_S2, Floats
from app.astro.revolutions import phase_flown_rad
from app.astro.trajectory import Check, Crash, Trajectory
from app.planning.requirements.base import Obstacle, Requirement, Rows, state_reached
from app.planning.requirements.goals import Goal
from app.planning.result import Miss, Plan
from app.planning.task import Task
from solver import Slack
from solver.staged import Limits

FARTHEST_KM = 2e6


@dataclass(frozen=True)
class ArrivalRows(Rows):
    miss: Miss


@dataclass(frozen=True)
class Arrival(Requirement):
    """`turns` counts whole revolutions from the phase that is nearest to the uncorrected one's.

    `phase_rad` is the phase to be flown for that nearest one, and `drift_rad` how far beyond it
    the uncorrected satellite ends.
    """

    goal: Goal = field(compare=False)
    until: float
    phase_rad: float
    drift_rad: float
    leverage: float
    turns: int = 0

    @classmethod
    def of(cls, task: Task, goal: Goal, uncorrected: Trajectory) -> "Arrival":
        epoch = task.target.epoch
        drift_rad = goal.phase_apart_rad(_state_in_orbit(uncorrected, epoch))
        phase_rad = phase_flown_rad(uncorrected, epoch) - drift_rad
        return cls(goal, epoch, phase_rad, drift_rad, phase_leverage(task, epoch))

    def leading_by(self, lead_rad: float) -> "Arrival":
        """For the count on which the uncorrected satellite is about this far ahead."""
        return replace(self, turns=round((self.drift_rad - lead_rad) / math.tau))

    @functools.cached_property
    def least_fuel_m_s(self) -> float:  # type: ignore[override]
        to_change = abs(self.drift_rad - math.tau * self.turns) - self.goal.free_phase_rad
        return max(to_change, 0.0) / self.leverage

    def neighbours(self) -> list[Requirement]:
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

    def rows(self, path: Trajectory, check: Check) -> ArrivalRows:
        state = _state_in_orbit(path, self.until)
        ahead_rad = phase_flown_rad(path, self.until) - self.phase_rad - math.tau * self.turns
        with np.errstate(invalid="ignore", divide="ignore"):
            offset = self.goal.offset(state, check, ahead_rad)
        if not np.isfinite(offset.jacobian).all():
            raise Crash(self.until)
        epochs, (limits, aim, accepted) = np.full(len(offset.values), self.until), self._limits
        return ArrivalRows(
            epochs, offset.values, offset.jacobian, limits, aim, accepted, offset.miss
        )

    def obstacle(self, rows: Rows, direction: Floats) -> Obstacle:
        fix = "give more candidates, spread over more of the orbit, or ask for less"
        return Obstacle(f"reach the target's {self.goal.direction_name(direction)}", fix, "epochs")

    def reported(self, plan: Plan, rows: Rows, uncorrected: Rows) -> Plan:
        assert isinstance(rows, ArrivalRows)
        return replace(plan, miss=rows.miss)


def _state_in_orbit(path: Trajectory, epoch: float) -> Floats:
    """Raises `Crash` if the path has fallen or escaped by this epoch."""
    state = state_reached(path, epoch)
    if not 0 < elements.semi_major_axis(state) < FARTHEST_KM:
        raise Crash(epoch)
    return state


def phase_leverage(task: Task, epoch: float) -> float:
    """The most phase, in radians, that 1 m/s can gain or lose by this epoch.

    By Gauss's equations, for a burn at perigee at the first candidate, and half as much again.
    """
    a_km, eccentricity = elements.size_and_shape(task.start.state)
    circular_m_s = 1e3 * math.sqrt(MU_KM3_S2 / a_km)
    fastest = math.sqrt((1 + eccentricity) / (1 - eccentricity))
    swept_rad = math.sqrt(MU_KM3_S2 / a_km**3) * (epoch - task.candidates[0])
    return float(1.5 * fastest * (3 * swept_rad + 4) / circular_m_s) if swept_rad >= 0 else 0.0
