"""The part of a request that shapes its ephemeris files."""

from pydantic import Field

from app.api.schemas.validation import Part, Time


class Ephemeris(Part):
    """How the OEM and the STK file are written."""

    frame: str = Field("GCRF", max_length=40)
    """GCRF, EME2000, ITRF, TOD, MOD or TEME."""
    stop: Time | None = None
    """ISO 8601 UTC. Default: the end of the plan, or three days after the last closest approach."""
    step_s: float | None = Field(None, ge=0.1, le=86_400)
    """The time between records, in s. Default: about 4° of the orbit."""
    covariance: bool | None = None
    """Write it at every record. That needs some error to be given. Default: only in the OEM, and
    only if the satellite has a covariance, or the request an `uncertainty`."""
