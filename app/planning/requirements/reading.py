"""One band as it is read on one path: its samples, their errors, and how the path fares."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from app.astro.constants import Floats
from app.planning.covariance import Covariance
from app.planning.requirements.chance import likeliest
from app.planning.requirements.sampling import (
    Trace,
    crossing,
    excursion_of,
    outside_m,
    with_corners,
    with_peaks,
)
from app.planning.result import Band, Excursion

_AFTER_RESTART_S, _HAIR_M = 1.0, 1e-3


class Grace(NamedTuple):
    """Until `back_by`, a satellite that starts outside may stay between `lowest` and `highest`."""

    back_by: float
    epochs: Floats
    lowest: Floats
    highest: Floats

    def within(self, band: Band) -> "Grace":
        """Allow no more than the band's own limits, less a hair."""
        lower, upper = np.add(band.limits_m, (_HAIR_M, -_HAIR_M))
        return self._replace(lowest=self.lowest.clip(lower), highest=self.highest.clip(None, upper))


@dataclass(frozen=True)
class Margins:
    """So many standard deviations of a `covariance`."""

    covariance: Covariance
    sigma: float

    def at(self, epochs: Floats, rows: Floats) -> Floats:
        return self.sigma * np.sqrt(self.covariance.variances(epochs, rows))


def limits_m(
    band: Band, grace: Grace | None, epochs: Floats, margins_m: Floats
) -> tuple[Floats, Floats]:
    """Return the limits that the planned path must keep. They cross if the margin is too wide."""
    lower, upper = band.limits_m[0] + margins_m, band.limits_m[1] - margins_m
    if grace is not None:
        early = epochs < grace.back_by
        lower[early] = np.minimum(
            lower[early], np.interp(epochs[early], grace.epochs, grace.lowest)
        )
        upper[early] = np.maximum(
            upper[early], np.interp(epochs[early], grace.epochs, grace.highest)
        )
    return lower, upper


@dataclass(frozen=True)
class Reading:
    """`values` and their `slopes` are at the `epochs` that it takes to hold the band at all times.

    `margins_m` is zero unless the plan keeps margins. Then `rows` are those of the covariance, and
    `steady` is the part of each variance that no burn changes.
    """

    band: Band
    trace: Trace
    grace: Grace | None
    epochs: Floats
    values: Floats
    slopes: Floats
    margins_m: Floats
    rows: Floats | None = None
    steady: Floats | None = None

    @classmethod
    def of(
        cls, band: Band, trace: Trace, margins: Margins | None, grace: Grace | None = None
    ) -> "Reading":
        def limits_at(epochs: Floats, slopes: Floats) -> tuple[Floats, Floats]:
            own = margins.at(epochs, margins.covariance.rows(epochs, slopes)) if margins else None
            return limits_m(band, grace, epochs, 0 * epochs if own is None else own)

        if (margins or grace) and trace.is_continuous:  # The limits jump at these epochs.
            restarts = margins.covariance.restarts if margins else np.zeros(0)
            jumps = restarts, restarts + _AFTER_RESTART_S, [grace.back_by] if grace else []
            trace = trace._replace(epochs=with_corners(trace.epochs, np.concatenate(jumps)))
        epochs = with_peaks(band, trace, limits_at if margins or grace else None)
        values, slopes = trace.read(epochs)
        plain = cls(band, trace, grace, epochs, values, slopes, 0 * epochs)
        if margins is None:
            return plain
        rows = margins.covariance.rows(epochs, slopes)
        steady = margins.covariance.without_burns(epochs, rows)
        return replace(plain, rows=rows, steady=steady).with_margins(margins)

    def with_margins(self, margins: Margins) -> "Reading":
        """For the same path and errors, but perhaps other burns."""
        assert self.rows is not None and self.steady is not None
        variances = self.steady + margins.covariance.from_burns(self.epochs, self.rows)
        return replace(self, margins_m=margins.sigma * np.sqrt(variances))

    @functools.cached_property
    def excursion(self) -> Excursion:
        return excursion_of(self.band, self.trace, self.epochs, self.values)

    @property
    def beyond_m(self) -> Floats:
        """How far each value is beyond its margin, which is negative where that is kept."""
        return outside_m(self.band, self.values) + self.margins_m

    def since(self, epoch: float) -> "Reading":
        """Return the part of the reading after an epoch."""
        kept = self.epochs > epoch
        if kept.all():
            return self
        own: dict[str, Any] = {
            name: each[kept] for name, each in vars(self).items() if isinstance(each, np.ndarray)
        }
        return replace(self, **own)

    def last_beyond(self, period_s: float) -> float:
        """Return the last epoch beyond the margin before the path first keeps it for a revolution.

        That is minus infinity if it is never beyond, and infinity if it is not back in time.
        """
        out = self.epochs[self.beyond_m > 0]
        if len(out) == 0:
            return -math.inf
        stays = np.diff(out, append=math.inf) > 1.05 * period_s
        if self.grace is not None:
            stays &= np.append(out[1:], math.inf) >= self.grace.back_by
        last = float(out[stays.argmax()])
        return last if last <= latest_return(self.band, period_s) else math.inf

    def back_at(self, last_beyond: float) -> float | None:
        """Return when the path is back within the band's own limits, if it was outside them."""
        band, trace = self.band, self.trace
        out = np.flatnonzero((outside_m(band, self.values) > 0) & (self.epochs <= last_beyond))
        if len(out) == 0:
            return None
        outside, inside = self.epochs[out[-1] : out[-1] + 2].tolist()
        return crossing(band, trace, inside, outside) if trace.is_continuous else inside

    def grace_until(self, back_by: float, period_s: float, stretch: float) -> Grace:
        """Allow as far out as this path has been a revolution later, and `stretch` times that."""
        ahead = self.epochs.searchsorted(self.epochs + period_s).clip(max=len(self.epochs) - 1)
        low, high = (each.accumulate(self.values)[ahead] for each in (np.minimum, np.maximum))
        lower, upper = self.band.limits_m
        under, over = (stretch - 1) * np.array([lower - low, high - upper]).clip(0.0)
        return Grace(back_by, self.epochs, low - under, high + over)

    def half_spaces(self, covariance: Covariance, stop: float) -> tuple[Floats, Floats, Floats]:
        """Return the limits that errors are likeliest to pass by `stop`.

        For each: its epoch, its outward row and its room, both in standard deviations.
        """
        kept = self.epochs <= stop
        epochs, values = self.epochs[kept], self.values[kept]
        rows = covariance.rows(epochs, self.slopes[kept]) if self.rows is None else self.rows[kept]
        sigmas = np.sqrt(covariance.variances(epochs, rows)).clip(1e-9)
        lower, upper = self.band.limits_m
        rooms = np.concatenate(((values - lower) / sigmas, (upper - values) / sigmas))
        chosen = likeliest(rooms)
        signs, own = np.where(chosen < len(epochs), -1.0, 1.0), chosen % max(len(epochs), 1)
        return epochs[own], signs[:, None] * rows[own] / sigmas[own, None], rooms[chosen]


def latest_return(band: Band, period_s: float) -> float:
    """Return the last epoch by which a satellite can be back, and be seen to stay."""
    return band.stop - min(period_s, (band.stop - band.start) / 2)
