"""Quantities that must stay between limits at all times.

Each is sampled on a grid, and its peaks between the samples are found. A peak near a limit gets a
row, and more rows close on either side, because the next step will move it a little.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from app.astro.constants import Floats
from app.astro.revolutions import swept_rad
from app.astro.time import brief
from app.astro.trajectory import Check, Trajectory
from app.planning.requirements.base import Obstacle, Requirement, Rows
from app.planning.result import Band, Curve, Excursion, Held, Plan
from solver.staged import Limits

_PER_ORBIT, _FEWEST_STEPS = 16, 16
_REACH = 1.1  # In half-steps from the middle: a vertex this near may stand for a peak in the step.
_BESIDE_A_PEAK = np.array([0, *(side / part for part in (3, 12, 48) for side in (-1, 1))])  # Steps.
_PROBES = np.linspace(0, 1, 10)[1:-1]
_NARROWINGS = 4  # Each leaves 2/9 of a bracket.
_FAR_OUTSIDE = 30  # Times the fall from a peak to the next sample.
_CURVE_POINTS = 3000


class Trace(NamedTuple):
    """One quantity on one path, in metres: when to sample it, and a way to read it.

    `read` gives values and their derivatives by the state. Where those are no guide, `steadied`
    changes them in place, and gives the slack that each limit then needs. A quantity that is not
    `is_continuous` exists only at its samples.
    """

    epochs: Floats
    read: Callable[[Floats], tuple[Floats, Floats]]
    steadied: Callable[[Floats, Floats, Floats], Floats] | None = None
    is_continuous: bool = True


@dataclass(frozen=True)
class CorridorRows(Rows):
    """`bands` is the index of the band that each row belongs to."""

    bands: np.ndarray
    excursions: tuple[Excursion, ...]


def grid_along(path: Trajectory, start: float, stop: float) -> Floats:
    """Epochs at even steps of the angle swept, so that they crowd about a perigee."""
    swept, edges = np.append(0.0, np.cumsum(swept_rad(path.ends[..., 0]))), path.edges[1:]
    first, last = np.interp([start, stop], edges, swept)
    count = 2 + max(math.ceil(_PER_ORBIT * (last - first) / math.tau), _FEWEST_STEPS)
    inner = np.interp(np.linspace(first, last, count)[1:-1], swept, edges)
    return np.unique([start, *inner.clip(start, stop), stop])


def with_burns(grid: Floats, path: Trajectory) -> Floats:
    """A burn puts a corner in a curve, and a corner may be a peak."""
    burns = path.edges[1:][path.edges[1:] == path.edges[:-1]]
    return np.union1d(grid, burns[(burns > grid[0]) & (burns < grid[-1])])


class Corridor(Requirement):
    """A plan aims `margin_m` and a hundred-thousandth of the half-width inside each limit."""

    bands: tuple[Band, ...]
    margin_m: float
    fix: ClassVar[str]

    @abstractmethod
    def traces(self, path: Trajectory, check: Check) -> Iterator[Trace]:
        """One for each band, from its start to its stop or to the end of the path."""

    def rows(self, path: Trajectory, check: Check) -> CorridorRows:
        parts, excursions = [], []
        for i, (band, trace) in enumerate(zip(self.bands, self.traces(path, check), strict=True)):
            check()
            epochs = _watched(band, trace) if trace.is_continuous else trace.epochs
            values, slopes = trace.read(epochs)
            excursions.append(_excursion(band, trace, epochs, values))
            slack = trace.steadied(epochs, values, slopes) if trace.steadied else 0 * epochs
            columns = epochs, values, slopes, slack, np.full(len(epochs), i)
            parts.append([each[slack < math.inf] for each in columns])
        epochs, values, slopes, slack, owners = map(np.concatenate, zip(*parts, strict=True))
        lower, upper = np.array([band.limits_m for band in self.bands])[owners].T
        half_m = (upper - lower) / 2
        margin = np.minimum(self.margin_m + 1e-5 * np.nan_to_num(half_m, posinf=0), 0.01 * half_m)
        lower, upper = lower - slack, upper + slack
        limits, aim = Limits(lower, upper), Limits(lower + margin, upper - margin)
        return CorridorRows(epochs, values, slopes, limits, aim, limits, owners, tuple(excursions))

    def values_like(self, rows: Rows, path: Trajectory, check: Check) -> Floats:
        assert isinstance(rows, CorridorRows)
        traces = enumerate(self.traces(path, check))
        return np.concatenate([trace.read(rows.epochs[rows.bands == i])[0] for i, trace in traces])

    def obstacle(self, rows: Rows, direction: Floats) -> Obstacle:
        assert isinstance(rows, CorridorRows)
        matters = np.flatnonzero(np.abs(direction) >= 1e-4 * np.abs(direction).max())
        row = matters[np.argmax(rows.epochs[matters])]
        band, when = self.bands[rows.bands[row]], brief(round(rows.epochs[row]))
        side = band.sides[bool(direction[row] < 0)]
        what = f"keep {band.field} at {when}, when the satellite is outside it {side}"
        return Obstacle(what, self.fix, band.field)

    def reported(self, plan: Plan, rows: Rows, uncorrected: Rows) -> Plan:
        assert isinstance(rows, CorridorRows) and isinstance(uncorrected, CorridorRows)
        held = map(Held, self.bands, rows.excursions, uncorrected.excursions)
        return replace(plan, held=(*plan.held, *held))

    def curves(self, path: Trajectory, check: Check) -> Iterator[Curve]:
        """A long one is thinned to the least and the greatest of each run of samples."""
        for band, trace in zip(self.bands, self.traces(path, check), strict=True):
            epochs = trace.epochs
            if trace.is_continuous and 1 < len(epochs) < _CURVE_POINTS:
                places = np.arange(0, len(epochs) - 0.99, 1 / min(8, _CURVE_POINTS // len(epochs)))
                epochs = np.interp(places, np.arange(len(epochs)), epochs)
            values = trace.read(epochs)[0]
            if (run := 2 * len(epochs) // _CURVE_POINTS) > 2:
                runs = np.pad(values, (0, -len(values) % run), "edge").reshape(-1, run)
                kept = np.unique([runs.argmin(1), runs.argmax(1)] + run * np.arange(len(runs)))
                epochs, values = epochs[kept], values[kept]
            yield Curve(epochs, values / band.metres)


def _outside_m(band: Band, values: Floats) -> Floats:
    """How far beyond the nearer limit each value is. It is negative inside."""
    lower, upper = band.limits_m
    return np.maximum(lower - values, values - upper)


def _watched(band: Band, trace: Trace) -> Floats:
    """The samples, the highest peak, and each peak that is near a limit with its neighbours.

    The curve is smooth between two samples, so a parabola through their middle shows any peak.
    """
    epochs, (lower, upper) = trace.epochs, band.limits_m
    if len(epochs) < 2:
        return epochs
    values, middles = (trace.read(each)[0] for each in (epochs, (epochs[1:] + epochs[:-1]) / 2))
    rise, bulge = np.diff(values), middles - (values[1:] + values[:-1]) / 2
    inner = np.flatnonzero(np.abs(rise) < 4 * _REACH * np.abs(bulge))
    tops, fall = middles[inner] + rise[inner] ** 2 / (16 * bulge[inner]), 8 * np.abs(bulge[inner])
    outside = np.where(bulge[inner] > 0, tops - upper, lower - tops)
    is_near = (outside > -fall) & (outside < _FAR_OUTSIDE * fall)
    is_kept = is_near | (outside + fall / 4 >= _outside_m(band, values).max())
    peaks, is_near = inner[is_kept], is_near[is_kept]
    first, last, signs = epochs[peaks], epochs[peaks + 1], np.sign(bulge[peaks, None])
    step, best = last - first, first
    for _ in range(_NARROWINGS):
        probes, gap = first[:, None] + np.outer(last - first, _PROBES), (last - first) * _PROBES[0]
        heights = signs * trace.read(probes.ravel())[0].reshape(probes.shape)
        best = probes[np.arange(len(peaks)), heights.argmax(axis=1)]
        first, last = best - gap, best + gap
    beside = (best[:, None] + np.outer(step, _BESIDE_A_PEAK))[is_near]
    return np.unique(np.concatenate((epochs, best, beside.ravel())).clip(epochs[0], epochs[-1]))


def _excursion(band: Band, trace: Trace, epochs: Floats, values: Floats) -> Excursion:
    if len(epochs) == 0:
        return Excursion(0.0, band.start, leaves=band.start)  # The path fell before then.
    outside = _outside_m(band, values)
    worst, out = int(outside.argmax()), int((outside > 0).argmax())
    excursion = Excursion(float(values[worst] / band.metres), float(epochs[worst]))
    if outside[worst] <= 0:
        return excursion
    inside, leaves = epochs[max(out - 1, 0)], epochs[out]
    if trace.is_continuous and out:
        probes = np.linspace(inside, leaves, 64)
        heights = _outside_m(band, trace.read(probes)[0])
        leaves = np.interp(0.0, np.maximum.accumulate(heights), probes)
    return replace(excursion, leaves=float(leaves), side=band.side(values[out]))
