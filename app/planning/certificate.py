"""What an iterate proves about the least fuel of its alternative."""

import functools
from collections.abc import Callable
from typing import NamedTuple

from app.astro.constants import Floats
from app.astro.trajectory import Check
from app.planning.flights import Flight
from app.planning.linear import primer_along
from app.planning.loop import Iterate
from app.planning.result import OPTIMAL_GAP
from solver.staged import Limits

_LARGE = 0.02
TRUSTED_SHARE = 0.8
"""An alternative costs at least this share of what a linearisation makes of it, if that is about
a flight which does not meet it."""


class Certificate(NamedTuple):
    """No plan costs less than `lower_bound_m_s`. `primer` is the proof's, at any epochs."""

    lower_bound_m_s: float
    primer: Callable[[Floats, Check], Floats] | None = None


def asked_limits(flight: Flight, met: Floats | None) -> Limits:
    """A miss that a plan is allowed, in these values of its rows, is open to all."""
    return flight.limits if met is None else flight.limits.taking_in(met)


def certificate_of(iterate: Iterate, error_of: Callable[[Iterate], Floats]) -> Certificate:
    """The dual's bound, for the limits as they were asked for and not as they were aimed at.

    A linearisation has settled when its optimum is the flight that it was made about. If the two
    still differ in cost, the linearisation may be wrong by as much again, and the bound gives way.
    Where far burns may be as good, it also gives way by a large error on a far flight, `error_of`.
    """
    linear, optimum, y = iterate.linear, iterate.optimum, iterate.optimum.dual
    values = None if iterate.best.merit.falls_short else linear.problem.values(optimum.burns)
    bound_m_s = linear.bound(optimum, asked_limits(iterate.flight, values))
    bound_m_s *= 1 - (doubt := linear.doubt(optimum))
    if (
        doubt > OPTIMAL_GAP
        and (wrong_m_s := abs(float(y @ error_of(iterate)))) > _LARGE * bound_m_s
    ):
        bound_m_s = max(bound_m_s - wrong_m_s, TRUSTED_SHARE * bound_m_s)
    if iterate.best.merit.falls_short:  # Another path might mend that miss for nothing.
        miss_m_s = iterate.best.merit.cost_m_s - iterate.best.firing.total
        bound_m_s = max(bound_m_s - 2 * miss_m_s, TRUSTED_SHARE * bound_m_s)
    if iterate.promises(iterate.best, OPTIMAL_GAP):
        bound_m_s -= abs(iterate.merit.cost_m_s - iterate.best.merit.cost_m_s)
    primer = functools.partial(primer_along, iterate.linear.alternative, iterate.flight, y)
    return Certificate(max(bound_m_s, 0.0) * iterate.flight.is_exact, primer)
