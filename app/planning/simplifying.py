"""Among steps that cost the same to within the optimality tolerance, the simplest to fly."""

from dataclasses import replace

from app.astro.constants import Floats
from app.planning.flights import Merit
from app.planning.linear import Linearisation, Step

# Shares of the room that may go on fewer burns, and then on keeping their times.
_FOR_FEWER, _FOR_SAME_TIMES = 0.67, 0.89
_MOST_TRIES = 12


def simplest(linear: Linearisation, best: Step, room: float) -> Step:
    """The times already flown if they will do, since the linearisation is most exact there.
    Otherwise the best ones, without those that can be spared. `room` is a share of the cost."""

    def on(epochs: Floats, share: float) -> Step | None:
        linear.budget.check()
        step = linear.at(epochs).facing(best).solve()[0]
        will_do = step.merit <= Merit(
            best.merit.falls_short, (1 + share * room) * best.merit.cost_m_s
        )
        firing = replace(step.firing, method=best.firing.method)
        return replace(step, firing=firing) if will_do else None

    flown, propulsion = linear.flight.firing.epochs, linear.alternative.propulsion
    if 0 < len(flown) < len(linear.epochs) and (held := on(flown, _FOR_SAME_TIMES)):
        return held
    step, tried = best, set[float]()
    while len(tried) < _MOST_TRIES:
        spare = [epoch for epoch in propulsion.spare_epochs(step.firing) if epoch not in tried]
        if not spare:
            break
        tried.add(spare[0])
        step = on(step.firing.epochs[step.firing.epochs != spare[0]], _FOR_FEWER) or step
    return step
