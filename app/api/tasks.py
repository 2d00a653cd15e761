"""A valid request, as the planner's task."""

from collections.abc import Callable, Iterator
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
from app.errors import InvalidRequest, Refusal, TooLarge, blame
from app.formats.text import one_line
from app.notices import Notice
from app.planning.model_choice import Choice, choose_model
from app.planning.task import QUANTITY_FIELDS, Constraints, Match, Spacecraft, Target, Task
from app.settings import Settings

_DEFAULT_LIMITS = Settings.model_construct()
# Tides cancel between two flights, unless the nominal is flown without them.
_NEED_TIDES: tuple[str, ...] = ("earth_only",)


def model_name(request: PlanRequest) -> str:
    """The richest model that this request will fly, to plan in or to judge a poorer one by.

    Only the orbits can tell, so this reads them. A request that will be refused flies none.
    """
    if request.dynamics.model == "full":
        return "full"
    try:
        task = task_of(request, _DEFAULT_LIMITS, lambda: None)
    except TooLarge:  # The service's own limits may be wider.
        return "full"
    except Refusal:
        return "j2"
    return (task.better_model or task.model).name


def _full_model(request: PlanRequest) -> FullModel:
    craft, given = request.spacecraft, request.dynamics
    drag, radiation = (
        (area or 0.0) * coefficient / (craft.mass_kg or 1.0)
        for area, coefficient in (
            (craft.drag_area_m2, craft.drag_coefficient),
            (craft.srp_area_m2, craft.reflectivity),
        )
    )
    tides = request.target.reference in _NEED_TIDES if given.tides is None else given.tides
    return FullModel(given.degree, drag, radiation, tides=tides, f107=given.f107, ap=given.ap)


def _models(
    request: PlanRequest, default: Callable[[FullModel], Choice]
) -> tuple[ForceModel, str, ForceModel | None]:
    """The model to plan in, the reason for it, and the default model if that is a better one."""
    full, named = _full_model(request), request.dynamics.model
    has_degree = "degree" in request.dynamics.model_fields_set
    asked = ["tides"] * bool(request.dynamics.tides) + request.dynamics.given("f107", "ap")
    implied = asked or (has_degree and request.target.reference == "absolute")
    if named == "full" or (not named and implied):
        return full, "The request asks for the full model.", None
    models: dict[str, ForceModel] = {"two_body": TWO_BODY, "j2": OBLATE, "full": full}
    chosen, because = default(full)
    name = named or chosen
    if name != "full" and (unused := ["degree"] * has_degree + asked):
        cause = f"the {name} model has no {unused[0]}; remove it, or set dynamics.model to full"
        raise InvalidRequest(cause, f"dynamics.{unused[0]}")
    if not named:
        return models[name], f"The default is {name}, because {because}.", None
    if named == chosen:
        return models[name], f"The request asks for the {name} model.", None
    reason = f"The request asks for the {name} model. The default is {chosen}, because {because}."
    return models[name], reason, models[chosen]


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


def _notices(
    request: PlanRequest, satellite: Orbit, nominal: Orbit, model: ForceModel
) -> Iterator[Notice]:
    """What reading the orbits found, but for faults in a covariance that is not used."""
    for role, orbit in (("satellite", satellite), ("nominal", nominal)):
        uses_covariance = role == "satellite" and request.satellite.covariance is None
        for notice in orbit.notices:
            if uses_covariance or notice.code != "covariance_ignored":
                yield replace(notice, message=f"{role.capitalize()}: {notice.message}")
    if model.name != "full" and (unused := request.spacecraft.given("drag_area_m2", "srp_area_m2")):
        message = f"The {model.name} model does not use {' or '.join(unused)}; the full model does."
        yield Notice("figures_unused", message)
    if not request.spacecraft.drag_area_m2 and (unused := request.dynamics.given("f107", "ap")):
        message = f"Without spacecraft.drag_area_m2 there is no drag to use {' or '.join(unused)}."
        yield Notice("figures_unused", message)


def task_of(request: PlanRequest, settings: Settings, check: Check) -> Task:
    constraints = _constraints(request.constraints)
    satellite = orbit_of(request.satellite, "satellite", check)
    start = starting_point(request.satellite, satellite)
    candidates, end = candidates_and_target(
        request.epochs, request.target, start.epoch, settings, check
    )
    nominal, target = orbit_of(request.nominal, "nominal", check), _target(request.target, end)
    if isinstance(nominal.source, Point):
        check_span(nominal.source.epoch, start.epoch, "nominal", settings)
    with blame("nominal"):
        model, reason, better = _models(
            request, lambda full: choose_model(satellite, start, nominal, target, full, check)
        )
    is_grid = request.epochs.at is None and len(candidates) > 2
    return Task(
        _named(satellite, nominal, request.satellite.name),
        start,
        nominal,
        candidates,
        target,
        model,
        Spacecraft(**request.spacecraft.model_dump()),
        constraints,
        notices=tuple(_notices(request, satellite, nominal, model)),
        earliest_ignition=start.epoch,
        model_reason=reason,
        better_model=better,
        burn_span=(candidates[0], candidates[-1]) if is_grid else None,
    )
