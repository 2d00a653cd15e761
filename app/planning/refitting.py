"""New impulses at the times just flown, and a brake for passes that swing instead of settling."""

import contextlib
import math
from dataclasses import replace

import numpy as np

import solver
from app.astro.constants import Floats
from app.planning.linear import Firing, Linearisation, Solution
from app.planning.task import COMBINATORIAL_LIMITS, Constraints

_CONTRACTION = 0.3  # A pass that is settling leaves less than this share of the error.
_DEARER = 1.03
_FIRST_BRAKE, _HARDER = 0.1, 4.0


def smallest_burn(limits: Constraints) -> float:
    return min((limits.min_dv_m_s or 0.0) * (1 + 1e-11), limits.max_dv_m_s or math.inf)


def refitted(
    linear: Linearisation, relaxed: Solution, flown: Firing, epochs: Floats, brake: float = 0.0
) -> Firing | None:
    """The cheapest impulses near those flown, at such of `epochs` as are still allowed."""
    part = linear.at(epochs)
    if len(part.epochs):
        problem = relaxed.problem.subset(np.searchsorted(linear.epochs, part.epochs))
        guess = (part.epochs[:, None] == flown.epochs) @ flown.rtn[:, linear.actuators.axes]
        smallest, stiffness = smallest_burn(linear.constraints), brake / flown.total
        with contextlib.suppress(solver.Unreachable, solver.NotFound):
            result = solver.refit(problem, smallest, guess, linear.budget.spent, stiffness)
            return replace(part.firing(result), method=flown.method)
    return None


class Brake:
    """On a flat optimum, each linearisation can throw the burns to the far side of the last.

    A price on the size of the change stops that. It rises for as long as the error does not fall.
    """

    def __init__(self) -> None:
        self._strength, self._error_m = 0.0, math.inf

    def applied(
        self, linear: Linearisation, relaxed: Solution, flown: Firing, error_m: float, step: Firing
    ) -> Firing:
        """`step`, or a shorter one. `error_m` is how far the last flight was from its forecast."""
        leaps = step.total > _DEARER * flown.total or not np.isin(step.epochs, flown.epochs).all()
        if error_m > _CONTRACTION * self._error_m or (leaps and not self._strength):
            self._strength = max(_HARDER * self._strength, _FIRST_BRAKE)
        self._error_m = error_m
        if not (self._strength and flown.total):
            return step
        braked = refitted(linear, relaxed, flown, flown.epochs, self._strength)
        needs_help = braked is None or braked.total > _DEARER * flown.total
        if needs_help and not linear.constraints.given(*COMBINATORIAL_LIMITS):
            more = np.union1d(flown.epochs, relaxed.firing.epochs)
            braked = refitted(linear, relaxed, flown, more, self._strength)
        if braked is None or braked.total > _DEARER * max(flown.total, step.total):
            return step
        return replace(braked, method=braked.method.removesuffix("+clarabel") + "+clarabel")
