"""The part of a request that holds the satellite near its nominal at all times."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.api.schemas.validation import ANY_CASE, Part, Time, fault

_Metres = Annotated[float, Field(ge=1, le=1e8)] | None
_Degrees = Annotated[float, Field(ge=1e-6, le=90)] | None
_NOT_WIDTHS = {"start", "stop", "if_outside"}


class Box(Part):
    """Half-widths about the nominal, in any combination. They hold at all times."""

    radial_m: _Metres = None
    """Above or below, in m."""
    transverse_m: _Metres = None
    """Ahead or behind, along the orbit's curve, in m."""
    normal_m: _Metres = None
    """To either side of the orbit's plane, in m."""
    longitude_deg: _Degrees = None
    """East or west, in degrees."""
    latitude_deg: _Degrees = None
    """North or south, in geocentric degrees."""
    ground_track_m: _Metres = None
    """East or west at each crossing of the equator, in m on the ground."""
    inclination_deg: _Degrees = None
    """At each crossing of the equator, in degrees. It holds a ground track near the poles."""
    if_outside: Annotated[Literal["refuse", "return"], ANY_CASE] | None = None
    """What to do with a satellite that starts outside. `return` brings it back as soon as the
    limits allow. Default: `return` with `uncertainty`, and otherwise `refuse`."""
    start: Time | None = None
    """ISO 8601 UTC. Default: the satellite's epoch. A later one asks for a return to the box."""
    stop: Time | None = None
    """ISO 8601 UTC. Default: the target epoch. A later one makes the plan last until then."""

    @property
    def half_widths(self) -> dict[str, float]:
        return self.model_dump(exclude=_NOT_WIDTHS, exclude_none=True)

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not self.half_widths:
            names = [name for name in type(self).model_fields if name not in _NOT_WIDTHS]
            raise fault(f"it has no half-width; give any of {', '.join(names)}")
        return self
