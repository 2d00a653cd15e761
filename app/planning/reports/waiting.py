"""The cost of waiting: the least fuel for a dodge, against the time of its first burn."""

from dataclasses import replace

import numpy as np

from app.budget import Budget
from app.planning.flights import Alternative, Flight
from app.planning.linear import Linearisation
from app.planning.prices import TOP_PRICE
from app.planning.result import Curve

_POINTS, _POINTS_WITH_MANY_ROWS, _MANY_ROWS = 32, 8, 50
_DEAREST = 300.0  # Times the plan's cost. Beyond that the linearisation means little.


def cost_of_waiting(flight: Flight, whole: Alternative, budget: Budget) -> Curve:
    """By the linear problem about the plan, over every side of `whole`, up to the first approach.

    It leaves out the limits on the count, least size and spacing. It ends where no burns would do.
    """
    requirements = tuple(each.whole() for each in flight.alternative.requirements)
    alternative = replace(whole, requirements=requirements)
    about = alternative.judge(flight.firing, flight.path, budget.check)
    linear = Linearisation.about(about, alternative, TOP_PRICE, budget)
    tca = max(each.conjunction.tca for each in whole.task.approaches)
    starts = linear.epochs[linear.epochs < tca]
    count = _POINTS if len(about.values) < _MANY_ROWS else _POINTS_WITH_MANY_ROWS
    shares = 1 - np.linspace(1, 0, count) ** 1.5  # Closer together where the cost climbs.
    epochs, costs = list[float](), list[float]()
    for start in np.unique(starts[(shares * (len(starts) - 1)).astype(int)] if len(starts) else []):
        if epochs and start <= epochs[-1]:
            continue
        budget.check()
        step = linear.at(linear.epochs[linear.epochs >= start]).solve()[0]
        if step.merit.falls_short or not 0 < step.firing.total < _DEAREST * flight.firing.total:
            break
        for epoch in sorted({start, min(step.firing.epochs[0], starts[-1])}):
            epochs.append(epoch)
            costs.append(step.firing.total)
    return Curve(np.array(epochs), np.array(costs))
