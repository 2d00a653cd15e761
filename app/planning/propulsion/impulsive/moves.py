"""Sets of burn times that keep a least size, a count and a spacing, and keep the arcs apart."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from app.astro.constants import Floats
from app.planning.propulsion.impulsive.candidates import Candidates, rules_of
from app.planning.propulsion.impulsive.retiming import retimed
from app.planning.propulsion.rocket import overlap_s
from app.planning.schedule import Schedule, nearest
from app.planning.scp.alternative import Iterate, Moves, Proposal, SearchState
from app.planning.scp.flight import Flight
from app.planning.scp.margins import favouring_late
from app.planning.scp.penalty import LENIENT, TOP_PENALTY
from app.planning.scp.subproblem import Convex
from solver import Rules
from solver.discrete.local_search import EFFORT, Finalist
from solver.discrete.staged_search import best_choices

_Chooser: TypeAlias = Callable[[int | None, float], list[Finalist]]

_BRIEF = 0.1  # Of the usual effort, for each of several counts of burns.
_FEW = 4  # Burns. A note looks for no fewer once it has a plan of so few.
# How many times too dear one burn may seem: after a brief search, and after a whole one.
_HOPEFUL, _ROUGHLY = 10.0, 1.1
_ONE_WAY = 0.9  # The length of the burns' sum, over the sum of their lengths.
_COASTING_ROUND = 2  # It is about the flight without burns, which is exact for a first burn.
_TIME_SHARE = 0.6  # Of the time that is left. The rest is for flying what the scoring finds.
# A set must seem to cost this share of the best, to be flown.
_FRESH_GAIN, _SHIFT_GAIN = 0.999, 0.99


class ImpulseMoves(Moves):
    def __init__(self, candidates: Candidates, relaxed: Iterate, initial: Flight) -> None:
        self._candidates, self._relaxed, self._initial = candidates, relaxed, initial
        self._task, self._tuning = candidates.task, candidates.task.tuning.impulses
        self._penalty, self._budget = relaxed.subproblem.penalty, relaxed.subproblem.budget
        self._spacing_s = overlap_s(self._task, relaxed.flight.schedule)
        least_m_s = max(relaxed.flight.schedule.total, rules_of(self._task).min_size)
        each_m_s = self._task.constraints.burn_cost_m_s
        spare_m_s = (self._tuning.good_enough - 1) * least_m_s  # But never a whole burn's worth.
        self.good_enough_m_s = least_m_s + each_m_s + min(spare_m_s, each_m_s or math.inf)
        self.tried = set()

    def fresh(self, state: SearchState) -> Iterator[Proposal]:
        """Score choices of times with the solver's own local search, about the best flight."""
        about, starts = (state.best or self._relaxed).flight, []
        self._spacing_s = max(self._spacing_s, overlap_s(self._task, about.schedule))
        may_help = state.to_beat_m_s == math.inf or self._relaxed.is_for_target_alone
        if state.round == _COASTING_ROUND and may_help and self._tuning.coasting_round:
            about = self._coasting()
        subproblem = self._candidates.subproblem(about, self._scoring_penalty(state), self._budget)
        schedule, epochs = about.schedule, subproblem.epochs
        if state.best and rules_of(self._task, schedule.epochs).allow(schedule.rtn):
            starts.append(nearest(epochs, schedule.epochs))
        effort, each_m_s = EFFORT * (1 + state.idle), self._task.constraints.burn_cost_m_s
        premiums = (*self._task.tuning.margins.premiums, 0.0)
        scored = favouring_late(subproblem, premiums[state.round % len(premiums)])
        choices = self._chooser(scored, starts, state.round)
        found = choices(None, effort) if not each_m_s else self._worth_their_count(choices, state)
        for cost_m_s, chosen, rtn in sorted(found, key=lambda f: f.cost + each_m_s * len(f.epochs)):
            can_win = cost_m_s + each_m_s * len(chosen) < _FRESH_GAIN * state.to_beat_m_s
            if can_win and self._is_new(epochs[chosen]):
                self.tried.add(epochs[chosen].tobytes())
                yield self._retimed(self._proposal(subproblem, epochs[chosen], rtn), subproblem)

    def fewer(self, flight: Flight, most: int, dearest_m_s: float) -> Iterator[Proposal]:
        """Burns that all point one way are first tried as one. Then halve the count while cheap.

        That one is chosen about the flight without burns, since one about many is a poor judge.
        """
        subproblem = self._candidates.subproblem(flight, self._penalty, self._budget)
        largest = subproblem.problem.caps.max() if subproblem.problem.caps is not None else math.inf
        own = flight.schedule
        if _ONE_WAY * own.total < np.linalg.norm(own.rtn.sum(axis=0)) and own.total < largest:
            coasting = self._candidates.subproblem(self._coasting(), self._penalty, self._budget)
            choices = self._chooser(coasting, [], 0)
            rough = choices(1, _BRIEF * EFFORT / 2)
            singles = choices(1, EFFORT) if rough and rough[0].cost < _HOPEFUL * dearest_m_s else []
            if singles and singles[0].cost < _ROUGHLY * dearest_m_s:
                yield self._proposal(
                    coasting, coasting.epochs[singles[0].epochs], singles[0].impulses
                )
        choices, best = self._chooser(subproblem, [], 0), None
        while most and most * largest > own.total:
            if not (found := choices(most, _BRIEF * EFFORT)) or found[0].cost > dearest_m_s:
                break
            best, count = found[0], len(found[0].epochs)
            most = count // 2 if count > _FEW else 0
        if best:
            yield self._proposal(subproblem, subproblem.epochs[best.epochs], best.impulses)

    def _coasting(self) -> Flight:
        return self._relaxed.alternative.rejudge(self._initial, self._budget.check)

    def _chooser(self, subproblem: Convex, starts: list[np.ndarray], seed: int) -> _Chooser:
        """Return a function from the most burns, and an effort, to the best choices of times."""
        rules, stop = self._rules(subproblem.epochs), self._budget.share(_TIME_SHARE).spent
        relaxed = functools.cache(subproblem.solve)

        def choices(most: int | None, effort: float) -> list[Finalist]:
            dual, own = relaxed().dual, replace(rules, max_burns=most or rules.max_burns)
            assert dual is not None
            kept = [each for each in starts if len(each) <= (most or len(each))]
            return best_choices(
                subproblem.problem, own, dual.optimum, stop, kept, int(effort), seed
            )

        return choices

    def _worth_their_count(self, choices: _Chooser, state: SearchState) -> list[Finalist]:
        """Try ever fewer burns, until their fuel alone is more than the best score.

        The first round takes long strides. The others look beside the best count so far.
        """
        limits, found = self._task.constraints, list[Finalist]()
        count = len((state.best or self._relaxed).flight.schedule.epochs) + bool(state.best)
        count, best_m_s = min(count, limits.max_burns or count), state.to_beat_m_s
        for _ in range(3 if state.best else count):
            if not (count and (own := choices(count, EFFORT if state.best else _BRIEF * EFFORT))):
                break
            found += own[:2]
            best_m_s = min(best_m_s, own[0].cost + limits.burn_cost_m_s * len(own[0].epochs))
            if own[0].cost > best_m_s:
                break
            count = count - 1 if state.best else 2 * len(own[0].epochs) // 3
        return found

    def neighbours(self, centre: Iterate, state: SearchState) -> Iterator[Proposal]:
        """Propose the best move of one burn to the next candidate."""
        flight, times = centre.flight, self._candidates.times
        if not 0 < (count := len(flight.schedule.epochs)) <= self._tuning.most_shifted:
            return
        shifts = np.kron(np.eye(count, dtype=int), [[-1], [1]])
        choices = (nearest(times, flight.schedule.epochs) + shifts).clip(0, len(times) - 1)
        choices = times[self._rules(times).spaced(choices)]
        near = self._candidates.subproblem(flight, self._penalty, self._budget, np.unique(choices))
        proposals = {
            epochs.tobytes(): self._proposal(near, epochs, flight.schedule.rtn)
            for epochs in choices
            if self._is_new(epochs) and np.isin(epochs, near.epochs).all()
        }
        best_m_s = state.to_beat_m_s - count * self._task.constraints.burn_cost_m_s
        to_beat_m_s = _SHIFT_GAIN * min(flight.merit(self._penalty).cost_m_s, best_m_s)
        for key in sorted(proposals, key=lambda key: proposals[key].step.merit.cost_m_s)[:1]:
            if proposals[key].step.merit.cost_m_s <= to_beat_m_s:
                self.tried.add(key)
                yield proposals[key]

    def _scoring_penalty(self, state: SearchState) -> float:
        """Odd rounds are lenient. Even ones get stricter until some choice is a plan."""
        if state.round % 2 and self._tuning.lenient_rounds:
            return LENIENT * self._penalty
        growth = 1.0 if state.to_beat_m_s < math.inf else self._tuning.penalty_growth
        return min(self._penalty * growth ** (state.round // 2), TOP_PENALTY)

    def _is_new(self, epochs: Floats) -> bool:
        return epochs.tobytes() not in self.tried

    def _rules(self, epochs: Floats) -> Rules:
        rules = rules_of(self._task, epochs)
        return replace(rules, min_spacing=max(rules.min_spacing, self._spacing_s))

    def _retimed(self, proposal: Proposal, subproblem: Convex) -> Proposal:
        alternative, step, about = proposal
        spacing_s = self._rules(subproblem.epochs).min_spacing
        if (moved := retimed(step.schedule, subproblem, spacing_s)) is step.schedule:
            return proposal
        burns = self._candidates.at(moved.epochs)
        return Proposal(replace(alternative, burns=burns), replace(step, schedule=moved), about)

    def _proposal(self, subproblem: Convex, epochs: Floats, rtn: Floats) -> Proposal:
        burns = self._candidates.at(epochs)
        guess = Schedule(epochs, rtn, np.linalg.norm(rtn, axis=1))
        step = replace(subproblem.near(epochs), min_size=burns.min_size).proximal_step(guess, 0.0)
        alternative = replace(self._relaxed.alternative, burns=burns)
        return Proposal(alternative, replace(step, solver="search"), subproblem.flight)
