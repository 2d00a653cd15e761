"""Sets of burn times that keep a least size, a count and a spacing, and keep the arcs apart.

The choices are scored on a linearisation, which is right only near its own flight. So the best few
are flown and settled, and the search goes on about the best of those.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from app.astro.constants import Floats
from app.planning.alternatives.settling import Settler
from app.planning.flights import Flight
from app.planning.linear import Linearisation, Step
from app.planning.loop import Iterate
from app.planning.prices import LENIENT, TOP_PRICE
from app.planning.propulsion.base import Firing, nearest
from app.planning.propulsion.impulses import Impulses
from solver import Rules
from solver.exploring import EFFORT
from solver.staged.choosing import best_choices

_METHOD = "skeleton+search"
_ROUNDS_WITH_PLAN, _ROUNDS_WITHOUT = 2, 8  # In a row that gain nothing.
_FROM_COASTING = 2  # This round is about the uncorrected flight, which is exact for a first burn.
_MOST_SHIFTED = 6  # Burns. With more, the others make up for one that is off its best time.
_MOST_ROUNDS = 24
_FLOWN_EACH_ROUND = 3
_NEAR_ENOUGH = 1.005  # Times the convex optimum.
_STRICTER = 5.0
_SEARCH_SHARE = 0.6  # Of the time left: the rest is for flying what the search finds.

_Proposal: TypeAlias = tuple[Linearisation, Step]


class BurnTimes:
    """The search under one relaxed alternative. `tried` holds each set of times that was flown."""

    bound_m_s = 0.0
    """It proves no more than the relaxed alternative does."""

    def __init__(self, relaxed: Iterate, uncorrected: Flight, settler: Settler) -> None:
        impulses = relaxed.linear.alternative.propulsion
        assert isinstance(impulses, Impulses)
        self._relaxed, self._impulses, self._settler = relaxed, impulses, settler
        self._uncorrected = uncorrected
        self._spacing_s = impulses.overlap_s(relaxed.flight.firing)
        self.tried: set[bytes] = set()

    def search(self, worth_m_s: float) -> None:
        settler, incumbent = self._settler, self._settler.incumbent
        about, best, idle = self._relaxed.flight, (True, math.inf), 0
        for round_ in range(_MOST_ROUNDS):
            if incumbent.total_m_s <= _NEAR_ENOUGH * self._relaxed.flight.firing.total:
                break
            if idle >= (_ROUNDS_WITH_PLAN if incumbent.total_m_s < math.inf else _ROUNDS_WITHOUT):
                break
            effort, idle, centre = EFFORT * (1 + idle), idle + 1, about
            if round_ == _FROM_COASTING:
                none, alternative = self._uncorrected, self._relaxed.linear.alternative
                centre = alternative.judge(none.firing, none.path, settler.budget.check)
            for proposal in self._proposals(centre, round_, effort):
                flight = self._polished(proposal, min(worth_m_s, incumbent.total_m_s))
                if flight is not None and (merit := flight.merit(settler.price)) < best:
                    idle = 0 if merit < (best[0], 0.99 * best[1]) else idle
                    about, best = flight, merit
                    self._spacing_s = max(self._spacing_s, self._impulses.overlap_s(flight.firing))

    def _price(self, round_: int) -> float:
        """Alternate rounds are lenient. The others get stricter until some choice is a plan."""
        if round_ % 2:
            return LENIENT * self._settler.price
        has_plan = self._settler.incumbent.total_m_s < math.inf
        return min(self._settler.price * _STRICTER ** (0 if has_plan else round_ // 2), TOP_PRICE)

    def _proposals(self, about: Flight, round_: int, effort: int) -> Iterator[_Proposal]:
        """The best new choices, for as long as they seem cheaper than the best plan."""
        settler, budget = self._settler, self._settler.budget
        linear = settler.linearise(about, self._relaxed.linear.alternative)
        linear = linear.priced(self._price(round_))
        is_choice = about is not self._relaxed.flight and self._impulses.keeps_rules(about.firing)
        finalists = best_choices(
            linear.problem,
            self._rules(linear.epochs),
            linear.solve()[1],
            budget.share(_SEARCH_SHARE).spent,
            [nearest(linear.epochs, about.firing.epochs)] if is_choice else [],
            effort,
            seed=round_,
        )
        new = [each for each in finalists if linear.epochs[each.epochs].tobytes() not in self.tried]
        for cost_m_s, chosen, rtn in new[:_FLOWN_EACH_ROUND]:
            if cost_m_s > 0.999 * settler.incumbent.total_m_s:
                break
            yield self._proposal(linear, linear.epochs[chosen], rtn)

    def _proposal(self, linear: Linearisation, epochs: Floats, rtn: Floats) -> _Proposal:
        alternative = replace(linear.alternative, propulsion=self._impulses.at(epochs))
        part = replace(linear.at(epochs), alternative=alternative)
        guess = Firing(epochs, rtn, np.linalg.norm(rtn, axis=1), method=_METHOD)
        return part, part.nearby(guess, 0.0)

    def _polished(self, proposal: _Proposal, worth_m_s: float) -> Flight | None:
        """Settle a choice, and then move one burn at a time to the next candidate while it pays."""
        flight, price = self._settled(*proposal, worth_m_s), self._settler.price
        while flight is not None and (shifted := self._best_shift(flight)):
            to_beat = 0.99 * min(flight.merit(price).cost_m_s, self._settler.incumbent.total_m_s)
            if shifted[1].merit.cost_m_s > to_beat:
                break
            moved = self._settled(*shifted, worth_m_s)
            if moved is None or not moved.merit(price) < flight.merit(price):
                break
            flight = moved
        return flight

    def _best_shift(self, flight: Flight) -> _Proposal | None:
        times, count = self._impulses.times, len(flight.firing.epochs)
        if not 0 < count <= _MOST_SHIFTED:
            return None
        moves = np.kron(np.eye(count, dtype=int), [[-1], [1]])
        choices = (nearest(times, flight.firing.epochs) + moves).clip(0, len(times) - 1)
        choices = self._rules(times).spaced(choices)
        relaxed, settler = self._relaxed.linear.alternative, self._settler
        near = times[np.unique(choices)]
        linear = Linearisation.about(flight, relaxed, settler.price, settler.budget, near)
        proposals = [
            self._proposal(linear, epochs, flight.firing.rtn)
            for epochs in times[choices]
            if epochs.tobytes() not in self.tried and np.isin(epochs, linear.epochs).all()
        ]
        return min(proposals, key=lambda each: each[1].merit.cost_m_s, default=None)

    def _rules(self, epochs: Floats) -> Rules:
        rules = self._impulses.rules(epochs)
        return replace(rules, min_spacing=max(rules.min_spacing, self._spacing_s))

    def _settled(self, linear: Linearisation, step: Step, worth_m_s: float) -> Flight | None:
        self.tried.add(linear.epochs.tobytes())
        loop = self._settler.loop(linear.alternative)
        loop.on_step(step, linear.flight)
        flight = loop.fly(step.firing)
        return flight and self._settler.settle(loop.linearise(flight), lambda _: worth_m_s).flight
