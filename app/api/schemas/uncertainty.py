"""The part of a request that asks for margins against errors."""

from pydantic import Field

from app.api.schemas.validation import Part


class Uncertainty(Part):
    """Plan for the errors in `satellite.covariance` and `spacecraft`. A box and each limit on the
    altitude keep a margin, and a dodge counts the errors of its burns."""

    sigma: float = Field(3.0, ge=0, le=10)
    """The margin, in standard deviations at each time. No unit."""
    cycle_s: float | None = Field(None, ge=600, le=1e9)
    """The time to the next orbit determination and plan, in s. Errors grow for this long, and then
    start again. Default: the whole span."""
