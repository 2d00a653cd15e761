"""Thrust that may be steered and throttled freely: the convex relaxation of finite burns.

Allowed time is cut into cells, each a steady push up to what the engine can give. Such a flight is
never a plan. It shows where arcs belong, and its dual bounds the fuel of any thrust history.
"""

import functools
import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from app.astro import elements
from app.astro.burns import pieces_of
from app.astro.constants import MU_KM3_S2, Floats
from app.astro.trajectory import Check, Trajectory
from app.budget import Budget
from app.planning.actuators import Actuators
from app.planning.propulsion.allowed_time import AllowedTime
from app.planning.propulsion.finite.engine import Engine
from app.planning.schedule import Schedule, nearest
from app.planning.scp.alternative import BurnModel
from app.planning.scp.flight import Flight
from app.planning.scp.subproblem import Convex, Dual, effect_of, linearise
from app.planning.task import Task
from solver.certificate import fill_caps
from solver.staged.problem import Burns, DutyLimit, Limits, Optimum

_FEWEST_CELLS = 120
_MOST_PROBES, _PROBES_AT_ONCE = 40_000, 32_768  # For the bound, unless a cell would have under 9.
_BRIEFEST_S = 0.01
_ANY_FUEL_M_S = 1e6  # Finite, because it is divided by an exhaust speed that may not be.


@dataclass(frozen=True)
class Steered(BurnModel):
    task: Task
    actuators: Actuators
    allowed: AllowedTime
    cells_per_orbit: int = 40

    def convergence_gap(self, schedule: Schedule) -> float:
        """Fewer arcs are worth more than a thousandth, and a flat optimum converges slowly.

        As the satellite drifts through the cells, the cost also wavers by their width squared.
        """
        wavering = (math.tau / self.cells_per_orbit) ** 2 / 12 if self.task.may_drift else 0.0
        return max(1e-3, wavering)

    @functools.cached_property
    def _grid(self) -> Floats:
        """The cells' edges. A whole number of cells fills the duty cycle's window."""
        (first, last), duty = self.allowed.span, self.task.constraints.duty_cycle
        a_km, eccentricity = elements.size_and_shape(self.task.start.state)
        fastest = math.sqrt(MU_KM3_S2 * (1 + eccentricity) / (a_km * (1 - eccentricity)) ** 3)
        step_s = math.tau / self.cells_per_orbit / fastest
        step_s = max(min(step_s, (last - first) / _FEWEST_CELLS), 0.1)
        if duty:
            step_s = duty.within_s / math.ceil(duty.within_s / step_s)
        return first + step_s * np.arange(math.ceil((last - first) / step_s) + 1.0)

    def cells(self, flight: Flight, check: Check) -> tuple[Floats, Floats, Floats]:
        """Return each cell's middle and width, and the most acceleration in it."""
        opens, closes = self.allowed.windows(flight.path, check).T
        _, epochs, widths, _ = pieces_of(
            (opens + closes) / 2, closes - opens, 0 * opens, self._grid
        )
        epochs, widths = epochs[widths > _BRIEFEST_S], widths[widths > _BRIEFEST_S]
        engine, total_m_s = Engine.of(self.task), flight.schedule.total
        return epochs, widths, engine.most_m_s2(epochs, np.cumsum(widths), total_m_s)

    def subproblem(
        self, flight: Flight, penalty: float, budget: Budget, near: Floats | None = None
    ) -> "SteeredSubproblem":
        flown, actuators, check, limit = flight.schedule, self.actuators, budget.check, None
        epochs, widths, m_s2 = self.cells(flight, check)
        if flown.is_relaxed:  # Count it as the cells do, so that it reproduces its own values.
            own = linearise(flight, actuators, flown.epochs, check, flown.durations)
            effect = own.values(Burns(np.arange(len(flown.epochs)), flown.rtn))
        else:
            effect = effect_of(flown, flight, actuators, check)
        if duty := self.task.constraints.duty_cycle:  # A window opens at each edge of the grid.
            first, after = (epochs.searchsorted(self._grid + s) for s in (0.0, duty.within_s))
            limit = DutyLimit(widths, first, after, duty.on_s)
        problem = replace(
            linearise(flight, actuators, epochs, check, widths),
            offset=flight.values - effect, price=penalty, caps=widths * m_s2, duty=limit,
        )  # fmt: skip
        windows = self.allowed.windows(flight.path, check)
        whole = SteeredSubproblem(flight, actuators, epochs, problem, budget, 0.0, widths, windows)
        return whole if near is None else whole.near(near)

    def excess_m_s(self, schedule: Schedule, path: Trajectory, check: Check) -> float:
        return 0.0  # The cells lie in allowed time, and their caps are the engine's.


@dataclass(frozen=True)
class SteeredSubproblem(Convex):
    """`epochs` are the cells' middles, and `windows` the spans of allowed time."""

    widths: Floats
    windows: Floats

    def near(self, epochs: Floats) -> Self:
        """The adjacent cells are kept too, since a full cell cannot grow."""
        if len(self.epochs) == 0:
            return self
        kept = nearest(self.epochs, epochs)[:, None] + [-1, 0, 1]
        kept = np.unique(kept.clip(0, len(self.epochs) - 1))
        part = self.problem.subset(kept)
        return replace(self, epochs=self.epochs[kept], problem=part, widths=self.widths[kept])

    @property
    def caps(self) -> Floats:
        assert self.problem.caps is not None
        return self.problem.caps

    def schedule_of(self, burns: Burns) -> Schedule:
        cells = super().schedule_of(burns)
        return replace(cells, durations=self.widths[burns.epochs], is_relaxed=True)

    def _dual(self, optimum: Optimum) -> "SteeredDual":
        return SteeredDual(self, optimum)


@dataclass(frozen=True)
class SteeredDual(Dual):
    """Its bounds hold for thrust at any instants, and not only for steady thrust on cells."""

    subproblem: SteeredSubproblem

    def bound_m_s(self, limits: Limits) -> float:
        return self.bound_below_m_s(super().bound_m_s(limits), limits)

    def least_fuel_m_s(self, limits: Limits) -> float:
        every_side = replace(self.optimum, dual=limits.for_every_side(self.optimum.dual))
        return replace(self, optimum=every_side).bound_below_m_s(_ANY_FUEL_M_S, limits)

    def bound_below_m_s(self, most_m_s: float, limits: Limits) -> float:
        """Return the dual bound among plans that cost under `most_m_s`, and at most that.

        The primer is sampled finely in each cell, taken as linear between samples, and raised by
        its curvature. The mass is the least that such a plan could have by then.
        """
        own, y, check = self.subproblem, self.optimum.dual, self.subproblem.budget.check
        if len(own.epochs) == 0:
            return most_m_s
        flight, kinks = own.flight, np.unique(own.flight.epochs[y != 0])
        cells, epochs, widths, _ = pieces_of(own.epochs, own.widths, 0 * own.widths, kinks)
        parts = int(np.clip(_MOST_PROBES // len(epochs) // 2, 4, 32))
        probes = epochs[:, None] + np.outer(widths, np.linspace(-0.5, 0.5, 2 * parts + 1))
        probes[:, 0] += np.minimum(1e-5, widths / parts / 4)  # After a constraint at its start.
        chunks = np.array_split(probes.ravel(), probes.size // _PROBES_AT_ONCE + 1)
        primer = np.concatenate([self.primer(each, check) for each in chunks]).reshape(probes.shape)
        ends = np.stack((primer[:, :-1:2], primer[:, 2::2]))
        ends += (primer[:, 1::2] - ends.mean(axis=0)).clip(0.0)
        on_s = np.cumsum(own.widths)[cells]
        most_m_s2 = Engine.of(flight.task).most_m_s2(epochs + widths / 2, on_s, most_m_s)
        offset = flight.values - effect_of(flight.schedule, flight, own.actuators, check)
        needed = limits.least(y) - float(y @ offset)
        duty, multipliers = own.problem.duty, self.optimum.duty_multipliers
        if duty and multipliers is not None:
            ends -= (duty.summed(multipliers)[cells] / most_m_s2)[:, None]
            needed -= float(multipliers.sum() * duty.most)
        caps = np.broadcast_to((most_m_s2 * widths / parts / 2)[:, None], ends.shape).ravel()
        fuel = fill_caps(np.array([max(needed, 0.0)]), ends.reshape(1, -1), caps)[0]
        return min(most_m_s, float(fuel[0]))
