"""Path constraints: quantities that must stay between limits at all times.

Each is sampled on a grid, and its peaks between the samples are found. Every sample is a
constraint. So is each peak near a limit, with more close on either side, since a step moves it.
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
from app.planning.requirements.base import Cause, Evaluation, Kind
from app.planning.result import Band, Curve, Excursion, Held, Outcome, Plan, Series
from app.planning.setup.baseline import Baseline
from solver.staged.problem import Limits

_PER_ORBIT, _FEWEST_STEPS = 16, 16
_REACH = 1.1  # A parabola's vertex within this many half-steps of the middle may be a peak.
_BESIDE_A_PEAK = np.array([0, *(side / part for part in (3, 12, 48) for side in (-1, 1))])  # Steps.
_PROBES = np.linspace(0, 1, 10)[1:-1]
_NARROWINGS = 4  # Each leaves 2/9 of a bracket.
_FAR_OUTSIDE = 30  # Further outside than this many drops to the next sample, a peak is not refined.
_CURVE_POINTS = 3000


class Trace(NamedTuple):
    """One quantity on one path, in metres: when to sample it, and how.

    `read` returns values and their gradients by the state. Far from the nominal those can mislead
    the solver. `stabilised` then changes them in place, and returns how far to relax each limit. A
    quantity that is not `is_continuous` exists only at its samples.
    """

    epochs: Floats
    read: Callable[[Floats], tuple[Floats, Floats]]
    stabilised: Callable[[Floats, Floats, Floats], Floats] | None = None
    is_continuous: bool = True


@dataclass(frozen=True)
class CorridorEvaluation(Evaluation):
    """`bands` is the index of the band that each value belongs to."""

    bands: np.ndarray
    excursions: tuple[Excursion, ...]


def grid_along(path: Trajectory, start: float, stop: float) -> Floats:
    """Return epochs at even steps of the angle swept, so that they crowd about a perigee."""
    swept, edges = np.append(0.0, np.cumsum(swept_rad(path.ends[..., 0]))), path.edges[1:]
    first, last = np.interp([start, stop], edges, swept)
    count = 2 + max(math.ceil(_PER_ORBIT * (last - first) / math.tau), _FEWEST_STEPS)
    inner = np.interp(np.linspace(first, last, count)[1:-1], swept, edges)
    return np.unique([start, *inner.clip(start, stop), stop])


def with_burns(grid: Floats, path: Trajectory) -> Floats:
    """Add the burns' epochs to the grid, since a burn makes a corner that may be a peak."""
    burns = path.edges[1:][path.edges[1:] == path.edges[:-1]]
    return np.union1d(grid, burns[(burns > grid[0]) & (burns < grid[-1])])


class Corridor(Kind[CorridorEvaluation]):
    """A plan aims `margin_m`, plus 1e-5 of the half-width, inside each limit.

    `aim` is as in `Outcome`, and `fix` as in `Cause`.
    """

    bands: tuple[Band, ...]
    margin_m: float
    aim: ClassVar[str]
    fix: ClassVar[str]

    @abstractmethod
    def traces(self, path: Trajectory, check: Check) -> Iterator[Trace]:
        """Yield one for each band, from its start to its stop or to the end of the path."""

    def evaluate(self, path: Trajectory, check: Check) -> CorridorEvaluation:
        parts, excursions = [], []
        for i, (band, trace) in enumerate(zip(self.bands, self.traces(path, check), strict=True)):
            check()
            epochs = _constrained_epochs(band, trace) if trace.is_continuous else trace.epochs
            values, slopes = trace.read(epochs)
            excursions.append(_excursion(band, trace, epochs, values))
            slack = trace.stabilised(epochs, values, slopes) if trace.stabilised else 0 * epochs
            columns = epochs, values, slopes, slack, np.full(len(epochs), i)
            parts.append([each[slack < math.inf] for each in columns])
        epochs, values, slopes, slack, owners = map(np.concatenate, zip(*parts, strict=True))
        lower, upper = np.array([band.limits_m for band in self.bands])[owners].T
        half_m = (upper - lower) / 2
        margin = np.minimum(self.margin_m + 1e-5 * np.nan_to_num(half_m, posinf=0), 0.01 * half_m)
        lower, upper = lower - slack, upper + slack
        limits, aim = Limits(lower, upper), Limits(lower + margin, upper - margin)
        return CorridorEvaluation(
            epochs, values, slopes, limits, aim, limits, owners, tuple(excursions)
        )

    def values_like(self, found: CorridorEvaluation, path: Trajectory, check: Check) -> Floats:
        traces = enumerate(self.traces(path, check))
        return np.concatenate([each.read(found.epochs[found.bands == i])[0] for i, each in traces])

    def cause(self, found: CorridorEvaluation, direction: Floats) -> Cause:
        matters = np.flatnonzero(np.abs(direction) >= 1e-4 * np.abs(direction).max())
        last = matters[np.argmax(found.epochs[matters])]
        band, when = self.bands[found.bands[last]], brief(round(found.epochs[last]))
        side = band.sides[bool(direction[last] < 0)]
        what = f"keep {band.field} at {when}, when the satellite is outside it {side}"
        return Cause(what, self.fix, band.field)

    def outcome(
        self, plan: Plan, found: CorridorEvaluation, uncorrected: CorridorEvaluation
    ) -> Outcome:
        held = tuple(map(Held, self.bands, found.excursions, uncorrected.excursions))
        failures = tuple(
            f"passes {band.field} {own.side} at {brief(round(own.leaves))}"
            for band, own, _ in held
            if own.leaves is not None
        )
        margins = tuple(band.margin(own.worst) for band, own, _ in held)
        return Outcome(self.aim, failures, margins, held=held)

    def with_curves(self, series: Series, plan: Plan, baseline: Baseline, check: Check) -> Series:
        assert plan.path is not None
        pairs = zip(
            *(self._curves(each, check) for each in (plan.path, baseline.coasting)), strict=True
        )
        return replace(series, held=(*series.held, *pairs))

    def _curves(self, path: Trajectory, check: Check) -> Iterator[Curve]:
        """A long curve is thinned to the least and the greatest of each run of samples."""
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
    """Return how far beyond the nearer limit each value is, which is negative inside."""
    lower, upper = band.limits_m
    return np.maximum(lower - values, values - upper)


def _constrained_epochs(band: Band, trace: Trace) -> Floats:
    """Return the samples, the highest peak, and each peak near a limit with its neighbours.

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
