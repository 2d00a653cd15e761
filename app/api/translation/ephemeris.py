"""A request's `ephemeris`, checked against the task."""

from app.api.schemas.ephemeris import Ephemeris
from app.api.translation.candidates import check_span
from app.api.translation.times import time_of
from app.api.translation.uncertainty import no_error_known
from app.astro.constants import DAY_S
from app.astro.frames import frame_named
from app.astro.time import brief
from app.errors import InvalidRequest, TooLarge, blame
from app.formats.stk_writing import STK_FRAMES
from app.planning.covariance import has_errors
from app.planning.task import EphemerisFile, Task
from app.settings import Settings

_PAST_AN_APPROACH_S = 3 * DAY_S  # A dodge's ephemeris goes to others, to be screened.
_MOST_RECORDS = 1_000_000


def ephemeris_file_of(given: Ephemeris, task: Task, settings: Settings) -> EphemerisFile:
    origin, stop = task.start.epoch, None
    with blame("ephemeris.frame"):
        if (frame := frame_named(given.frame)) not in STK_FRAMES:
            raise InvalidRequest(f"{frame} is not written; give one of {', '.join(STK_FRAMES)}")
    if given.stop is not None:
        if (stop := time_of(given.stop, "ephemeris.stop", origin)) < origin + 1:
            cause = f"it is not after the satellite's epoch, {brief(origin)}; give a later time"
            raise InvalidRequest(cause, "ephemeris.stop")
        check_span(stop, origin, "ephemeris.stop", settings)
    elif task.approaches:
        last = max(each.conjunction.tca for each in task.approaches)
        stop = max(task.horizon, last + _PAST_AN_APPROACH_S)
    if given.stop is None and task.screening:
        stop = max(stop or task.horizon, task.screening.stop)
    if given.step_s and (count := ((stop or task.horizon) - origin) / given.step_s) > _MOST_RECORDS:
        cause = f"it gives {count:,.0f} records, and the limit is {_MOST_RECORDS:,}"
        raise TooLarge(f"{cause}; give a longer step, or an earlier stop", "ephemeris.step_s")
    if given.covariance and not has_errors(task):
        raise no_error_known("ephemeris.covariance")
    is_usual = task.start.covariance is not None or task.uncertainty is not None
    covariance = is_usual if given.covariance is None else given.covariance
    return EphemerisFile(frame, stop, given.step_s, covariance, bool(given.covariance))
