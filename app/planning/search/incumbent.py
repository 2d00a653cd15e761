"""The best solution so far, with its certificate and the history of the search."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from app.astro.constants import ATMOSPHERE_KM
from app.notices import Notice
from app.planning.bounds.allowances import not_above
from app.planning.result import Certificate, Impulse, Iteration, Plan
from app.planning.scp.alternative import Propulsion
from app.planning.scp.flight import Flight
from app.planning.scp.subproblem import Step


class OutOfFlights(Exception):
    """The search has made the most flights that it may."""


@dataclass(frozen=True)
class Solution:
    """What solving gives: burns, a bound and a history. It makes no claim that the burns hold.

    `flight` is the optimiser's own flight of the burns, if it has made one.
    """

    impulses: tuple[Impulse, ...]
    flight: Flight | None
    certificate: Certificate
    history: tuple[Iteration, ...]
    notices: tuple[Notice, ...] = ()

    @property
    def is_met(self) -> bool:
        return self.flight is not None and self.flight.is_met

    def attached_to(self, checked: Plan) -> Plan:
        """Return the check of these burns, with the bound, the history and the warnings.

        Burns that return later than the search aimed at may hold, though it did not converge.
        """
        own = (
            each for each in self.notices if not (checked.holds and each.code == "not_converged")
        )
        notices = (*own, *checked.notices)
        return replace(checked, certificate=self.certificate, history=self.history, notices=notices)


class Incumbent:
    """It sees every flight, keeps the best that could be commanded, and publishes each change.

    Such a flight keeps every limit on the burns and stays out of the atmosphere. It may still
    violate a requirement.
    """

    def __init__(
        self,
        propulsion: Propulsion,
        penalty: float,
        publish: Callable[[Solution], object],
        max_flights: int | None = None,
    ) -> None:
        self._max_flights = max_flights or propulsion.task.tuning.max_flights
        self.propulsion, self._penalty, self._publish = propulsion, penalty, publish
        self._rank = (True, True, math.inf)
        self._certificate = Certificate()
        self._impulses: tuple[Impulse, ...] | None = None
        self.flight: Flight | None = None
        self.history: list[Iteration] = []
        # The cheapest of the plans that were flown, by their count of burns.
        self.least_m_s: dict[int, float] = {}

    @property
    def score_m_s(self) -> float:
        """The rank to beat, which is infinite until a flight meets everything without overlaps."""
        return math.inf if any(self._rank[:2]) else self._rank[2]

    @property
    def total_m_s(self) -> float:
        """The most fuel with which even one burn could win, which is likewise infinite."""
        if self.flight is None or self.score_m_s == math.inf:
            return math.inf
        schedule, each_m_s = self.flight.schedule, self.flight.task.constraints.burn_cost_m_s
        return schedule.total + each_m_s * (len(schedule.epochs) - 1)

    @property
    def solution(self) -> Solution | None:
        if self._impulses is None:
            return None
        certificate = not_above(self._certificate, sum(each.dv_m_s for each in self._impulses))
        return Solution(self._impulses, self.flight, certificate, tuple(self.history))

    def on_step(self, step: Step, about: Flight) -> None:
        """Until something has been flown, a step that should meet the requirements is the best."""
        is_first = self._impulses is None and not step.merit.falls_short
        if is_first and self.propulsion.keeps_rules(step.schedule) and _stays_up(about):
            self._impulses = self.propulsion.impulses(step.schedule, about.path)
            self._changed()

    def on_flight(self, flight: Flight, iteration: Iteration) -> None:
        self.history.append(iteration)
        self.offer(flight)
        if len(self.history) == self._max_flights:
            raise OutOfFlights

    def offer(self, flight: Flight, is_preferred: bool = False) -> None:
        """A flight that `is_preferred` wins whatever its merit, if it can be commanded."""
        propulsion, schedule, count = self.propulsion, flight.schedule, len(flight.schedule.epochs)
        if not propulsion.keeps_rules(schedule):
            return
        falls_short, score_m_s = propulsion.score(flight.merit(self._penalty), count)
        rank = falls_short, propulsion.overlap_s(schedule) > 0, score_m_s
        if not any(rank[:2]):
            self.least_m_s[count] = min(self.least_m_s.get(count, math.inf), schedule.total)
        is_better = is_preferred or rank < self._rank
        if is_better and flight.excess_m_s == 0 and _stays_up(flight):
            self._rank, self.flight = rank, flight
            self._impulses = propulsion.impulses(schedule, flight.path)
            self._changed()

    def certify(self, certificate: Certificate) -> None:
        self._certificate = certificate
        self._changed()

    def _changed(self) -> None:
        if (solution := self.solution) is not None:
            self._publish(solution)


def _stays_up(flight: Flight) -> bool:
    return flight.lowest_point[1] >= ATMOSPHERE_KM
