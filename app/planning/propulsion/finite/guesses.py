"""First guesses at a set of arcs: fresh from freely steered thrust, or beside a set in hand."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from app.astro.constants import Floats
from app.planning.propulsion.finite.arcs import score_m_s
from app.planning.propulsion.finite.controls import rates_at
from app.planning.propulsion.finite.engine import Engine
from app.planning.propulsion.finite.even_arcs import even_arcs
from app.planning.propulsion.finite.joining import Joining
from app.planning.propulsion.finite.steered import SteeredSubproblem
from app.planning.schedule import Schedule
from solver.staged.problem import Burns

MOST_ARCS = 2000
_LADDER = 1.4  # From one count of even arcs to the next.
_MANY_CELLS = 1000  # About 25 revolutions.
_AVERAGED = (1, 2, 4, 8, 16, 32, 48, 96, 192)  # Times the fewest arcs.
_NEW_SHARE = 0.1  # An added arc starts at this share of the mean size.
_NEW_APART = 10  # Cells, between two places at which one is tried.


def fewest_arcs(steered: SteeredSubproblem, total_m_s: float) -> int:
    """Return how many arcs of the largest size it takes to spend this much."""
    m_s2 = float((steered.caps / steered.widths).max())
    most = Engine.of(steered.flight.task).size_limits_m_s(m_s2)[1]
    return math.ceil(total_m_s / min(most, float(np.diff(steered.windows).max()) * m_s2))


class Rounding:
    """Ways to round freely steered thrust, which is `cells`, to arcs. `seed` is the round."""

    def __init__(self, steered: SteeredSubproblem, cells: Schedule, seed: int) -> None:
        self._steered, self._cells, self._task = steered, cells, steered.flight.task
        self._m_s2 = np.interp(cells.epochs, steered.epochs, steered.caps / steered.widths)
        self._least, self._most = Engine.of(self._task).size_limits_m_s(float(self._m_s2.min()))
        self._fewest = fewest_arcs(steered, cells.total)
        self._allowed = min(self._task.constraints.max_burns or MOST_ARCS, MOST_ARCS)
        self.is_possible = self._least <= self._most and self._fewest <= MOST_ARCS
        self._seed = seed

    @functools.cached_property
    def can_average(self) -> bool:
        """Whether the thrust keeps one direction for many revolutions, with nothing in its way.

        Only its mean over each revolution matters then, as in the orbit-averaged problem. If that
        did not give a plan in the first round, it is not tried again.
        """
        cells = self._cells.lengths.sum() / self._steered.widths.max()
        is_long = cells > _MANY_CELLS and len(self._steered.windows) == 1
        if not is_long or self._seed:
            return False
        arcs = self._joining.summed_up(max(self._fewest, _MANY_CELLS // 40))
        spacing_s = self._task.constraints.min_spacing_s or 0.0
        if arcs is None or not spacing_s:
            return arcs is not None
        fewest = self._joining.summed_up(self._fewest) or arcs
        rests_s = np.diff(fewest.epochs) - fewest.sizes[1:] / self._m_s2.max()
        return bool((rests_s >= spacing_s).all())

    @functools.cached_property
    def _joining(self) -> Joining:
        rates = rates_at(self._steered.flight.path, self._cells.epochs)
        return Joining(self._cells, self._m_s2, rates)

    @functools.cached_property
    def _all_joined(self) -> Schedule:
        cells, joining = self._cells, self._joining
        arcs = joining.arcs(math.inf, self._most)
        for _ in range(2):  # What one more arc is worth depends on how many there are.
            count = len(arcs.epochs)
            now, then = (score_m_s(self._task, cells.total, n) for n in (count, count + 1))
            arcs = joining.arcs(then - now, self._most)
        return arcs

    def joined(self) -> Schedule:
        """Return each run of cells as an arc, or as several. Too many or too small are dropped.

        So is one in a window that is too short for the least size.
        """
        arcs, windows = self._all_joined, self._steered.windows
        room_s = np.diff(windows)[np.searchsorted(windows[:, 0], arcs.epochs) - 1, 0]
        if (fits := room_s * self._m_s2.min() >= self._least).any():
            arcs = arcs.only(fits)
        kept = np.argsort(-arcs.sizes)[: self._allowed]
        return arcs.only(np.sort(kept[arcs.sizes[kept] >= min(self._least / 2, arcs.sizes.max())]))

    def counts(self) -> list[int]:
        """Return the counts of even arcs that are worth trying, in steps that grow."""
        fewest = self._fewest
        if self.can_average:  # Whole multiples of the fewest keep a duty cycle.
            return sorted({min(fewest * times, self._allowed) for times in _AVERAGED})
        most = min(self._allowed, 2 * max(len(self._all_joined.epochs), fewest) + 4)
        counts, extra = {min(fewest, most), most}, 1.0
        while fewest + extra < most:
            counts.add(fewest + int(extra))
            extra = max(extra + 1, _LADDER * extra, fewest / 16)
        return sorted(counts)

    def even(self, count: int) -> list[Schedule]:
        if self.can_average and (arcs := self._joining.summed_up(count)):
            return [arcs]
        steered, on_s = self._steered, float((self._cells.sizes / self._m_s2).sum())
        rates = rates_at(steered.flight.path, steered.epochs)
        return even_arcs(steered, count, on_s, (self._least, self._most), rates, self._seed)


def thinned(arcs: Schedule) -> Schedule:
    """Drop the smallest third of the arcs, and enlarge the others to make up for them."""
    kept = arcs.only(np.sort(np.argsort(arcs.sizes)[math.ceil(len(arcs.sizes) / 3) :]))
    return kept.scaled(np.full(len(kept.epochs), arcs.total / kept.total))


def guesses_beside(steered: SteeredSubproblem, y: Floats) -> Iterator[Schedule]:
    """Yield the flight's arcs with the longest split, or with one added.

    An arc is added where the primer of their multipliers `y` is highest.
    """
    arcs, most = steered.flight.schedule, steered.flight.task.constraints.max_burns
    if 0 < len(arcs.epochs) < (most or math.inf) and steered.flight.task.tuning.arcs.add_arcs:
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


def _split(arcs: Schedule, place: int) -> Schedule:
    each = np.append(np.arange(len(arcs.epochs)), place)
    halves = arcs.only(each).scaled(np.where(each == place, 0.5, 1.0))
    halves.epochs[[place, -1]] += np.array([-0.25, 0.25]) * arcs.lengths[place]
    return halves


def _together(first: Schedule, second: Schedule) -> Schedule:
    def both(name: str) -> Floats:
        return np.concatenate((getattr(first, name), getattr(second, name)))

    firings = None if first.firings is None else both("firings")
    return Schedule(both("epochs"), both("rtn"), both("sizes"), firings)
