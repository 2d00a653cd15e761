"""The replies of POST /v1/plans and /v1/checks. The docstrings are what /docs shows."""

# ruff: noqa: RUF012  # pydantic copies each default.

from typing import Literal

from pydantic import ConfigDict

from app.api.schemas.command import Command
from app.api.schemas.reply import Reply as Reply
from app.api.schemas.screening import Approach, Screened, Separation
from app.astro.space_weather import Source


class Impulse(Reply):
    """One burn. A finite one is steady thrust along `dv_rtn_m_s`, fixed in RTN, from `ignition`
    for `duration_s`. Its `dv_m_s` is the integral of thrust over mass, and `epoch` its middle."""

    epoch: str
    """ISO 8601 UTC."""
    dv_m_s: float
    """Its size in m/s. With `thrusters_rtn`, the sum of their firings."""
    dv_gcrf_m_s: list[float]
    """The velocity change in GCRF, in m/s."""
    dv_rtn_m_s: list[float]
    """The same in the satellite's radial, transverse and normal axes just before it, in m/s."""
    firings_m_s: list[float] | None
    """What each of `thrusters_rtn` gives, in m/s."""
    propellant_kg: float | None
    """In kg. Needs `mass_kg` and `isp_s`."""
    duration_s: float | None
    """In s. Needs `mass_kg` and `thrust_n`."""
    ignition: str | None
    """The start of the arc, which is centred on `epoch` if the span has room. ISO 8601 UTC."""
    cutoff: str | None = None
    """Its end. ISO 8601 UTC."""


class Certificate(Reply):
    """A bound for the problem linearised about the corrected trajectory, on the given epochs."""

    lower_bound_m_s: float
    """`dual_m_s` less the allowances, in m/s. 0 if time ran out before there was a bound."""
    relative_gap: float
    """1 - bound / total, with no unit."""
    dual_m_s: float = 0.0
    """What is proved: no plan of the linearised problem costs less, in m/s."""
    allowances_m_s: dict[str, float] = {}
    """Estimates, by name and in m/s, of how much less the real problem might cost."""


class Iteration(Reply):
    """One flight of the search."""

    solver: str
    """What proposed its burns: `skeleton`, `interior-point`, `clarabel` or `search`."""
    total_dv_m_s: float
    """In m/s."""
    violation_m: float
    """How far it is from meeting the requirements, summed over all their constraints, in m."""
    accepted: bool
    """Whether the search went on from it."""
    elapsed_s: float
    """In s from the request's arrival."""
    radius_m_s: float | None
    """The trust region, in m/s. Null if the step was not limited."""
    ended: str | None
    """If a loop ended here, why: `converged`, `dominated` by a plan in hand, `stalled`,
    `step_too_small` or `iteration_limit`."""


class Miss(Reply):
    """What remains of the matched quantities when the burns are flown in the force model."""

    position_m: float
    """In m. For elements, the distance on the orbit that their differences stand for."""
    velocity_m_s: float | None
    """In m/s. Null where only the position is matched."""
    elements: dict[str, float] | None
    """For each matched element, under the name and in the unit of its tolerance."""


class Deviation(Reply):
    """The satellite less the nominal at the satellite's epoch, along the nominal's R, T and N."""

    position_rtn_m: list[float]
    """Above it, and ahead of and beside it along the orbit's curve, in m."""
    velocity_rtn_m_s: list[float]
    """The difference of the inertial velocities, in m/s."""


class MeanOrbit(Reply):
    """Mean elements at the target epoch, about the true equator and equinox of date (TOD)."""

    a_km: float
    """The semi-major axis, in km."""
    eccentricity: float
    """No unit."""
    inclination_deg: float
    """In degrees."""
    node_deg: float
    """The right ascension of the ascending node, in degrees."""
    perigee_deg: float
    """The argument of perigee, in degrees."""
    mean_anomaly_deg: float
    """In degrees."""
    perigee_km: float
    """Its height above the equatorial radius, in km."""
    apogee_km: float
    """Its height above the equatorial radius, in km."""


class Orbits(Reply):
    """What the burns do to the orbit. One that falls within a revolution has no mean: null."""

    before: MeanOrbit | None
    """Without the burns."""
    after: MeanOrbit | None
    """With them."""
    nominal: MeanOrbit | None
    """The nominal's, without `target.change` and `target.offset_m`."""


class Held(Reply):
    """One quantity that is held between limits, in the unit of its field."""

    field: str
    """The request's field, such as `box.longitude_deg`."""
    lower: float | None
    """The lower limit. Null for a ceiling."""
    upper: float | None
    """The upper limit. Null for a floor."""
    start: str
    """From when it holds, ISO 8601 UTC."""
    stop: str
    """Until when, ISO 8601 UTC."""
    worst: float
    """The value that is nearest to a limit, or furthest beyond it."""
    worst_epoch: str
    """When that is, ISO 8601 UTC."""
    worst_without_burns: float
    """The same for the uncorrected satellite."""
    leaves_without_burns: str | None
    """When that one first passes a limit, ISO 8601 UTC. Null if it never does."""
    leaves_side: str | None
    """On which side, in words."""
    leave_probability: float | None = None
    """Of passing this limit, or for a box any of its limits, within the cycle. It counts from when
    the satellite is back, if it starts outside. Null if no error is given. No unit."""
    back_at: str | None = None
    """When a satellite that starts outside is back, ISO 8601 UTC."""


class BoxKept(Reply):
    """How the box is kept, at all times. `held` has the details."""

    worst: dict[str, float]
    """The largest distance from the nominal, under the name and in the unit of each half-width."""
    leaves_without_burns: str | None
    """When the uncorrected satellite first leaves, ISO 8601 UTC. Null if it stays inside."""
    leave_probability: float | None = None
    """Of leaving within the cycle, as in `held`. Null if no error is given. No unit."""
    leaves_after: str | None = None
    """When the path leaves after the box has stopped, ISO 8601 UTC. Null if it stays in for as long
    again as the box lasts, or for 30 days; or if the nominal ends, or time ran out."""
    back_at: str | None = None
    """When a satellite that starts outside is back, ISO 8601 UTC."""


class Risk(Reply):
    """How a close approach turns out."""

    probability: float
    """Of a collision, with curved error ellipsoids. The plan keeps this one. No unit."""
    probability_2d: float
    """The usual figure, as a message gives it. No unit."""
    distance_m: float
    """Between the centres at the closest approach, in m."""


class Conjunction(Reply):
    """One close approach, without the burns and with them."""

    tca: str
    """The message's time of closest approach, ISO 8601 UTC."""
    object: str
    """The other object's name."""
    object_id: str
    """Its international designator."""
    designator: str
    """Its number in the message's catalogue."""
    relative_speed_m_s: float
    """In m/s."""
    hard_body_radius_m: float
    """The one used, in m."""
    hard_body_radius_source: str = ""
    """Where it came from, in words."""
    max_probability: float
    """As asked for. No unit."""
    min_distance_m: float | None
    """As asked for, in m."""
    was_safe: bool
    """Whether it keeps those limits without burns."""
    before: Risk
    """Without the burns."""
    after: Risk
    """With them."""
    field: str = ""
    """The request's item that it came from, such as `conjunctions[0]`."""


class Margin(Reply):
    """One limit of the request, measured on the plan."""

    field: str
    """The request's field, such as `constraints.max_dv_m_s`."""
    quantity: str
    """What is measured, in words, with the unit of the three figures."""
    kind: Literal["at_most", "at_least"]
    """Which way the limit points."""
    limit: float
    """As asked for."""
    planned: float
    """The plan's worst value."""
    margin: float
    """How far that is inside the limit. Negative if it is outside."""
    is_kept: bool
    """To within a millionth of the limit."""


class WindowUsed(Reply):
    """The time allowed and used."""

    budget_s: float
    """The tightest limit, in s from the request's arrival."""
    elapsed_s: float
    """In s from the request's arrival."""
    aos: str | None
    """Acquisition of signal, ISO 8601 UTC. Null without a station, or if over a day ago."""
    los: str | None
    """Loss of signal, ISO 8601 UTC. Null without a station, or if always in view."""
    until_aos_s: float | None
    """From this reply to acquisition of signal, in s. Negative during the pass."""
    until_los_s: float | None
    """From this reply to loss of signal, in s."""


class PlanWarning(Reply):
    """Something to know before flying the plan."""

    code: str
    """Stable, for programs."""
    message: str
    """For people."""
    severity: Literal["warning", "note"] = "warning"
    """A `note` is to be expected of a sound plan, and does not fail `--strict`."""

    @property
    def label(self) -> str:
        return f"{self.severity.capitalize()} ({self.code})"


class Assumed(Reply):
    """A default that depends on the orbit and the job."""

    field: str
    """The field that the request left out."""
    value: str | float
    """What was taken for it. Give this back to get the same plan."""
    reason: str
    """Why, in plain words."""


class Scope(Reply):
    """What was planned, with the defaults filled in."""

    object_name: str
    """From the request or its messages."""
    object_id: str
    """From the request's messages."""
    satellite_epoch: str
    """ISO 8601 UTC."""
    target_epoch: str
    """ISO 8601 UTC."""
    match: list[str]
    """The matched quantities."""
    reference: Literal["relative", "absolute", "drag_free", "earth_only"]
    """As in the request. It is always `absolute` for a slot, and never so without a nominal."""
    model: str
    """The force model."""
    model_reason: str
    """Why that one, in plain words."""
    change: dict[str, float]
    """The parts of `target.change` that are not 0."""
    orbit: dict[str, float] = {}
    """The figures of `target.orbit`."""
    offset_m: list[float] | None
    """As in the request, in m."""
    spacecraft: dict[str, float]
    """Its figures, under the request's names."""
    uncertainty: dict[str, float] = {}
    """The figures of `uncertainty`, if margins were kept."""
    burn_span: list[str]
    """The first and the last candidate, ISO 8601 UTC."""
    burns: Literal["impulsive", "finite"] = "impulsive"
    """Whether impulses or arcs were planned."""
    candidates: int
    """How many burn times were left once the command could be on board."""
    passes: int
    """How many times burns were flown through the nonlinear model."""
    assumed: list[Assumed] = []
    """The parts of `epochs` that the request left out."""
    asks_for_nothing: bool = False
    """Whether the request only follows the satellite's own path, so `holds` says nothing."""


class WeatherIndex(Reply):
    """One index of space weather, over the days that were flown."""

    lowest: float
    """In the index's unit."""
    highest: float
    """In the index's unit."""
    sources: list[Source]
    """Where the values came from, the surest first."""


class SpaceWeather(Reply):
    """What set the air's density."""

    f107: WeatherIndex
    """The solar flux at 10.7 cm on the day before each day, in sfu."""
    f107_mean: WeatherIndex
    """Its mean over the 81 days around each day, in sfu."""
    ap: WeatherIndex
    """Each day's mean geomagnetic index, in units of 2 nT."""
    not_daily_from: str | None
    """The first UTC date that rests on a monthly forecast or a constant. Null if none does."""


class Dispersion(Reply):
    """The uncertainty at the target, from every error given, with no later correction."""

    sigma_position_rtn_m: list[float]
    """One standard deviation along R, T and N, in m."""
    sigma_velocity_rtn_m_s: list[float]
    """One standard deviation of the inertial velocity along R, T and N, in m/s."""
    covariance_rtn_m_m_s: list[list[float]]
    """6 x 6, of position in m and velocity in m/s."""


class HeldSeries(Reply):
    """One of `held` over time. A long curve keeps the extremes of each run of samples."""

    field: str
    """The request's field, in whose unit the values are."""
    time_s: list[float]
    """The times of `corrected`, in s."""
    corrected: list[float]
    """With the burns."""
    uncorrected_time_s: list[float]
    """The times of `uncorrected`, in s."""
    uncorrected: list[float]
    """Without them."""
    lower: float | None
    """The lower limit. Null for a ceiling."""
    upper: float | None
    """The upper limit. Null for a floor."""
    sigma: list[float] | None = None
    """One standard deviation at each of `time_s`. Null if no error is given."""
    sigmas: float = 3.0
    """How many of those the margin is, or else are drawn. No unit."""


class ElementSeries(Reply):
    """A matched mean element, less the nominal's and the change asked for, so the target is 0.

    For the eccentricity, and the inclination of an equatorial orbit, it is a vector's length.
    """

    name: str
    """That of its tolerance, in whose unit the values are."""
    time_s: list[float]
    """The times of `corrected`, in s."""
    corrected: list[float]
    """With the burns."""
    uncorrected_time_s: list[float]
    """The times of `uncorrected`, in s."""
    uncorrected: list[float]
    """Without them."""
    tolerance: float | None
    """As asked for."""


class EncounterPlane(Reply):
    """The plane normal to the relative velocity, with the other object at its origin.

    The first coordinate is the one nearest to the satellite's radial, and the second is across it.
    """

    object: str
    """The other object's name."""
    tca: str
    """ISO 8601 UTC."""
    limit: str
    """`max_probability` or `min_distance_m`."""
    unsafe_m: list[list[float]]
    """The outline of the region in which that limit is broken, in m. Empty if there is none."""
    before_m: list[float]
    """Where the satellite passes without the burns, in m."""
    after_m: list[float]
    """Where it passes with them, in m."""
    designator: str = ""
    """The other object's number in the message's catalogue."""


class Waiting(Reply):
    """The least fuel if no burn is before a time, by the linear problem about the plan."""

    first_burn_s: list[float]
    """Those times, in s. They end where waiting is impossible, or 300 times as dear."""
    dv_m_s: list[float]
    """In m/s."""


class Track(Reply):
    """A line on the map, through points on the WGS 84 ellipsoid under the satellite."""

    time_s: list[float]
    """In s."""
    latitude_deg: list[float]
    """Geodetic, in degrees north."""
    longitude_deg: list[float | None]
    """In degrees east. A null is a gap, where the line leaves one edge of the map for the other."""


class SlotOnMap(Reply):
    """The geostationary slot that is the nominal."""

    longitude_deg: float
    """In degrees east, from -180 to 180."""
    half_longitude_deg: float | None
    """The box's half-width, in degrees."""
    half_latitude_deg: float | None
    """The box's half-width, in degrees."""


class GroundTrack(Reply):
    """Where the satellite is. Longitudes are from -180 to 180, but for a satellite that stays over
    one place: those are within 180° of that place."""

    stretches: list[Track]
    """With the burns: the first revolution, and one about each of the first five burns. For a
    satellite that stays over one place, the whole plan."""
    burns: list[Track]
    """For each burn, from its ignition to its cutoff, but for a revolution at most."""
    uncorrected: Track | None
    """Without the burns. Null unless the satellite stays over one place."""
    slot: SlotOnMap | None
    """Null unless the nominal is a slot."""


class Series(Reply):
    """The curves behind the plots. Times are in s since the satellite's epoch."""

    time_s: list[float]
    """The times of the deviations, in s."""
    uncorrected_rtn_m: list[list[float]]
    """Radial, along-track and cross-track deviation from the nominal without the burns, in m. It
    ends early if that satellite re-enters."""
    corrected_rtn_m: list[list[float]]
    """The same with the burns, in m."""
    primer_time_s: list[float]
    """The times of the primer, in s."""
    primer: list[float]
    """The fuel that one unit of burn at that time is worth, with no unit."""
    eclipses_s: list[tuple[float, float]]
    """The start and stop of each, in s."""
    keep_out_s: list[tuple[float, float]]
    """The start and stop of each, in s."""
    arcs_s: list[tuple[float, float]]
    """The ignition and cutoff of each burn, in s. Empty without `thrust_n`."""
    held: list[HeldSeries]
    """Each quantity of the box, and each limit on the altitude."""
    elements: list[ElementSeries]
    """Each matched element. Empty unless elements are matched."""
    encounters: list[EncounterPlane]
    """For each conjunction and each of its limits."""
    waiting: Waiting | None
    """The cost of waiting. Null unless there is a conjunction and a burn."""
    separations: list[Separation] = []
    """For the six nearest slow neighbours of a screening."""
    ground_track: GroundTrack | None = None
    """The track, or the place in a slot, with the burns on it."""


class Input(Reply):
    """An orbit or a conjunction that the request gave."""

    field: str
    """The request's field."""
    kind: str
    """The format of its message, or else the form in which it was given."""
    object: str
    """All that it says of its object, or objects."""
    sha256: str | None
    """Of its message in UTF-8: for a plain file that is sent as it is, the file's own hash."""


class Provenance(Reply):
    """What made this plan."""

    input_sha256: str
    """Of the request after parsing, so its layout and encoding do not count."""
    software: dict[str, str]
    """The versions of Orbitrim and its libraries. `build` is the fingerprint of its source."""
    data: dict[str, str]
    """The start of each table's SHA-256."""
    inputs: list[Input] = []
    """The satellite, the nominal and the conjunctions, where they were given."""


class Findings(Reply):
    """Some burns, and what one flight of them, as they are commanded, has shown."""

    status: str
    """In a word."""
    holds: bool = False
    """Whether that flight meets every requirement and limit."""
    verdict: str
    """The status in plain words."""
    total_dv_m_s: float
    """The sum of the burns, in m/s."""
    total_propellant_kg: float | None
    """In kg. Needs `mass_kg` and `isp_s`."""
    impulses: list[Impulse]
    """The burns, in time order."""
    command_sheet: list[Command] = []
    """How to command each of them. Needs `mass_kg` and `thrust_n`."""
    propellant_left_kg: float | None = None
    """What will remain after them, in kg. Needs `spacecraft.propellant_kg`."""
    miss: Miss | None
    """Null if the burns were not flown to the end."""
    deviation: Deviation | None
    """How far off the satellite starts. Null if time ran out."""
    orbit: Orbits | None
    """Its mean orbit without and with the burns, and the nominal's. Null if time ran out."""
    box: BoxKept | None
    """Null without a box, or if the burns were not flown."""
    held: list[Held]
    """Each quantity of the box, and each limit on the altitude."""
    conjunctions: list[Conjunction]
    """One for each event. Empty if the burns were not flown."""
    approaches: list[Approach] = []
    """What the screening found: the new ones first, then those that the burns bring closer."""
    screening: Screened | None = None
    """What was screened, and how far. Null if no screening was asked for."""
    margins: list[Margin] = []
    """Each tolerance and limit that there was something to measure for."""
    finite_burn_miss: Miss | None
    """The same as `miss`, where there is a `thrust_n`."""
    dispersion: Dispersion | None
    """Needs a covariance or burn errors."""
    space_weather: SpaceWeather | None = None
    """Null without drag."""
    window: WindowUsed
    """The budget, and the station's pass."""
    warnings: list[PlanWarning]
    """Read these before flying the plan."""
    scope: Scope
    """What was planned."""
    provenance: Provenance
    """The versions and the input's hash."""
    series: Series | None = None
    """With `include=series`."""
    plots: dict[str, str] | None = None
    """With `include=plots`: SVG for those of `deviation`, `primer`, `held`, `elements`,
    `encounter`, `waiting`, `approaches` and `ground_track` that the plan has."""
    files: dict[str, str] | None = None
    """With `include=files`: this same plan in each other format but `stk`."""

    @property
    def bound(self) -> Certificate | None:
        return None

    @property
    def made(self) -> tuple[str, str]:
        """A label and a line for the table, on how this reply came about."""
        return "Checked", f"in {self.window.elapsed_s:.3f} s of {self.window.budget_s:.4g} s"


class CheckResponse(Findings):
    """Whether your own burns do what the request asks."""

    status: Literal["holds", "fails"]
    """`holds`, in a word."""


class PlanResponse(Findings):
    """The burns that do what the request asks for the least fuel."""

    status: Literal["optimal", "feasible", "approximate"]
    """`optimal`: on target, with a gap within 1e-4. `feasible`: on target, with a larger gap.
    `approximate`: the best so far, whose miss is larger or unchecked."""
    certificate: Certificate
    """How far from the least fuel the plan can be."""
    algorithm: str
    """The solvers in `history`, joined by +. `none` if there was nothing to solve."""
    method: str
    """For older clients: `skeleton`, and then the other solvers, with `clarabel` for both of the
    interior-point ones. Read `algorithm` instead."""
    history: list[Iteration] | None = None
    """With `include=history`."""

    @property
    def bound(self) -> Certificate | None:
        return self.certificate

    @property
    def made(self) -> tuple[str, str]:
        took = f"{self.scope.candidates:,} candidates {super().made[1]}"
        return "Planned", f"{took}, by {self.algorithm}"


class Problem(Reply):
    """An error, as in RFC 9457."""

    model_config = ConfigDict(json_schema_serialization_defaults_required=False)

    type: str
    """A URN that ends in `code`."""
    title: str
    """The kind of error."""
    status: int
    """The HTTP status."""
    code: str
    """Stable, for programs."""
    detail: str
    """The field, the cause and the fix."""
    field: str | None
    """The path to the field at fault, where there is one."""
    plan: PlanResponse | CheckResponse | None = None
    """Only where there is a plan, but the format asked for could not be made."""
