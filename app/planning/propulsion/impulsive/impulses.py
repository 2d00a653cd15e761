"""The propulsion of impulses. Its rules are kept by the choice of burn times."""

import math
from dataclasses import replace

import numpy as np

import solver
from app.astro.elements import period_s
from app.astro.trajectory import Check, Trajectory
from app.planning.actuators import Actuators
from app.planning.propulsion import rocket
from app.planning.propulsion.impulsive.candidates import Candidates, rules_of
from app.planning.propulsion.impulsive.moves import ImpulseMoves
from app.planning.propulsion.impulsive.retiming import retimed
from app.planning.result import Impulse
from app.planning.schedule import Schedule
from app.planning.scp.alternative import BurnModel, Iterate, Moves, Propulsion
from app.planning.scp.flight import Flight
from app.planning.scp.subproblem import Subproblem
from app.planning.task import Task
from solver.discrete.exhaustion import no_choice_reaches
from solver.staged.problem import Limits

_COARSE_ABOVE, _COARSE_PER_ORBIT = 6000, 12  # Candidates.


class Impulses(Candidates, Propulsion):
    more_time = "add candidates"

    @classmethod
    def of(cls, task: Task) -> "Impulses":
        return cls(task, Actuators.of(task.constraints), task.candidates)

    def for_task(self, task: Task) -> Propulsion:
        return Impulses.of(task)

    def only(self, schedule: Schedule) -> BurnModel:
        return self.at(schedule.epochs)

    def retimed(self, schedule: Schedule, about: Subproblem) -> Schedule:
        return retimed(schedule, about, 0.0)

    def as_commanded(self) -> Propulsion | None:
        is_idealised = self.task.spacecraft.thrust_n and not self.as_arcs
        return replace(self, as_arcs=True) if is_idealised else None

    def coarse(self) -> "Impulses":
        """Under a cap, every candidate may be needed."""
        times = self.times
        if len(times) <= _COARSE_ABOVE or self.task.constraints.max_dv_m_s:
            return self
        orbits = (times[-1] - times[0]) / period_s(self.task.start.state)
        count = int(max(_COARSE_ABOVE / 4, _COARSE_PER_ORBIT * orbits))
        kept = np.unique(np.linspace(0, len(times) - 1, count).astype(int))
        return replace(self, times=times.take(kept)) if len(kept) < len(times) else self

    def confined(self, parts: int) -> list[Propulsion]:
        each = np.array_split(self.coarse().times, parts)
        return [replace(self, times=times) for times in each if len(times)]

    def keeps_rules(self, schedule: Schedule) -> bool:
        has_none = rules_of(self.task) == solver.Rules()
        return has_none or rules_of(self.task, schedule.epochs).allow(schedule.rtn)

    def overlap_s(self, schedule: Schedule) -> float:
        return rocket.overlap_s(self.task, schedule)

    def capacity(self, flight: Flight, check: Check) -> tuple[int, float]:
        epochs, caps = self.allowed(flight.path, check)
        count = rules_of(self.task, epochs).most_burns(len(epochs))
        return count, math.inf if caps is None else caps.max(initial=0.0)

    def no_choice_meets(self, relaxed: Iterate, limits: Limits, cap_m_s: float) -> bool:
        subproblem, own = relaxed.subproblem, relaxed.subproblem.problem
        if not own.is_at_one_epoch:
            return False
        problem = solver.Problem.of(own.P, -own.offset, own.thrusters, None, cap_m_s, limits.balls)
        rules = rules_of(self.task, subproblem.epochs)
        return no_choice_reaches(problem, rules, subproblem.budget.spent)

    def moves(self, relaxed: Iterate, initial: Flight) -> Moves:
        return ImpulseMoves(self, relaxed, initial)

    def impulses(self, schedule: Schedule, path: Trajectory) -> tuple[Impulse, ...]:
        limits, sizes = self.task.constraints, schedule.sizes.copy()
        for limit in filter(None, (limits.min_dv_m_s, limits.max_dv_m_s)):
            sizes[np.abs(sizes / limit - 1) < 1e-9] = limit  # Not a rounding error beyond it.
        schedule = replace(schedule, sizes=sizes)
        return rocket.impulses_of(schedule, rocket.arcs_of(self.task, schedule), path)
