"""Running the loop on one alternative, at a price of a miss that rises until nothing is missed."""

from collections.abc import Callable
from dataclasses import dataclass

from app.budget import Budget
from app.planning.alternatives.incumbent import Incumbent
from app.planning.flights import Alternative, Flight
from app.planning.linear import Linearisation
from app.planning.loop import Iterate, Loop
from app.planning.prices import TOP_PRICE


@dataclass(frozen=True)
class Settler:
    price: float
    budget: Budget
    incumbent: Incumbent

    def loop(self, alternative: Alternative, price: float | None = None) -> Loop:
        heard = self.incumbent
        return Loop(alternative, price or self.price, self.budget, heard.on_step, heard.on_flight)

    def settle(self, start: Iterate, worth_m_s: Callable[[Iterate], float]) -> Iterate:
        """The price rises only while meeting the requirements may cost less than `worth_m_s`."""
        alternative, price = start.linear.alternative, self.price
        iterate = self.loop(alternative).run(start)
        while not iterate.flight.is_met and price < TOP_PRICE:
            exact = iterate.linear.priced(TOP_PRICE).solve()[0]
            if exact.merit.falls_short or exact.firing.total > worth_m_s(iterate):
                break
            price = min(10 * price, TOP_PRICE)
            loop = self.loop(alternative, price)
            iterate = loop.run(loop.linearise(iterate.flight))
        return iterate

    def linearise(self, flight: Flight, alternative: Alternative) -> Linearisation:
        return Linearisation.about(flight, alternative, self.price, self.budget)
