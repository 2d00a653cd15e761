"""A request's `epochs` and `target.epoch`, checked against the satellite and the limits."""

import math

import numpy as np

from app.api.schemas.orbits import Satellite
from app.api.schemas.request import Epochs, PlanRequest, Target
from app.api.translation.default_epochs import Grid, grid_of
from app.api.translation.times import time_of as time_of
from app.api.translation.times import times_of
from app.astro.constants import DAY_S, Floats
from app.astro.orbits import Point
from app.astro.time import SAME_EPOCH_S, brief
from app.astro.trajectory import Check
from app.errors import InvalidRequest, TooLarge, blame
from app.planning.task import Assumption
from app.settings import Settings

_TIMES_AT_ONCE = 4096


def check_span(epoch: float, origin: float, field: str, settings: Settings) -> None:
    days = abs(epoch - origin) / DAY_S
    if days > settings.max_span_days:
        raise TooLarge(
            f"{brief(epoch)} is {days:,.0f} days from the satellite's epoch, {brief(origin)}, and "
            f"the limit is {settings.max_span_days:g}; bring them closer, or raise "
            "ORBITRIM_MAX_SPAN_DAYS",
            field,
        )


def check_count(count: int, field: str, settings: Settings) -> None:
    if count > settings.max_candidates:
        raise TooLarge(
            f"it gives {count:,} candidates, and the limit is {settings.max_candidates:,}; give "
            "fewer, or raise ORBITRIM_MAX_CANDIDATES",
            field,
        )


def _listed(texts: list[str], origin: float, settings: Settings, check: Check) -> Floats:
    check_count(len(texts), "epochs.at", settings)
    parts = []
    with blame("epochs.at"):
        for first in range(0, len(texts), _TIMES_AT_ONCE):
            parts.append(times_of(texts[first : first + _TIMES_AT_ONCE], origin))
            check()
    return np.unique(np.concatenate(parts).round(6))


def _spaced(grid: Grid, request: PlanRequest, settings: Settings) -> Floats:
    start, stop, step_s, _ = grid
    given = request.epochs
    if stop < start and given.start is None:
        cause = f"{brief(stop)} is before the satellite's epoch, {brief(start)}; give a later time"
        raise InvalidRequest(cause, _last_field(request))
    if stop < start and given.stop is None:
        cause = f"it is after the end of the job, {brief(stop)}; give an earlier time"
        raise InvalidRequest(cause, "epochs.start")
    if stop < start:
        raise InvalidRequest(f"it is before start, {brief(start)}; swap them", "epochs.stop")
    steps = max(math.ceil((stop - start - SAME_EPOCH_S) / step_s), 0)
    check_count(steps + 1, "epochs", settings)
    return np.append(start + step_s * np.arange(steps), stop).round(6)


def _last_field(request: PlanRequest) -> str:
    """The field that sets the last candidate."""
    setters = {
        "epochs.at": request.epochs.at,
        "epochs.stop": request.epochs.stop,
        "target.epoch": request.target.epoch,
        "box.stop": request.box and request.box.stop,
    }
    return next((field for field, given in setters.items() if given), "epochs")


def candidates_of(
    request: PlanRequest,
    satellite: Point,
    settings: Settings,
    check: Check,
    natural_stop: tuple[float, str] | None = None,
    nominal_ends: float = math.inf,
    now: float | None = None,
) -> tuple[Floats, float, tuple[Assumption, ...]]:
    """The candidates, the target epoch, and the defaults that `grid_of` filled in."""
    origin, last = satellite.epoch, _last_field(request)
    assumed: tuple[Assumption, ...] = ()
    if request.epochs.at is not None:
        times, first = _listed(request.epochs.at, origin, settings, check), "epochs.at"
    else:
        grid = grid_of(request, satellite, settings, natural_stop, nominal_ends, now)
        times, first, assumed = _spaced(grid, request, settings), "epochs.start", grid.assumed
    return (*_with_target(times, request.target, origin, first, last, settings), assumed)


def candidates_and_target(
    epochs: Epochs, target: Target, origin: float, settings: Settings, check: Check
) -> tuple[Floats, float]:
    """A released form of `candidates_of`, for `epochs` that leave nothing out."""
    request = PlanRequest.model_construct(
        satellite=Satellite.model_construct(), epochs=epochs, target=target
    )
    return candidates_of(request, Point(origin, np.empty(0)), settings, check)[:2]


def _with_target(
    times: Floats, target: Target, origin: float, first: str, last: str, settings: Settings
) -> tuple[Floats, float]:
    """`first` and `last` are the fields that set the ends of `times`."""
    if times[0] < origin - SAME_EPOCH_S:
        raise InvalidRequest(
            f"the candidate {brief(times[0])} is before the satellite's epoch, {brief(origin)}; "
            "start at or after that",
            first,
        )
    end = float(times[-1])
    if target.epoch is not None:
        end = time_of(target.epoch, "target.epoch", origin)
    if times[-1] > end + SAME_EPOCH_S:
        raise InvalidRequest(
            f"the candidate {brief(times[-1])} is after target.epoch, {brief(end)}; stop at or "
            "before that, or move the target",
            last,
        )
    check_span(end, origin, last if target.epoch is None else "target.epoch", settings)
    end = max(end, origin)
    return times.clip(origin, end), end
