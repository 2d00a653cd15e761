"""The convex subproblem about one flight, the steps that it proposes, and its dual bound."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from app.astro.burns import pieces_of
from app.astro.constants import Floats
from app.astro.trajectory import Check
from app.budget import Budget
from app.planning.actuators import Actuators
from app.planning.schedule import Schedule, nearest
from app.planning.scp import margins
from app.planning.scp.flight import Flight, Merit
from solver import NotFound
from solver.interior.driver import METHOD as INTERIOR
from solver.methods import solve_proximal, solve_staged
from solver.staged.problem import Burns, Limits, Optimum, Proximal, Staged

_GAP = 1e-7
_ALL = slice(None)
_LEAST_SIZE_SOLVES = 3
_SETTLED = 0.003  # Radians. Turning a burn by less than this changes its cost by a few millionths.


@dataclass(frozen=True)
class Step:
    """A schedule to fly next, with the constraint values and the merit that are predicted for it.

    A step with no proximal term has `multipliers`. If its subproblem is convex, it has a `dual`.
    Where margins depend on the burns, the merit is for those of this schedule. So is `aim`, unless
    they leave no room.
    """

    schedule: Schedule
    values: Floats
    merit: Merit
    solver: str
    multipliers: Floats | None = None
    dual: "Dual | None" = None
    aim: Limits | None = None


def linearise(
    flight: Flight, actuators: Actuators, epochs: Floats, check: Check, widths: Floats | None = None
) -> Staged:
    """Return how 1 m/s along each allowed axis at these epochs changes the constraint values.

    With `widths`, the push is spread over that many seconds. The offset and penalty are zero.
    """
    frame, G = flight.sensitivities
    if widths is None:
        P = flight.path.burn_effects(epochs, frame / 1e3, check)
    else:
        P = flight.path.steady_effects(epochs, widths, frame / 1e3, check)
    if flight.follows_drift:
        P += flight.drift.effects(epochs)
    if not actuators.axes.all():
        P *= actuators.axes
    seen = epochs.searchsorted(flight.epochs, "right")
    return Staged(P, G, seen, np.zeros(len(G)), flight.aim, 0.0, actuators.directions)


def in_pieces(
    arcs: Schedule,
    flight: Flight,
    actuators: Actuators,
    check: Check,
    rows: np.ndarray | slice = _ALL,
) -> tuple[np.ndarray, Floats, Staged]:
    """Cut arcs at the flight's segments, and at the epochs of these rows of its values.

    Return each piece's arc, its share of that arc, and the linearisation of all the pieces.
    """
    cuts = np.union1d(flight.path.edges, flight.epochs[rows])
    pieces = pieces_of(arcs.epochs, arcs.lengths, arcs.shares, cuts)
    order = np.argsort(pieces.epochs)
    owners, epochs, widths, weights = (each[order] for each in pieces)
    problem = linearise(flight, actuators, epochs.clip(cuts[0], cuts[-1]), check, widths)
    return owners, weights, problem


def effect_of(schedule: Schedule, flight: Flight, actuators: Actuators, check: Check) -> Floats:
    """Return what a schedule adds to the flight's constraint values, to first order."""
    if len(schedule.epochs) == 0:
        return np.zeros(len(flight.values))
    if schedule.durations is None:
        problem, rtn = linearise(flight, actuators, schedule.epochs, check), schedule.rtn
    else:
        owners, weights, problem = in_pieces(schedule, flight, actuators, check)
        rtn = weights[:, None] * schedule.rtn[owners]
    return problem.values(Burns(np.arange(len(rtn)), rtn))


@dataclass(frozen=True)
class Subproblem(ABC):
    """A convex model of the problem near `flight`, with burns allowed at `epochs`."""

    flight: Flight
    actuators: Actuators
    epochs: Floats
    problem: Staged
    budget: Budget

    @abstractmethod
    def solve(self, like: Step | None = None) -> Step:
        """Return the best step of any length. `like` is that of a similar subproblem."""

    def solve_as_it_is(self, like: Step | None = None) -> Step:
        """Return the optimum under the limits of `problem`, whatever margins it would need."""
        return self.solve(like)

    @abstractmethod
    def proximal_step(self, centre: Schedule, weight: float) -> Step:
        """Return the best step, where leaving `centre` costs weight / 2 * distance squared."""

    @abstractmethod
    def near(self, epochs: Floats) -> Self:
        """Keep only the variables that are needed to change the burns at these epochs."""

    @property
    def penalty(self) -> float:
        return self.problem.price

    def with_penalty(self, penalty: float) -> Self:
        return self.changed(price=penalty)

    def changed(self, **changes: Any) -> Self:
        """Return it with other values for some fields of its `problem`."""
        return replace(self, problem=replace(self.problem, **changes))

    def facing(self, step: Step) -> Self:
        """Pass each keep-out region on the side where this step passes it."""
        return self.changed(limits=self.problem.limits.facing(step.values))


@dataclass(frozen=True)
class Convex(Subproblem):
    """A subproblem whose variables are whole burns, and not changes to those that were flown.

    With `min_size`, every epoch must be used, for at least that much.
    """

    min_size: float

    def near(self, epochs: Floats) -> Self:
        if len(self.epochs) == 0:
            return self
        kept = np.unique(nearest(self.epochs, epochs))
        return replace(self, epochs=self.epochs[kept], problem=self.problem.subset(kept))

    def solve(self, like: Step | None = None) -> Step:
        """The dual is for the margins of the flight, and the burns keep their own."""
        step = self.solve_as_it_is(like)
        if not (self.flight.depends_on_burns and len(self.epochs)):
            return step
        best = margins.best_step(self, step, is_first=like is None)
        return replace(best, multipliers=step.multipliers, dual=step.dual)

    def solve_as_it_is(self, like: Step | None = None) -> Step:
        problem, flown = self.problem, self.flight.schedule
        similar = like.dual.optimum if like and like.dual else None
        guess = flown.rtn_at(self.epochs) if problem.duty else None
        try:
            optimum = solve_staged(problem, _GAP, self.budget.spent, similar, guess)
        except NotFound:  # Beyond double precision, so there are no burns and no bound.
            self.budget.check()
            optimum = Optimum(self._no_burns(), 0 * problem.offset, 0.0, INTERIOR)
        step = self.step_of(optimum.burns, optimum.method)
        if self.min_size and self._has_small_burn(step.schedule):
            step = self._at_least_size(flown)
        return replace(step, multipliers=optimum.dual, dual=self._dual(optimum))

    def _at_least_size(self, centre: Schedule) -> Step:
        """Each solve lets the burns that are held at their least size turn further."""
        step = self.proximal_step(centre, 0.0)
        for _ in range(_LEAST_SIZE_SOLVES - 1):
            if step.schedule.distance_m_s(centre) < _SETTLED * self.min_size:
                break
            centre, step = step.schedule, self.proximal_step(step.schedule, 0.0)
        return step

    def proximal_step(self, centre: Schedule, weight: float) -> Step:
        step = self._proximal_step(centre, weight)
        settle = margins.settled if weight else margins.later_if_need_be
        return settle(self, step, lambda own: own._proximal_step(centre, weight))

    def _proximal_step(self, centre: Schedule, weight: float) -> Step:
        self.budget.check()
        proximal = Proximal(centre.rtn_at(self.epochs), weight, self.min_size)
        try:
            return self.step_of(solve_proximal(self.problem, proximal, self.budget.spent), INTERIOR)
        except NotFound:
            return self.step_of(self._no_burns(), INTERIOR)

    def step_of(self, burns: Burns, solver: str) -> Step:
        burns = burns._replace(impulses=burns.impulses * self.actuators.axes)
        schedule, values = self.schedule_of(burns), self.problem.values(burns)
        own = self.flight.for_burns(schedule)
        can_settle = own is not self.flight and own.has_room
        merit = own.predicted_merit(schedule, values, self.penalty)
        return Step(schedule, values, merit, solver, aim=own.aim if can_settle else None)

    def schedule_of(self, burns: Burns) -> Schedule:
        mixes = self.actuators.mixes
        firings = None if mixes is None or burns.firings is None else burns.firings @ mixes
        return Schedule(self.epochs[burns.epochs], burns.impulses, burns.sizes, firings)

    def _dual(self, optimum: Optimum) -> "Dual":
        return Dual(self, optimum)

    def _has_small_burn(self, schedule: Schedule) -> bool:
        return bool((np.linalg.norm(schedule.rtn_at(self.epochs), axis=1) < self.min_size).any())

    def _no_burns(self) -> Burns:
        thrusters = self.problem.thrusters
        firings = None if thrusters is None else np.zeros((0, len(thrusters)))
        return Burns(np.arange(0), np.zeros((0, 3)), firings)


@dataclass(frozen=True)
class Dual:
    """The multipliers of a convex subproblem, and the exact bounds that follow from them."""

    subproblem: Convex
    optimum: Optimum

    def bound_m_s(self, limits: Limits) -> float:
        """Return a lower bound on the fuel plus the penalty, under these limits."""
        y, aim = self.optimum.dual, self.subproblem.problem.limits
        return self.optimum.bound - aim.least(y) + limits.least(y)

    def least_fuel_m_s(self, limits: Limits) -> float:
        """Return a lower bound on the fuel that meets these limits, whatever the penalty."""
        return self.subproblem.problem.least_fuel(self.optimum.dual, limits)

    def primer(self, epochs: Floats, check: Check) -> Floats:
        """Return the magnitude of Lawden's primer vector at any ascending epochs."""
        own = self.subproblem
        return linearise(own.flight, own.actuators, epochs, check).primer(self.optimum.dual)
