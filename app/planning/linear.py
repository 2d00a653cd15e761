"""An alternative linearised about one flight, and the steps that it proposes."""

import math
from dataclasses import dataclass, replace

import numpy as np

from app.astro import elements
from app.astro.burns import pieces_of
from app.astro.constants import MU_KM3_S2, Floats
from app.astro.trajectory import Check
from app.budget import Budget
from app.planning.flights import Alternative, Flight, Merit, merit_of
from app.planning.propulsion.base import Firing, Slots, nearest
from solver import NotFound
from solver.staged import (
    INTERIOR,
    Anchor,
    Burns,
    Limits,
    Optimum,
    Staged,
    solve_nearby,
    solve_staged,
)

_GAP = 1e-7
_CURVATURE = 0.5  # Of the change of speed over the speed. Planted plans have shown up to 0.35.
_NEARLY = 2.5  # A primer within this many times that share of 1 is nearly as good.
_TURNINGS = 3  # Times that burns held at their least size may turn, in one step.


@dataclass(frozen=True)
class Step:
    """Burns to fly next, with the rows and the merit that the linearisation expects of them."""

    firing: Firing
    values: Floats
    merit: Merit


def effects_of(
    alternative: Alternative,
    flight: Flight,
    epochs: Floats,
    check: Check,
    widths: Floats | None = None,
) -> Staged:
    """What 1 m/s along each allowed axis adds to the flight's rows: at each of these epochs, or
    spread over a short time about it."""
    (frame, G), actuators = flight.carried, alternative.propulsion.actuators
    if widths is None:
        P = flight.path.burn_effects(epochs, frame / 1e3, check)
    else:
        P = flight.path.steady_effects(epochs, widths, frame / 1e3, check)
    if not actuators.axes.all():
        P *= actuators.axes
    seen = epochs.searchsorted(flight.row_epochs, "right")
    aim = Limits.joined([rows.aim for rows in flight.rows])
    return Staged(P, G, seen, np.zeros(len(G)), aim, 0.0, actuators.directions)


def made_by(firing: Firing, alternative: Alternative, flight: Flight, check: Check) -> Floats:
    """What some burns add to the flight's rows, by its linearisation."""
    epochs, rtn, widths = firing.epochs, firing.rtn, None
    if len(epochs) == 0:
        return np.zeros(len(flight.values))
    if firing.durations is not None:
        cuts = np.union1d(flight.path.edges, flight.row_epochs)
        pieces = pieces_of(epochs, firing.durations, firing.shares, cuts)
        owners, epochs, widths, weights = (each[np.argsort(pieces.epochs)] for each in pieces)
        epochs, rtn = epochs.clip(cuts[0], cuts[-1]), weights[:, None] * rtn[owners]
    burns = Burns(np.arange(len(epochs)), rtn)
    return effects_of(alternative, flight, epochs, check, widths).values(burns)


def primer_along(
    alternative: Alternative, flight: Flight, y: Floats, epochs: Floats, check: Check
) -> Floats:
    """What a unit of fuel is worth at any epochs, at the prices y of the flight's rows."""
    return effects_of(alternative, flight, epochs, check).primer(y)


@dataclass(frozen=True)
class Linearisation:
    """`problem` is for whole burns at `epochs`, and not for changes to those flown."""

    alternative: Alternative
    flight: Flight
    epochs: Floats
    problem: Staged
    budget: Budget

    @classmethod
    def about(
        cls,
        flight: Flight,
        alternative: Alternative,
        price: float,
        budget: Budget,
        near: Floats | None = None,
    ) -> "Linearisation":
        """For every time that the propulsion allows, or only those nearest to the epochs `near`."""
        return alternative.propulsion.linearised(flight, alternative, price, budget, near)

    @classmethod
    def on(
        cls,
        slots: Slots,
        flight: Flight,
        alternative: Alternative,
        price: float,
        budget: Budget,
        near: Floats | None,
    ) -> "Linearisation":
        """For an impulse in each slot."""
        (epochs, caps), flown = slots, flight.firing
        if near is not None and len(epochs):
            kept = np.unique(nearest(epochs, near))
            epochs, caps = epochs[kept], None if caps is None else caps[kept]
        effects = effects_of(alternative, flight, epochs, budget.check)
        places = epochs.searchsorted(flown.epochs)
        are_in_slots = (epochs.searchsorted(flown.epochs, "right") > places).all()
        if are_in_slots and flown.durations is None:  # Then their effects are known already.
            made = effects.values(Burns(places, flown.rtn))
        else:
            made = made_by(flown, alternative, flight, budget.check)
        problem = replace(effects, offset=flight.values - made, price=price, caps=caps)
        return cls(alternative, flight, epochs, problem, budget)

    def at(self, epochs: Floats) -> "Linearisation":
        """On the slots nearest to these epochs alone."""
        if len(self.epochs) == 0:
            return self
        kept = np.unique(nearest(self.epochs, epochs))
        return replace(self, epochs=self.epochs[kept], problem=self.problem.subset(kept))

    def facing(self, step: Step) -> "Linearisation":
        """With each hole passed on the side that this step passes it."""
        limits = self.problem.limits.facing(step.values)
        return replace(self, problem=replace(self.problem, limits=limits))

    def priced(self, price: float) -> "Linearisation":
        return replace(self, problem=replace(self.problem, price=price))

    def solve(self, like: Optimum | None = None) -> tuple[Step, Optimum]:
        """The best step of any length, and the convex optimum, which knows of no least size."""
        try:
            optimum = self._optimum(self.problem, like)
        except NotFound:  # Beyond double precision: no burns, and nothing proved.
            self.budget.check()
            optimum = Optimum(self._no_burns(), 0 * self.problem.offset, 0.0, "skeleton")
        step = self.step(optimum.burns, optimum.method)
        least = self.alternative.propulsion.min_size
        if (
            least
            and np.linalg.norm(step.firing.rtn_at(self.epochs), axis=1).min(initial=least) < least
        ):
            step = self.nearby(self.flight.firing, 0.0)
            for _ in range(_TURNINGS - 1):
                step = self.nearby(step.firing, 0.0)
        return step, optimum

    def nearby(self, firing: Firing, stiffness: float) -> Step:
        """The best step, if a move from `firing` costs stiffness / 2 times its length squared."""
        self.budget.check()
        anchor = Anchor(firing.rtn_at(self.epochs), stiffness, self.alternative.propulsion.min_size)
        method = (
            firing.method if firing.method.endswith(INTERIOR) else f"{firing.method}+{INTERIOR}"
        )
        try:
            return self.step(self._nearby(anchor), method)
        except NotFound:
            return self.step(self._no_burns(), method)

    def bound(self, optimum: Optimum, limits: Limits) -> float:
        """What the optimum's dual proves of the fuel and the priced miss, for other limits."""
        return optimum.bound - self.problem.limits.least(optimum.dual) + limits.least(optimum.dual)

    def speed_share(self, change_m_s: float) -> float:
        """A change of speed over the orbit's, which is about the share that linearising omits."""
        a_km = elements.size_and_shape(self.alternative.task.start.state)[0]
        return change_m_s / (1e3 * math.sqrt(MU_KM3_S2 / a_km))

    def doubt(self, optimum: Optimum) -> float:
        """The share of its cost that burns at quite other times might save, unseen from here.

        They would fly another path, on which a burn's worth differs by about the change of speed
        over the speed. That counts where directions are limited and another time is nearly as good.
        """
        actuators, used = self.alternative.propulsion.actuators, optimum.burns.epochs
        if not (actuators.are_limited and len(used) and self.problem.limits.balls):
            return 0.0
        period_s = elements.period_s(self.alternative.task.start.state)
        share = _CURVATURE * self.speed_share(optimum.burns.sizes.sum())
        slots = np.arange(len(self.epochs))
        beside = used[nearest(used.astype(float), slots.astype(float))]
        is_far = np.abs(self.epochs - self.epochs[beside]) > period_s / 60
        primer = self.problem.primer(optimum.dual)[is_far & (np.abs(slots - beside) > 2)]
        return float(np.clip(share - (1 - primer.max(initial=0.0)) / _NEARLY, 0.0, share))

    def least_fuel(self, optimum: Optimum, limits: Limits) -> float:
        """What it proves of burns that bring the rows within `limits`, whatever the price."""
        return self.problem.least_fuel(optimum.dual, limits)

    def _optimum(self, problem: Staged, like: Optimum | None) -> Optimum:
        return solve_staged(problem, _GAP, self.budget.spent, like)

    def _nearby(self, anchor: Anchor) -> Burns:
        return solve_nearby(self.problem, anchor)

    def _no_burns(self) -> Burns:
        thrusters = self.problem.thrusters
        firings = None if thrusters is None else np.zeros((0, len(thrusters)))
        return Burns(np.arange(0), np.zeros((0, 3)), firings)

    def step(self, burns: Burns, method: str) -> Step:
        axes, _, mixes = self.alternative.propulsion.actuators
        burns = burns._replace(impulses=burns.impulses * axes)
        firings = None if mixes is None or burns.firings is None else burns.firings @ mixes
        firing = Firing(self.epochs[burns.epochs], burns.impulses, burns.sizes, firings, method)
        values, flight = self.problem.values(burns), self.flight
        merit = merit_of(firing, flight.rows, flight.split(values), self.problem.price)
        return Step(firing, values, merit)
