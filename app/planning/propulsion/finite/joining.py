"""Rounding freely steered thrust to arcs: a run of cells is cut only where that saves enough."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from app.astro.constants import Floats
from app.planning.schedule import Schedule

_STEADY = 0.998  # The least share of the fuel that sum-up rounding must keep in one direction.
_IDLE = 1e-4  # Of the largest cell's size.


class Joining:
    """Cells are indexed by the fuel spent before them, so that a cut may fall inside a cell.

    `m_s2` is the engine's acceleration in each cell, and `rates` is the orbit's, in rad/s.
    """

    def __init__(self, cells: Schedule, m_s2: Floats, rates: Floats) -> None:
        kept = cells.sizes > _IDLE * cells.sizes.max()
        cells, self._m_s2, self._rates = cells.only(kept), m_s2[kept], rates[kept]
        self._cells, times = cells, cells.epochs - cells.epochs[0]
        self._places = np.append(0.0, np.cumsum(cells.sizes))
        moments = cells.sizes[:, None] * np.column_stack((times, times**2))
        lengths = np.linalg.norm(cells.rtn, axis=1)
        self._sums = _running(np.column_stack((cells.rtn, lengths, moments)))

    def arcs(self, worth_m_s: float, largest_m_s: float) -> Schedule:
        """Return arcs of up to `largest_m_s`, with one more wherever it saves `worth_m_s`."""
        cells = self._cells
        breaks = np.flatnonzero(cells.starts[1:] > cells.stops[:-1] + 0.5 * cells.lengths[1:]) + 1
        edges = [0.0]
        for run in itertools.pairwise([0, *breaks.tolist(), len(cells.epochs)]):
            for first, last in self._places[list(self._parts(*run, worth_m_s))]:
                edges += list(
                    np.linspace(first, last, 1 + math.ceil((last - first) / largest_m_s))[1:]
                )
        return self._between(np.array(edges))

    def summed_up(self, count: int) -> Schedule | None:
        """Return equal arcs by sum-up rounding: each stands for the next equal share of the fuel.

        Return None if the cells within a share point different ways, so that one arc would not do.
        """
        edges = np.linspace(0.0, self._places[-1], count + 1)
        sums = self._shares(edges, self._sums)
        is_steady = np.linalg.norm(sums[:, :3], axis=1).sum() > _STEADY * sums[:, 3].sum()
        return self._between(edges) if is_steady else None

    def _shares(self, edges: Floats, sums: Floats) -> Floats:
        return np.diff([np.interp(edges, self._places, each) for each in sums.T]).T

    def _parts(self, first: int, after: int, worth_m_s: float) -> Iterator[tuple[int, int]]:
        waiting = [(first, after)]
        while waiting:
            first, after = waiting.pop()
            # Halving an arc leaves a quarter of its loss.
            if after - first < 2 or 0.75 * self._loss_m_s(first, np.array([after]))[0] < worth_m_s:
                yield first, after
                continue
            cuts = np.arange(first + 1, after)
            cuts = cuts[len(cuts) // 4 : len(cuts) - len(cuts) // 4]
            cut = int(cuts[np.argmin(self._loss_m_s(first, cuts) + self._loss_m_s(cuts, after))])
            waiting += [(cut, after), (first, cut)]

    def _loss_m_s(self, first: np.ndarray | int, after: np.ndarray | int) -> Floats:
        """Estimate the steering loss of one direction, plus that of gathering throttled thrust."""
        size = self._places[after] - self._places[first]
        sums = self._sums[after] - self._sums[first]
        turning = sums[:, 3] - np.linalg.norm(sums[:, :3], axis=1)
        spread_s2 = sums[:, 5] / size - (sums[:, 4] / size) ** 2
        spread_s2 -= (size / self._m_s2[first]) ** 2 / 12 + self._cells.lengths[first] ** 2 / 4
        return np.asarray(turning + size * (spread_s2 * self._rates[first] ** 2 / 4).clip(0, 1))

    def _between(self, edges: Floats) -> Schedule:
        cells, sizes = self._cells, np.diff(edges)
        rtn, _, moment, _ = np.split(self._shares(edges, self._sums), [3, 4, 5], axis=1)
        epochs = cells.epochs[0] + moment[:, 0] / sizes
        if cells.firings is not None:
            return Schedule(epochs, rtn, sizes, self._shares(edges, _running(cells.firings)))
        return Schedule(epochs, rtn * (sizes / np.linalg.norm(rtn, axis=1))[:, None], sizes)


def _running(values: Floats) -> Floats:
    return np.vstack((0 * values[0], np.cumsum(values, axis=0)))
