"""The parts of a request that give an orbit."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from app.api.schemas.validation import ANY_CASE, Number, Part, Text, Time, Vector, fault

_Name = Annotated[str, Field(max_length=200)]
_Angle = Annotated[float, Field(ge=-360, le=360)]
_Row = Annotated[list[Number], Field(min_length=6, max_length=6)]
_Sigmas = Annotated[list[Annotated[float, Field(ge=0, le=1e9)]], Field(min_length=3, max_length=3)]


class State(Part):
    """A position and velocity at one moment."""

    epoch: Time
    """ISO 8601, by date or day of year. UTC, unless it has an offset or `time_scale` is set."""
    frame: _Name = Field(examples=["GCRF"])
    """GCRF, ICRF, EME2000 (J2000), TEME, TOD, MOD or ITRF."""
    time_scale: _Name = "UTC"
    """The scale of `epoch`: UTC, TAI, TT, GPS, TDB, UT1 or BDT."""
    position_km: Vector
    """x, y and z from the centre of the Earth, in km."""
    velocity_km_s: Vector
    """In km/s. In ITRF, relative to the turning Earth."""


class Elements(Part):
    """Classical elements at one moment, with one of the two anomalies."""

    epoch: Time
    """ISO 8601, by date or day of year. UTC, unless it has an offset or `time_scale` is set."""
    frame: _Name = Field(examples=["TOD"])
    """As for a state, but not fixed to the Earth."""
    time_scale: _Name = "UTC"
    """The scale of `epoch`, as for a state."""
    kind: Annotated[Literal["osculating", "mean"], ANY_CASE] = "osculating"
    """`mean` elements are averaged in the plan's force model. A TLE's are not: give the TLE."""
    a_km: float = Field(gt=0, le=1e15)
    """The semi-major axis, in km."""
    eccentricity: float = Field(ge=0, lt=1)
    """No unit."""
    inclination_deg: float = Field(ge=0, le=180)
    """In degrees."""
    node_deg: _Angle
    """The right ascension of the ascending node, in degrees."""
    perigee_deg: _Angle
    """The argument of perigee, in degrees."""
    mean_anomaly_deg: _Angle | None = None
    """In degrees."""
    true_anomaly_deg: _Angle | None = None
    """In degrees."""

    @model_validator(mode="after")
    def _one_anomaly(self) -> Self:
        if len(self.given("mean_anomaly_deg", "true_anomaly_deg")) != 1:
            raise fault("give exactly one of mean_anomaly_deg and true_anomaly_deg")
        return self


class Slot(Part):
    """A point of the geostationary ring. It is fixed to the Earth, and is never flown."""

    longitude_deg: float = Field(ge=-180, le=360)
    """In degrees east."""


class Covariance(Part):
    """The uncertainty of the satellite's state: a matrix, or both lists of standard deviations."""

    frame: _Name = Field(examples=["RTN"])
    """RTN, TNW or a state's frame. In RTN and TNW, velocity is inertial, resolved on those axes."""
    matrix_m_m_s: Annotated[list[_Row], Field(min_length=6, max_length=6)] | None = None
    """6 x 6, of position in m and velocity in m/s."""
    sigma_position_m: _Sigmas | None = None
    """One standard deviation along each axis, in m."""
    sigma_velocity_m_s: _Sigmas | None = None
    """One standard deviation along each axis, in m/s."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = self.given("matrix_m_m_s", "sigma_position_m", "sigma_velocity_m_s")
        if given not in (["matrix_m_m_s"], ["sigma_position_m", "sigma_velocity_m_s"]):
            raise fault("give either matrix_m_m_s, or both sigma_position_m and sigma_velocity_m_s")
        return self


class Source(Part):
    """An orbit, as exactly one of `state`, `states`, `elements` and `message`."""

    KINDS: ClassVar[tuple[str, ...]] = ("state", "states", "elements", "message")

    state: State | None = None
    """One state."""
    states: Annotated[list[State], Field(min_length=1, fail_fast=True)] | None = None
    """A table of states, in time order."""
    elements: Elements | None = None
    """Classical elements, osculating or mean."""
    message: Text | None = None
    """The text of an OPM, OEM, OMM, OCM, TLE, STK ephemeris, SP3, modified ITC, Sentinel EOF or
    CSV; or the base64 of its gzip."""
    object: _Name | None = None
    """The name, number or designator of the object to take from a `message` that has several."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = self.given(*self.KINDS)
        if len(given) != 1:
            has = " and ".join(given) or "no orbit"
            kinds = f"{', '.join(self.KINDS[:-1])} and {self.KINDS[-1]}"
            raise fault(f"it has {has}; give exactly one of {kinds}")
        if self.object is not None and self.message is None:
            raise fault("it picks an object from a message, and there is none; remove it", "object")
        return self


class Nominal(Source):
    """Where it should be: one of `state`, `states`, `elements`, `message` and `geostationary`."""

    KINDS = (*Source.KINDS, "geostationary")

    geostationary: Slot | None = None
    """A slot to hold. Any other nominal near it is an orbit, and drifts as the satellite does."""


class Satellite(Source):
    """Where the satellite is, as exactly one of `state`, `states`, `elements` and `message`."""

    epoch: Time | None = None
    """The moment to take from a table, OEM, OMM or TLE. Default: its first record or own epoch."""
    covariance: Covariance | None = None
    """Replaces an OPM's own. With one, the plan reports its dispersion."""
    name: _Name | None = None
    """The object's name in the outputs. Default: that in the messages."""
