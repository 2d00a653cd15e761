"""The propulsion of finite burns. Freely steered thrust bounds it, and its plans are arcs."""

import math
from dataclasses import replace

import numpy as np

from app.astro.trajectory import Check, Trajectory
from app.budget import Budget
from app.planning.actuators import Actuators
from app.planning.propulsion.allowed_time import AllowedTime
from app.planning.propulsion.finite.arcs import Arcs, score_m_s
from app.planning.propulsion.finite.engine import Engine
from app.planning.propulsion.finite.moves import ArcMoves
from app.planning.propulsion.finite.shortfall import thrust_advice
from app.planning.propulsion.finite.steered import Steered
from app.planning.propulsion.impulsive.impulses import Impulses
from app.planning.propulsion.rocket import impulses_of
from app.planning.result import Impulse
from app.planning.schedule import Schedule
from app.planning.scp.alternative import BurnModel, Iterate, Moves, Propulsion
from app.planning.scp.flight import Flight, Merit
from app.planning.scp.penalty import TOP_PENALTY
from app.planning.task import Task

_COARSE_ABOVE, _COARSE_PER_ORBIT = 1000, 8  # Cells.


class FiniteThrust(Steered, Propulsion):
    more_time = "lengthen the span"

    @classmethod
    def of(cls, task: Task) -> "FiniteThrust":
        return cls(task, Actuators.of(task.constraints), AllowedTime(task))

    def for_task(self, task: Task) -> Propulsion:
        """An engine with no limit on its thrust gives impulses."""
        return FiniteThrust.of(task) if task.spacecraft.thrust_n else Impulses.of(task)

    def coarse(self) -> "FiniteThrust":
        is_long = len(self._grid) > _COARSE_ABOVE
        return replace(self, cells_per_orbit=_COARSE_PER_ORBIT) if is_long else self

    def only(self, schedule: Schedule) -> BurnModel:
        return Arcs(self.task, self.actuators, self.allowed)

    def keeps_rules(self, schedule: Schedule) -> bool:
        limits, count = self.task.constraints, len(schedule.epochs)
        if count and (schedule.is_relaxed or schedule.durations is None):
            return False
        is_large = schedule.sizes >= (limits.min_dv_m_s or 0.0) * (1 - 1e-9)
        is_long = schedule.lengths >= (limits.min_burn_s or 0.0) * (1 - 1e-9)
        return count <= (limits.max_burns or count) and bool((is_large & is_long).all())

    def score(self, merit: Merit, count: int) -> Merit:
        return Merit(merit.falls_short, score_m_s(self.task, merit.cost_m_s, count))

    def capacity(self, flight: Flight, check: Check) -> tuple[int, float]:
        if len(m_s2 := self.cells(flight, check)[2]) == 0:
            return 0, 0.0
        limits, (first, last) = self.task.constraints, self.allowed.span
        least, largest = Engine.of(self.task).size_limits_m_s(m_s2.max())
        rest_s = limits.min_spacing_s or 0.0
        count = math.ceil((last - first + rest_s) / (largest / m_s2.max() + rest_s))
        longest_s = np.diff(self.allowed.windows(flight.path, check)).max()
        if largest > longest_s * m_s2.max():
            largest, count = longest_s * m_s2.max(), len(m_s2)
        if least * m_s2.min() / m_s2.max() > 1.01 * largest:  # At any mass, and as shadows move.
            return 0, largest
        return min(count, limits.max_burns or count), largest

    def moves(self, relaxed: Iterate, initial: Flight) -> Moves:
        return ArcMoves(self, relaxed)

    def thrust_advice(self, about: Flight, budget: Budget) -> str | None:
        subproblem = self.coarse().subproblem(about, TOP_PENALTY, budget)
        return thrust_advice(subproblem, self.allowed.span)

    def impulses(self, schedule: Schedule, path: Trajectory) -> tuple[Impulse, ...]:
        """Durations and sizes are clipped, so that none is a rounding error beyond its limit."""
        limits, flow_kg_s = self.task.constraints, Engine.of(self.task).flow_kg_s
        longest_s = min(limits.max_burn_s or np.inf, (limits.duty_cycle or (np.inf,))[0])
        durations = schedule.lengths.clip(limits.min_burn_s, longest_s)
        sizes = schedule.sizes.clip(limits.min_dv_m_s, limits.max_dv_m_s or np.inf)
        schedule = replace(schedule, sizes=sizes, durations=durations)
        arcs = [replace(arc, propellant_kg=flow_kg_s * arc.duration_s) for arc in schedule.burns()]
        return impulses_of(schedule, arcs, path)
