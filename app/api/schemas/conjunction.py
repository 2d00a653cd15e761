"""The part of a request that is about close approaches."""

from pydantic import Field

from app.api.schemas.validation import Part, Text


class Conjunction(Part):
    """A warning of a close approach, and how safely the other object must be passed."""

    message: Text
    """The text of a CDM: KVN, XML, JSON or CSV. Of several about one event, the newest is used."""
    max_probability: float = Field(1e-6, ge=1e-30, le=1)
    """Of a collision, by the curved figure. Give 1 to ask only for a distance."""
    min_distance_m: float | None = Field(None, ge=1, le=1e6)
    """Between the two centres at the closest approach, in m."""
    hard_body_radius_m: float | None = Field(None, ge=1e-3, le=1e4)
    """Both objects' radii together, in m. Default: the message's."""
    quiet_s: float | None = Field(None, ge=0, le=1e7)
    """No burn within this long of the closest approach, in s."""
    includes_burns: bool | None = None
    """Whether the message's state already holds the burns in the satellite's OPM or ephemeris.
    Default: only those before the message was made."""
