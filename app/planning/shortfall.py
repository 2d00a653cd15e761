"""About how much thrust, or time, would do where an engine has too little."""

import math

import numpy as np

from app.astro.constants import DAY_S
from app.planning.linear import Linearisation
from app.planning.prices import TOP_PRICE
from app.planning.propulsion.allowed_time import AllowedTime
from app.planning.propulsion.engine import Engine
from app.planning.propulsion.steered import SteeredLinearisation

_MOST_FACTOR, _WITHIN = 1e9, 1.02
_SPARE = 1.05  # Arcs of fixed direction need a little more than freely steered thrust.


def thrust_advice(linear: Linearisation) -> str | None:
    """For freely steered thrust that falls short. None unless more thrust would meet everything."""
    if not isinstance(linear, SteeredLinearisation) or len(linear.epochs) == 0:
        return None
    thrust_n, caps = Engine.of(linear.alternative.task).thrust_n, linear.caps

    def dual_if_short(factor: float) -> np.ndarray | None:
        step, optimum = linear.with_more_thrust(factor).priced(TOP_PRICE).solve()
        return optimum.dual if step.merit.falls_short else None

    low, high = 1.0, 2.0
    if (y := dual_if_short(low)) is None:
        return None
    while (short := dual_if_short(high)) is not None:
        if high > _MOST_FACTOR:
            return None
        low, high, y = high, high * max(high, 2.0), short
    while high > _WITHIN * low:
        middle = math.sqrt(low * high)
        short = dual_if_short(middle)
        low, high, y = (low, middle, y) if short is None else (middle, high, short)
    factor = _SPARE * high
    advice = f"the thrust is too little: about {_rounded_up(factor * thrust_n):g} N would do"
    if np.ptp(linear.flight.row_epochs[np.abs(y) > 1e-6 * np.abs(y).max()]) > 0:
        return advice  # It must keep up with something, and more time would not help.
    # What thrust achieves grows as the time for an orbit's size, and as its square for a phase.
    (first, last), bought = (
        AllowedTime(linear.alternative.task).span,
        caps * linear.problem.primer(y),
    )
    later = bought[linear.epochs > (first + last) / 2].sum()
    power = float(np.clip(math.log2(bought.sum() / max(later, 1e-300)), 1, 2))
    needed_s = (last - first) * factor ** (1 / power)
    unit, seconds = ("days", DAY_S) if needed_s > 2 * DAY_S else ("hours", 3600.0)
    return (
        f"{advice}, or about {_rounded_up(needed_s / seconds):g} {unit} from epochs.start to "
        f"epochs.stop in place of {(last - first) / seconds:.3g}"
    )


def _rounded_up(value: float) -> float:
    """To two figures."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(value / unit) * unit
