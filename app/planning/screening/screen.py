"""Screening one plan, a day at a time, so that whatever time allows is known."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from app.astro.compiled import Record
from app.astro.constants import DAY_S, Floats
from app.astro.elements import period_s
from app.astro.local import gcrf_to_rtn
from app.astro.screening.catalogue import Catalogue
from app.astro.screening.findings import (
    Basis,
    CloseApproach,
    Hazard,
    Omission,
    Screened,
    Screening,
    Separation,
)
from app.astro.screening.search import (
    SAMPLE_RAD,
    STRETCH,
    Search,
    least_distances,
    merged,
    rate_rad_s,
)
from app.astro.screening.tracks import Track
from app.astro.trajectory import Check
from app.planning.result import Plan
from app.planning.screening import paths
from app.planning.screening.others import Others, omission

MOST_LISTED = 1000
_SLOW_SHARE = 0.01  # Of the satellite's speed.
_AT_ONCE = 512
_MOST_CURVES, _RUNS_IN_A_CURVE = 6, 600


class _Stay(NamedTuple):
    """One object's stay within reach. It `is_long` if the satellite flies a radian meanwhile."""

    group: int
    object: int
    tca: float
    is_long: bool


class Screen:
    """One path against all the others. `run` adds to what `screened` and `passes` give."""

    def __init__(self, plan: Plan, screening: Screening, others: Others, check: Check) -> None:
        assert plan.path is not None
        self._plan, self._screening, self._others, self._check = plan, screening, others, check
        self._own = paths.own_path(plan.task, screening.stop, check)
        self._basis: Basis
        self._basis, self._ours = (not plan.impulses and self._own) or ("flown", self._flown)
        self._until, self._is_complete, self._step_s = screening.start, False, math.inf
        self._stretches = [np.zeros(0, STRETCH) for _ in others.groups]
        self._is_followed = [np.zeros(len(each), bool) for each in others.groups]
        self._gaps: dict[tuple[int, int], Omission] = {}
        self._described: dict[_Stay, CloseApproach | None] = {}
        self.passes: list[CloseApproach] = []

    @functools.cached_property
    def _flown(self) -> Track:
        assert self._plan.path is not None
        return paths.flown_on(self._plan.task, self._plan.path, self._screening.stop, self._check)

    @functools.cached_property
    def _coasting(self) -> Track:
        return paths.coasting(self._plan.task, self._screening.stop, self._check)

    def run(self, publish: Callable[[], object]) -> None:
        """Screen day by day, as far as the satellite's path goes, and `publish` after each."""
        start, stop = self._screening.start, self._screening.stop
        edges = np.linspace(start, stop, 1 + math.ceil((stop - start) / DAY_S - 1e-6)).tolist()
        for first, last in itertools.pairwise(edges):
            own = self._ours.envelopes(first, last)[0][:1]
            if len(own) and own["start"][0] == first:
                self._add(own)
            self._is_complete = last == stop or self._until < last
            publish()
            if self._is_complete:
                return

    def _add(self, own: Record) -> None:
        """Screen the span of the satellite's envelope. If time runs out, no approach is added."""
        self._step_s = min(self._step_s, SAMPLE_RAD / rate_rad_s(own["low"][0]))
        stretches, gaps = [], {}
        for place, group in enumerate(self._others.groups):
            search = Search(
                self._ours.states, own, group, self._screening.within_m / 1e3, self._check
            )
            found = search.stretches(self._others.members[place])
            stretches.append(merged(np.concatenate((self._stretches[place], found))))
            self._is_followed[place][search.followed] = True
            for index, epoch, cause in sorted(search.gaps, reverse=True):
                gaps[place, index] = omission(group.orbit(index), cause, epoch)
        self.passes = sorted(
            (each for place, found in enumerate(stretches) for each in self._passes(place, found)),
            key=lambda each: each.distance_m,
        )
        self._stretches, self._gaps, self._until = stretches, gaps | self._gaps, own["stop"][0]

    def _passes(self, place: int, stretches: Record) -> Iterator[CloseApproach]:
        """Yield the approach in each of one group's stretches. Each is worked out only once."""
        are_long = stretches["stop"] - stretches["start"] > self._step_s / SAMPLE_RAD
        columns = stretches["object"].tolist(), stretches["tca"].tolist(), are_long.tolist()
        labels = [_Stay(place, *each) for each in zip(*columns, strict=True)]
        new = [label for label in labels if label not in self._described]
        for first in range(0, len(new), _AT_ONCE):
            self._check()
            self._describe(place, new[first : first + _AT_ONCE])
        return filter(None, map(self._described.get, labels))

    def _describe(self, place: int, labels: list[_Stay]) -> None:
        """Work out the approach of each stay. It is None for an element set whose object has an
        ephemeris for that time, which is screened in its place."""
        group = self._others.groups[place]
        _, objects, epochs, are_long = map(np.array, zip(*labels, strict=True))
        ours = self._ours.states(epochs)
        apart = 1e3 * (group.states(objects, epochs) - ours)
        misses_m = np.einsum("nij,nj->ni", gcrf_to_rtn(ours), apart[:, :3])
        speeds_m_s = np.linalg.norm(apart[:, 3:], axis=1)
        are_slow = speeds_m_s < 1e3 * _SLOW_SHARE * np.linalg.norm(ours[:, 3:], axis=1)
        ages = group.ages_days(objects, epochs).tolist() if isinstance(group, Catalogue) else None
        for i, (_, index, tca, _) in enumerate(labels):
            orbit, approach = group.orbit(index), None
            if ages is None or not self._others.has_ephemeris(orbit, tca):
                approach = CloseApproach(
                    name=orbit.name,
                    number=orbit.catalogue_number,
                    key=(place, index),
                    tca=tca,
                    distance_m=math.hypot(*misses_m[i]),
                    miss_rtn_m=misses_m[i],
                    speed_m_s=float(speeds_m_s[i]),
                    age_days=ages[i] if ages else None,
                    is_slow=bool(are_slow[i] or are_long[i]),
                )
            self._described[labels[i]] = approach

    def screened(self) -> Screened:
        """Return what is known so far, with one approach for each slow neighbour."""
        listed: dict[object, CloseApproach] = {}
        for i, each in enumerate(self.passes):
            if (nearer := listed.get(label := each.key if each.is_slow else i)) is not None:
                each = replace(nearer, passes=nearer.passes + 1)
            listed[label] = each
        approaches = tuple(listed.values())[:MOST_LISTED]
        if not self._plan.impulses:
            approaches = tuple(
                replace(each, without_burns_m=each.distance_m) for each in approaches
            )
        others = self._others
        gaps = [
            each if self._is_followed[place][index] else each._replace(epoch=None)
            for (place, index), each in self._gaps.items()
        ]
        return Screened(
            until=float(self._until),
            is_complete=self._is_complete,
            basis=self._basis,
            objects=others.count,
            stale=others.stale,
            count=len(listed),
            approaches=approaches,
            omissions=(*others.unread, *gaps),
            itself=others.itself,
        )

    def compared(self, screened: Screened, with_curves: bool) -> Screened:
        """Add each approach's distance without the burns, and the curves of the slow ones."""
        approaches = list(screened.approaches)
        for place, group in enumerate(self._others.groups if self._plan.impulses else ()):
            which = [i for i, each in enumerate(approaches) if each.key[0] == place]
            spans = np.array([self._around(approaches[i]) for i in which], STRETCH)
            found = least_distances(self._coasting.states, group, spans, self._step_s, self._check)
            for i, km in zip(which, found["distance"].tolist(), strict=True):
                if km < math.inf and approaches[i].tca <= self._coasting.stop:
                    approaches[i] = replace(approaches[i], without_burns_m=1e3 * km)
        slow = [each for each in approaches if each.is_slow and with_curves][:_MOST_CURVES]
        curves = tuple(map(self._separation, slow))
        return replace(screened, approaches=tuple(approaches), separations=curves)

    def _around(self, approach: CloseApproach) -> tuple[float, ...]:
        start, tca = self._screening.start, approach.tca
        reach_s = math.inf if approach.is_slow else period_s(self._plan.task.start.state) / 4
        return approach.key[1], max(tca - reach_s, start), min(tca + reach_s, self._until), 0, 0

    def _separation(self, approach: CloseApproach) -> Separation:
        start, (place, index) = self._screening.start, approach.key
        each = max(1, math.ceil((self._until - start) / (4 * self._step_s * _RUNS_IN_A_CURVE)))
        runs = np.linspace(start, self._until, each * _RUNS_IN_A_CURVE).reshape(-1, each)
        theirs = []
        for part in np.array_split(runs.ravel(), 1 + runs.size // 4096):
            self._check()
            theirs.append(self._others.groups[place].states_of(index, part))

        def curve(ours: Track) -> tuple[Floats, Floats]:
            apart = (np.concatenate(theirs) - ours.states(runs.ravel()))[:, :3]
            metres = 1e3 * np.linalg.norm(apart, axis=1).reshape(runs.shape)
            is_kept = (metres == metres.min(axis=1)[:, None]) | (
                metres == metres.max(axis=1)[:, None]
            )
            return runs[is_kept], metres[is_kept]

        without = curve(self._coasting) if self._plan.impulses else (np.zeros(0), np.zeros(0))
        return Separation(approach.name, curve(self._ours), without)

    def departure_m(self) -> float:
        """Return how far our flight without burns strays from the satellite's own path."""
        if self._own is None or not self._plan.impulses:
            return 0.0
        epochs = np.linspace(self._screening.start, self._until, 200)
        apart = (self._own[1].states(epochs) - self._coasting.states(epochs))[:, :3]
        return 1e3 * float(np.nan_to_num(np.linalg.norm(apart, axis=1)).max())

    def hazard(self, approach: CloseApproach) -> Hazard:
        """Return an approach as a hazard for the next plan, which is made on our flight.

        If another path was screened, such as SGP4's, the object is moved by the difference between
        the two, so that it passes our flight in the same way.
        """
        (place, index), epochs = approach.key, np.array([approach.tca])
        theirs = functools.partial(self._others.groups[place].states_of, index)
        own, flown = self._ours, self._flown

        def states(epochs: Floats) -> Floats:
            if own is flown:
                return theirs(epochs)
            return theirs(epochs) - own.states(epochs) + flown.states(epochs)

        ours = own.states(epochs)[0]
        axes = gcrf_to_rtn(ours)
        upward = axes[np.abs(axes @ (theirs(epochs)[0] - ours)[3:]).argmin()]
        leeway_s = 0.5 / rate_rad_s(math.hypot(*ours[:3]))
        return Hazard(approach.name, approach.key, approach.tca, leeway_s, states, upward)
