"""The candidates of a request that leaves them out: a grid that suits its orbit and its job."""

import math
import time
from typing import NamedTuple

import numpy as np

from app.api.schemas.request import PlanRequest
from app.api.translation.times import time_of
from app.astro.constants import DAY_S, MU_KM3_S2
from app.astro.orbits import Point
from app.astro.time import format_time, from_unix, from_utc_calendar, utc_calendar
from app.planning.task import ALTITUDE_LIMITS, Assumption
from app.settings import Settings

_LEAD_S = 1800.0
_FEWEST_STEPS = 20
_COARSEST_DEG = 30.0  # A step near the period would see only one side of the orbit.
_ROUND_STEPS_S = (1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 300, 600, 900, 1200, 1800, 3600, 7200)


class _Job(NamedTuple):
    """It gets the longer of `days` and `revolutions`. Its candidates are `step_deg` apart at the
    perigee, or further where that would make over `most_steps`."""

    name: str
    days: float
    revolutions: int
    step_deg: float
    most_steps: int


_KEEPING = _Job("station keeping", 7, 14, 12.0, 3000)
_RETURN = _Job("a return to the nominal", 1, 7, 2.0, 20_000)  # Drifting back is cheaper with time.
_CHANGE = _Job("a change of orbit", 1, 2, 2.0, 20_000)


class Grid(NamedTuple):
    start: float
    stop: float
    step_s: float
    assumed: tuple[Assumption, ...]


def _job(request: PlanRequest) -> _Job:
    matched = set(request.target.quantities)
    if request.box or (request.constraints.given(*ALTITUDE_LIMITS) and not matched):
        return _KEEPING
    return _RETURN if matched & {"position", "phase"} else _CHANGE


def _pace(satellite: Point) -> tuple[float, float]:
    """The period, and the seconds that a degree takes at the perigee."""
    position, velocity = satellite.state[:3], satellite.state[3:]
    a_km = 1 / float(2 / np.linalg.norm(position) - velocity @ velocity / MU_KM3_S2)
    momentum = float(np.linalg.norm(np.cross(position, velocity)))
    perigee_km = a_km * (1 - math.sqrt(max(1 - momentum**2 / (MU_KM3_S2 * a_km), 0.0)))
    return math.tau * math.sqrt(a_km**3 / MU_KM3_S2), math.radians(perigee_km**2 / momentum)


def _on_the_minute(epoch: float) -> float:
    return from_utc_calendar(60.0 * round(utc_calendar(np.array([epoch]))[0][0] / 60))


def _ready(request: PlanRequest, origin: float, now: float | None) -> tuple[float, str]:
    """The latest moment that the burns must follow, and its name."""
    window, moments = request.window, {"the satellite's epoch": origin}
    for name in window.given("now", "deadline"):
        moments[f"window.{name}"] = time_of(getattr(window, name), f"window.{name}", origin)
    if window.station is not None and window.now is None:
        moments["now"] = from_unix(time.time()) if now is None else now
    name = max(moments, key=moments.__getitem__)
    return moments[name], name


def _default_stop(
    request: PlanRequest, satellite: Point, start: float, settings: Settings, nominal_ends: float
) -> tuple[float, str]:
    job, box, origin = _job(request), request.box, satellite.epoch
    if box and box.stop is not None:
        return max(time_of(box.stop, "box.stop", origin), origin), "where the box stops"
    if box and box.start is not None:
        start = max(start, time_of(box.start, "box.start", origin))
    spans_s = {
        f"{job.days:g} day{'s' * (job.days > 1)}": job.days * DAY_S,
        f"{job.revolutions} revolutions": job.revolutions * _pace(satellite)[0],
    }
    span = max(spans_s, key=spans_s.__getitem__)
    stops = {
        f"{span}, for {job.name}": _on_the_minute(start + spans_s[span]),
        "the longest span allowed": origin + settings.max_span_days * DAY_S - 1e-3,
        "where the nominal's ephemeris ends": nominal_ends,
    }
    earliest = origin if request.epochs.start is None else start
    reason = min(stops, key=lambda name: stops[name] if stops[name] > earliest else math.inf)
    return stops[reason], reason


def _default_step(job: _Job, degree_s: float, span_s: float, most: int) -> tuple[float, str]:
    wanted_s = max(job.step_deg * degree_s, min(span_s / job.most_steps, _COARSEST_DEG * degree_s))
    wanted_s = min(wanted_s, max(span_s / _FEWEST_STEPS, 1.0))
    step_s = min(_ROUND_STEPS_S, key=lambda step_s: abs(math.log(step_s / wanted_s)))
    step_s = max(step_s, math.ceil(span_s / max(most - 1, 1)))
    return float(step_s), f"{step_s / degree_s:.2g} degrees of the orbit at its perigee"


def grid_of(
    request: PlanRequest,
    satellite: Point,
    settings: Settings,
    natural_stop: tuple[float, str] | None = None,
    nominal_ends: float = math.inf,
    now: float | None = None,
) -> Grid:
    """`epochs`, with what it leaves out filled in.

    `natural_stop` is an epoch at which the job itself ends, and the words for it. It is the stop
    unless `epochs.stop` or `target.epoch` is given.
    """
    given, origin, reasons = request.epochs, satellite.epoch, {}
    if given.start is not None:
        start = time_of(given.start, "epochs.start", origin)
    else:
        ready, after = _ready(request, origin, now)
        start, reasons["start"] = _on_the_minute(ready + _LEAD_S), f"half an hour after {after}"

    if given.stop is not None:
        stop = time_of(given.stop, "epochs.stop", origin)
    elif request.target.epoch is not None:
        stop = time_of(request.target.epoch, "target.epoch", origin)
        reasons["stop"] = "the target epoch"
    else:
        stop, reasons["stop"] = natural_stop or _default_stop(
            request, satellite, start, settings, nominal_ends
        )

    if given.start is None and stop - ready < 2 * _LEAD_S:
        is_late = stop < ready  # Then the window refuses it, and says why.
        start = origin if is_late else ready
        reasons["start"] = f"at {after}, for time is short"
    step_s = given.step_s
    if step_s is None:
        step_s, reasons["step_s"] = _default_step(
            _job(request), _pace(satellite)[1], stop - start, settings.max_candidates
        )
    assumed = (
        Assumption(
            f"epochs.{name}",
            step_s if name == "step_s" else format_time(start if name == "start" else stop),
            reason,
        )
        for name, reason in reasons.items()
    )
    return Grid(start, stop, step_s, tuple(assumed))
