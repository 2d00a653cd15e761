"""The certificate of a converged relaxation: its exact dual bound, less every allowance.

The dual bound is proved, but only for the problem linearised about one flight. Each allowance is
an estimate of how much cheaper the real problem may be. docs/figures.md has the evidence for each.
"""

import math

import numpy as np

from app.astro.constants import Floats
from app.astro.elements import period_s
from app.planning.result import OPTIMAL_GAP, Certificate
from app.planning.schedule import nearest
from app.planning.scp.alternative import Iterate
from app.planning.scp.flight import Flight
from app.planning.scp.penalty import natural_penalty
from app.planning.scp.subproblem import effect_of
from app.planning.task import Task

_NEARLY = 2.5  # A primer within this many times the allowance's share of 1 is nearly as good.
_WEAK = 4.0  # A multiplier over this many times the natural penalty marks a weak direction.


def certificate_of(iterate: Iterate, initial: Flight) -> Certificate:
    """The bound is for the limits as they were asked for, and not as they were aimed at.

    An equality is met within a tolerance, so the bound allows every plan as much as this one used.
    """
    flight, best, dual = iterate.flight, iterate.best, iterate.dual
    tuning = flight.task.tuning.allowances
    limits = flight.limits if best.merit.falls_short else flight.limits.taking_in(best.values)
    bound = Certificate(max(dual.bound_m_s(limits), 0.0), primer=dual.primer)
    if not flight.is_exact:
        return bound.lowered_by("inexact_derivatives", math.inf)
    bound = bound.lowered_by("distant_epochs", bound.dual_m_s * _distant_share(iterate))
    if _has_weak_direction(iterate) and tuning.weak_direction:
        error_m_s = abs(float(dual.optimum.dual @ linearisation_error(iterate, initial)))
        bound = bound.lowered_by("weak_direction", error_m_s)
    if iterate.predicts_gain(best, OPTIMAL_GAP) and tuning.not_converged:
        bound = bound.lowered_by("not_converged", abs(iterate.merit.cost_m_s - best.merit.cost_m_s))
    return bound


def refined(certificate: Certificate, dual_m_s: float, flight: Flight) -> Certificate:
    """Take another dual bound, about a flight that is as far from its optimum as from the bound."""
    own = Certificate(dual_m_s, primer=certificate.primer)
    return own.lowered_by("not_converged", flight.schedule.total - dual_m_s)


def not_above(certificate: Certificate, total_m_s: float) -> Certificate:
    """A plan that was flown for less than the bound refutes it, and another may do so again."""
    return certificate.lowered_by("not_converged", 2 * (certificate.lower_bound_m_s - total_m_s))


def unexplored_m_s(task: Task, linearised_m_s: float) -> float:
    """Estimate the least cost of an alternative that was linearised about another's flight."""
    return (1 - task.tuning.allowances.other_alternatives) * linearised_m_s


def over_alternatives(explored: list[Certificate], unexplored_m_s: float) -> Certificate:
    """Return the least certificate, lowered to the estimate for the alternatives not explored."""
    least = min(explored, key=lambda each: each.lower_bound_m_s)
    return least.lowered_by("other_alternatives", least.lower_bound_m_s - unexplored_m_s)


def linearisation_error(iterate: Iterate, other: Flight) -> Floats:
    """Return the error, in metres, with which the subproblem predicts another flight's values."""
    flight, subproblem, check = iterate.flight, iterate.subproblem, iterate.subproblem.budget.check
    pairs = zip(flight.requirements, flight.evaluations, strict=True)
    flown = np.concatenate([each.values_like(found, other.path, check) for each, found in pairs])
    effect = effect_of(other.schedule, flight, subproblem.actuators, check)
    return subproblem.problem.offset + effect - flown


def _distant_share(iterate: Iterate) -> float:
    """Return the fraction by which to lower the dual bound, where directions are limited.

    Burns at distant epochs would follow another trajectory, where this linearisation errs by about
    delta-v over orbital speed. That matters only if the primer is nearly 1 at such an epoch.
    """
    subproblem, optimum, task = iterate.subproblem, iterate.dual.optimum, iterate.flight.task
    used, epochs = optimum.burns.epochs, subproblem.epochs
    if not (subproblem.actuators.are_limited and len(used) and subproblem.problem.limits.balls):
        return 0.0
    share = task.tuning.allowances.distant_epochs * optimum.burns.sizes.sum() / task.speed_m_s
    each = np.arange(len(epochs))
    beside = used[nearest(used.astype(float), each.astype(float))]
    is_far = np.abs(epochs - epochs[beside]) > period_s(task.start.state) / 60
    primer = subproblem.problem.primer(optimum.dual)[is_far & (np.abs(each - beside) > 2)]
    return float(np.clip(share - (1 - primer.max(initial=0.0)) / _NEARLY, 0.0, share))


def _has_weak_direction(iterate: Iterate) -> bool:
    """Whether the bound rests on a direction that the burns barely move, as another path might."""
    largest = np.abs(iterate.dual.optimum.dual).max(initial=0.0)
    is_weak = largest > _WEAK * natural_penalty(iterate.flight.task)
    return iterate.best.merit.falls_short or (iterate.subproblem.actuators.are_limited and is_weak)
