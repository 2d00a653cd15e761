"""Sets of arcs for the local search. Each guess is scored by an SQP step, without a flight."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from app.planning.propulsion.finite import guesses
from app.planning.propulsion.finite.arcs import Arcs, rank_factor
from app.planning.propulsion.finite.centred import CentredArcs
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
_ROUGH = 0.99
_HOPELESS = 100.0  # Times the relaxation's cost.
_ENOUGH = 1.001  # Times the relaxation's cost. Arcs that come this near need no more among them.


class ArcMoves(Moves):
    def __init__(self, steered: Steered, relaxed: Iterate) -> None:
        self._steered, self._relaxed, self._task = steered, relaxed, steered.task
        is_large = len(relaxed.flight.values) > self._task.tuning.arcs.centred_above
        model = CentredArcs if is_large and not self._task.constraints.duty_cycle else Arcs
        self._arcs = model(steered.task, steered.actuators, steered.allowed)
        self._penalty, self._budget = relaxed.subproblem.penalty, relaxed.subproblem.budget
        self._first = self._cells_about(relaxed.flight)
        self._least_m_s = relaxed.best.merit.cost_m_s
        self._fewest = guesses.fewest_arcs(self._first, relaxed.best.schedule.total)
        self._floor_m_s = self._least_m_s * (1 + min(_FORGONE * self._fewest, _MOST_FORGONE))
        self.good_enough_m_s = self._floor_m_s * rank_factor(self._fewest)
        self.tried = set()
        strict = self._first.with_penalty(TOP_PENALTY)
        if not relaxed.is_feasible and strict.solve().merit.falls_short:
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
        if best is not None or not self._relaxed.is_feasible:
            cells = steered.solve().schedule
        if not (len(cells.epochs) and (rounding := guesses.Rounding(steered, cells)).is_possible):
            return
        about = steered.flight
        steps = [] if rounding.can_average else self._scored([rounding.joined()], about)
        if steps and not steps[0].merit.falls_short:  # Fly it at once, for an early plan.
            yield from self._best_first([steps.pop()], about, state)
        counts = rounding.counts() if self._task.tuning.arcs.even_arcs else []
        to_beat_m_s = state.to_beat_m_s
        while counts := [n for n in counts if rank_factor(n) * self._floor_m_s < to_beat_m_s]:
            # Bisect for the fewest that are enough. Averaged arcs nearly always are.
            count = counts[0 if rounding.can_average else (len(counts) - 1) // 2]
            own = self._scored(rounding.even(count, state.round), about)
            meeting, steps = [each for each in own if not each.merit.falls_short], steps + own
            is_enough = any(each.merit.cost_m_s < _ENOUGH * self._least_m_s for each in meeting)
            counts = [n for n in counts if (n < count if is_enough else n > count)]
            to_beat_m_s = min([to_beat_m_s, *map(_score_m_s, meeting)])
        yield from self._best_first(steps, about, state)

    def neighbours(self, centre: Iterate, state: SearchState) -> Iterator[Proposal]:
        """Propose the best arcs so far with one more, unless they are enough already."""
        is_enough = centre.merit < Merit(False, _ENOUGH * self._least_m_s)
        if centre is state.best and not is_enough and (y := centre.best.multipliers) is not None:
            each = guesses.guesses_beside(self._cells_about(centre.flight), y)
            yield from self._best_first(self._scored(each, centre.flight), centre.flight, state)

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

    def _scored(self, each: Iterable[Schedule], about: Flight) -> list[Step]:
        """Return a step from each guess that has not been tried yet."""
        steps = []
        for guess in each:
            arcs = ArcSchedule.fitted(Engine.of(self._task), guess)
            if len(arcs.epochs) and (key := arcs.epochs.round().tobytes()) not in self.tried:
                self.tried.add(key)
                steps.append(self._stepped(arcs, about))
        return steps

    def _best_first(
        self, steps: list[Step], about: Flight, state: SearchState
    ) -> Iterator[Proposal]:
        """Once there is a plan, only a step that should meet everything and beat it is flown."""
        alternative = replace(self._relaxed.alternative, burns=self._arcs)
        for step in sorted(steps, key=lambda step: (step.merit.falls_short, _score_m_s(step))):
            can_win = not step.merit.falls_short and _score_m_s(step) < state.to_beat_m_s
            if can_win or state.to_beat_m_s == math.inf:
                yield Proposal(alternative, step, about)

    def _stepped(self, arcs: Schedule, about: Flight) -> Step:
        """Take a step on the flight's linear dynamics, and more while it is rough and they help."""
        step = self._arcs.subproblem_for(arcs, about, self._penalty, self._budget).solve()
        for _ in range(self._task.tuning.arcs.extra_steps):
            to_beat_m_s = _ROUGH * step.merit.cost_m_s
            is_rough = len(step.schedule.epochs) <= _FEW or step.merit.falls_short
            if not (is_rough and self._least_m_s <= to_beat_m_s < _HOPELESS * self._least_m_s):
                break
            own = self._arcs.subproblem_for(step.schedule, about, self._penalty, self._budget)
            further = own.solve()
            if not (len(further.schedule.epochs) and further.merit.cost_m_s < to_beat_m_s):
                break
            step = further
        return step


def _score_m_s(step: Step) -> float:
    return step.merit.cost_m_s * rank_factor(len(step.schedule.epochs))
