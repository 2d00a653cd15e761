"""A TLE or OMM: mean elements that only SGP4 can turn into states."""

from dataclasses import dataclass

import numpy as np
from sgp4.api import SGP4_ERRORS, Satrec

from app.astro.constants import DAY_S, Floats
from app.astro.frames import to_gcrf
from app.astro.time import JD_ORIGIN, brief, from_utc_calendar, utc_calendar
from app.errors import InvalidRequest


@dataclass(frozen=True)
class ElementSet:
    record: Satrec

    @property
    def epoch(self) -> float:
        days = (self.record.jdsatepoch - JD_ORIGIN) + self.record.jdsatepochF
        return from_utc_calendar(round(days * DAY_S, 6))

    def states(self, epochs: Floats) -> Floats:
        days = utc_calendar(epochs)[0] / DAY_S
        errors, positions, velocities = self.record.sgp4_array(np.full(len(days), JD_ORIGIN), days)
        teme = np.hstack((positions, velocities))
        failed = (errors != 0) | ~np.isfinite(teme).all(axis=1)
        if failed.any():
            first = int(np.argmax(failed))
            cause = SGP4_ERRORS.get(int(errors[first]), "the elements are not an orbit")
            raise InvalidRequest(
                f"SGP4 fails at {brief(epochs[first])}: {cause}; use elements nearer that time"
            )
        return to_gcrf("TEME", epochs, teme)
