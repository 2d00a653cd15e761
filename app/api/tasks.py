"""A valid request, as the planner's task."""

from dataclasses import replace
from typing import cast

from app.api import limits_schema, request_schema
from app.api.candidates import candidates_and_target, check_span, time_of
from app.api.request_schema import PlanRequest
from app.api.sources import orbit_of, starting_point
from app.astro.full import FullModel
from app.astro.orbits import Orbit, Point
from app.astro.trajectory import Check, ForceModel
from app.astro.zonal import OBLATE, TWO_BODY
from app.errors import InvalidRequest
from app.formats.text import one_line
from app.notices import Notice
from app.planning.task import QUANTITY_FIELDS, Constraints, Match, Spacecraft, Target, Task
from app.settings import Settings


def model_name(request: PlanRequest) -> str:
    return request.dynamics.model or ("full" if request.target.reference == "absolute" else "j2")


def _model(request: PlanRequest) -> ForceModel:
    name, craft = model_name(request), request.spacecraft
    if name == "full":
        drag, radiation = (
            (area or 0.0) * coefficient / (craft.mass_kg or 1.0)
            for area, coefficient in (
                (craft.drag_area_m2, craft.drag_coefficient),
                (craft.srp_area_m2, craft.reflectivity),
            )
        )
        return FullModel(request.dynamics.degree, drag, radiation)
    if "degree" in request.dynamics.model_fields_set:
        cause = f"the {name} model has no degree; remove it, or set dynamics.model to full"
        raise InvalidRequest(cause, "dynamics.degree")
    return OBLATE if name == "j2" else TWO_BODY


def _target(given: request_schema.Target, epoch: float) -> Target:
    match = given.match if given.match in ("state", "position") else given.quantities
    limits = given.tolerance.model_dump(exclude_none=True) if given.tolerance else {}
    tolerance = {name: limits[field] for name, field in QUANTITY_FIELDS.items() if field in limits}
    return Target(epoch, cast(Match, match), given.reference == "absolute", tolerance)


def _constraints(given: limits_schema.Constraints) -> Constraints:
    keep_out = []
    for i, span in enumerate(given.keep_out):
        field = f"constraints.keep_out[{i}]"
        start, stop = time_of(span.start, f"{field}.start"), time_of(span.stop, f"{field}.stop")
        if stop < start:
            raise InvalidRequest("it is before start; swap them", f"{field}.stop")
        keep_out.append((start, stop))
    return Constraints(
        axes=tuple(given.axes) if given.axes else None,
        thrusters_rtn=tuple(map(tuple, given.thrusters_rtn)) if given.thrusters_rtn else None,
        keep_out=tuple(keep_out),
        **given.model_dump(exclude={"axes", "thrusters_rtn", "keep_out"}),
    )


def _named(satellite: Orbit, nominal: Orbit, name: str | None) -> Orbit:
    """A bare state has no name, and takes the nominal's."""
    named = nominal if satellite.name == satellite.object_id == Orbit.name else satellite
    return replace(satellite, name=one_line(name or "") or named.name, object_id=named.object_id)


def task_of(request: PlanRequest, settings: Settings, check: Check) -> Task:
    model, constraints = _model(request), _constraints(request.constraints)
    satellite = orbit_of(request.satellite, "satellite", check)
    start = starting_point(request.satellite, satellite)
    candidates, end = candidates_and_target(
        request.epochs, request.target, start.epoch, settings, check
    )
    nominal = orbit_of(request.nominal, "nominal", check)
    if isinstance(nominal.source, Point):
        check_span(nominal.source.epoch, start.epoch, "nominal", settings)
    notices = satellite.notices if request.satellite.covariance is None else ()
    if model.name != "full" and (unused := request.spacecraft.given("drag_area_m2", "srp_area_m2")):
        message = f"The {model.name} model does not use {' or '.join(unused)}; the full model does."
        notices += (Notice("figures_unused", message),)
    return Task(
        _named(satellite, nominal, request.satellite.name),
        start,
        nominal,
        candidates,
        _target(request.target, end),
        model,
        Spacecraft(**request.spacecraft.model_dump()),
        constraints,
        notices=notices,
        earliest_ignition=start.epoch,
    )
