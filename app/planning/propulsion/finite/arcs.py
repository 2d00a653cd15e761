"""The burn model of given arcs, and sequential quadratic programming on them.

An arc is an ignition, a duration and a direction fixed in RTN. A step changes the size, direction
and centre of every arc, and is one conic program for Clarabel.
"""

import functools
import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from app.astro.constants import Floats
from app.astro.trajectory import Check, Trajectory
from app.budget import Budget
from app.planning.actuators import Actuators
from app.planning.propulsion.allowed_time import AllowedTime
from app.planning.propulsion.finite.controls import Controls
from app.planning.propulsion.finite.engine import Engine
from app.planning.propulsion.finite.program import ArcProgram
from app.planning.propulsion.finite.shadows import Timing
from app.planning.propulsion.finite.timetable import limits_on, overrun_s
from app.planning.schedule import Schedule
from app.planning.scp.alternative import BurnModel
from app.planning.scp.flight import METRES_PER_M_S, Flight, Merit
from app.planning.scp.subproblem import Step, Subproblem, effect_of, linearise
from app.planning.task import Task
from solver import NotFound
from solver.conic.joint import Joint, solve_joint
from solver.conic.program import METHOD

_FLATTEST = 0.02  # The least curvature, as a share of the usual one, which keeps a step convex.
_ROUGH, _FINE = 1e-4, 1e-9  # The solver's accuracy, for the multipliers and for a step.
_PROBE_RAD = 0.03  # The primer's slope is differenced over this angle.


def forgone(count: int) -> float:
    """Return the share of the fuel that is not worth a search, which is slow with many arcs."""
    return min(2e-5 * count, 1e-3)


def score_m_s(task: Task, cost_m_s: float, count: int) -> float:
    """Halving a large count of arcs is worth 0.2 % of the fuel, and two arcs to one 0.05 %.

    What the request says that a burn is worth comes on top.
    """
    return float(cost_m_s * (1 + count / 4) ** 0.003 + count * task.constraints.burn_cost_m_s)


@dataclass(frozen=True)
class Arcs(BurnModel):
    task: Task
    actuators: Actuators
    allowed: AllowedTime

    def convergence_gap(self, schedule: Schedule) -> float:
        return max(self.task.tuning.gap, forgone(len(schedule.epochs)))

    def subproblem(
        self, flight: Flight, penalty: float, budget: Budget, near: Floats | None = None
    ) -> Subproblem:
        return self.subproblem_for(flight.schedule, flight, penalty, budget)

    def values_of(self, arcs: Schedule, flight: Flight, check: Check) -> Floats:
        """Other arcs than the flight's own are judged by its linear dynamics."""
        if arcs is flight.schedule:
            return flight.values
        own, flown = (
            effect_of(each, flight, self.actuators, check) for each in (arcs, flight.schedule)
        )
        return flight.values - flown + own

    def subproblem_for(
        self, arcs: Schedule, flight: Flight, penalty: float, budget: Budget
    ) -> Subproblem:
        path, actuators, check = flight.path, self.actuators, budget.check
        values = self.values_of(arcs, flight, check)
        controls = Controls.of(arcs, Engine.of(self.task), actuators, path)
        epochs, widths, owners, pushes = controls.along(np.union1d(path.edges, flight.epochs))
        problem = linearise(flight, actuators, epochs, check, widths)
        problem = replace(problem, P=problem.P @ pushes, offset=values, price=penalty)
        windows, fixed = self.allowed.windows(path, check), self.allowed.fixed_edges
        own = controls, owners, Timing.of(arcs, flight, windows, fixed)
        return ArcSubproblem(flight, actuators, arcs.epochs, problem, budget, *own)

    def excess_m_s(self, schedule: Schedule, path: Trajectory, check: Check) -> float:
        if len(schedule.epochs) == 0:
            return 0.0
        if len(windows := self.allowed.windows(path, check)) == 0:
            return schedule.total
        limits = limits_on(schedule, windows, self.task.constraints)
        return sum(overrun_s(each.room_s) for each in limits) * Engine.of(self.task).overrun_m_s2


@dataclass(frozen=True)
class ArcSubproblem(Subproblem):
    """`problem` is in changes to the `controls`. `owners` has the arc of each block of its P."""

    controls: Controls
    owners: np.ndarray
    timing: Timing

    def near(self, epochs: Floats) -> Self:
        return self  # Every variable belongs to a burn.

    def solve(self, like: Step | None = None) -> Step:
        """Take one SQP step. Its Hessian needs multipliers: the last step's, or a rough solve's."""
        has_same_rows = self.problem.limits.are_all_balls
        is_like = like and like.multipliers is not None and not like.merit.falls_short
        if like and is_like and has_same_rows and len(self.epochs):
            step = like
        else:
            step = self._step(self._usual_curvature, accuracy=_ROUGH)
        if step.multipliers is None:
            return step
        curvature = self._curvature(step.multipliers)
        return self._step(np.maximum(curvature, _FLATTEST * self._usual_curvature))

    def proximal_step(self, centre: Schedule, weight: float) -> Step:
        """The centre is always the arcs that were linearised."""
        return self._step(self._usual_curvature, weight)

    @property
    def _usual_curvature(self) -> Floats:
        return self.controls.levers * self.controls.rates

    def _curvature(self, y: Floats) -> Floats:
        """Return the Lagrangian's second derivative by each arc's time.

        That is the difference, between the arc's ends, of the primer's slope along its direction.
        """
        arcs, probe_s = self.controls.arcs, _PROBE_RAD / self.controls.rates
        half_s = np.maximum(arcs.lengths / 2, 2 * probe_s)
        ends = np.stack((half_s + probe_s, half_s - probe_s))
        epochs = (arcs.epochs + np.vstack((ends, -ends))).clip(*self.flight.path.edges[[0, -1]])
        order = np.argsort(epochs.ravel())
        at_ends = linearise(self.flight, self.actuators, epochs.ravel()[order], self.budget.check)
        primers = at_ends.primer_vectors(y)[np.argsort(order)].reshape(4, -1, 3)
        along = (primers * arcs.rtn).sum(axis=2)
        return np.asarray((along[1] - along[0] + along[3] - along[2]) / (4 * probe_s * half_s))

    @functools.cached_property
    def _program(self) -> ArcProgram:
        return ArcProgram(self.controls, self.timing)

    def _hessian(self, curvature: Floats) -> Floats:
        """Return its diagonal, for each variable. A larger arc moves both of its ends."""
        controls = self.controls
        hessian = np.outer(curvature / (2 * controls.last_m_s2) ** 2, controls.costs)
        hessian[:, -1] = curvature / controls.levers**2
        if self._program.are_pinned:
            hessian[:, 1:-1] = 1 / controls.arcs.sizes[:, None]
        return hessian

    def _step(self, curvature: Floats, weight: float = 0.0, accuracy: float = _FINE) -> Step:
        """The predicted merit includes the Hessian's term, but not the proximal one."""
        self.budget.check()
        problem, controls = self.problem, self.controls
        failed = Step(controls.arcs, problem.offset, Merit(True, math.inf), METHOD)
        if len(self.epochs) == 0 or len(self.timing.windows) == 0:
            return failed
        own, hessian, m_s2 = self._program, self._hessian(curvature), controls.engine.overrun_m_s2
        cost, quadratic = np.zeros((2, own.program.variables))
        cost[own.moves], quadratic[own.moves] = controls.costs, (hessian + weight) * own.unit
        cost[own.overruns] = self.penalty * METRES_PER_M_S * m_s2 * own.overrun_unit_s
        joint = Joint(own.program, cost, quadratic, own.moves[self.owners], own.unit, accuracy)
        try:
            found = solve_joint(problem, joint, self.budget.spent)
        except NotFound:
            self.budget.check()
            return failed
        moves, excess_m_s = found.x[own.moves], m_s2 * own.overrun_s(found.x)
        arcs = controls.moved(moves)
        merit = self.flight.predicted_merit(arcs, found.values, self.penalty, excess_m_s)
        merit = Merit(merit.falls_short, merit.cost_m_s + float((hessian * moves**2).sum()) / 2)
        return Step(arcs, found.values, merit, METHOD, found.y)
