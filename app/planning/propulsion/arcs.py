"""Arcs that can be commanded: an ignition, a duration, and a direction fixed in RTN."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from app.astro.constants import Floats
from app.astro.trajectory import Check, Trajectory
from app.budget import Budget
from app.planning.flights import Alternative, Flight
from app.planning.linear import Linearisation
from app.planning.propulsion.actuators import Actuators
from app.planning.propulsion.allowed_time import AllowedTime
from app.planning.propulsion.arc_steps import ArcLinearisation
from app.planning.propulsion.base import Firing, Propulsion
from app.planning.propulsion.engine import Engine
from app.planning.propulsion.rocket import impulses_of
from app.planning.propulsion.timetable import limits_on, overrun_s
from app.planning.result import Impulse
from app.planning.task import Task

# A plan is ranked by its cost times (count + 4) to this power. So halving a large count of arcs is
# worth 0.2 % of the fuel, and going from two arcs to one is worth 0.05 %.
_DISLIKE, _FREE_COUNT = 0.003, 4


def handicap(count: int) -> float:
    return float((1 + count / _FREE_COUNT) ** _DISLIKE)


@dataclass(frozen=True)
class Arcs(Propulsion):
    """The arcs are those of the flight in hand. A step changes their sizes, directions and ends."""

    task: Task
    actuators: Actuators
    allowed: AllowedTime
    min_size: float = 0.0

    @classmethod
    def of(cls, task: Task) -> Self:
        return cls(task, Actuators.of(task.constraints), AllowedTime(task))

    def linearised(
        self,
        flight: Flight,
        alternative: Alternative,
        price: float,
        budget: Budget,
        near: Floats | None,
    ) -> Linearisation:
        return ArcLinearisation.of(flight.firing, flight, alternative, self.allowed, price, budget)

    def excess_m_s(self, firing: Firing, path: Trajectory, check: Check) -> float:
        if len(firing.epochs) == 0:
            return 0.0
        windows, engine = self.allowed.windows(path, check), Engine.of(self.task)
        if len(windows) == 0:
            return firing.total
        limits = limits_on(firing, windows, self.task.constraints)
        return sum(overrun_s(each.room_s) for each in limits) * engine.overrun_m_s2

    def keeps_rules(self, firing: Firing) -> bool:
        limits = self.task.constraints
        least_m_s = (limits.min_dv_m_s or 0.0) * (1 - 1e-9)
        is_long_enough = firing.lengths >= (limits.min_burn_s or 0.0) * (1 - 1e-9)
        is_few_enough = len(firing.epochs) <= (limits.max_burns or len(firing.epochs))
        return is_few_enough and bool((is_long_enough & (firing.sizes >= least_m_s)).all())

    def capacity(self, linear: Linearisation) -> tuple[int, float]:
        return len(linear.epochs), np.inf

    def handicap(self, firing: Firing) -> float:
        return handicap(len(firing.epochs))

    def impulses(self, firing: Firing, path: Trajectory) -> tuple[Impulse, ...]:
        limits, flow_kg_s = self.task.constraints, Engine.of(self.task).flow_kg_s
        longest_s = min(limits.max_burn_s or np.inf, (limits.duty_cycle or (np.inf,))[0])
        # Not a rounding error beyond a limit.
        durations = firing.lengths.clip(limits.min_burn_s, longest_s)
        sizes = firing.sizes.clip(limits.min_dv_m_s, limits.max_dv_m_s or np.inf)
        firing = replace(firing, sizes=sizes, durations=durations)
        arcs = [replace(arc, propellant_kg=flow_kg_s * arc.duration_s) for arc in firing.burns()]
        return impulses_of(firing, arcs, path)
