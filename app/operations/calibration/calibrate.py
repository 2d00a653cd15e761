"""From an ephemeris, or from two orbits, to what each burn achieved."""

import contextlib
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from app.astro.burns import Burn
from app.astro.local import state_gcrf_to_rtn
from app.astro.orbits import Point
from app.astro.time import SAME_EPOCH_S, brief
from app.budget import OutOfTime
from app.errors import InvalidRequest
from app.operations.calibration.assessment import Achieved, achieved, misfit, total_of
from app.operations.calibration.fit import DIVERGED, Dynamics, Fit, Fitted, Measured
from app.operations.calibration.search import explained, is_quiet, pruned
from app.operations.calibration.tracking import Positions, States, Tracking

# In revolutions: how far a window's own span reaches beyond its burns, and its records beyond
# that; the longest own span; and how far it may reach for a few records on either side.
_MARGIN, _LONGEST, _FARTHEST = 0.6, 2.5, 20.0
_FEWEST_BESIDE = 6
_RECORDS, _QUIET_RECORDS = 160, 64  # The most in a window with commanded burns, and without.
_WIDEST_SCALE_SIGMA = 0.1
_WORST_RMS_M = 1000.0  # Where no burn is commanded, a coast comes nearer than this.


class Summary(NamedTuple):
    """One fit, and the indices of the commands that it answers for."""

    start: float
    stop: float
    records: int
    rms_m: float
    is_explained: bool
    drag_scale: Measured | None
    srp_scale: Measured | None
    burns: tuple[int, ...]


@dataclass
class Calibration:
    """What a calibration found.

    `burns` are in the order of `commands`. The `unsearched` spans may hide other burns.
    """

    commands: Sequence[Burn]
    span: tuple[float, float]
    burns: list[Achieved]
    uncommanded: list[Achieved] = field(default_factory=list)
    fits: list[Summary] = field(default_factory=list)
    unsearched: list[tuple[float, float]] = field(default_factory=list)
    was_cut_short: bool = False
    _totals: list[tuple[float, Measured]] = field(default_factory=list)

    @classmethod
    def of(cls, tracking: Tracking, commands: Sequence[Burn]) -> "Calibration":
        span = float(tracking.epochs[0]), float(tracking.epochs[-1])
        return cls(commands, span, [Achieved(each, "not_covered") for each in commands])

    @property
    def covered(self) -> list[int]:
        """The indices of the commands that lie wholly within the span, in order of time."""
        start, stop = self.span[0] - SAME_EPOCH_S, self.span[1] + SAME_EPOCH_S
        each = sorted(enumerate(self.commands), key=lambda pair: pair[1].epoch)
        return [i for i, arc in each if start <= arc.epoch and arc.cutoff <= stop]

    @property
    def scale(self) -> Measured | None:
        """Achieved over commanded, for all the burns together but the missed and the anomalous."""
        commanded = sum(size for size, _ in self._totals)
        sigma = math.hypot(*(total.sigma for _, total in self._totals))
        if not sigma < _WIDEST_SCALE_SIGMA * commanded:
            return None
        return Measured(sum(t.value for _, t in self._totals) / commanded, sigma / commanded)

    def add(
        self, fit: Fit, flown: Sequence[int], own: Sequence[int], span: Sequence[float]
    ) -> None:
        """Take in one fit, whose first burns are the commands with the indices `flown`.

        It gives the result for the commands `own`, and for any uncommanded burn within `span`.
        """
        places = [flown.index(i) for i in own]
        for i, place in zip(own, places, strict=True):
            self.burns[i] = achieved(fit, place)
        usable = [p for p in places if self.burns[flown[p]].status in ("flown", "undetermined")]
        if usable and misfit(fit) == 1:
            size = sum(1e3 * math.hypot(*self.commands[flown[p]].dv_km_s) for p in usable)
            self._totals.append((size, total_of(fit, {p: self.burns[flown[p]] for p in usable})))
        is_astray = (
            not own and fit.rms_m > _WORST_RMS_M and fit.estimate.weights.rows_of_forces > 20
        )
        is_explained = misfit(fit) == 1 and not is_astray
        if is_explained:
            others = [achieved(fit, place) for place in range(len(flown), len(fit.burns))]
            self.uncommanded += list(self._new(others, span, fit.tracking.period_s))
        if own or not is_explained or isinstance(fit.tracking, States):
            epochs = fit.tracking.epochs.tolist()
            figures = epochs[0], epochs[-1], len(epochs), fit.rms_m, is_explained
            scales = fit.force_scale("drag_m2_kg"), fit.force_scale("radiation_m2_kg")
            self.fits.append(Summary(*figures, *scales, tuple(own)))

    def _new(
        self, found: Sequence[Achieved], span: Sequence[float], period_s: float
    ) -> Iterator[Achieved]:
        """Yield the uncommanded burns that belong to this window, since windows overlap.

        Those are the burns in its own span, and its part of any thrust that is too long for one
        window to hold.
        """
        near_s = period_s / 20
        for burn in found:
            if burn.arc.duration_s > 2 * _MARGIN * period_s and burn.sigma_rtn_m_s is not None:
                for part in burn.arc.within(*span):
                    sigmas = burn.sigma_rtn_m_s * part.duration_s / burn.arc.duration_s
                    yield replace(burn, arc=part, sigma_rtn_m_s=sigmas, duration_s=part.duration_s)
            elif span[0] - near_s <= burn.centre <= span[1] + near_s and not any(
                abs(each.centre - burn.centre) < near_s for each in self.uncommanded
            ):
                yield burn


@contextlib.contextmanager
def _refusing_a_fall(near: float) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except DIVERGED:
        raise InvalidRequest(
            f"no orbit with these burns comes near it at {brief(round(near))}; check its frame, "
            "and the burns' times and units"
        ) from None


def _flown_in(tracking: Tracking, commands: Sequence[Burn]) -> list[int]:
    """Return the indices of the commands that overlap the tracking, which may have no records."""
    start, stop = tracking.epochs.min(initial=math.inf), tracking.epochs.max(initial=-math.inf)
    return [i for i, arc in enumerate(commands) if start <= arc.cutoff and arc.epoch <= stop]


def _as_commanded(commands: Sequence[Burn], flown: Sequence[int]) -> list[Fitted]:
    return [Fitted(commands[i], commands[i]) for i in flown]


def from_states(states: States, commands: Sequence[Burn], dynamics: Dynamics) -> Calibration:
    found = Calibration.of(states, commands)
    flown = sorted({*_flown_in(states, commands), *found.covered})
    with _refusing_a_fall(found.span[1]):
        fit = pruned(explained(Fit.of(states, dynamics, _as_commanded(commands, flown))))
        found.add(fit, flown, found.covered, found.span)
    return found


def from_ephemeris(whole: Positions, commands: Sequence[Burn], dynamics: Dynamics) -> Calibration:
    """Fit the commanded burns, and then search the rest, nearest first, while there is time."""
    found = Calibration.of(whole, commands)

    def fit(span: tuple[float, float], own: Sequence[int]) -> None:
        arcs = commands if own else [burn.arc for burn in found.burns]
        part = _around(whole, *span, _RECORDS if own else _QUIET_RECORDS, arcs)
        flown = sorted({*_flown_in(part, arcs), *own})
        if not part.can_fit(len(flown)):
            raise InvalidRequest(
                f"it has only {len(part.epochs)} records around {brief(round(np.mean(span)))}, "
                "which is too few; give more, or give before and after in its place"
            )
        with _refusing_a_fall(span[0]):
            guess = _as_commanded(arcs, flown)
            if not own and is_quiet(part, dynamics, guess):
                return
            fitted = explained(Fit.of(part, dynamics, guess))
            if any(burn.is_retimed for burn in fitted.burns):
                part = _around(whole, *span, _RECORDS, [burn.arc for burn in fitted.burns])
                if part.can_fit(len(fitted.burns) + 2):
                    fitted = Fit.of(part, dynamics, fitted.burns)
                fitted = pruned(fitted)
            found.add(fitted, flown, own, span)

    windows = list(_commanded_windows(commands, found.covered, whole.period_s))
    for span, own in windows:
        fit(span, own)
    for span in _quiet_spans(whole, [span for span, _ in windows]):
        try:
            dynamics.check()
            fit(span, ())
        except (OutOfTime, InvalidRequest) as error:
            found.was_cut_short |= isinstance(error, OutOfTime)
            found.unsearched.append(span)
    return found


def _commanded_windows(
    commands: Sequence[Burn], ordered: Sequence[int], period_s: float
) -> Iterator[tuple[tuple[float, float], list[int]]]:
    """Yield the span and the indices of each group of burns that are near enough to fit as one."""
    groups: list[list[int]] = []
    for i in ordered:
        if not groups or commands[i].cutoff - commands[groups[-1][0]].epoch > _LONGEST * period_s:
            groups.append([])
        groups[-1].append(i)
    for own in groups:
        start, stop = commands[own[0]].epoch, max(commands[i].cutoff for i in own)
        yield (start - _MARGIN * period_s, stop + _MARGIN * period_s), own


def _quiet_spans(whole: Positions, taken: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Cut up the time that has records and lies outside these spans, the nearest to them first."""
    epochs, spans = whole.epochs, list[tuple[float, float]]()
    ends = [float(epochs[0]), *itertools.chain(*taken), float(epochs[-1])]
    for start, stop in zip(ends[::2], ends[1::2], strict=True):
        if len(inside := epochs[(start < epochs) & (epochs < stop)]):
            step_s = (stop - start) / math.ceil((stop - start) / (_LONGEST * whole.period_s))
            firsts = start + step_s * np.unique((inside - start) // step_s)
            spans += [(first, first + step_s) for first in firsts.tolist()]
    edges = np.ravel(taken) if taken else epochs[:1]
    return sorted(spans, key=lambda span: np.abs(edges - np.mean(span)).min())


def _around(
    whole: Positions, start: float, stop: float, most: int, commands: Sequence[Burn]
) -> Positions:
    """Return up to `most` records of a span, with a margin that has a few on either side."""
    epochs, period_s = whole.epochs, whole.period_s
    places = epochs.searchsorted([start, stop]) + np.array([-_FEWEST_BESIDE, _FEWEST_BESIDE - 1])
    first, last = epochs[places.clip(0, len(epochs) - 1)]
    start -= np.clip(start - first, _MARGIN * period_s, _FARTHEST * period_s)
    stop += np.clip(last - stop, _MARGIN * period_s, _FARTHEST * period_s)
    near = [arc for arc in commands if start <= arc.cutoff and arc.epoch <= stop]
    return whole.between(start, stop, max(most, 2 * len(near)), near)


def determined(whole: Positions, edge: float, is_before: bool, dynamics: Dynamics) -> Point:
    """Return a state from the last revolution of records before an epoch, or the first after it.

    It is fitted to them, with the covariance of their noise. If they are few, it is the nearest.
    """
    epochs, reach_s = whole.epochs, 2 * _MARGIN * whole.period_s
    beside = epochs.searchsorted(edge) - 1 if is_before else epochs.searchsorted(edge, "right")
    epoch = float(epochs[place := int(np.clip(beside, 0, len(epochs) - 1))])
    start = epoch - reach_s * is_before
    part = whole.between(start, start + reach_s, _RECORDS, ())
    if not part.can_fit(0):
        return Point(epoch, whole.states[place], np.zeros((6, 6)))
    with _refusing_a_fall(epoch):
        fit = Fit.of(replace(part, joins=()), dynamics, ())
    to_gcrf = state_gcrf_to_rtn(fit.state).T / 1e3
    return Point(
        float(part.epochs[0]), fit.state, to_gcrf @ fit.estimate.covariance[:6, :6] @ to_gcrf.T
    )
