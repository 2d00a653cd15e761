"""Impulses at given times, within the request's limits."""

import functools
import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

import solver
from app.astro.constants import Floats
from app.astro.elements import period_s
from app.astro.trajectory import Check, Trajectory
from app.budget import Budget
from app.planning.flights import Alternative, Flight
from app.planning.linear import Linearisation
from app.planning.propulsion.actuators import Actuators
from app.planning.propulsion.allowed_time import is_allowed, room_s
from app.planning.propulsion.base import Firing, Propulsion, Slots
from app.planning.propulsion.rocket import arcs_of, impulses_of
from app.planning.result import Impulse
from app.planning.task import Task

TINY_M_S = 1e-4  # No thruster gives less than this reliably.
_COARSE_ABOVE, _COARSE_PER_ORBIT = 6000, 12
_MARGIN_S = 0.1  # Between an arc and the edge of a shadow, which moves with the burns.


@dataclass(frozen=True)
class Impulses(Propulsion):
    """The limits that are convex. The others are `rules`, kept by the choice of `times`."""

    task: Task
    times: Floats
    actuators: Actuators
    min_size: float = 0.0

    @classmethod
    def of(cls, task: Task) -> "Impulses":
        return cls(task, task.candidates, Actuators.of(task.constraints))

    def at(self, times: Floats) -> "Impulses":
        """With a burn of at least `min_dv_m_s` at each of these times, and none at any other."""
        return replace(self, times=times, min_size=self._rules.min_size)

    def coarse(self) -> "Impulses":
        """With fewer times, where there are many and no cap needs them all."""
        times = self.times
        if len(times) <= _COARSE_ABOVE or self.task.constraints.max_dv_m_s:
            return self
        orbits = (times[-1] - times[0]) / period_s(self.task.start.state)
        count = int(max(_COARSE_ABOVE / 4, _COARSE_PER_ORBIT * orbits))
        kept = np.unique(np.linspace(0, len(times) - 1, count).astype(int))
        return replace(self, times=times.take(kept)) if len(kept) < len(times) else self

    def stretches(self, count: int) -> list[Propulsion]:
        parts = np.array_split(self.coarse().times, count)
        return [replace(self, times=times) for times in parts if len(times)]

    def linearised(
        self,
        flight: Flight,
        alternative: Alternative,
        price: float,
        budget: Budget,
        near: Floats | None,
    ) -> Linearisation:
        slots = self.slots(flight.path, budget.check)
        return Linearisation.on(slots, flight, alternative, price, budget, near)

    def slots(self, path: Trajectory, check: Check) -> Slots:
        """They depend on the path, because its shadows do."""
        epochs = self.times[is_allowed(self.task, path, self.times, check)]
        if not (self.task.constraints.max_dv_m_s or self.task.spacecraft.thrust_n):
            return Slots(epochs, None)
        caps = self._fitting_m_s(path, epochs, _MARGIN_S, check)
        caps = caps.clip(None, self.task.constraints.max_dv_m_s or math.inf)
        usable = caps >= max(self._rules.min_size, 1e-12)
        return Slots(epochs[usable], caps[usable])

    def _fitting_m_s(
        self, path: Trajectory, epochs: Floats, margin_s: float, check: Check
    ) -> Floats:
        """The largest burn at each epoch whose arc lies in allowed time."""
        craft = self.task.spacecraft
        if craft.thrust_n is None or craft.mass_kg is None:
            return np.full(len(epochs), math.inf)
        longest_s = 2 * (room_s(self.task, path, epochs, check) - margin_s)
        return longest_s * craft.thrust_n / craft.mass_kg

    def excess_m_s(self, firing: Firing, path: Trajectory, check: Check) -> float:
        allowed = is_allowed(self.task, path, firing.epochs, check)
        most = np.where(allowed, self._fitting_m_s(path, firing.epochs, 0.0, check), 0.0)
        return float((firing.sizes - most).clip(0.0).sum())

    def spare_epochs(self, firing: Firing) -> list[float]:
        """Burns that are negligible, or that a neighbour on the grid could take over."""
        sizes, constraints = firing.sizes, self.task.constraints
        if self.min_size or len(sizes) == 0:
            return []
        spare = sizes < max(1e-3 * sizes.mean(), min(TINY_M_S, 0.5 * sizes.max()))
        if constraints.merge_neighbours:
            split = np.diff(np.searchsorted(self.task.candidates, firing.epochs)) == 1
            split &= sizes[1:] + sizes[:-1] <= (constraints.max_dv_m_s or math.inf)
            spare[1:] |= split
            spare[:-1] |= split
        order = np.argsort(sizes, kind="stable")
        return list(firing.epochs[order[spare[order]]].tolist())

    def impulses(self, firing: Firing, path: Trajectory) -> tuple[Impulse, ...]:
        limits, sizes = self.task.constraints, firing.sizes.copy()
        for limit in filter(None, (limits.min_dv_m_s, limits.max_dv_m_s)):
            sizes[np.abs(sizes / limit - 1) < 1e-9] = limit  # Not a rounding error beyond it.
        firing = replace(firing, sizes=sizes)
        return impulses_of(firing, arcs_of(self.task, firing), path)

    @functools.cached_property
    def _rules(self) -> solver.Rules:
        limits = self.task.constraints
        smallest = min((limits.min_dv_m_s or 0.0) * (1 + 1e-11), limits.max_dv_m_s or math.inf)
        # Times are written to the microsecond, and a float holds them to a tenth of one.
        spacing_s = max((limits.min_spacing_s or 0.0) - 4e-7, 0.0)
        return solver.Rules(smallest, limits.max_burns, spacing_s)

    def rules(self, epochs: Floats) -> solver.Rules:
        """The request's limits on the least size, the count and the spacing, for these epochs."""
        return replace(self._rules, times=epochs)

    def keeps_rules(self, firing: Firing) -> bool:
        return self._rules == solver.Rules() or self.rules(firing.epochs).allow(firing.rtn)

    def capacity(self, linear: Linearisation) -> tuple[int, float]:
        caps, count = linear.problem.caps, self.rules(linear.epochs).most_burns(len(linear.epochs))
        return count, math.inf if caps is None else caps.max(initial=0.0)

    def overlap_s(self, firing: Firing) -> float:
        if not self.task.spacecraft.thrust_n:
            return 0.0
        arcs = list(arcs_of(self.task, firing))
        overlap = any(a.epoch + a.duration_s > b.epoch for a, b in itertools.pairwise(arcs))
        return max(arc.duration_s for arc in arcs) if overlap else 0.0
