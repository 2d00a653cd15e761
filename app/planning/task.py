"""A request after parsing: frozen values, in one frame and on one time axis."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from app.astro.burns import Burn
from app.astro.constants import MU_KM3_S2, Floats
from app.astro.elements import period_s, size_and_shape
from app.astro.encounter import Conjunction
from app.astro.orbits import Orbit, Point
from app.astro.screening.findings import Hazard, Screening
from app.astro.trajectory import ForceModel
from app.notices import Notice
from app.planning.tuning import Tuning

Element: TypeAlias = Literal["a", "eccentricity", "inclination", "node", "phase"]
FewerForces: TypeAlias = Literal["drag_free", "earth_only"]
Match: TypeAlias = Literal["state", "position"] | tuple[Element, ...]

# The request's name for the tolerance on each matched quantity, and for its miss.
QUANTITY_FIELDS = {
    "position": "position_m",
    "velocity": "velocity_m_s",
    "a": "a_m",
    "eccentricity": "eccentricity",
    "inclination": "inclination_deg",
    "node": "node_deg",
    "phase": "phase_deg",
}


# Above this, eccentricity and phase count from the node, as frozen orbits and constellations do.
INCLINED_RAD = math.radians(20.0)
_MANY_REVOLUTIONS, _ROUND_ECCENTRICITY = 30, 0.05


@dataclass(frozen=True)
class Change:
    """What is added to the nominal's mean orbit at the target epoch."""

    a_m: float = 0.0
    perigee_m: float = 0.0
    apogee_m: float = 0.0
    inclination_deg: float = 0.0
    node_deg: float = 0.0
    phase_deg: float = 0.0


@dataclass(frozen=True)
class MeanOrbit:
    """Figures that replace those of the nominal's mean orbit at the target epoch."""

    perigee_km: float | None = None
    apogee_km: float | None = None
    inclination_deg: float | None = None


@dataclass(frozen=True)
class Target:
    """`tolerance` is keyed by quantity, in the unit of its field in `QUANTITY_FIELDS`.

    An empty `match` asks for nothing at the target epoch.
    An `absolute` target is the nominal's own state. Otherwise the nominal is flown from the
    satellite's epoch, under the satellite's forces unless `fewer_forces` names a smaller set.
    """

    epoch: float
    match: Match = "state"
    absolute: bool = False
    tolerance: Mapping[str, float] = field(default_factory=dict)
    fewer_forces: FewerForces | None = None
    change: Change | None = None
    offset_m: tuple[float, ...] | None = None
    orbit: MeanOrbit | None = None

    @property
    def is_another_orbit(self) -> bool:
        return self.change is not None or self.orbit is not None

    @property
    def reference(self) -> Literal["relative", "absolute", "drag_free", "earth_only"]:
        return "absolute" if self.absolute else self.fewer_forces or "relative"


@dataclass(frozen=True)
class Box:
    """`half_widths` is keyed by the request's fields, and in their units.

    If it `returns`, a satellite that starts outside is brought back, and not refused.
    """

    half_widths: Mapping[str, float]
    start: float
    stop: float
    returns: bool = False


@dataclass(frozen=True)
class Uncertainty:
    """Limits are kept by so many standard deviations, which start again after each `cycle_s`.

    If it `returns`, a satellite that starts beyond a limit on its altitude is brought back.
    """

    sigma: float = 3.0
    cycle_s: float = math.inf
    returns: bool = False


@dataclass(frozen=True)
class Approach:
    """A conjunction, its limits, and the request's `field` that gave it.

    `later_burns` are those of the satellite that the message's states do not hold. No burn may fall
    in the `quiet` span. `radius_source` says where the hard-body radius came from.
    """

    conjunction: Conjunction
    max_probability: float
    min_distance_m: float | None
    field: str
    later_burns: tuple[Burn, ...] = ()
    quiet: tuple[float, float] | None = None
    radius_source: str = ""


@dataclass(frozen=True)
class Spacecraft:
    """Named as in the request, but `thrust_n` has been multiplied by `thrust_scale` already."""

    mass_kg: float | None = None
    isp_s: float | None = None
    thrust_n: float | None = None
    drag_area_m2: float | None = None
    drag_coefficient: float | None = None
    srp_area_m2: float | None = None
    reflectivity: float | None = None
    magnitude_error_percent: float | None = None
    pointing_error_deg: float | None = None
    shared_error_percent: float | None = None
    drag_error_percent: float | None = None
    srp_error_percent: float | None = None
    thrust_scale: float = 1.0
    propellant_kg: float | None = None
    time_step_s: float | None = None


class DutyCycle(NamedTuple):
    """The engine may burn for `on_s` in any `within_s`."""

    on_s: float
    within_s: float


@dataclass(frozen=True)
class Constraints:
    """Named as in the request. A limit at its default does not apply."""

    axes: tuple[str, ...] | None = None
    thrusters_rtn: tuple[tuple[float, ...], ...] | None = None
    keep_out: tuple[tuple[float, float], ...] = ()
    sunlit_only: bool = False
    max_dv_m_s: float | None = None
    min_dv_m_s: float | None = None
    max_burns: int | None = None
    min_spacing_s: float | None = None
    merge_neighbours: bool = True
    min_altitude_km: float | None = None
    min_burn_s: float | None = None
    max_burn_s: float | None = None
    duty_cycle: DutyCycle | None = None
    max_altitude_km: float | None = None
    burn_cost_m_s: float = 0.0
    quiet_s: tuple[tuple[float, float], ...] = ()  # The approaches' `quiet` spans.

    @property
    def no_burn_spans(self) -> tuple[tuple[float, float], ...]:
        return self.keep_out + self.quiet_s

    def given(self, *names: str) -> list[str]:
        return [name for name in names if getattr(self, name)]


ALTITUDE_LIMITS = ("min_altitude_km", "max_altitude_km")
CONVEX_LIMITS = (
    "axes",
    "thrusters_rtn",
    "keep_out",
    "sunlit_only",
    "max_dv_m_s",
    "duty_cycle",
    "quiet_s",
)
COMBINATORIAL_LIMITS = ("min_dv_m_s", "max_burns", "min_spacing_s", "min_burn_s", "max_burn_s")


@dataclass(frozen=True)
class Contact:
    """The station pass in which the plan is sent up. An end is None if it is over a day away."""

    aos: float | None = None
    los: float | None = None
    now: float | None = None


@dataclass(frozen=True)
class Assumption:
    """The default that was taken for a field of the request, and why."""

    field: str
    value: str | float
    reason: str


@dataclass(frozen=True)
class EphemerisFile:
    """How the corrected path is to be written. It ends at `stop`, or else where the flight does."""

    frame: str = "GCRF"
    stop: float | None = None
    step_s: float | None = None
    covariance: bool = False
    stk_covariance: bool = False  # Only on request, because Orekit refuses an STK file with one.


@dataclass(frozen=True)
class Task:
    """`start` is the satellite at its epoch. `candidates` ascend, from that epoch to the target.

    No engine may light before `earliest_ignition`: the satellite's epoch, or the time by which the
    command is sure to be on board if that is later. No candidate is before it. Where the
    candidates are a grid, `burn_span` is its start and stop, and whole arcs must lie between them.
    `better_model` is the default model, where the request names a poorer one. With `finite_burns`
    the plan is of arcs, whose ends may fall anywhere in that span. It `may_be_finite` if impulses
    do not hold as arcs. `now` is the clock, unless the request names its own moment. A satellite
    that `is_implied` was taken from a conjunction's message.
    """

    satellite: Orbit
    start: Point
    nominal: Orbit
    candidates: Floats
    target: Target
    model: ForceModel
    spacecraft: Spacecraft = Spacecraft()
    constraints: Constraints = Constraints()
    contact: Contact = Contact()
    notices: tuple[Notice, ...] = ()
    earliest_ignition: float = -math.inf
    model_reason: str = ""
    better_model: ForceModel | None = None
    burn_span: tuple[float, float] | None = None
    box: Box | None = None
    assumed: tuple[Assumption, ...] = ()
    finite_burns: bool = False
    approaches: tuple[Approach, ...] = ()
    may_be_finite: bool = False
    now: float | None = None
    is_implied: bool = False
    ephemeris: EphemerisFile = EphemerisFile()
    uncertainty: Uncertainty | None = None
    tuning: Tuning = field(default_factory=Tuning)
    screening: Screening | None = None
    hazards: tuple[Hazard, ...] = ()  # What screening has found too near in earlier plans.

    @functools.cached_property
    def speed_m_s(self) -> float:
        """The speed of a circular orbit with the satellite's semi-major axis."""
        return 1e3 * math.sqrt(MU_KM3_S2 / size_and_shape(self.start.state)[0])

    @functools.cached_property
    def may_drift(self) -> bool:
        """Whether it is a long job for arcs on a round orbit, with the final phase left free."""
        match, state = self.target.match, self.start.state
        if not (self.finite_burns and self.tuning.arcs.follow_drift and match):
            return False
        is_long = self.target.epoch - self.start.epoch > _MANY_REVOLUTIONS * period_s(state)
        is_round = size_and_shape(state)[1] < _ROUND_ECCENTRICITY
        return is_long and is_round and not (isinstance(match, str) or "phase" in match)

    @property
    def asks_for_nothing(self) -> bool:
        """Whether the satellite is only to follow its own path, which takes no burn."""
        target = self.target
        is_elsewhere = target.is_another_orbit or target.offset_m or target.fewer_forces
        watches = self.approaches or self.screening or self.constraints.given(*ALTITUDE_LIMITS)
        return self.nominal.source is self.start and not (is_elsewhere or watches)

    @property
    def horizon(self) -> float:
        """The last epoch at which the satellite is compared with anything."""
        tcas = (each.conjunction.tca for each in self.approaches)
        return max(self.target.epoch, self.box.stop if self.box else -math.inf, *tcas)
