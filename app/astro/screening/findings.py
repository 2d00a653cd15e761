"""What a screening is asked, and what it finds. Distances are in metres."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from app.astro.constants import Floats
from app.astro.orbits import Orbit
from app.astro.screening.catalogue import Catalogue
from app.astro.trajectory import Check

Change: TypeAlias = Literal["new", "closer", "unchanged", "farther"]
Basis: TypeAlias = Literal["flown", "sgp4", "ephemeris"]

_SAME_M = 1.0


class Omission(NamedTuple):
    """An object that was left out, from `epoch` on or altogether.

    Its `kind` is `record` for a catalogue's record that cannot be read, `set` for an element set,
    and `neighbour` for an orbit with a file of its own.
    """

    name: str
    number: int | None
    cause: str
    epoch: float | None = None
    kind: Literal["record", "set", "neighbour"] = "record"


@dataclass(frozen=True)
class Neighbours:
    """The other objects: element sets, other orbits, and the records that could not be read."""

    catalogues: tuple[Catalogue, ...] = ()
    orbits: tuple[Orbit, ...] = ()
    unread: tuple[Omission, ...] = ()


@dataclass(frozen=True)
class Screening:
    """What a request asks to have screened.

    `read` reads the other objects' files. It is called only once there are burns, so that it never
    delays them. `expected_s` is a rough time for reading the files and screening one path.
    """

    read: Callable[[Check], Neighbours]
    start: float
    stop: float
    within_m: float
    avoid_within_m: float | None = None
    expected_s: float = 0.0
    docked: frozenset[int] = frozenset()  # Catalogue numbers that are not other objects.


@dataclass(frozen=True, eq=False)
class Hazard:
    """An approach that a plan must keep its distance from.

    `states` gives the other object's at any epochs. `upward` is a direction well away from the
    relative velocity. The closest approach is looked for within `leeway_s` of `tca`.
    """

    name: str
    key: tuple[int, int]
    tca: float
    leeway_s: float
    states: Callable[[Floats], Floats]
    upward: Floats


@dataclass(frozen=True, eq=False)
class CloseApproach:
    """The nearest point of one stay within reach, or of all the `passes` of a slow neighbour.

    `key` is the index of the object's group, and its index in that group. `miss_rtn_m` is the
    object's position less the satellite's.
    """

    name: str
    number: int | None
    key: tuple[int, int]
    tca: float
    distance_m: float
    miss_rtn_m: Floats
    speed_m_s: float
    age_days: float | None
    is_slow: bool
    passes: int = 1
    without_burns_m: float | None = None

    def change(self, within_m: float) -> Change | None:
        """Return what the burns did to it, or None if that is not known."""
        if (before_m := self.without_burns_m) is None:
            return None
        if before_m > within_m:
            return "new"
        if abs(self.distance_m - before_m) < _SAME_M:
            return "unchanged"
        return "closer" if self.distance_m < before_m else "farther"


class Separation(NamedTuple):
    """A slow neighbour's distance over time, as (epochs, metres) with the burns and without."""

    name: str
    with_burns: tuple[Floats, Floats]
    without_burns: tuple[Floats, Floats]


@dataclass(frozen=True)
class Screened:
    """What is known of one path, up to `until`. There are `count` approaches, not all listed.

    It `is_complete` at the screening's stop, or where the path ends before that.
    """

    until: float
    is_complete: bool = False
    basis: Basis = "flown"
    objects: int = 0
    stale: int = 0
    count: int = 0
    approaches: tuple[CloseApproach, ...] = ()
    omissions: tuple[Omission, ...] = ()
    itself: tuple[Omission, ...] = ()
    separations: tuple[Separation, ...] = ()
    rounds: int = 1

    @property
    def nearest(self) -> CloseApproach | None:
        return min(self.approaches, key=lambda each: each.distance_m, default=None)
