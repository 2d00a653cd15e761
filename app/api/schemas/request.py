"""The body of POST /v1/plans. The docstrings are what /docs shows."""

import math
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from app.api.schemas.box import Box
from app.api.schemas.conjunction import Conjunction
from app.api.schemas.ephemeris import Ephemeris
from app.api.schemas.limits import Constraints, Spacecraft
from app.api.schemas.orbits import Nominal, Satellite
from app.api.schemas.screening import Screening
from app.api.schemas.uncertainty import Uncertainty
from app.api.schemas.validation import ANY_CASE, Count, Part, Time, fault, folded
from app.planning.task import ALTITUDE_LIMITS, QUANTITY_FIELDS, Element

WHOLE_MATCHES = {
    "state": ("position", "velocity"),
    "position": ("position",),
    "orbit": ("a", "eccentricity", "inclination", "node"),
    "none": (),
}
# The elements that each change alters. The match must have one of them.
_CHANGES = {
    "a_m": ("a",),
    "perigee_m": ("a", "eccentricity"),
    "apogee_m": ("a", "eccentricity"),
    **dict.fromkeys(("perigee_km", "apogee_km", "altitude_km"), ("a", "eccentricity")),
    "inclination_deg": ("inclination",),
    "node_deg": ("node",),
    "phase_deg": ("phase",),
}
_Tolerance = Annotated[float, Field(gt=0, le=1e9)] | None
_Height = Annotated[float, Field(ge=100, le=9e5)] | None
_Metres = Annotated[float, Field(ge=-1e9, le=1e9)]


class Epochs(Part):
    """The candidate burn times: `start`, `stop` and `step_s`; or `at`. What is left out gets a
    default that suits the orbit and the job. Any time may be an offset from the satellite's epoch,
    such as `+30m` or `+2d`."""

    start: Time | None = None
    """The first candidate, ISO 8601 UTC. Default: half an hour after the satellite's epoch."""
    stop: Time | None = None
    """The last candidate, ISO 8601 UTC. It is included, on the grid or not. Default: the target
    epoch, or else a day to two weeks on."""
    step_s: float | None = Field(None, ge=1e-3, le=1e9)
    """The time between candidates, in s. Default: about 2° of the orbit, or 12° with a box."""
    at: Annotated[list[Time], Field(min_length=1, fail_fast=True)] | None = None
    """A list of candidates, ISO 8601 UTC, in any order."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.at is not None and self.given("start", "stop", "step_s"):
            raise fault("it has both a list and a grid; give either at, or start, stop and step_s")
        return self


class Tolerance(Part):
    """How near is near enough. A matched quantity without a tolerance is met exactly."""

    position_m: _Tolerance = None
    """Distance from the nominal, in m."""
    velocity_m_s: _Tolerance = None
    """Speed relative to the nominal, in m/s."""
    a_m: _Tolerance = None
    """Mean semi-major axis, in m."""
    eccentricity: _Tolerance = None
    """Distance between the mean eccentricity vectors, with no unit."""
    inclination_deg: _Tolerance = None
    """Mean inclination, in degrees. In an equatorial orbit, the angle between the planes."""
    node_deg: _Tolerance = None
    """Mean right ascension of the ascending node, in degrees."""
    phase_deg: _Tolerance = None
    """Mean argument of latitude (mean longitude below 20° of inclination), in degrees."""


class Change(Part):
    """What to add to the nominal's mean orbit at the target epoch. The rest of it is kept."""

    a_m: _Metres | None = None
    """To the semi-major axis, in m: the perigee and the apogee both rise by this."""
    perigee_m: _Metres | None = None
    """To the height of the perigee, in m."""
    apogee_m: _Metres | None = None
    """To the height of the apogee, in m."""
    inclination_deg: float | None = Field(None, ge=-60, le=60)
    """In degrees."""
    node_deg: float | None = Field(None, ge=-360, le=360)
    """To the right ascension of the ascending node, in degrees."""
    phase_deg: float | None = Field(None, ge=-360, le=360)
    """Ahead along the orbit, in degrees. In GEO, to the east."""

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not self.model_fields_set:
            raise fault(f"it is empty; give any of {', '.join(type(self).model_fields)}")
        return self


class TargetOrbit(Part):
    """A mean orbit in absolute terms. What it leaves out is the nominal's. Heights are above the
    equatorial radius, as in a reply's `orbit`."""

    perigee_km: _Height = None
    """In km."""
    apogee_km: _Height = None
    """In km."""
    altitude_km: _Height = None
    """Of a circular orbit, in km."""
    inclination_deg: float | None = Field(None, ge=0, le=180)
    """To the true equator of date, in degrees."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.model_fields_set:
            raise fault(f"it is empty; give any of {', '.join(type(self).model_fields)}")
        if self.altitude_km and (both := self.given("perigee_km", "apogee_km")):
            raise fault("altitude_km sets it already; remove one of them", both[0])
        if (self.perigee_km or 0) > (self.apogee_km or math.inf):
            raise fault("it is above apogee_km; swap them", "perigee_km")
        return self


class Target(Part):
    """When the satellite must be back on its nominal, and in what respect."""

    epoch: Time | None = None
    """ISO 8601 UTC. Default: the last candidate."""
    match: Literal["state", "position", "orbit", "none"] | list[Element] = "state"
    """`state`, `position`, `orbit` (all but the phase), `none`, or a list of mean elements. With
    `change` or `orbit`, and no `offset_m`, the default is `a`, `eccentricity` and the angles given.
    With a `box` or `conjunctions` and no `target`, it is `none`."""
    reference: Annotated[Literal["relative", "absolute", "drag_free", "earth_only"], ANY_CASE] = (
        "relative"
    )
    """`relative` flies the nominal from the satellite's epoch in the same force model, so model
    error cancels. `drag_free` flies it without drag and radiation, and `earth_only` without the
    Sun, Moon and tides too. `absolute` aims at the nominal's own state at the target epoch."""
    change: Change | None = None
    """Aim at an orbit that differs from the nominal by this."""
    orbit: TargetOrbit | None = None
    """Aim at an orbit with these figures."""
    offset_m: Annotated[list[_Metres], Field(min_length=3, max_length=3)] | None = None
    """Arrive at rest beside the nominal: radial, transverse (along the orbit) and normal, in m."""
    tolerance: Tolerance | None = None
    """With one, the plan is the cheapest that ends inside it."""

    @field_validator("match", mode="before")
    @classmethod
    def _known_match(cls, given: Any) -> Any:
        elements = get_args(Element)
        if isinstance(given, str) and folded(given) in WHOLE_MATCHES:
            return folded(given)
        if isinstance(given, list) and 0 < len(given) <= 20:
            names = [folded(name) if isinstance(name, str) else "" for name in given]
            if set(names) <= set(elements):
                return names
        whole = ", ".join(WHOLE_MATCHES)
        raise fault(f"this is no match; give {whole}, or a list from {', '.join(elements)}")

    @property
    def quantities(self) -> tuple[str, ...]:
        return WHOLE_MATCHES[self.match] if isinstance(self.match, str) else tuple(self.match)

    @model_validator(mode="after")
    def _match_fits_change(self) -> Self:
        change = self.change.model_dump(exclude_none=True) if self.change else {}
        orbit = self.orbit.model_dump(exclude_none=True) if self.orbit else {}
        asked = {f"change.{name}": _CHANGES[name] for name, by in change.items() if by}
        for name in orbit:
            if both := [field for field, own in asked.items() if _CHANGES[name][0] in own]:
                raise fault(f"orbit.{name} sets that already; remove one of them", both[0])
        asked |= {f"orbit.{name}": _CHANGES[name] for name in orbit}
        if (change or orbit) and "match" not in self.model_fields_set and self.offset_m is None:
            angles = [name for name in _CHANGES if name in change | orbit and name.endswith("_deg")]
            match = ["a", "eccentricity", *(name.removesuffix("_deg") for name in angles)]
            return self.model_copy(update={"match": match})
        for field, elements in asked.items():
            if not {"position", *elements} & set(self.quantities):
                raise fault(
                    f"the match ignores this; add {' or '.join(elements)} to target.match", field
                )
        return self

    @model_validator(mode="after")
    def _tolerance_fits(self) -> Self:
        allowed = [QUANTITY_FIELDS[name] for name in self.quantities]
        if not allowed and (unused := self.given("tolerance", "offset_m")):
            raise fault("nothing is matched; remove it, or give another match", unused[0])
        for name in self.tolerance.given(*QUANTITY_FIELDS.values()) if self.tolerance else ():
            if name not in allowed:
                cause = f"this quantity is not matched; with this match use {', '.join(allowed)}"
                raise fault(cause, f"tolerance.{name}")
        return self


class Dynamics(Part):
    """The force model, and the kind of burn."""

    model: Annotated[Literal["two_body", "j2", "full"], ANY_CASE] | None = None
    """Default: `j2` where its error is small beside the correction, and otherwise `full`."""
    degree: Count = Field(20, ge=2, le=70)
    """The degree and order of the gravity field in the `full` model."""
    tides: bool | None = None
    """Solid Earth tides, in the `full` model. Default: only with the reference `earth_only`."""
    f107: float | None = Field(None, ge=50, le=400)
    """A steady solar flux at 10.7 cm, in sfu, in place of the table's daily value and its mean."""
    ap: float | None = Field(None, ge=0, le=400)
    """A steady geomagnetic index, in units of 2 nT, in place of the table's."""
    burns: Annotated[Literal["impulsive", "finite"], ANY_CASE] | None = None
    """`finite` plans arcs of steady thrust, and needs `spacecraft.mass_kg` and `thrust_n`. Default:
    impulses, unless none are found that hold as the arcs which `thrust_n` makes of them."""


class Station(Part):
    """A ground station, on the WGS 84 ellipsoid."""

    latitude_deg: float = Field(ge=-90, le=90)
    """Geodetic, in degrees north."""
    longitude_deg: float = Field(ge=-180, le=360)
    """In degrees east."""
    altitude_m: float = Field(0.0, ge=-1000, le=20_000)
    """Above the ellipsoid, in m."""
    min_elevation_deg: float = Field(0.0, ge=-5, le=90)
    """The elevation mask, in degrees, without refraction."""


class Window(Part):
    """The time allowed, from the request's arrival. The tightest limit wins; with none, 10 s."""

    budget_s: float | None = Field(None, gt=0)
    """In s."""
    deadline: Time | None = None
    """When the plan is commanded: the reply is due by then, and no burn is before. ISO 8601 UTC."""
    station: Station | None = None
    """Reply within the pass in progress, or else the next, and burn only after it."""
    uplink_margin_s: float = Field(30.0, ge=0, le=86_400)
    """How long before loss of signal the reply is due, in s."""
    now: Time | None = None
    """No burn is before this, or within the budget after it. Give `now` for a plan that will be
    flown, or a time in ISO 8601 UTC to replace the clock."""
    max_flights: Count | None = Field(None, ge=1, le=1_000_000)
    """End the search after this many flights. Unlike a time, that repeats on any machine."""


class PlanRequest(Part):
    """A satellite, where it should be, and when it may burn."""

    satellite: Satellite | None = None
    """Where the satellite is. With `conjunctions`, the default is the first one's first object."""
    nominal: Nominal | None = None
    """Where it should be. Default: the satellite's own path without burns."""
    epochs: Epochs = Epochs()
    """When it may burn."""
    target: Target = Target()
    """What it must reach."""
    box: Box | None = None
    """Where it must stay."""
    conjunctions: list[Conjunction] = Field([], max_length=200, fail_fast=True)
    """What it must pass safely."""
    screening: Screening | None = None
    """Other objects to look for along its path."""
    dynamics: Dynamics = Dynamics()
    """How it moves between burns."""
    window: Window = Window()
    """How long planning may take."""
    spacecraft: Spacecraft = Spacecraft()
    """Its mass, engine and surfaces."""
    constraints: Constraints = Constraints()
    """Limits on the burns."""
    uncertainty: Uncertainty | None = None
    """What margins to keep against errors. Without it, none is planned."""
    ephemeris: Ephemeris = Ephemeris()
    """How its OEM and STK files are written."""

    @model_validator(mode="after")
    def _burns_fit(self) -> Self:
        if self.dynamics.burns != "finite":
            for name in self.constraints.given("min_burn_s", "max_burn_s", "duty_cycle"):
                cause = "an impulse has no duration; set dynamics.burns to finite, or remove it"
                raise fault(cause, f"constraints.{name}")
            return self
        for name in ("thrust_n",) if self.spacecraft.from_message else ("mass_kg", "thrust_n"):
            if not self.spacecraft.given(name):
                raise fault("it is missing, and finite burns need it; add it", f"spacecraft.{name}")
        if self.epochs.at is not None:
            cause = "finite burns need a span of time; give start, stop and step_s in its place"
            raise fault(cause, "epochs.at")
        return self

    @model_validator(mode="after")
    def _match_fits_the_job(self) -> Self:
        if self.satellite is None and not self.conjunctions:
            raise fault("it is missing; add it, or give conjunctions", "satellite")
        holds = self.box or self.conjunctions
        watches = self.constraints.given(*ALTITUDE_LIMITS) or self.screening
        if (holds or (watches and self.nominal is None)) and "target" not in self.model_fields_set:
            return self.model_copy(update={"target": Target(match="none")})
        if not self.target.quantities and not (holds or watches):
            fix = "give a box, conjunctions or constraints.min_altitude_km, or another match"
            raise fault(f"with none, nothing is asked for; {fix}", "target.match")
        return self
