"""A valid request, as the planner's task."""

import functools
import math
import time
from collections.abc import Iterator
from dataclasses import replace

from app.api.schemas import limits as limits_schema
from app.api.schemas.orbits import Satellite
from app.api.schemas.request import PlanRequest
from app.api.translation.candidates import candidates_of, check_span
from app.api.translation.conjunctions import Messages
from app.api.translation.dynamics import about_unused, models_of
from app.api.translation.ephemeris import ephemeris_file_of
from app.api.translation.screening import screening_of, stop_of_burns
from app.api.translation.sources import (
    in_model,
    nominal_of,
    orbit_of,
    starting_point,
    wanted_nominal,
    wanted_satellite,
)
from app.api.translation.spacecraft import about_spacecraft, completed, spacecraft_of
from app.api.translation.targets import is_absolute, target_of
from app.api.translation.times import time_of
from app.api.translation.uncertainty import with_uncertainty
from app.api.translation.window import with_clock
from app.astro.ephemeris import Ephemeris
from app.astro.full import FullModel
from app.astro.orbits import Orbit, Point
from app.astro.time import SAME_EPOCH_S, brief, from_unix
from app.astro.trajectory import Check
from app.astro.zonal import OBLATE
from app.errors import InvalidRequest, Refusal, TooLarge, blame
from app.formats.text import one_line
from app.notices import Notice
from app.planning.setup.model_choice import Choice, choose_model
from app.planning.setup.reference import nominal_model, state_to_fly
from app.planning.task import ALTITUDE_LIMITS, Box, Constraints, DutyCycle, Task
from app.planning.tuning import Tuning
from app.settings import Settings

_DEFAULT_LIMITS = Settings.model_construct()


def model_name(request: PlanRequest) -> str:
    """The richest model that this request will fly, to plan in or to judge a poorer one by.

    Only the orbits can tell, so this reads them. A request that will be refused flies none.
    """
    if request.dynamics.model == "full" or request.conjunctions or request.screening:
        return "full"
    try:
        task = task_of(request, _DEFAULT_LIMITS, lambda: None)
    except TooLarge:  # The service's own limits may be wider.
        return "full"
    except Refusal:
        return "j2"
    return (task.better_model or task.model).name


def _constraints(given: limits_schema.Constraints, origin: float) -> Constraints:
    keep_out = []
    for i, span in enumerate(given.keep_out):
        field = f"constraints.keep_out[{i}]"
        start = time_of(span.start, f"{field}.start", origin)
        stop = time_of(span.stop, f"{field}.stop", origin)
        if stop < start:
            raise InvalidRequest("it is before start; swap them", f"{field}.stop")
        keep_out.append((start, stop))
    duty = DutyCycle(**given.duty_cycle.model_dump()) if given.duty_cycle else None
    return Constraints(
        axes=tuple(given.axes) if given.axes else None,
        thrusters_rtn=tuple(map(tuple, given.thrusters_rtn)) if given.thrusters_rtn else None,
        keep_out=tuple(keep_out),
        duty_cycle=duty if duty and duty.on_s < duty.within_s else None,
        **given.model_dump(exclude={"axes", "thrusters_rtn", "keep_out", "duty_cycle"}),
    )


def _box(
    request: PlanRequest, origin: float, target_epoch: float, settings: Settings
) -> Box | None:
    if (given := request.box) is None:
        return None
    start = origin if given.start is None else time_of(given.start, "box.start", origin)
    stop = target_epoch if given.stop is None else time_of(given.stop, "box.stop", origin)
    if start < origin - SAME_EPOCH_S:
        cause = f"it is before the satellite's epoch, {brief(origin)}"
        raise InvalidRequest(f"{cause}; leave it out, or give a later time", "box.start")
    if stop < max(start, origin):
        cause = f"the box would stop at {brief(stop)}, before it starts at {brief(start)}"
        raise InvalidRequest(f"{cause}; give a later box.stop", "box.stop")
    check_span(stop, origin, "box.stop", settings)
    returns = given.if_outside == "return" if given.if_outside else request.uncertainty is not None
    return Box(given.half_widths, max(start, origin), stop, returns)


def _named(satellite: Orbit, nominal: Orbit, name: str | None) -> Orbit:
    """A bare state has no name, and takes the nominal's."""
    named = nominal if satellite.name == satellite.object_id == Orbit.name else satellite
    return replace(satellite, name=one_line(name or "") or named.name, object_id=named.object_id)


def _notices(given: Satellite, satellite: Orbit, nominal: Orbit) -> Iterator[Notice]:
    """What reading the orbits found, but for faults in a covariance that is not used."""
    for role, orbit in (("satellite", satellite), ("nominal", nominal)):
        uses_covariance = role == "satellite" and given.covariance is None
        for notice in orbit.notices:
            if uses_covariance or notice.code != "covariance_ignored":
                yield replace(notice, message=f"{role.capitalize()}: {notice.message}")


def task_of(
    request: PlanRequest,
    settings: Settings,
    check: Check,
    now_unix_s: float | None = None,
    first_burn: float = math.inf,
) -> Task:
    """A satellite that is taken from a conjunction's message starts by `first_burn`."""
    now_unix_s = time.time() if now_unix_s is None else now_unix_s
    request = request.model_copy(update={"window": with_clock(request.window, now_unix_s)})
    now = from_unix(round(now_unix_s))
    given, most_bytes = request.satellite or Satellite.model_construct(), settings.max_body_bytes
    cdms = Messages.of(request.conjunctions, check, most_bytes)
    if request.satellite is None:
        origin = min(cdms.origin(request.epochs, now), first_burn)
        satellite = cdms.satellite(origin, OBLATE, settings, check)
    else:
        satellite = orbit_of(given, "satellite", check, wanted_satellite(given), most_bytes)
    request = request.model_copy(update={"spacecraft": completed(request.spacecraft, satellite)})
    start = starting_point(given, satellite)
    cdms.check_span(start.epoch, settings)
    constraints = _constraints(request.constraints, start.epoch)
    constraints = replace(constraints, quiet_s=cdms.quiet_spans)
    screening = screening_of(request, start.epoch, settings)
    natural_stop = cdms.natural_stop(request) or stop_of_burns(request, screening)
    schedule = functools.partial(
        candidates_of, request, start, settings, check, natural_stop, now=now
    )
    candidates, end, assumed = schedule()
    used_at = end if is_absolute(request) else start.epoch
    wanted = wanted_nominal(request.nominal, satellite, given.name, used_at)
    nominal = nominal_of(request.nominal, start, check, wanted, most_bytes)
    if isinstance(nominal.source, Point):
        check_span(nominal.source.epoch, start.epoch, "nominal", settings)
    if assumed and isinstance(nominal.source, Ephemeris):
        covered = max(segment.stop for segment in nominal.source.segments)
        candidates, end, assumed = schedule(nominal_ends=covered)
    target = target_of(request, end)
    box = _box(request, start.epoch, end, settings)

    def default(full: FullModel) -> Choice:
        if box or constraints.given(*ALTITUDE_LIMITS):
            return Choice("full", "a limit that holds at all times feels every force")
        if cdms.approaches:
            return Choice("full", "a dodge's ephemeris goes to others, to be screened")
        if screening:
            return Choice("full", "a path that is screened must be true to a kilometre")
        return choose_model(satellite, start, nominal, target, full, check)

    with blame("nominal"):
        model, reason, better = models_of(request, default)
    if model != OBLATE:
        if request.satellite is None:
            satellite = cdms.satellite(start.epoch, model, settings, check)
        satellite = in_model(given, "satellite", satellite, model, check)
        start = starting_point(given, satellite)
        if request.nominal is not None:
            flown_in = nominal_model(model, target)
            nominal = in_model(request.nominal, "nominal", nominal, flown_in, check, start.epoch)
    if not isinstance(satellite.source, Point):
        start = replace(
            start, state=state_to_fly(satellite.source, start.epoch, model, target, check)
        )
    cdms, start = cdms.with_burns(satellite, start, check)
    nominal = Orbit(start) if request.nominal is None else nominal
    is_finite = request.dynamics.burns == "finite"
    if is_finite and len(candidates) < 2:
        raise InvalidRequest("it leaves no time for a finite burn; make it later", "epochs.stop")
    is_grid = request.epochs.at is None and (len(candidates) > 2 or is_finite)
    task = Task(
        _named(satellite, nominal, given.name),
        start,
        nominal,
        candidates,
        target,
        model,
        spacecraft_of(request.spacecraft),
        constraints,
        notices=(
            *_notices(given, satellite, nominal),
            *cdms.notices,
            *about_unused(request, model, target),
            *about_spacecraft(request.spacecraft, start),
        ),
        earliest_ignition=start.epoch,
        model_reason=reason,
        better_model=better,
        burn_span=(candidates[0], candidates[-1]) if is_grid else None,
        box=box,
        approaches=cdms.approaches,
        assumed=assumed,
        finite_burns=is_finite,
        may_be_finite=request.dynamics.burns is None,
        now=None if request.window.now else now,
        is_implied=request.satellite is None,
        tuning=Tuning(request.window.max_flights),
        screening=screening,
    )
    task = with_uncertainty(task, request.uncertainty)
    return replace(task, ephemeris=ephemeris_file_of(request.ephemeris, task, settings))
