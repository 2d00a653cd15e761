"""Sets of arcs for the local search. Each guess is scored by an SQP step, without a flight."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from app.planning.propulsion.finite import guesses
from app.planning.propulsion.finite.arcs import Arcs, rank_factor
from app.planning.propulsion.finite.controls import ArcSchedule
from app.planning.propulsion.finite.engine import Engine
from app.planning.propulsion.finite.steered import Steered, SteeredDual, SteeredSubproblem
from app.planning.schedule import Schedule
from app.planning.scp.alternative import Iterate, Moves, Proposal, SearchState
from app.planning.scp.flight import Flight, Merit
from app.planning.scp.penalty import TOP_PENALTY
from app.planning.scp.subproblem import Step

# Many arcs are slow to search, so a gain of this share for each arc is forgone, up to the second.
_FORGONE, _MOST_FORGONE = 2e-5, 1e-3
_FEW = 8  # One step scores up to this many arcs only roughly: within `_ROUGH`.
_ROUGH, _GAIN = 0.99, 1 - 1e-4


class ArcMoves(Moves):
    def __init__(self, steered: Steered, relaxed: Iterate) -> None:
        self._steered, self._relaxed, self._task = steered, relaxed, steered.task
        self._arcs = Arcs(steered.task, steered.actuators, steered.allowed)
        self._penalty, self._budget = relaxed.subproblem.penalty, relaxed.subproblem.budget
        self._first = self._cells_about(relaxed.flight)
        self._least_m_s = relaxed.best.merit.cost_m_s
        self._fewest = guesses.fewest_arcs(self._first, relaxed.best.schedule.total)
        self._floor_m_s = self._least_m_s * (1 + min(_FORGONE * self._fewest, _MOST_FORGONE))
        self._predicted_m_s = math.inf
        self.good_enough_m_s = self._floor_m_s * rank_factor(self._fewest)
        self.tried = set()
        strict = self._first.with_penalty(TOP_PENALTY)
        if not relaxed.flight.is_met and strict.solve().merit.falls_short:
            self.good_enough_m_s = math.inf  # Arcs can do no more than freely steered thrust.

    def fresh(self, state: SearchState) -> Iterator[Proposal]:
        """Round freely steered thrust to arcs: until some meet everything, and again if dear."""
        best, cells = state.best, self._relaxed.flight.schedule
        if best is not None and best.flight.is_met:
            is_dear = (
                best.merit.cost_m_s > self._task.tuning.arcs.guess_again_above * self._least_m_s
            )
            if not (is_dear and state.round == 1):
                return
        steered = self._first if best is None else self._cells_about(best.flight)
        if best is not None or not steered.flight.is_met:
            cells = steered.solve().schedule
        if len(cells.epochs):
            each = guesses.fresh_guesses(steered, cells, self._overhead, state.round)
            yield from self._ranked(each, steered.flight, state)

    def neighbours(self, centre: Iterate, state: SearchState) -> Iterator[Proposal]:
        """Propose the best arcs so far, with some dropped, merged, split or added."""
        if centre is state.best and (y := centre.best.multipliers) is not None:
            each = guesses.guesses_beside(self._cells_about(centre.flight), y)
            yield from self._ranked(each, centre.flight, state)

    def dual_bound_m_s(self, best: Iterate) -> float:
        """Arcs that all but reach the relaxed optimum have better multipliers than the cells."""
        flight, y, total_m_s = best.flight, best.best.multipliers, best.flight.schedule.total
        if y is None or not (flight.is_met and flight.is_exact):
            return 0.0
        if total_m_s > 1.001 * self._least_m_s or not self._task.tuning.arcs.refine_bound:
            return 0.0
        optimum = replace(self._relaxed.dual.optimum, dual=y, duty_multipliers=None)
        dual = SteeredDual(self._cells_about(flight), optimum)
        return dual.bound_below_m_s(total_m_s, flight.limits.taking_in(flight.values))

    def _cells_about(self, flight: Flight) -> SteeredSubproblem:
        return self._steered.subproblem(flight, self._penalty, self._budget)

    def _overhead(self) -> float:
        """Return the best score that is predicted so far, over the relaxed cost."""
        return self._predicted_m_s / (self._floor_m_s + 1e-300)

    def _ranked(
        self, each: Iterable[Schedule], about: Flight, state: SearchState
    ) -> Iterator[Proposal]:
        """Score each new guess, and yield those that seem better than the best plan."""
        scored, self._predicted_m_s = [], state.to_beat_m_s
        fewest = (
            min(self._fewest, self._task.constraints.max_burns or math.inf) if state.best else 1
        )
        for guess in each:
            arcs = ArcSchedule.fitted(Engine.of(self._task), guess)
            key = arcs.epochs.round().tobytes()
            if len(arcs.epochs) >= max(fewest, 1) and key not in self.tried:
                self.tried.add(key)
                step = self._stepped(arcs, about)
                score: Merit = step.merit.times(rank_factor(len(step.schedule.epochs)))
                scored.append((score.cost_m_s, step))
                if not score.falls_short:
                    self._predicted_m_s = min(self._predicted_m_s, score.cost_m_s)
        alternative = replace(self._relaxed.alternative, burns=self._arcs)
        for score_m_s, step in sorted(scored, key=lambda pair: pair[0]):
            count = len(state.best.flight.schedule.epochs) if state.best else 0
            factor = _ROUGH if len(step.schedule.epochs) < count <= _FEW else 1 / _GAIN
            if factor * score_m_s <= state.to_beat_m_s:
                yield Proposal(alternative, step, about)

    def _stepped(self, arcs: Schedule, about: Flight) -> Step:
        """Take one step on the flight's linear dynamics. A few arcs get more, while those help."""
        step = self._arcs.subproblem_for(arcs, about, self._penalty, self._budget).solve()
        for _ in range(self._task.tuning.arcs.extra_steps):
            to_beat_m_s = _ROUGH * step.merit.cost_m_s
            if not 0 < len(step.schedule.epochs) <= _FEW or to_beat_m_s < self._least_m_s:
                break
            own = self._arcs.subproblem_for(step.schedule, about, self._penalty, self._budget)
            further = own.solve()
            if not (len(further.schedule.epochs) and further.merit.cost_m_s < to_beat_m_s):
                break
            step = further
        return step
