"""Newton's method on given arcs: each step is a conic program in their controls."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from app.astro.constants import Floats
from app.budget import Budget
from app.planning.flights import METRES_PER_M_S, Alternative, Flight, Merit, merit_of
from app.planning.linear import Linearisation, Step, effects_of, made_by
from app.planning.propulsion.allowed_time import AllowedTime
from app.planning.propulsion.arc_controls import METHOD, Controls
from app.planning.propulsion.arc_program import ArcProgram
from app.planning.propulsion.base import Firing
from app.planning.propulsion.engine import Engine
from solver import NotFound
from solver.staged import Burns, Optimum
from solver.staged.joint import Joint, solve_joint

_FLATTEST = 0.02  # Of the bend that an orbit usually gives to an arc's worth over time.
_PROBE_RAD = 0.03


@dataclass(frozen=True)
class ArcLinearisation(Linearisation):
    """`problem` is for changes to the `controls`. `owners` has the arc of each block of its P."""

    controls: Controls
    owners: np.ndarray
    windows: Floats

    @classmethod
    def of(
        cls,
        arcs: Firing,
        flight: Flight,
        alternative: Alternative,
        allowed: AllowedTime,
        price: float,
        budget: Budget,
    ) -> "ArcLinearisation":
        """The arcs need not be the flight's own."""
        path, values, check = flight.path, flight.values, budget.check
        if arcs is not flight.firing:
            values = values - made_by(flight.firing, alternative, flight, check)
            values += made_by(arcs, alternative, flight, check)
        engine, windows = Engine.of(alternative.task), allowed.windows(path, check)
        controls = Controls.of(arcs, engine, alternative.propulsion.actuators, path)
        epochs, widths, owners, pushes = controls.along(np.union1d(path.edges, flight.row_epochs))
        effects = effects_of(alternative, flight, epochs, check, widths)
        problem = replace(effects, P=effects.P @ pushes, offset=values, price=price)
        return cls(alternative, flight, arcs.epochs, problem, budget, controls, owners, windows)

    def at(self, epochs: Floats) -> Linearisation:
        return self

    def solve(self, like: Optimum | None = None) -> tuple[Step, Optimum]:
        """A first solve prices the rows, and those prices give the true bend."""
        step, y = self._step(self._usual_bend)
        if y.any():
            step, y = self._step(np.maximum(self._bend(y), _FLATTEST * self._usual_bend))
        return step, Optimum(Burns(np.arange(0), np.zeros((0, 3))), y, 0.0, METHOD)

    def nearby(self, firing: Firing, stiffness: float) -> Step:
        return self._step(self._usual_bend, stiffness)[0]

    @property
    def _usual_bend(self) -> Floats:
        return self.controls.levers * self.controls.rates

    def _bend(self, y: Floats) -> Floats:
        """The second derivative of each arc's net cost by its time: from the primer's slope along
        the arc's direction, at its two ends."""
        arcs, probe_s = self.controls.arcs, _PROBE_RAD / self.controls.rates
        half_s = np.maximum(arcs.lengths / 2, 2 * probe_s)
        ends = np.stack((half_s + probe_s, half_s - probe_s))
        epochs = (arcs.epochs + np.vstack((ends, -ends))).clip(*self.flight.path.edges[[0, -1]])
        order = np.argsort(epochs.ravel())
        effects = effects_of(
            self.alternative, self.flight, epochs.ravel()[order], self.budget.check
        )
        primers = effects.primer_vectors(y)[np.argsort(order)].reshape(4, -1, 3)
        worth = (primers * arcs.rtn).sum(axis=2)
        return np.asarray((worth[1] - worth[0] + worth[3] - worth[2]) / (4 * probe_s * half_s))

    @functools.cached_property
    def _program(self) -> ArcProgram:
        return ArcProgram(self.controls, self.windows)

    def _curvature(self, bend: Floats) -> Floats:
        """By each control. Growth moves both ends, by half its duration."""
        controls = self.controls
        curvature = np.outer(bend / (2 * controls.last_m_s2) ** 2, controls.costs)
        curvature[:, -1] = bend / controls.levers**2
        if self._program.are_pinned:
            curvature[:, 1:-1] = 1 / controls.arcs.sizes[:, None]
        return curvature

    def _step(self, bend: Floats, stiffness: float = 0.0) -> tuple[Step, Floats]:
        """With the rows' dual. Its merit includes what the bend costs, but not the stiffness."""
        self.budget.check()
        flight, problem, controls = self.flight, self.problem, self.controls
        idle = Step(controls.arcs, problem.offset, Merit(True, math.inf)), 0 * problem.offset
        if len(self.epochs) == 0 or len(self.windows) == 0:
            return idle
        own, curvature = self._program, self._curvature(bend)
        m_s2 = controls.engine.overrun_m_s2
        cost, curved = np.zeros((2, own.program.variables))
        cost[own.moves], curved[own.moves] = controls.costs, (curvature + stiffness) * own.unit
        cost[own.overruns] = problem.price * METRES_PER_M_S * m_s2 * own.overrun_unit_s
        joint = Joint(own.program, cost, curved, own.moves[self.owners], own.unit)
        try:
            found = solve_joint(problem, joint, self.budget.spent)
        except NotFound:
            self.budget.check()
            return idle
        moves, excess_m_s = found.x[own.moves], m_s2 * own.overrun_s(found.x)
        firing = controls.moved(moves)
        merit = merit_of(firing, flight.rows, flight.split(found.values), problem.price, excess_m_s)
        cost_m_s = merit.cost_m_s + float((curvature * moves**2).sum()) / 2
        return Step(firing, found.values, merit._replace(cost_m_s=cost_m_s)), found.y
