"""A plan, and all that is reported with it. Velocities are in m/s and distances in metres."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from app.astro.burns import Burn
from app.astro.classical import Classical
from app.astro.constants import Floats
from app.astro.encounter import Encounter
from app.astro.screening.findings import Screened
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
    """What remains of the matched quantities. `elements` has the keys of the tolerance."""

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


class Margin(NamedTuple):
    """One limit of the request, and the plan's worst value against it, in the field's unit."""

    field: str
    quantity: str
    planned: float
    kind: Literal["at_most", "at_least"]
    limit: float

    @property
    def margin(self) -> float:
        inside = self.limit - self.planned if self.kind == "at_most" else self.planned - self.limit
        return 0.0 if abs(inside) < 1e-9 * (self.limit or 1.0) else inside

    @property
    def is_kept(self) -> bool:
        """To a millionth of the limit, or of its unit if the limit is 0."""
        return self.margin >= -1e-6 * (self.limit or 1.0)


@dataclass(frozen=True)
class Band:
    """Limits on one quantity from `start` to `stop`, in the unit of the request's `field`.

    That unit is this many `metres`. One limit may be infinite. `sides` are the words for too little
    and for too much, and `quantity` is what the plan's margin is called.
    """

    field: str
    lower: float
    upper: float
    start: float
    stop: float
    metres: float
    sides: tuple[str, str]
    quantity: str

    @property
    def name(self) -> str:
        return self.field.partition(".")[2]

    @property
    def limits_m(self) -> tuple[float, float]:
        return self.lower * self.metres, self.upper * self.metres

    def side(self, value_m: float) -> str:
        return self.sides[bool(2 * value_m > sum(self.limits_m))]

    def margin(self, worst: float) -> Margin:
        """A band with two limits is symmetric about zero."""
        if self.upper == math.inf:
            return Margin(self.field, self.quantity, worst, "at_least", self.lower)
        planned = worst if self.lower == -math.inf else abs(worst)
        return Margin(self.field, self.quantity, planned, "at_most", self.upper)


@dataclass(frozen=True)
class Excursion:
    """The value that is nearest to a limit or furthest beyond it; and the first time outside.

    A satellite that starts outside and is brought back is `back` at that epoch.
    """

    worst: float
    epoch: float
    leaves: float | None = None
    side: str | None = None
    back: float | None = None


class Held(NamedTuple):
    """`leave_probability` is that of passing any limit of this band's requirement."""

    band: Band
    corrected: Excursion
    uncorrected: Excursion
    leave_probability: float | None = None


class Passing(NamedTuple):
    """An approach, with the satellite as its primary, and the encounter without and with burns."""

    approach: Approach
    before: Encounter
    after: Encounter


class Curve(NamedTuple):
    epochs: Floats
    values: Floats
    sigmas: Floats | None = None


class Matched(NamedTuple):
    """A matched element less its aim, in the unit of its tolerance."""

    name: str
    corrected: Curve
    uncorrected: Curve


class Track(NamedTuple):
    """Points on the WGS 84 ellipsoid under the satellite."""

    epochs: Floats
    latitudes_deg: Floats
    longitudes_deg: Floats


class Ground(NamedTuple):
    """There is an `uncorrected` track only if the satellite stays over one place."""

    stretches: list[Track]
    burns: list[Track]
    uncorrected: Track | None = None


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
    ground: Ground | None = None


@dataclass(frozen=True)
class Outcome:
    """What one requirement says about one flight.

    `aim` completes "These burns ...", and each of `failures` completes "The satellite ...". The
    requirement holds if there are no failures. The other fields go into the reply as they are.
    """

    aim: str = ""
    failures: tuple[str, ...] = ()
    margins: tuple[Margin, ...] = ()
    notices: tuple[Notice, ...] = ()
    miss: Miss | None = None
    held: tuple[Held, ...] = ()
    box: tuple[Held, ...] = ()
    passings: tuple[Passing, ...] = ()

    @property
    def shortfall(self) -> str:
        return " and ".join(dict.fromkeys(self.failures))

    def __add__(self, other: "Outcome") -> "Outcome":
        lists = ("failures", "margins", "notices", "held", "box", "passings")
        joined = {name: getattr(self, name) + getattr(other, name) for name in lists}
        is_new = other.aim not in self.aim
        aim = " and ".join(filter(None, (self.aim, other.aim))) if is_new else self.aim
        return Outcome(aim, miss=self.miss or other.miss, **joined)


@dataclass(frozen=True)
class Certificate:
    """A lower bound on the fuel, with what is proved kept apart from what is estimated.

    `dual_m_s` is exact for the linearised problem. Each of `allowances_m_s` lowers it by an
    estimate of what that problem misses. `primer` gives the dual's primer at any epochs.
    """

    dual_m_s: float = 0.0
    allowances_m_s: Mapping[str, float] = field(default_factory=dict)
    primer: Callable[[Floats, Check], Floats] | None = None

    @property
    def lower_bound_m_s(self) -> float:
        return max(self.dual_m_s - sum(self.allowances_m_s.values()), 0.0)

    def lowered_by(self, name: str, m_s: float) -> "Certificate":
        """Add to an allowance, but never take the bound below zero."""
        if not (m_s := min(m_s, self.lower_bound_m_s)) > 0:
            return self
        allowance = {name: self.allowances_m_s.get(name, 0.0) + m_s}
        return replace(self, allowances_m_s={**self.allowances_m_s, **allowance})


@dataclass
class Iteration:
    """One flight of the search, and the solver that proposed its burns.

    `ended` is set on the last flight of each run of the trust-region loop, and says why it stopped.
    """

    solver: str
    total_dv_m_s: float
    violation_m: float
    radius_m_s: float
    elapsed_s: float
    accepted: bool = False
    ended: str | None = None


@dataclass(frozen=True)
class Plan:
    """Burns, what their check found, and the reports that have been added so far.

    `path` is None until the burns have been flown. It goes on past the target epoch if a
    requirement does. A plan that `is_given` has a user's burns, and so no certificate or history.
    """

    task: Task
    impulses: tuple[Impulse, ...]
    path: Trajectory | None = None
    outcome: Outcome = field(default_factory=Outcome)
    notices: tuple[Notice, ...] = ()
    certificate: Certificate = field(default_factory=Certificate)
    history: tuple[Iteration, ...] = ()
    is_given: bool = False
    dispersion_rtn: Floats | None = None
    series: Series | None = None
    deviation: Deviation | None = None
    orbits: Orbits | None = None
    screened: Screened | None = None
    leaves_after: float | None = None  # When the path leaves the box, once that has stopped.

    def warned(self, *notices: Notice) -> "Plan":
        own = tuple(dict.fromkeys((*self.notices, *notices)))
        return self if own == self.notices else replace(self, notices=own)

    @property
    def is_doubtful(self) -> bool:
        return not self.holds or any(each.severity == "warning" for each in self.notices)

    @property
    def holds(self) -> bool:
        return self.path is not None and not self.outcome.failures

    @property
    def miss(self) -> Miss | None:
        return self.outcome.miss

    @functools.cached_property
    def total_dv_m_s(self) -> float:
        return float(sum(impulse.dv_m_s for impulse in self.impulses))

    @property
    def lower_bound_m_s(self) -> float:
        return min(self.certificate.lower_bound_m_s, self.total_dv_m_s)

    @property
    def burns(self) -> list[Burn]:
        """As they are commanded, and flown in `path`: as arcs, where there is a thrust."""
        return burns_of(self.impulses)

    @property
    def algorithm(self) -> str:
        """The solvers in the history, in the order of their first use."""
        names = (name for each in self.history for name in each.solver.split("+"))
        return "+".join(dict.fromkeys(names)) or "none"

    @property
    def relative_gap(self) -> float:
        total = self.total_dv_m_s
        return 1.0 - self.lower_bound_m_s / total if total else 0.0

    @property
    def status(self) -> Literal["optimal", "feasible", "approximate", "holds", "fails"]:
        if self.is_given:
            return "holds" if self.holds else "fails"
        if not self.holds:
            return "approximate"
        return "optimal" if self.relative_gap <= OPTIMAL_GAP else "feasible"


def burns_of(impulses: tuple[Impulse, ...]) -> list[Burn]:
    return [each.arc for each in impulses]
