"""Thrust that may be steered and throttled freely: the convex problem that bounds all arcs.

Allowed time is cut into cells, each a steady push up to what the engine can give. Such a flight is
never a plan. It says where arcs belong, and its dual says what no thrust at all can beat.
"""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from app.astro import elements
from app.astro.burns import pieces_of
from app.astro.constants import MU_KM3_S2, Floats
from app.astro.trajectory import Check, Trajectory
from app.budget import Budget
from app.planning.flights import Alternative, Flight
from app.planning.linear import Linearisation, Step, effects_of, made_by, primer_along
from app.planning.propulsion.arc_controls import ArcFiring
from app.planning.propulsion.arcs import Arcs
from app.planning.propulsion.base import Firing, nearest
from app.planning.propulsion.engine import Engine
from solver.staged import Anchor, Burns, Limits, Optimum, Staged
from solver.staged.problem import fuel_to_buy
from solver.staged.rationed import Ration, Rationed, solve_rationed, solve_rationed_nearby
from solver.staged.sides import best_sides

_PER_ORBIT, _FEWEST_CELLS = 40, 120
_MOST_PROBES, _PROBES_AT_ONCE = 100_000, 32_768  # For the bound, unless a cell would have under 9.
_BRIEFEST_S = 0.01
_ANY_FUEL_M_S = 1e6  # Finite, because it is divided by an exhaust speed that may not be.


@dataclass(frozen=True)
class Steered(Arcs):
    """It ranks and reports the arcs that are made from it, as they do themselves."""

    settled_gap = 1e-3  # Fewer arcs are worth more than that, and a flat optimum is slow to settle.

    @functools.cached_property
    def grid(self) -> Floats:
        """The cells' edges. A whole number of them fills the duty cycle's window."""
        (first, last), duty = self.allowed.span, self.task.constraints.duty_cycle
        a_km, eccentricity = elements.size_and_shape(self.task.start.state)
        fastest = math.sqrt(MU_KM3_S2 * (1 + eccentricity) / (a_km * (1 - eccentricity)) ** 3)
        step_s = max(min(math.tau / _PER_ORBIT / fastest, (last - first) / _FEWEST_CELLS), 0.1)
        if duty:
            step_s = duty.within_s / math.ceil(duty.within_s / step_s)
        return first + step_s * np.arange(math.ceil((last - first) / step_s) + 1.0)

    def linearised(
        self,
        flight: Flight,
        alternative: Alternative,
        price: float,
        budget: Budget,
        near: Floats | None,
    ) -> "SteeredLinearisation":
        flown, check = flight.firing, budget.check
        opens, closes = (windows := self.allowed.windows(flight.path, check)).T
        _, epochs, widths, _ = pieces_of((opens + closes) / 2, closes - opens, 0 * opens, self.grid)
        epochs, widths = epochs[widths > _BRIEFEST_S], widths[widths > _BRIEFEST_S]
        caps = widths * Engine.of(self.task).most_m_s2(epochs, np.cumsum(widths), flown.total)
        if flown.durations is None or isinstance(flown, ArcFiring):
            made = made_by(flown, alternative, flight, check)
        else:  # As the cells themselves would count it, so that a flight reproduces its own rows.
            own = effects_of(alternative, flight, flown.epochs, check, flown.durations)
            made = own.values(Burns(np.arange(len(flown.epochs)), flown.rtn))
        effects = effects_of(alternative, flight, epochs, check, widths)
        problem = replace(effects, offset=flight.values - made, price=price, caps=caps)
        whole = SteeredLinearisation(
            alternative, flight, epochs, problem, budget, widths, self.grid, windows
        )
        return whole if near is None else whole.at(near)

    def excess_m_s(self, firing: Firing, path: Trajectory, check: Check) -> float:
        return 0.0

    def capacity(self, linear: Linearisation) -> tuple[int, float]:
        assert isinstance(linear, SteeredLinearisation)
        if len(linear.epochs) == 0:
            return 0, 0.0
        limits, (first, last) = self.task.constraints, self.allowed.span
        m_s2, rest_s = linear.caps / linear.widths, limits.min_spacing_s or 0.0
        least, largest = Engine.of(self.task).size_limits_m_s(m_s2.max())
        count = math.ceil((last - first + rest_s) / (largest / m_s2.max() + rest_s))
        if largest > (filled := np.diff(linear.windows).max() * m_s2.max()):
            largest, count = filled, len(linear.epochs)
        if least * m_s2.min() / m_s2.max() > 1.01 * largest:  # At any mass, and as shadows move.
            return 0, largest
        return min(count, limits.max_burns or count), largest

    def keeps_rules(self, firing: Firing) -> bool:
        is_arcs = isinstance(firing, ArcFiring) or len(firing.epochs) == 0
        return is_arcs and super().keeps_rules(firing)


@dataclass(frozen=True)
class SteeredLinearisation(Linearisation):
    """`epochs` are the cells' middles."""

    widths: Floats
    grid: Floats
    windows: Floats

    def at(self, epochs: Floats) -> "SteeredLinearisation":
        """With the cells beside these too, since a full cell cannot grow."""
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

    @functools.cached_property
    def _ration(self) -> Ration | None:
        """A run for the duty window that opens at each of the grid's edges."""
        if (duty := self.alternative.task.constraints.duty_cycle) is None:
            return None
        first, after = (np.searchsorted(self.epochs, self.grid + s) for s in (0.0, duty.within_s))
        return Ration(self.widths / self.caps, first, after, duty.on_s)

    def with_more_thrust(self, factor: float) -> "SteeredLinearisation":
        return replace(self, problem=replace(self.problem, caps=factor * self.caps))

    def _optimum(self, problem: Staged, like: Optimum | None) -> Optimum:
        if self._ration is None:
            return super()._optimum(problem, like)
        if problem.limits.holes:
            return best_sides(problem, lambda side: self._optimum(side, None), self.budget.spent)
        free, start = super()._optimum(problem, like), self.flight.firing.rtn_at(self.epochs)
        return solve_rationed(problem, self._ration, free, start, self.budget.spent)

    def _nearby(self, anchor: Anchor) -> Burns:
        if self._ration is None:
            return super()._nearby(anchor)
        return solve_rationed_nearby(self.problem, self._ration, anchor, self.budget.spent)

    def step(self, burns: Burns, method: str) -> Step:
        step = super().step(burns, method)
        return replace(step, firing=replace(step.firing, durations=self.widths[burns.epochs]))

    def _tolls(self, optimum: Optimum) -> tuple[Floats, float]:
        """What a second's burning costs in each cell, and what all the duty windows are worth."""
        if self._ration is None or not isinstance(optimum, Rationed):
            return np.zeros(len(self.epochs)), 0.0
        return self._ration.summed(optimum.tolls), float(optimum.tolls.sum() * self._ration.most)

    def least_fuel(self, optimum: Optimum, limits: Limits) -> float:
        every_side = replace(optimum, dual=limits.for_every_side(optimum.dual))
        return self.bound_below(_ANY_FUEL_M_S, every_side, limits)

    def bound(self, optimum: Optimum, limits: Limits) -> float:
        return self.bound_below(super().bound(optimum, limits), optimum, limits)

    def bound_below(self, most_m_s: float, optimum: Optimum, limits: Limits) -> float:
        """What a dual proves of thrust at any instants, and not only steady on cells.

        Each cell is cut fine. The primer is taken as straight between the cuts, and raised by its
        sag. The mass is the least that a plan cheaper than `most_m_s` could have by then.
        """
        flight, y, check = self.flight, optimum.dual, self.budget.check
        if len(self.epochs) == 0:
            return most_m_s
        kinks = np.unique(flight.row_epochs[y != 0])
        cells, epochs, widths, _ = pieces_of(self.epochs, self.widths, 0 * self.widths, kinks)
        parts = int(np.clip(_MOST_PROBES // len(epochs) // 2, 4, 32))
        probes = epochs[:, None] + np.outer(widths, np.linspace(-0.5, 0.5, 2 * parts + 1))
        probes[:, 0] += np.minimum(1e-5, widths / parts / 4)  # After any row at the cell's start.
        chunks = np.array_split(probes.ravel(), probes.size // _PROBES_AT_ONCE + 1)
        primer = np.concatenate(
            [primer_along(self.alternative, flight, y, chunk, check) for chunk in chunks]
        ).reshape(probes.shape)
        ends = np.stack((primer[:, :-1:2], primer[:, 2::2]))
        ends += (primer[:, 1::2] - ends.mean(axis=0)).clip(0.0)
        engine, (tolls, worth) = Engine.of(self.alternative.task), self._tolls(optimum)
        most_m_s2 = engine.most_m_s2(epochs + widths / 2, np.cumsum(self.widths)[cells], most_m_s)
        ends -= (tolls[cells] / most_m_s2)[:, None]
        caps = np.broadcast_to((most_m_s2 * widths / parts / 2)[:, None], ends.shape)
        offset = flight.values - made_by(flight.firing, self.alternative, flight, check)
        needed = limits.least(y) - float(y @ offset) - worth
        return min(most_m_s, fuel_to_buy(needed, ends.ravel(), caps.ravel()))
