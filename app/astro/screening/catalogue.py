"""Many element sets, flown by SGP4, and the envelopes that follow from SGP4's own formulas.

The formulas are those of Vallado, Crawford, Hujsak and Kelso, "Revisiting Spacetrack Report #3"
(2006), as the sgp4 library has them. Their lengths are in Earth radii.
"""

import functools
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from sgp4.api import SGP4_ERRORS, Satrec, SatrecArray
from sgp4.earth_gravity import wgs72

from app.astro.compiled import Record
from app.astro.compiled.sieve import ENVELOPE
from app.astro.constants import DAY_S, MU_KM3_S2, Floats
from app.astro.element_set import ElementSet
from app.astro.frames import state_to_gcrf_matrix
from app.astro.orbits import Orbit
from app.astro.screening.group import PERTURBATION, Gap, Group, Indices, runs_of
from app.astro.time import JD_ORIGIN, utc_calendar

_EARTH_KM = wgs72.radiusearthkm
_TURN_STEP_S = 6 * 3600.0  # Interpolated over this, TEME's axes err by 0.2 milliarcseconds.
_DEEP_SPACE = 1.9  # From a semi-major axis just above this, SGP4 adds the Sun and the Moon.
_LUNISOLAR = 0.0085  # The largest share by which they swing the eccentricity, per day of period.
_DEEP_JUMP = 0.003  # Of the apogee's radius. SGP4 jumps where it changes between its formulas.
_SPEED_ERROR = 0.002  # SGP4's velocity is within this share of its position's true rate.
_CALM = 4 / _EARTH_KM  # An envelope is made this much wider rather than measured.
_WORST_SPEED_ERROR = 0.05  # Beyond this, SGP4's path is no orbit.
_BISECTIONS = 10
_REMEMBERED = 600_000  # Objects times epochs.
_CAUSES = {code: f"SGP4 fails: {words}" for code, words in SGP4_ERRORS.items()} | {
    0: "by SGP4 it has re-entered, or its path is no longer an orbit",
    6: "by SGP4 it has re-entered",
}

_LOCK = threading.RLock()  # A record keeps its last mean elements, and threads share catalogues.


@functools.lru_cache(4096)
def _turn(node: int) -> Floats:
    return state_to_gcrf_matrix("TEME", node * _TURN_STEP_S)[:3, :3].T


def _to_gcrf(epochs: Floats) -> Floats:
    """Return matrices that turn rows in TEME into rows in GCRF."""
    nodes, shares = np.divmod(epochs / _TURN_STEP_S, 1.0)
    first, places = int(nodes.min()), (nodes - nodes.min()).astype(int)
    table = np.array([_turn(node) for node in range(first, int(nodes.max()) + 2)])
    return table[places] + shares[:, None, None] * np.diff(table, axis=0)[places]


def _days(epochs: Floats) -> Floats:
    return utc_calendar(epochs)[0] / DAY_S


@dataclass(frozen=True, eq=False)
class Catalogue(Group):
    """Element sets, with an item in each sequence for each set. An object may have several sets."""

    AT_ONCE = 4096

    records: Sequence[Satrec]
    names: Sequence[str]
    object_ids: Sequence[str]
    numbers: Sequence[int | None]
    _known: dict[float, Floats] = field(default_factory=dict, repr=False)  # See `_measured_at`.

    def __len__(self) -> int:
        return len(self.records)

    @functools.cached_property
    def days(self) -> Floats:
        """The sets' epochs, in days of UTC since J2000."""
        return np.array([(each.jdsatepoch - JD_ORIGIN) + each.jdsatepochF for each in self.records])

    @functools.cached_property
    def _keys(self) -> Indices:
        return np.array([number or -1 - i for i, number in enumerate(self.numbers)])

    def orbit(self, index: int) -> Orbit:
        source, names = ElementSet(self.records[index]), (self.names[index], self.object_ids[index])
        return Orbit(source, *names, catalogue_number=self.numbers[index])

    def current(self, epoch: float) -> Indices:
        """Return one set for each object: its latest at this epoch, or else its first."""
        ages = _days(np.array([epoch])) - self.days
        order = np.lexsort((-np.arange(len(self)), np.abs(ages), ages < 0))
        return np.sort(order[np.unique(self._keys[order], return_index=True)[1]])

    def ages_days(self, objects: Indices, epochs: Floats | float) -> Floats:
        return _days(np.atleast_1d(epochs)) - self.days[objects]

    def states_of(self, index: int, epochs: Floats) -> Floats:
        return self.states(np.full(len(epochs), index), epochs)

    def states(self, objects: Indices, epochs: Floats) -> Floats:
        origins, days = np.full(len(epochs), JD_ORIGIN), _days(epochs)
        found = [self.records[i].sgp4_array(origins[own], days[own]) for i, own in runs_of(objects)]
        _, positions, velocities = map(np.concatenate, zip(*found, strict=True))
        return (np.stack((positions, velocities), axis=1) @ _to_gcrf(epochs)).reshape(-1, 6)

    def grid(self, objects: Indices, epochs: Floats) -> Floats:
        records = SatrecArray([self.records[i] for i in objects.tolist()])
        _, positions, velocities = records.sgp4(np.full(len(epochs), JD_ORIGIN), _days(epochs))
        states = np.empty((len(objects), len(epochs), 6))
        for i, turn in enumerate(_to_gcrf(epochs)):
            states[:, i, :3], states[:, i, 3:] = positions[:, i] @ turn, velocities[:, i] @ turn
        return states

    def _means(self, objects: Indices, days: Floats) -> Floats:
        """Return SGP4's error code, mean semi-major axis and mean eccentricity, as three rows."""
        found: list[float] = []
        with _LOCK:
            for i, day in zip(objects.tolist(), days.tolist(), strict=True):
                record = self.records[i]
                found += record.sgp4(JD_ORIGIN, day)[0], record.am, record.em
        return np.array(found).reshape(-1, 3).T

    @functools.cached_property
    def _drags(self) -> Floats:
        return np.full((3, len(self)), np.nan)

    def _drag(self, objects: Indices) -> Floats:
        """Return three rows of figures at each set's epoch.

        They are the daily change of the mean semi-major axis, that axis, and the mean eccentricity.
        """
        new = objects[np.isnan(self._drags[0, objects])]
        a = np.array([self.records[i].a for i in new.tolist()])
        code, later, e = self._means(new, self.days[new] + 1e-3)
        self._drags[:, new] = np.where(code == 0, 1e3 * np.abs(later - a), 1.0), a, e
        return self._drags[:, objects]

    def _ends(self, objects: Indices, start: float, stop: float) -> tuple[Floats, Floats]:
        """Return what `_measured` gives at two epochs, or figures that enclose those.

        Near the Earth only drag changes the mean size and shape. While it has done little, it does
        so at under twice its first rate, and SGP4 need not be run.
        """
        sinking, a, e = self._drag(objects)
        ages = np.abs(_days(np.array([[start], [stop]])) - self.days[objects]).max(axis=0)
        sunk, zeros = 2 * sinking * ages, np.zeros(len(objects))
        first, last = (np.array([zeros, a + side * sunk, e + sunk / a, zeros]) for side in (-1, 1))
        is_calm = (sunk < np.minimum(_CALM, _sound_drop(a, e))) & (a < _DEEP_SPACE)
        for ends, epoch in ((first, start), (last, stop)):
            ends[:, ~is_calm] = self._measured_at(objects[~is_calm], epoch)
        return first, last

    def _measured_at(self, objects: Indices, epoch: float) -> Floats:
        """Return `_measured` at one epoch. It is kept for the next day and the next plan."""
        with _LOCK:
            if epoch not in self._known and len(self._known) > _REMEMBERED // len(self):
                del self._known[next(iter(self._known))]
            if (known := self._known.get(epoch)) is None:
                known = self._known[epoch] = np.full((4, len(self)), np.nan)
            new = objects[np.isnan(known[0, objects])]
            known[:, new] = self._measured(new, np.full(len(new), epoch))
            return known[:, objects]

    def _measured(self, objects: Indices, epochs: Floats) -> Floats:
        """Return `_means`, and a row for the share by which SGP4's velocity is wrong.

        SGP4's series for the height and for the phase are truncated. As drag adds up they disagree,
        and the velocity is then no longer the rate of the position.
        """
        days, (sinking, a, e) = _days(epochs), self._drag(objects)
        found = np.vstack((self._means(objects, days), np.zeros(len(objects))))
        sunk = sinking * np.abs(days - self.days[objects])
        if len(worn := np.flatnonzero(~(sunk < _sound_drop(a, e)))):
            times = (epochs[worn, None] + [0.0, 0.5]).ravel()
            states = self.states(np.repeat(objects[worn], 2), times)
            velocity = (states[1::2, 3:] + states[::2, 3:]) / 2
            error = 2 * (states[1::2, :3] - states[::2, :3]) - velocity
            found[3, worn] = np.linalg.norm(error, axis=1) / np.linalg.norm(velocity, axis=1)
        return found

    def envelopes(self, objects: Indices, start: float, stop: float) -> tuple[Record, list[Gap]]:
        """Return the envelopes and the gaps. An object that SGP4 loses is followed until then."""
        stops = np.full(len(objects), stop)
        first, last = self._ends(objects, start, stop)
        is_followed, causes = _is_sound(first), np.where(_is_sound(first), last[0], first[0])
        lost = np.flatnonzero(~(is_followed & _is_sound(last)))
        stops[lost], last[:, lost], ending = start, first[:, lost], lost[is_followed[lost]]
        for halving in range(1, _BISECTIONS + 1) if len(ending) else ():
            later = stops[ending] + (stop - start) / 2**halving
            is_sound = _is_sound(found := self._measured(objects[ending], later))
            stops[ending[is_sound]], last[:, ending[is_sound]] = later[is_sound], found[:, is_sound]
        gaps = [Gap(int(objects[i]), stops[i], _CAUSES[int(causes[i])]) for i in lost.tolist()]
        kept = stops > start
        rows = _envelopes(first[:, kept], last[:, kept], self._drag(objects[kept])[0])
        rows["object"], rows["start"], rows["stop"] = objects[kept], start, stops[kept]
        leap_s = abs(stop - start - DAY_S * np.diff(_days(np.array([start, stop])))[0])
        rows["jump"] += 12.0 * leap_s  # SGP4 counts in UTC, and nothing moves at 12 km/s.
        return rows, gaps


def _sound_drop(a: Floats, e: Floats) -> Floats:
    """Return how far drag may lower an orbit while SGP4's series for it are surely sound.

    That is a hundredth of the perigee's height above 78 km, where SGP4's density has no bound.
    """
    return 0.01 * (a * (1 - e) - 1 - 78 / _EARTH_KM)


def _is_sound(measured: Floats) -> np.ndarray:
    code, a, e, speed_error = measured
    return (code == 0) & (a * (1 - e) > 1) & (speed_error < _WORST_SPEED_ERROR)


def _envelopes(first: Floats, last: Floats, sinking: Floats) -> Record:
    """Return envelopes from what `_measured` gives at the two ends of a span of up to a day.

    Between the ends, the mean elements stay within one day's drag of their values there. Each
    periodic term of the radius is then added at its greatest.
    """
    least, most = np.minimum(first[1], last[1]) - sinking, np.maximum(first[1], last[1]) + sinking
    least = np.maximum(least, 0.9)
    period_days = 2 * np.pi * most**1.5 / wgs72.xke / 1440
    is_deep = most > _DEEP_SPACE
    e = np.maximum(first[2], last[2]) * (1 + is_deep * _LUNISOLAR * period_days) + sinking / least
    e = np.minimum(e, 0.999)
    e = np.minimum(e + 0.5 * abs(wgs72.j3oj2) / (least * (1 - e * e)), 0.999)
    p = least * (1 - e * e)
    scale, swing = wgs72.j2 / p**2, wgs72.j2 / (4 * p) + 1 / _EARTH_KM
    error = _SPEED_ERROR + 2 * np.maximum(first[3], last[3]) + 0.001 * period_days * is_deep
    rows, speed = np.zeros(len(e), ENVELOPE), np.sqrt(MU_KM3_S2 / (_EARTH_KM * p))
    rows["low"] = _EARTH_KM * np.maximum(least * (1 - e) * (1 - 1.5 * scale) - swing, 0.5)
    rows["high"] = _EARTH_KM * (most * (1 + e) * (1 + 0.75 * scale) + swing)
    rows["eccentricity"] = e
    rows["climb"] = (e + error) * speed * (1 + error)
    rows["perturbation"] = PERTURBATION + 3 * (error - _SPEED_ERROR)
    rows["kick"] = error * speed * (1 + e)
    rows["jump"] = _DEEP_JUMP * rows["high"] * is_deep
    return rows
