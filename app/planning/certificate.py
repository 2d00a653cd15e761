"""What an iterate proves about the least fuel of its alternative."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from app.astro.constants import Floats
from app.astro.trajectory import Check
from app.planning.flights import Flight
from app.planning.linear import primer_along
from app.planning.loop import Iterate
from app.planning.prices import usual_price
from app.planning.result import OPTIMAL_GAP
from solver.staged import Limits

_FAINT = 4.0  # Times the usual price of a metre.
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


def _leans_on_faint_direction(iterate: Iterate) -> bool:
    """One that the burns barely move. Another path might move it for nothing."""
    alternative, dearest = iterate.linear.alternative, np.abs(iterate.optimum.dual).max(initial=0.0)
    return iterate.best.merit.falls_short or (
        alternative.propulsion.actuators.are_limited
        and dearest > _FAINT * usual_price(alternative.task)
    )


def certificate_of(iterate: Iterate, error_of: Callable[[Iterate], Floats]) -> Certificate:
    """The dual's bound, for the limits as they were asked for and not as they were aimed at.

    A linearisation has settled when its optimum is the flight that it was made about. If the two
    still differ in cost, the linearisation may be wrong by as much again, and the bound gives way.
    If the dual leans on a faint direction, it gives way by its error on a far flight, `error_of`.
    """
    linear, optimum, y = iterate.linear, iterate.optimum, iterate.optimum.dual
    values = None if iterate.best.merit.falls_short else linear.problem.values(optimum.burns)
    bound_m_s = linear.bound(optimum, asked_limits(iterate.flight, values))
    bound_m_s *= 1 - linear.doubt(optimum)
    if _leans_on_faint_direction(iterate):
        bound_m_s -= abs(float(y @ error_of(iterate)))
    if iterate.promises(iterate.best, OPTIMAL_GAP):
        bound_m_s -= abs(iterate.merit.cost_m_s - iterate.best.merit.cost_m_s)
    primer = functools.partial(primer_along, iterate.linear.alternative, iterate.flight, y)
    return Certificate(max(bound_m_s, 0.0) * iterate.flight.is_exact, primer)
