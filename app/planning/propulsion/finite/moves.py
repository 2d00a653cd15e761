"""Sets of arcs for the local search. Each guess is scored by an SQP step, without a flight."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from app.planning.propulsion.finite import guesses
from app.planning.propulsion.finite.arcs import Arcs, forgone, score_m_s
from app.planning.propulsion.finite.centred import CentredArcs
from app.planning.propulsion.finite.controls import ArcSchedule
from app.planning.propulsion.finite.engine import Engine
from app.planning.propulsion.finite.steered import Steered, SteeredDual, SteeredSubproblem
from app.planning.schedule import Schedule
from app.planning.scp.alternative import Iterate, Moves, Proposal, SearchState
from app.planning.scp.flight import Flight, Merit
from app.planning.scp.penalty import TOP_PENALTY
from app.planning.scp.subproblem import Step

_MANY = 100  # Arcs.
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
        self._dear = Merit(False, self._task.tuning.arcs.guess_again_above * self._least_m_s)
        self._fewest = guesses.fewest_arcs(self._first, relaxed.best.schedule.total)
        self._floor_m_s = self._least_m_s * (1 + forgone(self._fewest))
        self.good_enough_m_s = score_m_s(self._task, self._floor_m_s, self._fewest)
        self.tried = set()
        strict = self._first.with_penalty(TOP_PENALTY)
        if not relaxed.is_feasible and (relaxed.is_saturated or strict.solve().merit.falls_short):
            self.good_enough_m_s = math.inf  # Arcs can do no more than freely steered thrust.

    def fresh(self, state: SearchState) -> Iterator[Proposal]:
        """Round freely steered thrust to arcs: until some meet everything, and again if dear."""
        best, cells = state.best, self._relaxed.flight.schedule
        if best and best.flight.is_met and (best.merit < self._dear or state.round != 1):
            return
        steered = self._first if best is None else self._cells_about(best.flight)
        if best is not None or not self._relaxed.is_feasible:
            cells = steered.solve().schedule
        rounding = guesses.Rounding(steered, cells, state.round) if len(cells.epochs) else None
        if rounding is None or not rounding.is_possible:
            return
        about = steered.flight
        steps = [] if rounding.can_average else self._scored([rounding.joined()], about)
        if steps and not steps[0].merit.falls_short:  # Fly it at once, for an early plan.
            yield from self._best_first(self._thinned(steps.pop(), about), about, state)
        counts = rounding.counts() if self._task.tuning.arcs.even_arcs else []
        while True:  # A step that does not fly well reopens some counts.
            if self._has_many(state.best):
                counts, steps = [count for count in counts if count <= _FEW], []
            steps += self._bisected(rounding, counts, about, state)
            if not steps:
                return
            yield from self._best_first(steps, about, state)
            steps = []

    def _score_m_s(self, step: Step) -> float:
        """A step that promises to beat the relaxation is wrong by at least as much."""
        cost_m_s = max(step.merit.cost_m_s, 2 * _ROUGH * self._least_m_s - step.merit.cost_m_s)
        return score_m_s(self._task, cost_m_s, len(step.schedule.epochs))

    def _is_enough(self, merit: Merit, count: int) -> bool:
        """Whether arcs come so near the relaxation that `count` more could not pay their way."""
        worth_m_s = count * self._task.constraints.burn_cost_m_s
        return merit < Merit(False, _ENOUGH * self._least_m_s + worth_m_s)

    def _has_many(self, plan: Iterate | None) -> bool:
        """Whether a good plan has so many arcs that only a few are still worth trying."""
        return bool(plan and len(plan.flight.schedule.epochs) > _MANY and plan.merit < self._dear)

    def _thinned(self, step: Step, about: Flight) -> list[Step]:
        """Return the step, and ever fewer of its arcs for as long as that improves the score."""
        steps, is_on = [step], self._task.tuning.arcs.thinning
        while is_on and 2 * len(step.schedule.epochs) // 3 >= self._fewest:
            fewer = next(iter(self._scored([guesses.thinned(step.schedule)], about)), step)
            if fewer.merit.falls_short or self._score_m_s(fewer) >= self._score_m_s(step):
                break
            steps.append(step := fewer)
        return steps

    def _bisected(
        self, rounding: guesses.Rounding, counts: list[int], about: Flight, state: SearchState
    ) -> Iterator[Step]:
        """Look for the fewest even arcs that are enough. Counts that are ruled out are removed."""
        task, to_beat_m_s = self._task, state.to_beat_m_s
        while open_ := [n for n in counts if score_m_s(task, self._floor_m_s, n) < to_beat_m_s]:
            # The fewest are often enough if they are averaged, or are one arc for a target.
            is_single = open_[0] == 1 == self._fewest and self._first.problem.is_at_one_epoch
            count = open_[0 if rounding.can_average or is_single else (len(open_) - 1) // 2]
            yield from (steps := self._scored(rounding.even(count), about))
            meeting = [each for each in steps if not each.merit.falls_short]
            is_enough = any(self._is_enough(each.merit, count) for each in meeting)
            counts[:] = [n for n in counts if (n < count if is_enough else n > count)]
            to_beat_m_s = min([to_beat_m_s, *map(self._score_m_s, meeting)])

    def neighbours(self, centre: Iterate, state: SearchState) -> Iterator[Proposal]:
        """Propose the best arcs so far with one more, unless they are enough or many already."""
        is_enough = self._is_enough(centre.merit, 1) or len(centre.flight.schedule.epochs) > _MANY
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
        for step in sorted(steps, key=lambda step: (step.merit.falls_short, self._score_m_s(step))):
            can_win = not step.merit.falls_short and self._score_m_s(step) < state.to_beat_m_s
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
