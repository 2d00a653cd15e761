"""The parts of a request and of a reply that are about screening."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from app.api.schemas.reply import Reply
from app.api.schemas.validation import Count, Part, Text, Time, fault
from app.astro.screening.findings import Basis, Change


class Screening(Part):
    """Other objects, whose close approaches to the planned or checked path are to be found."""

    catalogue: Text | None = None
    """Up to 300,000 element sets: TLEs, or OMMs as CSV, JSON, KVN or XML; or the base64 of their
    gzip. It may hold the satellite itself."""
    ephemerides: list[Text] = Field([], max_length=500, fail_fast=True)
    """The text of each neighbour's orbit, in any form that a `message` may have."""
    within_m: float = Field(5000.0, ge=1, le=2e5)
    """Approaches within this distance are listed, in m. It is at least `avoid_within_m`."""
    start: Time | None = None
    """ISO 8601 UTC. Default: the satellite's epoch, or `window.now` if that is later."""
    stop: Time | None = None
    """ISO 8601 UTC. Default: 7 days after the start."""
    avoid_within_m: float | None = Field(None, ge=1, le=2e5)
    """The least distance to keep from every object, in m. A plan steers round what comes nearer,
    and a check fails."""
    docked: list[Annotated[Count, Field(ge=1, le=999_999_999)]] = Field([], max_length=100)
    """The catalogue numbers of what is docked to the satellite, or is the satellite. They are left
    out. Most are recognised without this."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.catalogue is None and not self.ephemerides:
            raise fault("there is nothing to screen against; give catalogue or ephemerides")
        if "within_m" in self.model_fields_set and (self.avoid_within_m or 0) > self.within_m:
            raise fault("it is less than avoid_within_m; raise it, or leave it out", "within_m")
        return self


class Approach(Reply):
    """One stay of an object within `within_m`, at its least distance. A slow neighbour has one for
    all its stays together."""

    object: str
    """Its name."""
    number: int | None
    """Its catalogue number."""
    tca: str
    """The time of closest approach, ISO 8601 UTC."""
    distance_m: float
    """Between the two centres, in m."""
    miss_rtn_m: list[float]
    """Where the object is, along the satellite's radial, transverse and normal axes, in m."""
    speed_m_s: float
    """Relative to the satellite, in m/s."""
    age_days: float | None
    """From the epoch of its element set to `tca`, in days. Null for any other orbit."""
    distance_without_burns_m: float | None
    """The least within a quarter of a revolution of `tca`, or over the whole screening for a slow
    neighbour, in m. Null if time ran out, or if the satellite would have re-entered."""
    change: Change | None
    """What the burns do to it. It is `new` if it is beyond `within_m` without them."""
    is_slow: bool
    """Whether it passes at under a hundredth of the satellite's speed, or stays within `within_m`
    for a radian of the orbit."""
    passes: int
    """How many stays this stands for."""


class Omission(Reply):
    """An object that was left out."""

    object: str
    """Its name."""
    number: int | None
    """Its catalogue number."""
    cause: str
    """Why, for people."""
    since: str | None
    """The first time at which it was left out, ISO 8601 UTC. Null if it was never screened."""


class Screened(Reply):
    """What was screened, and how far."""

    start: str
    """ISO 8601 UTC."""
    stop: str
    """As asked for. ISO 8601 UTC."""
    until: str
    """Nothing is known of the path after this. ISO 8601 UTC."""
    is_complete: bool
    """False if time ran out, or if the burns could not be flown."""
    within_m: float
    """As asked for, in m."""
    avoid_within_m: float | None
    """As asked for, in m."""
    path: Basis
    """`flown` is the path of the reply's OEM. Without burns, a satellite that was given as an
    element set or an ephemeris is screened along that."""
    objects: int
    """How many other objects were read."""
    stale: int
    """How many of their element sets are over 14 days from the start."""
    count: int
    """How many approaches were found. `approaches` has the nearest 1,000."""
    not_screened: list[Omission]
    """The first 1,000 of the objects and records that could not be screened throughout."""
    not_screened_count: int
    """How many there are of those."""
    itself: list[Omission]
    """What was taken for the satellite itself, or as docked to it."""
    rounds: int
    """How many plans were made. Each avoids what was found for those before it."""


class Separation(Reply):
    """The distance from a slow neighbour. It keeps the extremes of each run of samples."""

    object: str
    """Its name."""
    time_s: list[float]
    """The times of `corrected_m`, in s."""
    corrected_m: list[float]
    """With the burns, in m."""
    uncorrected_time_s: list[float]
    """The times of `uncorrected_m`, in s."""
    uncorrected_m: list[float]
    """Without them, in m. Empty if there are none."""
