"""The best plan over every alternative, with the least of their bounds."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from app.budget import Budget
from app.planning.alternatives.arc_sets import ArcSets
from app.planning.alternatives.burn_times import BurnTimes
from app.planning.alternatives.incumbent import Incumbent
from app.planning.alternatives.restarts import best_of_restarts
from app.planning.alternatives.settling import Settler
from app.planning.certificate import TRUSTED_SHARE, Certificate, certificate_of
from app.planning.flights import Alternative, Flight
from app.planning.loop import Iterate
from app.planning.obstacles import Obstacles
from app.planning.outset import Outset
from app.planning.prices import first_price
from app.planning.propulsion.impulses import TINY_M_S, Impulses
from app.planning.propulsion.steered import Steered
from app.planning.result import Plan

_RISEN = 1.02  # Past an alternative this much dearer than the best plan, the cost only rises.
_DEAREST = 3.0  # With no plan, alternatives this many times dearer than the best are not tried.
# For each relaxed propulsion, the search for burns that keep its rules.
_CHOOSERS: dict[type, type[BurnTimes | ArcSets]] = {Impulses: BurnTimes, Steered: ArcSets}


class Search:
    """Branch and bound. The cost is convex in the walk from one alternative to its neighbours."""

    def __init__(self, outset: Outset, budget: Budget, report: Callable[[Plan], object]) -> None:
        self._outset, first = outset.first, outset.first.alternative
        self._first, self._propulsion, self._budget = first, first.propulsion, budget
        price = first_price(first.task)
        self._incumbent = Incumbent(self._propulsion, outset.uncorrected, price, report)
        self._settler = Settler(price, budget, self._incumbent)
        self._settled: list[Iterate] = []
        self._certificates: list[Certificate] = []
        self._open: list[tuple[float, int, Alternative, Flight]] = []
        self._seen: set[object] = set()
        self._sets_of_times = 0

    def run(self) -> Plan:
        """Raises the refusal that says why, if no plan comes near."""
        incumbent, obstacles = (
            self._incumbent,
            Obstacles(self._propulsion, self._outset, self._budget),
        )
        obstacles.refuse_if_too_late()
        if self._outset.is_met:
            incumbent.offer(self._outset)
        else:
            self._explore(self._likeliest(self._outset), obstacles)
        while self._open and self._open[0][0] < self._worth_m_s:
            _, _, alternative, flight = heapq.heappop(self._open)
            start = self._start(alternative, flight)
            if (least_m_s := TRUSTED_SHARE * start.best.merit.cost_m_s) < self._worth_m_s:
                self._explore(start, obstacles)
            else:
                self._certificates.append(Certificate(least_m_s))
            self._certify()
        self._drop_tiny_burns()
        if incumbent.plan is None or incumbent.plan.status == "approximate":
            others_m_s = min((each[0] for each in self._open), default=math.inf)
            obstacles.refuse_if_proved(self._settled, others_m_s)
            return obstacles.closest(incumbent, self._settled, self._sets_of_times)
        return incumbent.plan

    @property
    def flight(self) -> Flight | None:
        """That of the best plan."""
        return self._incumbent.flight

    @property
    def _worth_m_s(self) -> float:
        """An alternative that costs more is of no interest."""
        if self._incumbent.total_m_s < math.inf:
            return self._incumbent.total_m_s
        return _DEAREST * min(each.merit.cost_m_s for each in self._settled)

    def _start(self, alternative: Alternative, flight: Flight) -> Iterate:
        """The first linearisation of an alternative, about another's flight, on a coarse grid."""
        if alternative is not self._first:
            flight = alternative.judge(flight.firing, flight.path, self._budget.check)
        coarse = self._propulsion.coarse()
        return self._settler.loop(replace(alternative, propulsion=coarse)).linearise(flight)

    def _likeliest(self, uncorrected: Flight) -> Iterate:
        """Walk to cheaper neighbours, by their first linearisations, until the cost rises."""
        best, seen = self._start(self._first, uncorrected), {self._first.requirements}
        while True:
            cost_m_s, starts = best.best.merit.cost_m_s, [best]
            for least_m_s, other in _neighbours(best.linear.alternative):
                if least_m_s < cost_m_s and other.requirements not in seen:
                    seen.add(other.requirements)
                    starts.append(self._start(other, uncorrected))
            if best is (best := min(starts, key=lambda start: start.best.merit.cost_m_s)):
                return best

    def _narrowed(self, start: Iterate) -> Iterate:
        """Keep to the part of each requirement where the optimum lies, and open the other parts."""
        alternative, flight = start.linear.alternative, start.flight
        y = start.optimum.dual
        if (
            np.abs(y - start.linear.problem.limits.for_every_side(y)).sum()
            <= 1e-7 * np.abs(y).sum()
        ):
            return start  # The optimum would be the same with no hole at all.
        own, values = list(alternative.requirements), flight.split(start.best.values)
        for i, rows in enumerate(flight.rows):
            own[i], *others = own[i].parts(rows, values[i])
            for other in others:
                rival = replace(alternative, requirements=(*own[:i], other, *own[i + 1 :]))
                self._add(TRUSTED_SHARE * start.optimum.bound, rival, flight)
        if tuple(own) == alternative.requirements:
            return start
        narrowed = replace(alternative, requirements=tuple(own))
        flight = narrowed.judge(flight.firing, flight.path, self._budget.check)
        return replace(start, linear=replace(start.linear, alternative=narrowed, flight=flight))

    def _add(self, least_m_s: float, alternative: Alternative, flight: Flight) -> None:
        if alternative.requirements not in self._seen:
            self._seen.add(alternative.requirements)
            heapq.heappush(self._open, (least_m_s, len(self._seen), alternative, flight))

    def _explore(self, start: Iterate, obstacles: Obstacles) -> None:
        """Settle an alternative, open its neighbours, and find burn times that keep the rules."""
        settler, incumbent, start = self._settler, self._incumbent, self._narrowed(start)
        alternative = replace(start.linear.alternative, propulsion=self._propulsion)
        if start.linear.alternative.propulsion is not self._propulsion:
            flight = settler.loop(start.linear.alternative).run(start).flight
            start = settler.loop(alternative).linearise(flight)

        def worth_m_s(iterate: Iterate) -> float:
            return min(incumbent.total_m_s, obstacles.dearest_m_s(iterate))

        relaxed = best_of_restarts(settler.settle(start, worth_m_s), settler, worth_m_s)
        self._settled.append(relaxed)
        self._certificates.append(certificate := certificate_of(relaxed, obstacles.error_of))
        self._seen.add(alternative.requirements)
        if certificate.lower_bound_m_s < _RISEN * self._worth_m_s:
            for least_m_s, other in _neighbours(alternative):
                self._add(least_m_s, other, relaxed.flight)
        self._certify()
        firing = relaxed.flight.firing
        is_flyable = self._propulsion.keeps_rules(firing) and not self._propulsion.overlap_s(firing)
        if is_flyable or obstacles.has_too_few_burns(relaxed):
            return
        if certificate.lower_bound_m_s < (most_m_s := worth_m_s(relaxed)):
            chooser = _CHOOSERS[type(self._propulsion)](relaxed, self._outset, settler)
            chooser.search(most_m_s)
            self._sets_of_times += len(chooser.tried)
            if chooser.bound_m_s > certificate.lower_bound_m_s:
                self._certificates[-1] = certificate._replace(lower_bound_m_s=chooser.bound_m_s)
                self._certify()

    def _certify(self) -> None:
        least = min(self._certificates, key=lambda each: each.lower_bound_m_s)
        unexplored_m_s = self._open[0][0] if self._open else math.inf
        primer = least.primer or self._certificates[0].primer
        self._incumbent.certify(Certificate(min(least.lower_bound_m_s, unexplored_m_s), primer))

    def _drop_tiny_burns(self) -> None:
        """All of them if the requirements are met without, and otherwise each that can go."""
        incumbent = self._incumbent
        if incumbent.flight is None or not incumbent.flight.is_met:
            return
        firing = incumbent.flight.firing
        tiny = firing.epochs[np.argsort(firing.sizes)][: np.count_nonzero(firing.sizes < TINY_M_S)]
        for dropped in [tiny, *tiny[:6, None]][len(tiny) < 2 :]:
            firing = incumbent.flight.firing
            if (gone := np.isin(firing.epochs, dropped)).any():
                flight = incumbent.flight.alternative.fly(firing.only(~gone), self._budget.check)
                if flight.is_met:
                    incumbent.offer(flight, is_preferred=True)


def _neighbours(alternative: Alternative) -> Iterator[tuple[float, Alternative]]:
    """Those whose pieces are these or beside these, each with the least that it can cost."""
    choices = ([each, *each.neighbours()] for each in alternative.requirements)
    for requirements in itertools.islice(itertools.product(*choices), 1, None):
        least_m_s = max(each.least_fuel_m_s for each in requirements)
        yield least_m_s, replace(alternative, requirements=requirements)
