"""The burn model of arcs whose centres stay where they are.

Each arc is then like an impulse with a cap, so the interior-point method takes the step. With
thousands of path constraints, that is many times quicker than the general step of `arcs.py`.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from app.astro.constants import Floats
from app.astro.local import unit
from app.budget import Budget
from app.planning.propulsion.finite.arcs import Arcs
from app.planning.propulsion.finite.controls import FARTHEST_RAD, ArcSchedule, rates_at
from app.planning.propulsion.finite.engine import Engine
from app.planning.propulsion.finite.timetable import growth_s
from app.planning.schedule import Schedule
from app.planning.scp.flight import Flight
from app.planning.scp.subproblem import Convex, Step, Subproblem, linearise
from solver.staged.problem import Burns

_STAY = 0.01  # The proximal weight, times the mean size. It keeps a flat optimum from wandering.


@dataclass(frozen=True)
class CentredArcs(Arcs):
    """It has no means to keep a duty cycle."""

    def convergence_gap(self, schedule: Schedule) -> float:
        return 1e-3  # Fixing the centres costs about as much.

    def subproblem_for(
        self, arcs: Schedule, flight: Flight, penalty: float, budget: Budget
    ) -> Subproblem:
        """An arc turns along its whole length, but it grows at its two ends."""
        path, check, engine = flight.path, budget.check, Engine.of(self.task)
        windows = self.allowed.windows(path, check)
        if len(arcs.epochs) == 0 or len(windows) == 0:
            return super().subproblem_for(arcs, flight, penalty, budget)
        frame, along = flight.sensitivities[0] / 1e3, unit(arcs.rtn)[:, None]
        mean = path.effects_of(arcs.burns(), frame, check)
        ends = (np.clip(each, *path.edges[[0, -1]]) for each in (arcs.starts, arcs.stops))
        at_ends = np.mean([path.burn_effects(each, frame, check) for each in ends], axis=0)
        P = (mean + (at_ends - mean) @ along.mT @ along) * self.actuators.axes
        problem = replace(linearise(flight, self.actuators, arcs.epochs, check), P=P)
        effect = problem.values(Burns(np.arange(len(P)), arcs.rtn))

        m_s2 = engine.first_m_s2(arcs.epochs, arcs.lengths)
        least, most = np.transpose(list(map(engine.size_limits_m_s, m_s2)))
        longer_s = growth_s(arcs, windows, self.task.constraints)
        longer_s = np.minimum(longer_s, 2 * FARTHEST_RAD / rates_at(path, arcs.epochs))
        caps = np.minimum(arcs.sizes + longer_s * m_s2, most).clip(1.01 * least.max() + 1e-12)
        offset = self.values_of(arcs, flight, check) - effect
        problem = replace(problem, offset=offset, price=penalty, caps=caps)
        own = problem, budget, float(least.max()), arcs
        return CentredSubproblem(flight, self.actuators, arcs.epochs, *own)


@dataclass(frozen=True)
class CentredSubproblem(Convex):
    arcs: Schedule

    def near(self, epochs: Floats) -> Self:
        return self  # Every variable belongs to a burn.

    def solve(self, like: Step | None = None) -> Step:
        return self.proximal_step(self.arcs, _STAY / self.arcs.sizes.mean())

    def schedule_of(self, burns: Burns) -> Schedule:
        return ArcSchedule.fitted(Engine.of(self.flight.task), super().schedule_of(burns))
