"""The solar flux and geomagnetic activity that set the air's density, and where each comes from.

NRLMSISE-00 takes the observed F10.7 of the day before, not adjusted to 1 AU, its mean over the 81
days around the day, and the ap of the last 57 hours. `indices` gives those for a flight, and
`summary` describes the same values for a reply. Days are UTC days, counted from 1970.
"""

import functools
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from app.astro import tables
from app.astro.constants import DAY_S, Floats
from app.astro.time import from_unix, utc_calendar

Source = Literal[
    "request", "observed", "interpolated", "daily_forecast", "monthly_forecast", "constant"
]
_SOURCES: tuple[Source, ...] = get_args(Source)
_REQUEST, _OBSERVED, _INTERPOLATED, _DAILY, _MONTHLY, _CONSTANT = range(len(_SOURCES))

TYPICAL_AP = 13.0  # The mean of the observed days from 1957 to 2026.
_BURST_F107 = 400.0  # A reading above this caught a flare, and says nothing of that day's heating.
_ORIGIN_DAY = 10957.5  # Where `utc_calendar` counts from.
_HISTORY = 20  # The 3-hour intervals of ap that a density depends on, which reach back 3 days.


@dataclass(frozen=True)
class Index:
    """The range of one index over a span, and its sources from the surest to the least sure."""

    lowest: float
    highest: float
    sources: tuple[Source, ...]


@dataclass(frozen=True)
class Summary:
    """`not_daily_from` is the first date on which the density rests on a monthly forecast or on a
    constant that the request did not give, or None if there is no such date in the span."""

    f107: Index
    f107_mean: Index
    ap: Index
    not_daily_from: str | None


class _Series(NamedTuple):
    """An index on some days. `sources` are places in _SOURCES."""

    values: Floats
    sources: NDArray[np.int64]


class _Table(NamedTuple):
    days: Floats
    sources: NDArray[np.int64]
    f107: _Series
    f107_mean: Floats
    ap: Floats


@functools.cache
def _table() -> _Table:
    table = tables.space_weather()
    kinds = [table.kinds == kind for kind in ("OBS", "INT", "PRD")]
    sources = np.select(kinds, [_OBSERVED, _INTERPOLATED, _DAILY], _MONTHLY)
    days, burst = table.dates.astype(float), table.f107 > _BURST_F107
    f107 = np.interp(days, days[~burst], table.f107[~burst])
    flux = _Series(f107, np.where(burst, _INTERPOLATED, sources))
    ap = np.where(np.isnan(table.ap), table.ap[:, -1:], table.ap)
    return _Table(days, sources, flux, table.f107_mean, ap)


def _rows(days: Floats) -> NDArray[np.int64]:
    """The row of each day, or else the next one, or else the last."""
    return np.searchsorted(_table().days, days).clip(max=len(_table().days) - 1)


def _flux(days: Floats, given: float | None) -> tuple[_Series, Floats]:
    """F10.7 and its 81-day mean: linear between rows, and held beyond the first and the last."""
    if given is not None:
        values = np.full(len(days), float(given))
        return _Series(values, np.full(len(days), _REQUEST)), values
    table, rows = _table(), _rows(days)
    sources = table.f107.sources[rows]
    sources = np.where(table.days[rows] == days, sources, np.maximum(sources, _INTERPOLATED))
    sources[(days < table.days[0]) | (days > table.days[-1])] = _CONSTANT
    daily = _Series(np.interp(days, table.days, table.f107.values), sources)
    return daily, np.interp(days, table.days, table.f107_mean)


def _activity(days: Floats, given: float | None) -> _Series:
    """n x 9 values of ap: eight 3-hourly ones and the day's. The monthly rows have none."""
    if given is not None:
        return _Series(np.full((len(days), 9), float(given)), np.full(len(days), _REQUEST))
    table, rows = _table(), _rows(days)
    known = (table.days[rows] == days) & ~np.isnan(table.ap[rows, -1])
    # A row's type is that of its F10.7: where that was interpolated, ap was still observed.
    sources = np.where(table.sources[rows] == _INTERPOLATED, _OBSERVED, table.sources[rows])
    return _Series(
        np.where(known[:, None], table.ap[rows], TYPICAL_AP), np.where(known, sources, _CONSTANT)
    )


def _days(start: float, stop: float, before: int = 0, after: int = 0) -> Floats:
    """The days that the span touches, with some more on either side."""
    first, last = np.floor(utc_calendar(np.sort([start, stop]))[0] / DAY_S + _ORIGIN_DAY)
    return np.arange(first - before, last + after + 1)


@functools.lru_cache(maxsize=256)
def indices(start: float, stop: float, f107: float | None, ap: float | None) -> Floats:
    """A row for each 3-hour interval of the days that the span touches: its first epoch, its day
    of the year, its first second of that day, F10.7, its mean, and NRLMSISE-00's seven ap."""
    days = _days(start, stop)
    activity = _activity(_days(start, stop, before=3), ap).values
    history = sliding_window_view(activity[:, :8].ravel(), _HISTORY)[-8 * len(days) :, ::-1]
    dates = days.astype("datetime64[D]")
    midnights, day_of_year, flux, mean, daily_ap = np.repeat(
        [
            [from_unix(day * DAY_S) for day in days],
            (dates - dates.astype("datetime64[Y]")).astype(float) + 1,
            _flux(days - 1, f107)[0].values,
            _flux(days, f107)[1],
            activity[3:, 8],
        ],
        8,
        axis=1,
    )
    seconds = np.tile(np.arange(8) * DAY_S / 8, len(days))
    means = history[:, 4:12].mean(axis=1), history[:, 12:].mean(axis=1)
    return np.column_stack(
        (midnights + seconds, day_of_year, seconds, flux, mean, daily_ap, history[:, :4], *means)
    )


def _index(values: Floats, sources: NDArray[np.int64]) -> Index:
    names = tuple(_SOURCES[source] for source in np.unique(sources))
    return Index(float(values.min()), float(values.max()), names)


@functools.lru_cache(maxsize=64)
def summary(start: float, stop: float, f107: float | None, ap: float | None) -> Summary:
    """What a flight over this span uses, given a model's `f107` and `ap`.

    The range of ap is that of the days' means. The 81-day mean has the sources of all its days, so
    it is partly a forecast from 40 days before the last observation.
    """
    days = _days(start, stop)
    flux, activity = _flux(days - 1, f107)[0], _activity(days, ap)
    averaged = _flux(_days(start, stop, before=40, after=40), f107)[0]
    coarse = days[np.maximum(flux.sources, activity.sources) >= _MONTHLY]
    return Summary(
        _index(*flux),
        _index(_flux(days, f107)[1], averaged.sources),
        _index(activity.values[:, 8], activity.sources),
        str(coarse.astype("datetime64[D]")[0]) if len(coarse) else None,
    )
