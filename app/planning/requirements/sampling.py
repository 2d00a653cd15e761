"""Sampling a quantity along a path, so that no peak between the samples is missed.

It is sampled on a grid, and its peaks between the samples are found. Each peak near a limit gets
more samples close on either side, since a step moves it.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from app.astro.constants import Floats
from app.astro.revolutions import swept_rad
from app.astro.trajectory import Trajectory
from app.planning.result import Band, Excursion

_PER_ORBIT, _FEWEST_STEPS = 16, 16
_REACH = 1.1  # A parabola's vertex within this many half-steps of the middle may be a peak.
_BESIDE_A_PEAK = np.array([0, *(side / part for part in (3, 12, 48) for side in (-1, 1))])  # Steps.
_PROBES = np.linspace(0, 1, 10)[1:-1]
_NARROWINGS = 2  # Each leaves 2/9 of a bracket, and ends at the vertex of a parabola.
_FAR_OUTSIDE = 30  # Further outside than this many drops to the next sample, a peak is not refined.
_CURVE_POINTS = 3000

LimitsAt: TypeAlias = Callable[[Floats, Floats], tuple[Floats, Floats]]
"""From epochs and the quantity's gradients there, its lower and upper limits in metres."""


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


def grid_along(path: Trajectory, start: float, stop: float) -> Floats:
    """Return epochs at even steps of the angle swept, so that they crowd about a perigee."""
    swept, edges = np.append(0.0, np.cumsum(swept_rad(path.ends[..., 0]))), path.edges[1:]
    first, last = np.interp([start, stop], edges, swept)
    count = 2 + max(math.ceil(_PER_ORBIT * (last - first) / math.tau), _FEWEST_STEPS)
    inner = np.interp(np.linspace(first, last, count)[1:-1], swept, edges)
    return np.unique([start, *inner.clip(start, stop), stop])


def with_burns(grid: Floats, path: Trajectory) -> Floats:
    """Add the burns' epochs to the grid, since a burn makes a corner that may be a peak."""
    return with_corners(grid, path.edges[1:][path.edges[1:] == path.edges[:-1]])


def with_corners(grid: Floats, epochs: Floats) -> Floats:
    return np.union1d(grid, epochs[(epochs > grid[0]) & (epochs < grid[-1])]) if len(grid) else grid


def outside_m(band: Band, values: Floats) -> Floats:
    """Return how far beyond the nearer limit each value is, which is negative inside."""
    lower, upper = band.limits_m
    return np.maximum(lower - values, values - upper)


def with_peaks(band: Band, trace: Trace, limits_at: LimitsAt | None = None) -> Floats:
    """Return the samples, the highest peak, and each peak near a limit with its neighbours.

    The curve is smooth between two samples, so a parabola through their middle shows any peak. The
    limits are the band's own, unless they vary with time.
    """
    epochs = trace.epochs
    if len(epochs) < 2 or not trace.is_continuous:
        return epochs
    knots = np.insert(epochs, np.arange(1, len(epochs)), (epochs[1:] + epochs[:-1]) / 2)
    values, slopes = trace.read(knots)
    sides = np.isfinite(band.limits_m)
    signs = np.array([-1.0, 1.0])[sides]
    limits = np.outer(band.limits_m, np.ones(len(knots)))[sides]
    if limits_at is not None:  # Of the peaks towards the band's own limits, only one is needed.
        signs = np.tile(signs, 2)
        limits = np.vstack((np.array(limits_at(knots, slopes))[sides], limits))
    outside = signs[:, None] * (values - limits)
    ends, middles = outside[:, ::2], outside[:, 1::2]
    rise, bulge = np.diff(ends), middles - (ends[:, 1:] + ends[:, :-1]) / 2
    side, peaks = inner = np.nonzero(np.abs(rise) < 4 * _REACH * bulge)
    tops, fall = middles[inner] + rise[inner] ** 2 / (16 * bulge[inner]), 8 * bulge[inner]
    highest, pair = ends.reshape(-1, sides.sum() * len(epochs)).max(axis=1), side // sides.sum()
    is_near = (tops > -fall) & (tops < _FAR_OUTSIDE * fall) & (pair == 0)
    is_kept = is_near | (tops + fall / 4 >= highest[pair])
    side, peaks, is_near = side[is_kept, None], peaks[is_kept], is_near[is_kept]
    first, last = epochs[peaks], epochs[peaks + 1]
    step, best = last - first, first
    for _ in range(_NARROWINGS):
        probes, gap = first[:, None] + np.outer(last - first, _PROBES), (last - first) * _PROBES[0]
        own = trace.read(probes.ravel())[0].reshape(probes.shape)
        if limits_at is not None:
            own -= np.choose(side, [np.interp(probes, knots, each) for each in limits])
        top = (signs[side] * own).argmax(axis=1).clip(1, len(_PROBES) - 2)
        before, at, after = own[np.arange(len(peaks)), top + np.array([[-1], [0], [1]])]
        curve = np.maximum(signs[side[:, 0]] * (2 * at - before - after), 1e-300)
        shift = (signs[side[:, 0]] * (after - before) / 2).clip(-2 * curve, 2 * curve) / curve
        best = probes[np.arange(len(peaks)), top] + gap * shift
        first, last = best - gap, best + gap
    beside = (best[:, None] + np.outer(step, _BESIDE_A_PEAK))[is_near]
    return np.unique(np.concatenate((epochs, best, beside.ravel())).clip(epochs[0], epochs[-1]))


def crossing(band: Band, trace: Trace, inside: float, outside: float) -> float:
    """Return when the quantity passes a limit, between an epoch inside and one outside."""
    probes = np.linspace(inside, outside, 64)
    heights = outside_m(band, trace.read(probes)[0])
    return float(np.interp(0.0, np.maximum.accumulate(heights), probes))


def excursion_of(band: Band, trace: Trace, epochs: Floats, values: Floats) -> Excursion:
    if len(epochs) == 0:
        return Excursion(0.0, band.start, leaves=band.start)  # The path fell before then.
    outside = outside_m(band, values)
    worst, out = int(outside.argmax()), int((outside > 0).argmax())
    excursion = Excursion(float(values[worst] / band.metres), float(epochs[worst]))
    if outside[worst] <= 0:
        return excursion
    leaves = float(epochs[out])
    if trace.is_continuous and out:
        leaves = crossing(band, trace, epochs[out - 1], leaves)
    return replace(excursion, leaves=leaves, side=band.side(values[out]))


def to_plot(trace: Trace) -> Floats:
    """Return the epochs of a curve. A long one keeps the extremes of each run of samples."""
    epochs = trace.epochs
    if trace.is_continuous and 1 < len(epochs) < _CURVE_POINTS:
        places = np.arange(0, len(epochs) - 0.99, 1 / min(8, _CURVE_POINTS // len(epochs)))
        epochs = np.interp(places, np.arange(len(epochs)), epochs)
    if (run := 2 * len(epochs) // _CURVE_POINTS) <= 2:
        return epochs
    runs = np.pad(trace.read(epochs)[0], (0, -len(epochs) % run), "edge").reshape(-1, run)
    return epochs[np.unique([runs.argmin(1), runs.argmax(1)] + run * np.arange(len(runs)))]
