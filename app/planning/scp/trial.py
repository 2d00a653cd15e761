"""Flying a trial step, and correcting it before the trust-region loop judges it."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from app.planning.result import Iteration
from app.planning.scp.alternative import Iterate
from app.planning.scp.flight import Flight, Merit
from app.planning.scp.subproblem import Step

_PROXIMAL_GROWTH = 8.0  # From one second-order correction to the next.
_RETIMING_GAIN = 4.0  # Retimed burns are kept if they leave this many times less violation.
_ASTRAY = 10.0  # A step has gone astray if it multiplies the violation by this.


class Flown(NamedTuple):
    flight: Flight
    entry: Iteration  # In the history.


Fly: TypeAlias = Callable[[Step, Flight], Flown | None]
"""Flies a step that was planned about a flight. Returns None if the path falls."""


def reduction_ratio(before: Merit, step: Step, after: Merit) -> float:
    """Return the actual reduction in merit over the one that the step predicted."""
    if after.falls_short != before.falls_short:
        return 0.0 if after.falls_short else 1.0
    predicted_m_s = before.cost_m_s - step.merit.cost_m_s
    return (before.cost_m_s - after.cost_m_s) / predicted_m_s if predicted_m_s > 0 else 0.0


def tried(step: Step, weight: float, current: Iterate, fly: Fly) -> Flown | None:
    """Return the best flight that comes of a step, whose proximal weight is `weight`."""
    flown = fly(step, current.flight)
    if flown is None:
        return None
    if not weight and _RETIMING_GAIN * flown.flight.violation_m > current.flight.violation_m:
        flown = _retimed(step, flown, current, fly)
    if not current.is_for_target_alone and _has_gone_astray(flown.flight, current.flight):
        # Restore feasibility on the current burn times, where the linearisation is most exact. For
        # a target alone, that would only keep the loop from a better optimum at other times.
        restoration = current.subproblem.near(current.flight.schedule.epochs).solve()
        if not restoration.merit.falls_short:
            step, flown = restoration, fly(restoration, current.flight)
    return flown and _corrected(step, weight, flown, current, fly)


def _retimed(step: Step, flown: Flown, current: Iterate, fly: Fly) -> Flown:
    """Fly the step again with its burns at their places on the orbit, if that is far better."""
    moved = current.alternative.burns.retimed(step.schedule, current.subproblem)
    other = None if moved is step.schedule else fly(replace(step, schedule=moved), current.flight)
    if other and _RETIMING_GAIN * other.flight.violation_m < flown.flight.violation_m:
        return other
    return flown


def _has_gone_astray(flight: Flight, current: Flight) -> bool:
    """Whether a step to other impulse times has multiplied a violation that it was to mend."""
    own = current.schedule
    if not (current.task.tuning.trust_region.restoration and len(own.epochs)):
        return False
    is_new = own.durations is None and not np.isin(flight.schedule.epochs, own.epochs).all()
    return is_new and flight.violation_m > _ASTRAY * current.violation_m > 0


def _corrected(step: Step, weight: float, flown: Flown, current: Iterate, fly: Fly) -> Flown:
    """Apply second-order corrections, against the Maratos effect.

    A good step can still violate the constraints by the square of its length. Until it achieves
    most of its predicted reduction, ever smaller changes to the same burns remove that.
    """
    tuning, before = current.flight.task.tuning.trust_region, current.merit
    penalty, budget = current.subproblem.penalty, current.subproblem.budget
    enough = tuning.shrink_below if step.schedule.is_relaxed else tuning.grow_above
    for _ in range(tuning.max_corrections):
        merit, schedule = flown.flight.merit(penalty), flown.flight.schedule
        if (ratio := reduction_ratio(before, step, merit)) >= enough:
            break
        own = current.alternative.burns.subproblem(flown.flight, penalty, budget, schedule.epochs)
        penalty_m_s = max(merit.cost_m_s - schedule.total, 1e-6 * schedule.total, 1e-12)
        weight = max(1 / penalty_m_s, _PROXIMAL_GROWTH * weight)
        correction = own.proximal_step(schedule, weight)
        if reduction_ratio(before, step, correction.merit) <= max(0.0, ratio + 0.01):
            break
        corrected = fly(correction, flown.flight)
        if corrected is None or not corrected.flight.merit(penalty) < merit:
            break
        flown = corrected
    return flown
