"""The objects to screen against: all that were given, but the satellite and what is docked."""

import collections
import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from app.astro.constants import Floats
from app.astro.element_set import ElementSet
from app.astro.elements import period_s
from app.astro.identity import have_one_name, have_one_number
from app.astro.orbits import Orbit
from app.astro.screening.catalogue import Catalogue
from app.astro.screening.findings import Omission, Screening
from app.astro.screening.group import Group, Indices
from app.astro.screening.tracks import Tracks
from app.astro.trajectory import Check
from app.errors import InvalidRequest
from app.planning.screening.paths import coasting, track_of
from app.planning.task import Task

STALE_DAYS = 14
_SAME_PLACE = 0.1  # Of the radius and of the speed. A week-old element set is well within this.
_DOCKED_KM, _SAME_STATE = 1e-3, 1e-6  # The second is in km and km/s.
_STACK_KM, _FEWEST_IN_A_STACK = 2.0, 3
_AT_ONCE = 4096


@dataclass(frozen=True)
class Others:
    """The `groups` of objects, and for each group the `members` that are screened."""

    groups: tuple[Group, ...]
    members: tuple[Indices, ...]
    unread: tuple[Omission, ...]
    itself: tuple[Omission, ...]
    stale: int

    @classmethod
    def of(cls, task: Task, screening: Screening, check: Check) -> "Others":
        given, start, stop = screening.read(check), screening.start, screening.stop
        tracks = [track_of(orbit, task, start, stop, check) for orbit in given.orbits]
        groups: list[Group] = [*given.catalogues, Tracks(given.orbits, tracks)]
        members = [each.current(stop) for each in given.catalogues] + [np.arange(len(tracks))]
        itself, stale = [], 0
        for place, group in enumerate(groups):
            own = dict(_itself(task, group, members[place], stop, check))
            if screening.docked and isinstance(group, Catalogue):
                listed = (
                    i for i in members[place].tolist() if group.numbers[i] in screening.docked
                )
                own = dict.fromkeys(listed, "screening.docked lists it") | own
            members[place] = np.setdiff1d(members[place], np.array(list(own), dtype=np.intp))
            itself += [omission(group.orbit(index), cause) for index, cause in own.items()]
            if isinstance(group, Catalogue):
                stale += int((np.abs(group.ages_days(members[place], start)) > STALE_DAYS).sum())
        return cls(tuple(groups), tuple(members), given.unread, tuple(itself), stale)

    @property
    def count(self) -> int:
        return sum(map(len, self.members))

    def has_ephemeris(self, orbit: Orbit, epoch: float) -> bool:
        """Whether an element set's object also has an orbit of its own for this time, by number."""
        tracks = self.groups[-1]
        return any(
            have_one_number(orbit, tracks.orbit(i))
            and np.isfinite(tracks.states_of(i, np.array([epoch]))).all()
            for i in self.members[-1].tolist()
        )


def omission(orbit: Orbit, cause: str, epoch: float | None = None) -> Omission:
    found = Omission(orbit.name, orbit.catalogue_number, cause, epoch, "neighbour")
    return found._replace(kind="set") if isinstance(orbit.source, ElementSet) else found


def _itself(
    task: Task, group: Group, objects: Indices, stop: float, check: Check
) -> Iterator[tuple[int, str]]:
    """Yield the objects that are the satellite, each with the reason.

    An object is the satellite if it has the satellite's number or name and is also near it, so that
    a wrong label hides nothing. An object is docked if it has the very same path as that one, or as
    the satellite's element set. So are several objects that share one element set close beside it,
    as a station's visitors do when their set is a little older than the station's own.
    """
    satellite, start = task.satellite, task.start
    near = _near(group, objects, start.epoch, start.state, check)

    def labelled(is_alike: Callable[[Orbit, Orbit], bool]) -> list[int]:
        alike = (i for i in near if is_alike(satellite, group.orbit(i)))
        return [i for i in alike if not _starts_elsewhere(task, group, i, stop, check)]

    numbered = labelled(have_one_number)
    own = numbered or labelled(have_one_name)[:1]
    label = "number" if numbered else "name"
    yield from ((i, f"it has the satellite's {label}, and is on its orbit") for i in own)
    epochs = start.epoch + period_s(start.state) * np.array([0.0, 0.3])
    paths = {i: group.states_of(i, epochs) for i in near}
    ours = [paths[i] for i in own]
    if isinstance(satellite.source, ElementSet):
        with contextlib.suppress(InvalidRequest):
            ours.append(satellite.source.states(epochs))
    sharing = collections.Counter(path.tobytes() for path in paths.values())
    for i, theirs in paths.items():
        reach_km = _STACK_KM if sharing[theirs.tobytes()] >= _FEWEST_IN_A_STACK else _DOCKED_KM
        is_docked = any(np.abs(theirs - path)[:, :3].max() < reach_km for path in ours)
        if i not in own and (is_docked or np.abs(theirs[0] - start.state).max() < _SAME_STATE):
            yield i, "it has the satellite's path, so it is the satellite or is docked to it"


def _starts_elsewhere(task: Task, group: Group, index: int, stop: float, check: Check) -> bool:
    """Whether a path begins after the satellite's epoch, and far from where the satellite is."""
    spans = group.tracks[index].spans if isinstance(group, Tracks) else ()
    first = min((start for start, _, _ in spans), default=stop)
    if not task.start.epoch < first < stop:
        return False
    ours = coasting(task, first, check).states(np.array([first]))[0]
    return not _near(group, np.array([index]), first, ours, check)


def _near(group: Group, objects: Indices, epoch: float, ours: Floats, check: Check) -> list[int]:
    """Return the objects that could be the satellite by their states, the nearest first.

    Those that have no state at this epoch are not ruled out, and come last.
    """
    shares, sizes = [np.zeros(0)], np.linalg.norm(ours.reshape(2, 3), axis=1)
    for first in range(0, len(objects), _AT_ONCE):
        check()
        apart = group.grid(objects[first : first + _AT_ONCE], np.array([epoch])) - ours
        shares.append((np.linalg.norm(apart.reshape(-1, 2, 3), axis=2) / sizes).max(axis=1))
    share = np.nan_to_num(np.concatenate(shares), nan=_SAME_PLACE)
    return objects[np.argsort(share)][: np.count_nonzero(share <= _SAME_PLACE)].tolist()
