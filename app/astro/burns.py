"""Changes of velocity, at an instant or spread over an arc."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from app.astro.compiled import Record, thrust
from app.astro.constants import Floats
from app.astro.derivatives import with_jacobian
from app.astro.local import gcrf_to_tnw, rtn_in_gcrf

# Midpoint impulses this far apart reproduce a steady thrust in low orbit to a part in a million.
_SLICE_S = 4.0
_MAX_SLICES = 500
_BRIEFEST_ARC_S = 1e-3  # A briefer one is flown as impulses.
_SAME_EPOCH_S = 1e-6
UNCHANGED = np.eye(6, 7, 1)  # [state | transition matrix], with the state still to be filled in.


@dataclass(frozen=True)
class Burn:
    """`epoch` is the ignition. `dv_km_s` is held fixed in `frame` throughout."""

    epoch: float
    dv_km_s: Floats
    frame: Literal["GCRF", "RTN", "TNW"] = "RTN"
    duration_s: float = 0.0
    propellant_kg: float = 0.0
    burnt_share: float = 0.0  # Of the mass at ignition: the acceleration grows as it goes.

    @property
    def centre(self) -> float:
        return self.epoch + self.duration_s / 2

    @property
    def cutoff(self) -> float:
        return self.epoch + self.duration_s

    def within(self, start: float, stop: float) -> list["Burn"]:
        """The part of the burn that lies between two epochs, if any does."""
        if start <= self.epoch and self.cutoff <= stop:
            return [self]
        first, last = max(start, self.epoch), min(stop, self.cutoff)
        if first >= last:
            return []
        share = (last - first) / self.duration_s
        mass = 1 - self.burnt_share * (first - self.epoch) / self.duration_s
        burnt = self.burnt_share * share / mass
        given = share / mass * mean_gain(burnt) / mean_gain(self.burnt_share)
        part = replace(self, epoch=first, duration_s=last - first, dv_km_s=given * self.dv_km_s)
        return [replace(part, propellant_kg=share * self.propellant_kg, burnt_share=burnt)]

    def impulses(self) -> list["Burn"]:
        """The burn as a train of impulses."""
        if self.duration_s == 0:
            return [self]
        count = min(max(4, math.ceil(self.duration_s / _SLICE_S)), _MAX_SLICES)
        middles = (np.arange(count) + 0.5) / count
        weights = 1.0 / (1.0 - self.burnt_share * middles)
        return [
            Burn(self.epoch + middle * self.duration_s, weight * self.dv_km_s, self.frame)
            for middle, weight in zip(middles.tolist(), weights / weights.sum(), strict=True)
        ]

    def applied(self, state: Floats, variations: bool) -> Floats:
        """[state | transition matrix] across this impulse. An RTN one turns with the state."""
        after = UNCHANGED.copy()
        after[:, 0] = state
        if self.frame == "GCRF":
            after[3:, 0] += self.dv_km_s
        elif self.frame == "RTN":
            after[3:] += rtn_in_gcrf(self.dv_km_s, state)
        elif variations:
            dv, turning = with_jacobian(self._in_gcrf, state)
            after[3:, 0] += dv
            after[3:, 1:] += turning
        else:
            after[3:, 0] += self._in_gcrf(state)
        return after

    def _in_gcrf(self, states: Floats) -> Floats:
        return self.dv_km_s @ gcrf_to_tnw(states)


def mean_gain(burnt_share: float) -> float:
    """An arc's mean acceleration over its first."""
    return -math.log1p(-burnt_share) / burnt_share if burnt_share else 1.0


def burnt_share(dv_m_s: float, exhaust_m_s: float) -> float:
    """Of the mass at ignition. However large the burn, a little is left."""
    return min(-math.expm1(-dv_m_s / exhaust_m_s), 1 - 1e-9)


class Pieces(NamedTuple):
    """Parts of arcs: each one's arc, middle and duration, and its share of the velocity change."""

    owners: np.ndarray
    epochs: Floats
    widths: Floats
    weights: Floats


def pieces_of(centres: Floats, durations: Floats, burnt_shares: Floats, cuts: Floats) -> Pieces:
    """Each arc cut at those of the ascending `cuts` that lie inside it. An impulse is one piece."""
    first = np.searchsorted(cuts, centres - durations / 2 + _SAME_EPOCH_S)
    inside = (np.searchsorted(cuts, centres + durations / 2 - _SAME_EPOCH_S) - first).clip(0)
    owners = np.repeat(np.arange(len(centres)), inside + 1)
    place = np.arange(len(owners)) - (np.cumsum(inside + 1) - inside - 1)[owners]
    padded, half = np.append(cuts, 0.0), durations[owners] / 2
    begins = np.where(place == 0, -half, padded[first[owners] + place - 1] - centres[owners])
    ends = np.where(place == inside[owners], half, padded[first[owners] + place] - centres[owners])
    middles, length = (begins + ends) / 2, np.maximum(2 * half, 1e-300)
    weights = (ends - begins + 1e-300) / (1 - burnt_shares[owners] * (middles / length + 0.5))
    weights /= np.bincount(owners, weights)[owners]
    return Pieces(owners, centres[owners] + middles, ends - begins, weights)


def kicks_and_arcs(burns: Iterable[Burn], start: float, stop: float) -> tuple[list[Burn], Record]:
    """What is flown from `start` on to `stop`: impulses in order, and a table of `thrust.ARC`."""
    kicks, arcs = [], []
    for burn in burns:
        if burn.duration_s < _BRIEFEST_ARC_S:
            kicks += [kick for kick in burn.impulses() if start <= kick.epoch <= stop]
        elif max(start, burn.epoch) < min(stop, burn.cutoff):
            arcs.append(burn)
    kicks.sort(key=lambda kick: kick.epoch)
    return kicks, _table(sorted(arcs, key=lambda arc: arc.epoch)) if arcs else thrust.NO_ARCS


def _table(arcs: list[Burn]) -> Record:
    """Return the arcs as a table of `thrust.ARC`.

    An arc that all but touches the next is made to end there, and still gives its whole dv.
    """
    table = np.zeros(len(arcs), thrust.ARC)
    table["frame"] = [thrust.FRAMES.index(arc.frame) for arc in arcs]
    figures = [(a.epoch, a.cutoff, a.burnt_share, mean_gain(a.burnt_share)) for a in arcs]
    starts, stops, shares, gains = np.transpose(figures)
    stops[:-1] = np.where(np.abs(starts[1:] - stops[:-1]) < _SAME_EPOCH_S, starts[1:], stops[:-1])
    table["start"], table["stop"], table["reach"] = starts, stops, np.maximum.accumulate(stops)
    table["burn_rate"] = shares / (stops - starts)
    table["acceleration"] = [arc.dv_km_s for arc in arcs] / (gains * (stops - starts))[:, None]
    return table
