"""The burn model of impulses at given times, under the limits that are convex."""

import math
from dataclasses import dataclass, replace

import numpy as np

import solver
from app.astro.burns import Burn
from app.astro.constants import Floats
from app.astro.trajectory import Check, Trajectory
from app.budget import Budget
from app.planning.actuators import Actuators
from app.planning.propulsion.allowed_time import is_allowed, room_s
from app.planning.propulsion.rocket import arcs_of
from app.planning.schedule import Schedule, nearest
from app.planning.scp.alternative import BurnModel
from app.planning.scp.flight import Flight
from app.planning.scp.subproblem import Convex, effect_of, linearise
from app.planning.task import Task
from solver.staged.problem import Burns

TINY_M_S = 1e-4  # No thruster gives less than this reliably.
_MARGIN_S = 0.1  # Between an arc and the edge of a shadow, which moves with the burns.


def rules_of(task: Task, epochs: Floats | None = None) -> solver.Rules:
    """Return the request's limits on the least size, the count and the spacing."""
    limits = task.constraints
    smallest = min((limits.min_dv_m_s or 0.0) * (1 + 1e-11), limits.max_dv_m_s or math.inf)
    # Times are written to the microsecond, and a float holds them to a tenth of one.
    spacing_s = max((limits.min_spacing_s or 0.0) - 4e-7, 0.0)
    return solver.Rules(smallest, limits.max_burns, spacing_s, epochs)


@dataclass(frozen=True)
class Candidates(BurnModel):
    """With a `min_size`, there is a burn of at least that at every one of `times`.

    If they are flown `as_arcs`, the subproblem still sees impulses. What the arcs do differently is
    then in its offset, so the loop removes it as it does any other nonlinearity.
    """

    task: Task
    actuators: Actuators
    times: Floats
    min_size: float = 0.0
    as_arcs: bool = False

    def at(self, times: Floats) -> "Candidates":
        """Return the model with a burn of the least size or more at each of these times."""
        least = rules_of(self.task).min_size
        return Candidates(self.task, self.actuators, times, least, self.as_arcs)

    def flown_as(self, schedule: Schedule) -> list[Burn]:
        return list(arcs_of(self.task, schedule)) if self.as_arcs else schedule.burns()

    def subproblem(
        self, flight: Flight, penalty: float, budget: Budget, near: Floats | None = None
    ) -> Convex:
        (epochs, caps), flown = self.allowed(flight.path, budget.check), flight.schedule
        if near is not None and len(epochs):
            kept = np.unique(nearest(epochs, near))
            epochs, caps = epochs[kept], None if caps is None else caps[kept]
        problem = linearise(flight, self.actuators, epochs, budget.check)
        places = epochs.searchsorted(flown.epochs)
        are_known = (epochs.searchsorted(flown.epochs, "right") > places).all()
        if are_known and flown.durations is None:
            effect = problem.values(Burns(places, flown.rtn))
        else:
            effect = effect_of(flown, flight, self.actuators, budget.check)
        problem = replace(problem, offset=flight.values - effect, price=penalty, caps=caps)
        return Convex(flight, self.actuators, epochs, problem, budget, self.min_size)

    def allowed(self, path: Trajectory, check: Check) -> tuple[Floats, Floats | None]:
        """Return the epochs at which a burn is allowed on this path, and their caps if any."""
        task = self.task
        epochs = self.times[is_allowed(task, path, self.times, check)]
        if not (task.constraints.max_dv_m_s or task.spacecraft.thrust_n):
            return epochs, None
        caps = self._fitting_m_s(path, epochs, _MARGIN_S, check)
        caps = caps.clip(None, task.constraints.max_dv_m_s or math.inf)
        usable = caps >= max(rules_of(task).min_size, 1e-12)
        return epochs[usable], caps[usable]

    def excess_m_s(self, schedule: Schedule, path: Trajectory, check: Check) -> float:
        allowed = is_allowed(self.task, path, schedule.epochs, check)
        most = np.where(allowed, self._fitting_m_s(path, schedule.epochs, 0.0, check), 0.0)
        return float((schedule.sizes - most).clip(0.0).sum())

    def negligible_epochs(self, schedule: Schedule) -> list[float]:
        """A burn that is split between two adjacent candidates counts too."""
        sizes, constraints = schedule.sizes, self.task.constraints
        if self.min_size or len(sizes) == 0:
            return []
        spare = sizes < max(1e-3 * sizes.mean(), min(TINY_M_S, 0.5 * sizes.max()))
        if constraints.merge_neighbours:
            split = np.diff(np.searchsorted(self.task.candidates, schedule.epochs)) == 1
            split &= sizes[1:] + sizes[:-1] <= (constraints.max_dv_m_s or math.inf)
            spare[1:] |= split
            spare[:-1] |= split
        order = np.argsort(sizes, kind="stable")
        return list(schedule.epochs[order[spare[order]]].tolist())

    def _fitting_m_s(
        self, path: Trajectory, epochs: Floats, margin_s: float, check: Check
    ) -> Floats:
        """Return the largest burn at each epoch whose arc lies in allowed time."""
        craft = self.task.spacecraft
        if craft.thrust_n is None or craft.mass_kg is None:
            return np.full(len(epochs), math.inf)
        longest_s = 2 * (room_s(self.task, path, epochs, check) - margin_s)
        return longest_s * craft.thrust_n / craft.mass_kg
