"""The body of POST /v1/checks. The docstrings are what /docs shows."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from app.api.schemas.request import PlanRequest
from app.api.schemas.validation import Number, Part, Time, Vector, fault

_Speed = Annotated[float, Field(ge=-2e4, le=2e4)]


class Burn(Part):
    """`dv_rtn_m_s`, with `epoch`, or with `ignition` and `duration_s`. One of a reply's `impulses`
    can be given as it is: the fields that follow from these are only compared with them."""

    dv_rtn_m_s: Annotated[list[_Speed], Field(min_length=3, max_length=3)]
    """The velocity change along the radial, transverse and normal axes, in m/s."""
    epoch: Time | None = None
    """ISO 8601 UTC. With `spacecraft.thrust_n`, the burn is flown as an arc centred on this."""
    ignition: Time | None = None
    """The start of an arc of steady thrust, fixed in RTN. ISO 8601 UTC."""
    duration_s: float | None = Field(None, ge=0, le=1e8)
    """The length of that arc, in s."""
    cutoff: Time | None = None
    """As in a reply. ISO 8601 UTC."""
    dv_m_s: Number | None = None
    """As in a reply, in m/s."""
    dv_gcrf_m_s: Vector | None = None
    """As in a reply, in m/s."""
    firings_m_s: Annotated[list[Number], Field(max_length=16)] | None = None
    """As in a reply, in m/s. They are used if they add up to `dv_rtn_m_s`."""
    propellant_kg: Number | None = None
    """As in a reply, in kg."""
    yaw_deg: Number | None = None
    """As in a command sheet, in degrees."""
    pitch_deg: Number | None = None
    """As in a command sheet, in degrees."""

    @model_validator(mode="after")
    def _has_a_time(self) -> Self:
        if self.ignition is None and self.epoch is None:
            raise fault("it has no time; give epoch, or ignition and duration_s")
        if self.ignition is not None and self.duration_s is None:
            raise fault("it is missing, and ignition needs it; add it", "duration_s")
        return self


class CheckRequest(PlanRequest):
    """A plan's request, and burns of your own to check against it."""

    burns: list[Burn] = Field(max_length=5000, fail_fast=True)
    """In any order. The list may be empty."""
