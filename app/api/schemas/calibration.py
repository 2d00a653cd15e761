"""The body and the reply of POST /v1/calibrations. The docstrings are what /docs shows."""

from typing import Annotated, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, field_serializer, model_validator

from app.api.schemas.check import Burn
from app.api.schemas.limits import Constraints, Spacecraft
from app.api.schemas.orbits import Satellite, Source
from app.api.schemas.request import Dynamics, Window
from app.api.schemas.response import PlanWarning, Provenance, Reply
from app.api.schemas.validation import Part, Time, fault

_Axes = list[Literal["radial", "transverse", "normal"]]


class CalibrationRequest(Part):
    """The commanded burns, with `orbit`, or with `before` and `after`."""

    orbit: Source | None = None
    """A determined ephemeris across the burns, best from a revolution before to one after."""
    before: Satellite | None = None
    """A determined orbit from before the burns, best with its covariance."""
    after: Satellite | None = None
    """The same from after them."""
    start: Time | None = None
    """Use no record of `orbit` before this. ISO 8601 UTC."""
    stop: Time | None = None
    """Use none after this. ISO 8601 UTC."""
    burns: Annotated[list[Burn], Field(max_length=500, fail_fast=True)]
    """As they were commanded, in any order. With none, the orbit is only searched for burns."""
    spacecraft: Spacecraft = Spacecraft()
    """As in a plan. Its mass is from before the burns, except any that are in `flown_burns`."""
    constraints: Constraints = Constraints()
    """As in a plan. Only `thrusters_rtn` is used, for the propellant."""
    dynamics: Dynamics = Dynamics()
    """As in a plan, but the default is the `full` model to degree 70, with tides."""
    window: Window = Window()
    """How long it may take: `budget_s`, `deadline` and `now`, as in a plan."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = self.given("orbit", "before", "after")
        if not given:
            raise fault("it is missing; add it, or give before and after", "orbit")
        if given not in (["orbit"], ["before", "after"]):
            has = " and ".join(given)
            raise fault(f"it has {has}; give either orbit, or both before and after")
        if self.orbit is None and (unused := self.given("start", "stop")):
            raise fault("it picks records of orbit, and there is none; remove it", unused[0])
        if unused := self.window.given("station", "max_flights"):
            raise fault("a calibration has no use for it; remove it", f"window.{unused[0]}")
        return self


class AchievedBurn(Reply):
    """What a commanded burn did. A figure that the orbit does not show is null."""

    status: Literal["flown", "missed", "anomalous", "undetermined", "not_covered"]
    """`anomalous`: so far from its command that nothing is learnt from it. `undetermined`: the
    orbit does not show its size. `not_covered`: it lies outside the orbit's span."""
    epoch: str
    """The middle of the commanded burn, ISO 8601 UTC."""
    commanded_dv_rtn_m_s: list[float]
    """As in the request, in m/s."""
    dv_rtn_m_s: list[float] | None
    """The achieved velocity change, in m/s. A part that is `undetermined` rests on the command."""
    sigma_rtn_m_s: list[float] | None
    """One standard deviation of each part, in m/s."""
    undetermined: _Axes
    """The parts of which the orbit says little or nothing."""
    scale: float | None
    """Achieved over commanded size. No unit."""
    scale_sigma: float | None
    """Its standard deviation. No unit."""
    angle_deg: float | None
    """Between the achieved and the commanded direction, in degrees."""
    angle_sigma_deg: float | None
    """One standard deviation of the direction about each axis across it, in degrees."""
    delay_s: float | None
    """How much later its middle was, in s. Null if the orbit agrees with the commanded time."""
    duration_s: float | None
    """How long it lasted, in s. Null if the orbit agrees with the commanded duration."""
    propellant_kg: float | None
    """What it used, in kg. Needs `mass_kg` and `isp_s`."""
    was_counted: bool
    """Whether the request's `flown_burns` had it already. It is not counted twice."""


class UncommandedBurn(Reply):
    """A burn that the orbit holds, and that is neither in `burns` nor in `flown_burns`."""

    epoch: str
    """Its middle, ISO 8601 UTC."""
    epoch_sigma_s: float | None
    """One standard deviation of that, in s."""
    duration_s: float | None
    """In s. Null if it is too brief for the orbit to show."""
    dv_rtn_m_s: list[float]
    """In m/s."""
    sigma_rtn_m_s: list[float]
    """One standard deviation of each part, in m/s."""


class OrbitFit(Reply):
    """One least-squares fit, around some of the commanded burns or a span that is unexplained."""

    start: str
    """ISO 8601 UTC."""
    stop: str
    """ISO 8601 UTC."""
    burns: list[int]
    """Their places in `burns`, from 0."""
    records: int
    """How many states it used."""
    rms_m: float
    """Of the residuals on each axis, in m."""
    drag_scale: float | None
    """Fitted over modelled drag. Null without `drag_area_m2`, or if the orbit does not show it."""
    drag_scale_sigma: float | None
    """Its standard deviation. No unit."""
    srp_scale: float | None
    """The same for the radiation pressure."""
    srp_scale_sigma: float | None
    """Its standard deviation. No unit."""


class CalibrationResponse(Reply):
    """What the burns achieved, and the spacecraft after them."""

    status: Literal["calibrated", "partial", "anomaly"]
    """`anomaly`: a burn was missed, anomalous, mistimed or uncommanded, or the orbits do not fit.
    Otherwise `partial`: a burn is undetermined or not covered, or some time was not searched."""
    verdict: str
    """The status in plain words."""
    object_name: str
    """From the request's messages."""
    burns: list[AchievedBurn]
    """In the request's order."""
    uncommanded: list[UncommandedBurn]
    """In time order. Their propellant is not counted."""
    scale: float | None
    """Achieved over commanded, for all the burns together but the missed and the anomalous."""
    scale_sigma: float | None
    """Its standard deviation. No unit."""
    spacecraft: Spacecraft
    """The request's, brought up to date, and ready for the next plan."""
    changes: dict[str, tuple[float | None, float]]
    """Each figure of `spacecraft` that changed, before and after."""
    fits: list[OrbitFit]
    """In time order."""
    span: tuple[str, str]
    """The first and the last epoch of the orbit that was used, ISO 8601 UTC."""
    model: str
    """The force model, in words."""
    warnings: list[PlanWarning]
    """Read these before using `spacecraft`."""
    provenance: Provenance
    """The versions and the input's hash."""

    @field_serializer("spacecraft", mode="wrap")
    def _only_what_is_set(self, craft: Spacecraft, _: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        """A default coefficient without its area would be refused in a request."""
        return craft.model_dump(exclude_unset=True)
