"""A plan, and all that is reported with it. Velocities are in m/s and distances in metres."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from app.astro.burns import Burn
from app.astro.classical import Classical
from app.astro.constants import Floats
from app.astro.encounter import Encounter
from app.astro.trajectory import Check, Trajectory
from app.notices import Notice
from app.planning.task import Approach, Task

OPTIMAL_GAP = 1e-4


@dataclass(frozen=True)
class Impulse:
    """`dv_m_s` is its cost: with thrusters, the sum of `firings_m_s`. `arc` is how it is flown."""

    epoch: float
    dv_m_s: float
    dv_rtn_m_s: Floats
    dv_gcrf_m_s: Floats
    firings_m_s: Floats | None
    arc: Burn


@dataclass(frozen=True)
class Miss:
    """What remains of the matched quantities. `elements` is keyed like the tolerance."""

    position_m: float
    velocity_m_s: float | None
    elements: Mapping[str, float] | None
    within_tolerance: bool


@dataclass(frozen=True)
class Deviation:
    """The satellite less the nominal, at the satellite's epoch."""

    position_rtn_m: Floats
    velocity_rtn_m_s: Floats


@dataclass(frozen=True)
class Orbits:
    """Mean elements at the target epoch, in TOD. None for an orbit that falls within a turn."""

    before: Classical | None
    after: Classical | None
    nominal: Classical | None


@dataclass(frozen=True)
class Band:
    """Limits on one quantity from `start` to `stop`, in the unit of the request's `field`.

    That unit is this many `metres`. `sides` are the words for too little and for too much.
    """

    field: str
    lower: float
    upper: float
    start: float
    stop: float
    metres: float
    sides: tuple[str, str]

    @property
    def name(self) -> str:
        return self.field.partition(".")[2]

    @property
    def limits_m(self) -> tuple[float, float]:
        return self.lower * self.metres, self.upper * self.metres

    def side(self, value_m: float) -> str:
        return self.sides[bool(2 * value_m > sum(self.limits_m))]


@dataclass(frozen=True)
class Excursion:
    """The value that is nearest to a limit or furthest beyond it; and the first time outside."""

    worst: float
    epoch: float
    leaves: float | None = None
    side: str | None = None


class Held(NamedTuple):
    band: Band
    corrected: Excursion
    uncorrected: Excursion


class Passing(NamedTuple):
    """An approach, with the satellite as its primary, and how it turns out with the burns."""

    approach: Approach
    after: Encounter


class Curve(NamedTuple):
    epochs: Floats
    values: Floats


class Matched(NamedTuple):
    """A matched element less its aim, in the unit of its tolerance."""

    name: str
    corrected: Curve
    uncorrected: Curve


@dataclass(frozen=True)
class Series:
    """Deviations from the nominal along R, T and N, and the primer's magnitude, over time.

    `held` has, for each of the plan's bands, its curve with the burns and its curve without.
    """

    epochs: Floats
    uncorrected_rtn_m: Floats
    corrected_rtn_m: Floats
    primer_epochs: Floats
    primer: Floats
    eclipses: list[tuple[float, float]]
    held: tuple[tuple[Curve, Curve], ...] = ()
    waiting: Curve | None = None
    elements: tuple[Matched, ...] = ()


@dataclass(frozen=True)
class Plan:
    """`miss` and `path` are None until the impulses have been flown. The path goes on past the
    target epoch if a requirement does.

    `primer` comes with the bound: it gives what a unit of fuel is worth at any epochs.
    """

    task: Task
    impulses: tuple[Impulse, ...]
    lower_bound_m_s: float
    method: str
    miss: Miss | None = None
    path: Trajectory | None = None
    primer: Callable[[Floats, Check], Floats] | None = None
    passes: int = 0
    notices: tuple[Notice, ...] = ()
    finite_burn_miss: Miss | None = None
    dispersion_rtn: Floats | None = None
    series: Series | None = None
    deviation: Deviation | None = None
    orbits: Orbits | None = None
    held: tuple[Held, ...] = ()
    passings: tuple[Passing, ...] = ()
    is_met: bool = False

    @property
    def total_dv_m_s(self) -> float:
        return float(sum(impulse.dv_m_s for impulse in self.impulses))

    @property
    def burns(self) -> list[Burn]:
        """As they were planned, and are flown in `path`."""
        if self.task.finite_burns:
            return [each.arc for each in self.impulses]
        return [Burn(each.epoch, each.dv_rtn_m_s / 1e3) for each in self.impulses]

    @property
    def relative_gap(self) -> float:
        total = self.total_dv_m_s
        return max(0.0, 1.0 - self.lower_bound_m_s / total) if total else 0.0

    @property
    def status(self) -> Literal["optimal", "feasible", "approximate"]:
        if not self.is_met:
            return "approximate"
        return "optimal" if self.relative_gap <= OPTIMAL_GAP else "feasible"
