"""About how much thrust, or time, would do where an engine has too little."""

import math
from dataclasses import replace

import numpy as np

from app.astro.constants import DAY_S, Floats
from app.planning.propulsion.finite.engine import Engine
from app.planning.propulsion.finite.steered import SteeredSubproblem
from solver.conic.duty_cycle import throttled

_MOST_FACTOR, _WITHIN, _NEAR_EVEN = 1e9, 1.02, 1.1
_SPARE = 1.05  # Arcs of fixed direction need a little more than freely steered thrust.


def thrust_advice(cells: SteeredSubproblem, span: tuple[float, float]) -> str | None:
    """Bisect on the thrust. Return None unless more of it would meet every requirement."""
    if len(cells.epochs) == 0:
        return None
    thrust_n, caps, (first, last) = Engine.of(cells.flight.task).thrust_n, cells.caps, span
    if (y := _dual_if_short(cells, 1.0)) is None:
        return None
    high = math.inf
    if cells.problem.duty:  # An even throttle is far quicker to solve, and usually as good.
        high = _least_factor(replace(cells, problem=throttled(cells.problem)), y)[0]
    if high == math.inf or _dual_if_short(cells, high / _NEAR_EVEN) is None:
        high, y = _least_factor(cells, y)
    if high == math.inf:
        return None
    factor = _SPARE * high
    advice = f"the thrust is too little: about {_rounded_up(factor * thrust_n):g} N would do"
    if not y.any() or np.ptp(cells.flight.epochs[np.abs(y) > 1e-6 * np.abs(y).max()]) > 0:
        return advice  # It must keep up with something, and more time would not help.
    # What thrust achieves grows as the time for an orbit's size, and as its square for a phase.
    reach = caps * cells.problem.primer(y)
    later = reach[cells.epochs > (first + last) / 2].sum()
    power = float(np.clip(math.log2(reach.sum() / max(later, 1e-300)), 1, 2))
    needed_s = (last - first) * factor ** (1 / power)
    unit, seconds = ("days", DAY_S) if needed_s > 2 * DAY_S else ("hours", 3600.0)
    return (
        f"{advice}, or about {_rounded_up(needed_s / seconds):g} {unit} from epochs.start to "
        f"epochs.stop in place of {(last - first) / seconds:.3g}"
    )


def _dual_if_short(cells: SteeredSubproblem, factor: float) -> Floats | None:
    step = cells.changed(caps=factor * cells.caps).solve()
    return step.multipliers if step.merit.falls_short else None


def _least_factor(cells: SteeredSubproblem, y: Floats) -> tuple[float, Floats]:
    """Return how many times the thrust would do, and the multipliers where a little less fails."""
    low, high = 1.0, 2.0
    while (short := _dual_if_short(cells, high)) is not None:
        if high > _MOST_FACTOR:
            return math.inf, y
        low, high, y = high, high * max(high, 2.0), short
    while high > _WITHIN * low:
        middle = math.sqrt(low * high)
        short = _dual_if_short(cells, middle)
        low, high, y = (low, middle, y) if short is None else (middle, high, short)
    return high, y


def _rounded_up(value: float) -> float:
    """Round up to two significant figures."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(value / unit) * unit
