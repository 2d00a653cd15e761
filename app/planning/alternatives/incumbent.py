"""The best plan so far, and what is proved about it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from app.astro.constants import ATMOSPHERE_KM
from app.astro.trajectory import Trajectory
from app.planning.certificate import Certificate
from app.planning.flights import Flight
from app.planning.linear import Step
from app.planning.propulsion.base import Firing, Propulsion
from app.planning.requirements.base import Rows
from app.planning.result import Plan


class Incumbent:
    """It hears of every flight, keeps the best that is a plan, and tells `report` of each change.

    A plan keeps every limit on the burns and stays out of the atmosphere. It may still miss.
    """

    def __init__(
        self,
        propulsion: Propulsion,
        uncorrected: Sequence[Rows],
        price: float,
        report: Callable[[Plan], object],
    ) -> None:
        self._propulsion, self._price, self._report = propulsion, price, report
        self._uncorrected = uncorrected
        self._rank = (True, True, math.inf)
        self._certificate = Certificate(0.0)
        self.plan: Plan | None = None
        self.flight: Flight | None = None
        self.flights = 0

    @property
    def total_m_s(self) -> float:
        """The fuel to beat: infinite until a plan meets every requirement, with its arcs apart."""
        return math.inf if self.flight is None or any(self._rank[:2]) else self.flight.firing.total

    def on_step(self, step: Step, about: Flight) -> None:
        """Until a plan has been flown, burns that should meet the requirements are the best."""
        if self.plan is None and not step.merit.falls_short and self._keeps(step.firing, about):
            self._publish(self._plan(step.firing, about.path))

    def on_flight(self, flight: Flight) -> None:
        self.flights += 1
        self.offer(flight)

    def offer(self, flight: Flight, is_preferred: bool = False) -> None:
        """A flight that `is_preferred` wins whatever its merit, if it is a plan."""
        falls_short, cost_m_s = flight.merit(self._price)
        cost_m_s *= self._propulsion.handicap(flight.firing)
        rank = falls_short, self._propulsion.overlap_s(flight.firing) > 0, cost_m_s
        is_better = is_preferred or rank < self._rank
        if is_better and flight.excess_m_s == 0 and self._keeps(flight.firing, flight):
            self._rank, self.flight = rank, flight
            plan = self._plan(flight.firing, flight.path, flight.path, flight.is_met)
            for i, requirement in enumerate(flight.alternative.requirements):
                plan = requirement.reported(plan, flight.rows[i], self._uncorrected[i])
            self._publish(plan)

    def certify(self, certificate: Certificate) -> None:
        self._certificate = certificate
        if self.plan is not None:
            self._publish(self.plan)

    def _keeps(self, firing: Firing, flight: Flight) -> bool:
        return self._propulsion.keeps_rules(firing) and flight.lowest_point[1] >= ATMOSPHERE_KM

    def _plan(
        self, firing: Firing, near: Trajectory, path: Trajectory | None = None, is_met: bool = False
    ) -> Plan:
        """The burns take their axes from `near`. They have a `path` once they have been flown."""
        impulses = self._propulsion.impulses(firing, near)
        return Plan(self._propulsion.task, impulses, 0.0, firing.method, path=path, is_met=is_met)

    def _publish(self, plan: Plan) -> None:
        lower_bound, primer = self._certificate
        lower_bound = min(lower_bound, plan.total_dv_m_s)
        self.plan = replace(plan, lower_bound_m_s=lower_bound, primer=primer, passes=self.flights)
        self._report(self.plan)
