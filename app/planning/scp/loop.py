"""Sequential convex programming with a trust region and an exact penalty.

Each iteration linearises about a flight, solves the convex subproblem, and flies the step. The
trust region is enforced by a proximal term, and grows or shrinks by the ratio of the actual to the
predicted reduction in `Merit`. The loop knows no requirement or propulsion by name.
"""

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
from app.planning.tuning import TrustRegion

_PROXIMAL_GROWTH = 8.0  # From one second-order correction to the next.
_ASTRAY, _RETIMED = 10.0, 4.0  # Factors by which a violation grows, and by which it must fall.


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
        self.observer.on_step(step, about)
        if (flown := self._fly(alternative, step, math.inf)) is None:
            return None
        flown[1].accepted = True
        return self.linearise(alternative, flown[0])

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
            plans += [(len(history), current.merit.cost_m_s)] * current.flight.is_met
            if self._has_stalled(plans, current):
                ended = "stalled"
                break
            before, (step, weight) = current.merit, self._step_within(radius_m_s, current)
            if not current.predicts_gain(step, tuning.least_reduction):
                ended = "step_too_small"
                break
            self.observer.on_step(step, current.flight)
            flown = self._fly_and_correct(step, current, radius_m_s, weight)
            ratio = _ratio(before, step, flown[0].merit(self.penalty)) if flown else 0.0
            if ratio < tuning.shrink_below:
                length_m_s = step.schedule.distance_m_s(current.flight.schedule)
                radius_m_s = min(radius_m_s, length_m_s) / 4
            elif ratio >= tuning.grow_above:
                radius_m_s *= 3
            if flown and flown[0].merit(self.penalty) < before:
                flown[1].accepted = True
                current = self.linearise(current.alternative, flown[0], current.best)
        if history and not history[-1].ended:
            history[-1].ended = ended
        return current

    def _step_within(self, radius_m_s: float, current: Iterate) -> tuple[Step, float]:
        """Return the optimum if it is in the trust region, or else a step of about that radius.

        The step comes with its proximal weight.
        """
        flown, best = current.flight.schedule, simplest(current)
        if (
            radius_m_s == math.inf
            or (length_m_s := best.schedule.distance_m_s(flown)) <= radius_m_s
        ):
            return best, 0.0
        reduction_m_s = abs(current.merit.cost_m_s - best.merit.cost_m_s)
        both = current.subproblem.near(np.append(flown.epochs, best.schedule.epochs))
        weight = reduction_m_s / (radius_m_s * length_m_s)
        return both.proximal_step(flown, weight), weight

    def _fly_and_correct(
        self, step: Step, current: Iterate, radius_m_s: float, weight: float
    ) -> tuple[Flight, Iteration] | None:
        """Fly a step, with second-order corrections against the Maratos effect.

        A good step can still violate the constraints by the square of its length. Until it achieves
        most of its predicted reduction, ever smaller changes to the same burns remove that. If a
        step goes astray before there is a plan, feasibility is restored on the current burn times.
        """
        alternative, before = current.alternative, current.merit
        flown, corrections = self._fly(alternative, step, radius_m_s), 0
        if flown and not weight and flown[0].violation_m > current.flight.violation_m / _RETIMED:
            flown = self._retimed(step, current, radius_m_s, flown)
        if flown and self._has_gone_astray(flown[0], current):
            restoration = current.subproblem.near(current.flight.schedule.epochs).solve()
            if not restoration.merit.falls_short:
                flown = self._fly(alternative, step := restoration, radius_m_s)
        while flown is not None:
            merit, schedule = flown[0].merit(self.penalty), flown[0].schedule
            ratio, corrections = _ratio(before, step, merit), corrections + 1
            enough = self.tuning.shrink_below if schedule.is_relaxed else self.tuning.grow_above
            if ratio >= enough or corrections > self.tuning.max_corrections:
                break
            own = alternative.burns.subproblem(flown[0], self.penalty, self.budget, schedule.epochs)
            penalty_m_s = max(merit.cost_m_s - schedule.total, 1e-6 * schedule.total, 1e-12)
            weight = max(1 / penalty_m_s, _PROXIMAL_GROWTH * weight)
            correction = own.proximal_step(schedule, weight)
            if _ratio(before, step, correction.merit) <= max(0.0, ratio + 0.01):
                break
            corrected = self._fly(alternative, correction, radius_m_s)
            if corrected is None or not corrected[0].merit(self.penalty) < merit:
                break
            flown = corrected
        return flown

    def _retimed(
        self, step: Step, current: Iterate, radius_m_s: float, flown: tuple[Flight, Iteration]
    ) -> tuple[Flight, Iteration]:
        """Fly the step again with its burns at their places on the orbit, if that is far better."""
        if (
            moved := current.alternative.burns.retimed(step.schedule, current.subproblem)
        ) is step.schedule:
            return flown
        other = self._fly(current.alternative, replace(step, schedule=moved), radius_m_s)
        return other if other and _RETIMED * other[0].violation_m < flown[0].violation_m else flown

    def _has_gone_astray(self, flight: Flight, current: Iterate) -> bool:
        """Whether a step to other burn times has multiplied a violation that it was to mend."""
        own = current.flight
        is_new = not np.isin(flight.schedule.epochs, own.schedule.epochs).all()
        is_worse = (
            flight.violation_m > _ASTRAY * own.violation_m > 0 and len(own.schedule.epochs) > 0
        )
        return self.tuning.restoration and is_new and is_worse and own.schedule.durations is None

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
        self, alternative: Alternative, step: Step, radius_m_s: float
    ) -> tuple[Flight, Iteration] | None:
        try:
            flight = alternative.fly(step.schedule, self.budget.check)
        except Crash:
            return None
        total_m_s, elapsed_s = step.schedule.total, self.budget.elapsed_s()
        iteration = Iteration(step.solver, total_m_s, flight.violation_m, radius_m_s, elapsed_s)
        self.observer.on_flight(flight, iteration)
        return flight, iteration


def _ratio(before: Merit, step: Step, after: Merit) -> float:
    """Return the actual reduction in merit over the one that the step predicted."""
    if after.falls_short != before.falls_short:
        return 0.0 if after.falls_short else 1.0
    predicted_m_s = before.cost_m_s - step.merit.cost_m_s
    return (before.cost_m_s - after.cost_m_s) / predicted_m_s if predicted_m_s > 0 else 0.0
