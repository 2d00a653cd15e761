"""The loop: linearise, solve, fly, and then accept the step or shorten it.

It is a trust-region method for one `Alternative`, and knows no requirement or propulsion by name.
Every flight is judged by its `Merit`.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.astro.trajectory import Crash
from app.budget import Budget
from app.planning.flights import Alternative, Flight, Merit
from app.planning.linear import Linearisation, Step
from app.planning.propulsion.base import Firing
from app.planning.result import OPTIMAL_GAP
from app.planning.simplifying import simplest
from solver.staged import Optimum

_MOST_ITERATIONS, _MOST_CORRECTIONS = 40, 8
_WORTH_FLYING = 0.1 * OPTIMAL_GAP
_PATIENCE, _STALLED = 8, 0.05
_STIFFENING = 8.0
_POOR, _GOOD = 0.25, 0.75  # Shares of its promised gain that a step really makes.


@dataclass(frozen=True)
class Iterate:
    """A flight, the linearisation about it, and that linear problem's solution."""

    linear: Linearisation
    best: Step
    optimum: Optimum

    @property
    def flight(self) -> Flight:
        return self.linear.flight

    @property
    def merit(self) -> Merit:
        return self.flight.merit(self.linear.problem.price)

    @functools.cached_property
    def room(self) -> float:
        """The share of its cost by which a flight may exceed the best step, and still be optimal.

        That step is itself a little above the bound, because it aims inside the limits.
        """
        y, asked = self.optimum.dual, self.flight.limits
        bound_m_s = self.optimum.bound - self.linear.problem.limits.least(y) + asked.least(y)
        used = 1 - bound_m_s / (self.best.merit.cost_m_s or 1.0) + self.linear.doubt(self.optimum)
        gap = self.linear.alternative.propulsion.settled_gap
        return 0.9 * gap - (used if 0 < used < 0.8 * gap else 0.0)

    def promises(self, step: Step, share: float) -> bool:
        """Whether the step would meet what the flight does not, or save this share of its cost."""
        merit = self.merit
        return step.merit < Merit(merit.falls_short, (1 - share) * merit.cost_m_s)


@dataclass(frozen=True)
class Loop:
    """`price` is that of a metre of miss. `on_step` hears of each step before it is flown, and
    `on_flight` of each flight."""

    alternative: Alternative
    price: float
    budget: Budget
    on_step: Callable[[Step, Flight], None]
    on_flight: Callable[[Flight], None]

    def run(self, current: Iterate, most: int = _MOST_ITERATIONS) -> Iterate:
        radius_m_s, history = math.inf, list[Merit]()
        for _ in range(most):
            if not current.promises(current.best, current.room) or _has_stalled(history, current):
                break
            history.append(current.merit)
            step = self._step_within(radius_m_s, current)
            if not current.promises(step, _WORTH_FLYING):
                break
            self.on_step(step, current.flight)
            flight = self._fly_and_correct(step, current.merit)
            radius_m_s = self._next_radius(radius_m_s, current, step, flight)
            if flight is not None and flight.merit(self.price) < current.merit:
                current = self.linearise(flight, current.optimum)
        return current

    def linearise(self, flight: Flight, like: Optimum | None = None) -> Iterate:
        linear = Linearisation.about(flight, self.alternative, self.price, self.budget)
        return Iterate(linear, *linear.solve(like))

    def _step_within(self, radius_m_s: float, current: Iterate) -> Step:
        """The optimum if it is near enough. Otherwise the best step of about this length."""
        flown, best = current.flight.firing, simplest(current.linear, current.best, current.room)
        if radius_m_s == math.inf or (length_m_s := best.firing.distance_m_s(flown)) <= radius_m_s:
            return best
        gain_m_s = abs(current.merit.cost_m_s - best.merit.cost_m_s)
        both = current.linear.at(np.append(flown.epochs, best.firing.epochs))
        return both.nearby(flown, gain_m_s / (radius_m_s * length_m_s))

    def _fly_and_correct(self, step: Step, before: Merit) -> Flight | None:
        """A good step can still miss by the square of its length. So until it has made most of its
        promised gain, the new miss is taken out by ever smaller changes to the same burns."""
        flight, stiffness = self.fly(step.firing), 0.0
        for _ in range(_MOST_CORRECTIONS):
            if flight is None or _gain_share(before, step, flight.merit(self.price)) >= _GOOD:
                break
            merit, firing = flight.merit(self.price), flight.firing
            linear = Linearisation.about(
                flight, self.alternative, self.price, self.budget, firing.epochs
            )
            miss_m_s = max(merit.cost_m_s - firing.total, 1e-6 * firing.total, 1e-12)
            stiffness = max(1 / miss_m_s, _STIFFENING * stiffness)
            correction = linear.nearby(firing, stiffness)
            if _gain_share(before, step, correction.merit) <= max(
                0.0, _gain_share(before, step, merit) + 0.01
            ):
                break
            corrected = self.fly(correction.firing)
            if corrected is None or not corrected.merit(self.price) < merit:
                break
            flight = corrected
        return flight

    def fly(self, firing: Firing) -> Flight | None:
        """None if the path falls to the ground or escapes."""
        try:
            flight = self.alternative.fly(firing, self.budget.check)
        except Crash:
            return None
        self.on_flight(flight)
        return flight

    def _next_radius(
        self, radius_m_s: float, current: Iterate, step: Step, flight: Flight | None
    ) -> float:
        share = (
            0.0 if flight is None else _gain_share(current.merit, step, flight.merit(self.price))
        )
        if share < _POOR:
            return min(radius_m_s, step.firing.distance_m_s(current.flight.firing)) / 4
        return radius_m_s * (3 if share >= _GOOD else 1)


def _has_stalled(history: list[Merit], current: Iterate) -> bool:
    """Whether the last iterations together made little of the gain that is still promised."""
    if len(history) < _PATIENCE:
        return False
    return _gain_share(history[-_PATIENCE], current.best, current.merit) < _STALLED


def _gain_share(before: Merit, step: Step, after: Merit) -> float:
    """How much of the step's promised gain a flight has made."""
    if after.falls_short != before.falls_short:
        return 0.0 if after.falls_short else 1.0
    promised_m_s = before.cost_m_s - step.merit.cost_m_s
    return (before.cost_m_s - after.cost_m_s) / promised_m_s if promised_m_s > 0 else 0.0
