"""The limits on when arcs may burn, as linear constraints on their times."""

from typing import NamedTuple

import numpy as np

from app.astro.constants import Floats
from app.planning.schedule import Schedule
from app.planning.task import Constraints, DutyCycle

# Plans aim this far inside each limit: times are written to the microsecond, and shadows move.
MARGIN_S, _SHADOW_MARGIN_S = 2e-3, 0.1
_ROUNDING_S = 5e-6
_MOST_MOVED = 0.02  # Of the usual arc's length.


class Limit(NamedTuple):
    """Linear inequalities, each with a slack of `room_s`.

    Each term is an index into the arcs and a coefficient: on their `centres`, on their `durations`,
    or on the time burnt `before` each. Those of `edges` are on the windows' flattened edges.
    """

    room_s: Floats
    centres: tuple[tuple[np.ndarray, float], ...] = ()
    durations: tuple[tuple[np.ndarray, float], ...] = ()
    before: tuple[tuple[np.ndarray, float], ...] = ()
    edges: tuple[tuple[np.ndarray, float], ...] = ()
    margin_s: float = MARGIN_S


def limits_on(arcs: Schedule, windows: Floats, constraints: Constraints) -> list[Limit]:
    """Each arc stays in the window that it is in, or nearest to, and they keep their order."""
    starts, stops, each = arcs.starts, arcs.stops, np.arange(len(arcs.epochs))
    place = np.searchsorted((windows[1:, 0] + windows[:-1, 1]) / 2, arcs.epochs)
    opens, closes = windows[place].T
    margin_s = MARGIN_S
    if constraints.sunlit_only:  # Shadows that have moved over the arcs will move again.
        moved_s = np.maximum(opens - starts, stops - closes).max(initial=0.0)
        margin_s = _SHADOW_MARGIN_S + min(moved_s, _MOST_MOVED * float(np.median(arcs.lengths)))
    rest_s = starts[1:] - stops[:-1] - (constraints.min_spacing_s or 0.0)
    earlier, later = each[:-1], each[1:]
    limits = [
        Limit(starts - opens, ((each, -1),), ((each, 0.5),), (), ((2 * place, 1),), margin_s),
        Limit(closes - stops, ((each, 1),), ((each, 0.5),), (), ((2 * place + 1, -1),), margin_s),
        Limit(rest_s, ((earlier, 1), (later, -1)), ((earlier, 0.5), (later, 0.5))),
    ]
    if constraints.duty_cycle:
        limits += _duty_limits(arcs, constraints.duty_cycle)
    return limits


def growth_s(arcs: Schedule, windows: Floats, constraints: Constraints) -> Floats:
    """Return how much longer each arc may be about its centre, if its neighbours grow too."""
    opening, closing, rest, *_ = (
        each.room_s - each.margin_s for each in limits_on(arcs, windows, constraints)
    )
    rest = np.pad(rest, 1, constant_values=np.inf)
    return np.asarray(np.min([2 * opening, 2 * closing, rest[:-1], rest[1:]], axis=0))


def _duty_limits(arcs: Schedule, duty: DutyCycle) -> list[Limit]:
    """The fullest windows open at an ignition. Each holds some whole arcs and part of the next."""
    starts, first = arcs.starts, np.arange(len(arcs.epochs))
    before = np.append(0.0, np.cumsum(arcs.lengths))
    after = np.searchsorted(arcs.stops, starts + duty.within_s, "right")
    whole_s = duty.on_s - (before[after] - before[first])
    several = after > first + 1  # One arc alone has a limit of its own.
    wholes = Limit(whole_s[several], before=((after[several], 1), (first[several], -1)))
    has_next = after < len(starts)
    first, after, whole_s = first[has_next], after[has_next], whole_s[has_next]
    with_part = Limit(
        whole_s - (starts[first] + duty.within_s - starts[after]),
        centres=((first, 1), (after, -1)),
        durations=((first, -0.5), (after, 0.5)),
        before=((after, 1), (first, -1)),
    )
    return [wholes, with_part]


def overrun_s(room_s: Floats) -> float:
    """Return how far limits with this slack are violated, or may be once times are rounded."""
    return float((_ROUNDING_S - room_s).clip(0.0).sum())
