"""A line of a reply's command sheet. The docstrings are what /docs shows."""

from typing import Literal

from app.api.schemas.reply import Reply


class Command(Reply):
    """One burn as it is to be commanded, and as it was checked. Its direction is fixed in RTN."""

    ignition: str
    """ISO 8601 UTC."""
    cutoff: str
    """ISO 8601 UTC."""
    duration_s: float
    """In s."""
    direction_rtn: list[float]
    """The unit vector of the velocity change, along the radial, transverse and normal axes."""
    direction_gcrf: list[float]
    """The same in GCRF, at the burn's `epoch`."""
    yaw_deg: float
    """From the transverse axis towards the orbit's normal, in degrees from -180 to 180."""
    pitch_deg: float
    """From the local horizontal plane, away from the Earth, in degrees from -90 to 90."""
    on_times_s: list[float] | None
    """For each of `thrusters_rtn`, in s. They share one thrust, and add up to the duration."""
    mass_before_kg: float
    """At ignition, in kg."""
    mass_after_kg: float | None
    """At cutoff, in kg. Needs `isp_s`."""
    sunlight: Literal["sunlit", "partial", "shadow"] | None
    """Whether the whole Sun is seen for all of the burn, part of it, or none of it. Null if the
    burns were not flown."""
