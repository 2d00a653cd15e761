"""Best-first branch and bound over the alternatives: counts of revolutions, and sides to pass on.

The plan is the best flight of any alternative, and the bound is the least of their bounds. The cost
is taken to be convex along a walk from one alternative to its neighbours.
"""

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from app.planning.bounds import allowances
from app.planning.bounds.infeasibility import Infeasibility
from app.planning.result import Certificate
from app.planning.scp.alternative import Alternative, Iterate
from app.planning.scp.flight import Flight
from app.planning.scp.loop import Scp
from app.planning.search.incumbent import Incumbent
from app.planning.search.local import LocalSearch
from app.planning.search.multistart import best_of_starts

_INACTIVE = 1e-6  # A requirement with this share of the multipliers does not bind.


class BranchAndBound:
    """`explored` has the converged relaxation of each alternative that was worth solving."""

    def __init__(self, scp: Scp, incumbent: Incumbent, infeasibility: Infeasibility) -> None:
        self._scp, self._incumbent, self._infeasibility = scp, incumbent, infeasibility
        self._propulsion, self._check = infeasibility.propulsion, scp.budget.check
        self._task, self._tuning = self._propulsion.task, self._propulsion.task.tuning.branching
        self._certificates: list[Certificate] = []
        self._open: list[tuple[float, int, Alternative, Flight]] = []
        self._seen: set[object] = set()
        self._pruned_m_s = math.inf
        self.explored: list[Iterate] = []
        self.sets_tried = 0

    def run(self, root: Alternative, guess: Flight) -> None:
        """The incumbent gets the result."""
        self._explore(self._likeliest(root, guess))
        while self.least_open_m_s < self._upper_bound_m_s:
            start = self._start(*heapq.heappop(self._open)[2:])
            least_m_s = allowances.unexplored_m_s(self._task, start.best.merit.cost_m_s)
            if least_m_s < self._upper_bound_m_s:
                self._explore(start)
            else:
                self._pruned_m_s = min(self._pruned_m_s, least_m_s)
                self._certify()

    @property
    def least_open_m_s(self) -> float:
        return self._open[0][0] if self._open else math.inf

    @property
    def _upper_bound_m_s(self) -> float:
        """An alternative that costs more than this is pruned."""
        if self._incumbent.total_m_s < math.inf:
            return self._incumbent.total_m_s
        return self._tuning.stop_without_plan * min(each.merit.cost_m_s for each in self.explored)

    def _start(self, alternative: Alternative, flight: Flight) -> Iterate:
        """Return an alternative's first linearisation, about any flight, on a coarse grid."""
        if alternative.requirements != flight.requirements:
            flight = alternative.rejudge(flight, self._check)
        coarse = self._propulsion.coarse()
        is_coarse = coarse is not self._propulsion and self._tuning.coarse_grid
        burns = coarse if is_coarse else self._propulsion
        return self._scp.linearise(replace(alternative, burns=burns), flight)

    def _likeliest(self, root: Alternative, guess: Flight) -> Iterate:
        """Walk to cheaper neighbours, by their first linearisations, until the cost rises."""
        best, seen = self._start(root, guess), {root.requirements}
        while True:
            cost_m_s, starts = best.best.merit.cost_m_s, [best]
            for least_m_s, other in _neighbours(best.alternative):
                is_new = least_m_s < cost_m_s and other.requirements not in seen
                if is_new and self._tuning.best_first:
                    seen.add(other.requirements)
                    starts.append(self._start(other, guess))
            best = min(starts, key=lambda start: start.best.merit.cost_m_s)
            if best is starts[0]:
                return best

    def _branch(self, start: Iterate) -> Iterate:
        """Keep to the optimum's part of each active requirement, and open its other parts."""
        alternative, flight, optimum = start.alternative, start.flight, start.dual.optimum
        own, values = list(alternative.requirements), flight.split(start.best.values)
        multipliers = [part.sum() for part in flight.split(np.abs(optimum.dual))]
        for i, found in enumerate(flight.evaluations):
            if multipliers[i] <= _INACTIVE * sum(multipliers):
                continue
            own[i], *others = own[i].parts(found, values[i])
            for other in others:
                rival = replace(alternative, requirements=(*own[:i], other, *own[i + 1 :]))
                self._add(allowances.unexplored_m_s(self._task, optimum.bound), rival, flight)
        if tuple(own) == alternative.requirements:
            return start
        part = replace(alternative, requirements=tuple(own))
        flight = part.rejudge(flight, self._check)
        return Iterate(part, replace(start.subproblem, flight=flight), start.best)

    def _add(self, least_m_s: float, alternative: Alternative, flight: Flight) -> None:
        if alternative.requirements not in self._seen:
            self._seen.add(alternative.requirements)
            heapq.heappush(self._open, (least_m_s, len(self._seen), alternative, flight))

    def _most_m_s(self, iterate: Iterate) -> float:
        return min(self._incumbent.total_m_s, self._infeasibility.absurd_above_m_s(iterate))

    def _explore(self, start: Iterate) -> None:
        """Converge an alternative's relaxation, open its neighbours, and then keep the rules."""
        propulsion, start = self._propulsion, self._branch(start)
        scp = replace(self._scp, cutoff_m_s=self._tuning.stop_above * self._incumbent.total_m_s)
        alternative = replace(start.alternative, burns=propulsion)
        if start.alternative.burns is not propulsion:
            coarse = scp.run(start)
            start = scp.linearise(alternative, coarse.flight, coarse.best)
        relaxed = scp.converge(start, self._most_m_s)
        relaxed = best_of_starts(relaxed, propulsion, scp, self._most_m_s)
        self.explored.append(relaxed)
        self._certificates.append(allowances.certificate_of(relaxed, self._infeasibility.initial))
        self._seen.add(alternative.requirements)
        bound_m_s = self._certificates[-1].lower_bound_m_s
        if bound_m_s < self._tuning.stop_above * self._upper_bound_m_s:
            for least_m_s, other in _neighbours(alternative):
                self._add(least_m_s, other, relaxed.flight)
        self._certify()
        schedule = relaxed.flight.schedule
        can_be_flown = propulsion.keeps_rules(schedule) and not propulsion.overlap_s(schedule)
        wants_fewer = self._task.constraints.burn_cost_m_s and len(schedule.epochs) > 1
        if (can_be_flown and not wants_fewer) or self._infeasibility.has_too_few_burns(relaxed):
            return
        if not relaxed.lacks_margins and bound_m_s < (most_m_s := self._most_m_s(relaxed)):
            moves = propulsion.moves(relaxed, self._infeasibility.initial)
            # Under a lower penalty than the relaxation needed, the burns would vanish.
            strict = replace(self._scp, penalty=relaxed.subproblem.penalty)
            best = LocalSearch(propulsion, moves, strict, self._incumbent, most_m_s).run()
            self.sets_tried += len(moves.tried)
            if best and (dual_m_s := moves.dual_bound_m_s(best)) > 0:
                own = allowances.refined(self._certificates[-1], dual_m_s, best.flight)
                if own.lower_bound_m_s > bound_m_s:
                    self._certificates[-1] = own
                    self._certify()

    def _certify(self) -> None:
        others_m_s = min(self.least_open_m_s, self._pruned_m_s)
        self._incumbent.certify(allowances.over_alternatives(self._certificates, others_m_s))


def _neighbours(alternative: Alternative) -> Iterator[tuple[float, Alternative]]:
    """Yield the alternatives made of these pieces or adjacent ones, each with a lower bound."""
    choices = ([each, *each.neighbours()] for each in alternative.requirements)
    for requirements in itertools.islice(itertools.product(*choices), 1, None):
        least_m_s = max(each.least_fuel_m_s() for each in requirements)
        yield least_m_s, replace(alternative, requirements=requirements)
