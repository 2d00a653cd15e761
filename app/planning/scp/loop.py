"""Sequential convex programming with a trust region and an exact penalty.

Each iteration linearises about a flight, solves the convex subproblem, and flies the step. The
trust region is enforced by a proximal term, and grows or shrinks by the ratio of the actual to the
predicted reduction in `Merit`. The loop knows no requirement or propulsion by name.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from app.astro.trajectory import Crash
from app.budget import Budget
from app.planning.result import Iteration
from app.planning.scp.alternative import Alternative, Iterate
from app.planning.scp.flight import Flight, Merit
from app.planning.scp.penalty import TOP_PENALTY
from app.planning.scp.simplify import simplest
from app.planning.scp.subproblem import Step
from app.planning.scp.trial import Flown, reduction_ratio, tried
from app.planning.tuning import TrustRegion


class Observer(Protocol):
    history: list[Iteration]

    def on_step(self, step: Step, about: Flight) -> None:
        """Called with each step before it is flown."""

    def on_flight(self, flight: Flight, iteration: Iteration) -> None:
        """Called with each flight, and its entry for the history."""


@dataclass(frozen=True)
class Scp:
    penalty: float
    budget: Budget
    tuning: TrustRegion
    observer: Observer
    cutoff_m_s: float = math.inf  # The loop gives up on an optimum that is dearer than this.

    def linearise(
        self, alternative: Alternative, flight: Flight, like: Step | None = None
    ) -> Iterate:
        subproblem = alternative.burns.subproblem(flight, self.penalty, self.budget)
        return Iterate(alternative, subproblem, subproblem.solve(like))

    def start_from(self, alternative: Alternative, step: Step, about: Flight) -> Iterate | None:
        """Fly a step from outside the loop, and linearise there. Return None if the path falls."""
        if (flown := self._fly(alternative, step, about, math.inf)) is None:
            return None
        flown.entry.accepted = True
        return self.linearise(alternative, flown.flight)

    def converge(self, start: Iterate, most_m_s: Callable[[Iterate], float]) -> Iterate:
        """Run the loop, and raise the penalty tenfold for as long as a violation remains.

        It gives up when meeting the requirements seems impossible, or dearer than `most_m_s`.
        """
        scp, iterate = self, self.run(start)
        while not (iterate.is_feasible or iterate.is_saturated) and scp.penalty < TOP_PENALTY:
            strict = iterate.subproblem.with_penalty(TOP_PENALTY).solve()
            if strict.merit.falls_short or strict.schedule.total > most_m_s(iterate):
                break
            scp = replace(scp, penalty=min(10 * scp.penalty, TOP_PENALTY))
            iterate = scp.run(scp.linearise(iterate.alternative, iterate.flight))
        return iterate

    def run(self, current: Iterate, max_iterations: int | None = None) -> Iterate:
        """Iterate at this penalty. The history's last entry says why the loop ended."""
        tuning, history = self.tuning, self.observer.history
        radius_m_s, plans, ended = math.inf, list[tuple[int, float]](), "iteration_limit"
        for _ in range(max_iterations or tuning.max_iterations):
            if current.is_near_enough or not current.predicts_gain(current.best, current.tolerance):
                ended = "converged"
                break
            if current.flight.is_met and current.best.merit.cost_m_s > self.cutoff_m_s:
                ended = "dominated"
                break
            if current.flight.is_met:
                plans.append((len(history), current.merit.cost_m_s))
            if self._has_stalled(plans, current) or current.lacks_margins:
                ended = "stalled"
                break
            before, (step, weight) = current.merit, self._step_within(radius_m_s, current)
            if not current.predicts_gain(step, tuning.least_reduction):
                ended = "step_too_small"
                break
            fly = functools.partial(self._fly, current.alternative, radius_m_s=radius_m_s)
            flown = tried(step, weight, current, fly)
            after = flown.flight.merit(self.penalty) if flown else Merit(True, math.inf)
            ratio = reduction_ratio(before, step, after)
            if ratio < tuning.shrink_below:
                length_m_s = step.schedule.distance_m_s(current.flight.schedule)
                radius_m_s = min(radius_m_s, length_m_s) / 4
            elif ratio >= tuning.grow_above:
                radius_m_s *= 3
            if flown and after < before:
                flown.entry.accepted = True
                current = self.linearise(current.alternative, flown.flight, current.best)
        if history and not history[-1].ended:
            history[-1].ended = ended
        return current

    def _step_within(self, radius_m_s: float, current: Iterate) -> tuple[Step, float]:
        """Return the optimum if it is in the trust region, or else a step of about that radius.

        The step comes with its proximal weight.
        """
        flown, best = current.flight.schedule, simplest(current)
        length_m_s = best.schedule.distance_m_s(flown) if radius_m_s < math.inf else 0.0
        if length_m_s <= radius_m_s:
            return best, 0.0
        reduction_m_s = abs(current.merit.cost_m_s - best.merit.cost_m_s)
        both = current.subproblem.near(np.append(flown.epochs, best.schedule.epochs))
        weight = reduction_m_s / (radius_m_s * length_m_s)
        return both.proximal_step(flown, weight), weight

    def _has_stalled(self, plans: list[tuple[int, float]], current: Iterate) -> bool:
        """Whether the last few flights have saved only a little of a large predicted saving.

        `plans` has the count of flights and the cost at each iterate that met the requirements.
        """
        since = len(self.observer.history) - self.tuning.stall_flights
        if not (earlier := [cost_m_s for flights, cost_m_s in plans if flights <= since]):
            return False
        now_m_s, share = current.merit.cost_m_s, self.tuning.stall_share
        saved_m_s, predicted_m_s = earlier[-1] - now_m_s, now_m_s - current.best.merit.cost_m_s
        return saved_m_s < share * now_m_s < predicted_m_s

    def _fly(
        self, alternative: Alternative, step: Step, about: Flight, radius_m_s: float
    ) -> Flown | None:
        if about.follows_drift:
            step = replace(step, schedule=about.to_fly(step.schedule))
        self.observer.on_step(step, about)
        try:
            flight = alternative.fly(step.schedule, self.budget.check)
        except Crash:
            return None
        total_m_s, elapsed_s = step.schedule.total, self.budget.elapsed_s()
        iteration = Iteration(step.solver, total_m_s, flight.violation_m, radius_m_s, elapsed_s)
        self.observer.on_flight(flight, iteration)
        return Flown(flight, iteration)
