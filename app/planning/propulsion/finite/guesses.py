"""First guesses at a set of arcs: fresh from freely steered thrust, or beside a set in hand."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from app.astro.constants import Floats
from app.planning.propulsion.finite.arcs import rank_factor
from app.planning.propulsion.finite.controls import rates_at
from app.planning.propulsion.finite.engine import Engine
from app.planning.propulsion.finite.even_arcs import even_arcs
from app.planning.propulsion.finite.joining import Joining
from app.planning.propulsion.finite.steered import SteeredSubproblem
from app.planning.schedule import Schedule
from solver.staged.problem import Burns

MOST_ARCS = 2000
# From one count of even arcs to the next: further, once a guess is this near the cells' cost.
_LADDER, _LADDER_WITH_PLAN, _GOOD = 1.4, 3.0, 1.005
_NEW_SHARE = 0.1  # An added arc starts at this share of the mean size.
_NEW_APART = 10  # Cells, between two places at which one is tried.


def fewest_arcs(steered: SteeredSubproblem, total_m_s: float) -> int:
    """Return how many arcs of the largest size it takes to spend this much."""
    m_s2 = float((steered.caps / steered.widths).max())
    most = Engine.of(steered.flight.task).size_limits_m_s(m_s2)[1]
    return math.ceil(total_m_s / min(most, float(np.diff(steered.windows).max()) * m_s2))


def fresh_guesses(
    steered: SteeredSubproblem, cells: Schedule, overhead: Callable[[], float], seed: int
) -> Iterator[Schedule]:
    """Yield the cells joined into arcs, and then sets of even arcs, with the fewest first.

    `overhead` returns the best score so far over the cells' cost. A count of arcs whose
    `rank_factor` is larger than that cannot win, so it is skipped.
    """
    task, path = steered.flight.task, steered.flight.path
    m_s2 = np.interp(cells.epochs, steered.epochs, steered.caps / steered.widths)
    least, most = Engine.of(task).size_limits_m_s(float(m_s2.min()))
    fewest = fewest_arcs(steered, cells.total)
    if least > most or fewest > MOST_ARCS:
        return
    joining = Joining(cells, m_s2, rates_at(path, cells.epochs))
    count = len(joining.arcs(math.inf, most).epochs)
    for _ in range(2):  # What an arc is worth depends on how many there are.
        worth_m_s = cells.total * (rank_factor(count + 1) / rank_factor(count) - 1)
        count = len(joining.arcs(worth_m_s, most).epochs)
    allowed = min(task.constraints.max_burns or MOST_ARCS, MOST_ARCS)
    joined = _largest(joining.arcs(worth_m_s, most), allowed, least / 2)
    if rank_factor(len(joined.epochs)) < overhead():
        yield joined
    on_s, rates = float((cells.sizes / m_s2).sum()), rates_at(path, steered.epochs)
    growth = _LADDER_WITH_PLAN if overhead() < _GOOD * rank_factor(count) else _LADDER
    for rung in _ladder(fewest, min(allowed, 2 * max(count, fewest) + 4), growth):
        if rank_factor(rung) < overhead() and task.tuning.arcs.even_arcs:
            yield from even_arcs(steered, rung, on_s, (least, most), rates, seed)


def guesses_beside(steered: SteeredSubproblem, y: Floats) -> Iterator[Schedule]:
    """Yield the flight's arcs with some dropped, two merged, one split, or one added.

    An arc is added where the primer of their multipliers `y` is highest.
    """
    arcs, most = steered.flight.schedule, steered.flight.task.constraints.max_burns
    each = np.arange(count := len(arcs.epochs))
    if count > 1 and steered.flight.task.tuning.arcs.remove_arcs:
        for smallest in np.argsort(arcs.sizes)[:2]:
            yield arcs.only(each != smallest)
        for fewer in {count // 3, count // 8} - {0, 1}:
            yield from _without(arcs, fewer)
        for first in np.argsort(arcs.starts[1:] - arcs.stops[:-1])[:2]:
            yield _merged(arcs, first)
    if 0 < count < (most or math.inf) and steered.flight.task.tuning.arcs.add_arcs:
        yield _split(arcs, int(np.argmax(arcs.lengths)))
        yield from _with_another(steered, y)


def _with_another(steered: SteeredSubproblem, y: Floats) -> Iterator[Schedule]:
    task, arcs, problem = steered.flight.task, steered.flight.schedule, steered.problem
    m_s2 = steered.caps[0] / steered.widths[0]
    size = max(_NEW_SHARE * arcs.sizes.mean(), Engine.of(task).size_limits_m_s(m_s2)[0])
    clear_s = (task.constraints.min_spacing_s or 0) + size / m_s2 / 2
    begun = np.searchsorted(arcs.starts - clear_s, steered.epochs)
    primer = problem.primer(y) * (begun == np.searchsorted(arcs.stops + clear_s, steered.epochs))
    for _ in range(2):
        if primer[cell := int(np.argmax(primer))] <= 1:
            return
        vector, thrusters = problem.primer_vectors(y)[cell], problem.thrusters
        burn = Burns(np.array([cell]), size * vector[None] / primer[cell])
        if thrusters is not None:
            firings = size * np.eye(len(thrusters))[[np.argmax(thrusters @ vector)]]
            burn = Burns(burn.epochs, firings @ thrusters, firings)
        yield _together(arcs, steered.schedule_of(burn))
        primer[max(cell - _NEW_APART, 0) : cell + _NEW_APART] = 0.0


def _ladder(fewest: int, most: float, growth: float) -> list[int]:
    """Return counts of arcs to try, in steps that start small and grow by this factor."""
    counts, extra = {int(min(fewest, most)), int(most)}, 1.0
    while fewest + extra < most:
        counts.add(fewest + int(extra))
        extra = max(extra + 1, growth * extra, fewest / 16)
    return sorted(counts)


def _largest(arcs: Schedule, count: int, least_m_s: float) -> Schedule:
    kept = np.argsort(-arcs.sizes)[:count]
    return arcs.only(np.sort(kept[arcs.sizes[kept] >= min(least_m_s, arcs.sizes.max())]))


def _without(arcs: Schedule, count: int) -> Iterator[Schedule]:
    """Drop `count` arcs: the smallest, the first, the middle or the last. Enlarge the rest."""
    each = np.arange(len(arcs.epochs))
    for order in (np.argsort(arcs.sizes), each, np.argsort(abs(each - each.mean())), each[::-1]):
        kept = arcs.only(np.sort(order[count:]))
        yield kept.scaled(np.full(len(kept.epochs), arcs.total / kept.total))


def _split(arcs: Schedule, place: int) -> Schedule:
    each = np.append(np.arange(len(arcs.epochs)), place)
    halves = arcs.only(each).scaled(np.where(each == place, 0.5, 1.0))
    halves.epochs[[place, -1]] += np.array([-0.25, 0.25]) * arcs.lengths[place]
    return halves


def _merged(arcs: Schedule, first: int) -> Schedule:
    """Return the arcs, with this one and the next merged."""
    is_pair = np.isin(np.arange(len(arcs.epochs)), (first, first + 1))
    pair = arcs.only(is_pair)
    epochs, rtn = np.array([pair.sizes @ pair.epochs / pair.total]), pair.rtn.sum(0, keepdims=True)
    one = Schedule(epochs, rtn, np.linalg.norm(rtn, axis=1))
    if pair.firings is not None:
        one = Schedule(epochs, rtn, np.array([pair.total]), pair.firings.sum(0, keepdims=True))
    return _together(arcs.only(~is_pair), one)


def _together(first: Schedule, second: Schedule) -> Schedule:
    def both(name: str) -> Floats:
        return np.concatenate((getattr(first, name), getattr(second, name)))

    firings = None if first.firings is None else both("firings")
    return Schedule(both("epochs"), both("rtn"), both("sizes"), firings)
