"""A request's `dynamics` and surfaces, as force models."""

from collections.abc import Callable, Iterator

from app.api.schemas.limits import Spacecraft
from app.api.schemas.request import Dynamics, PlanRequest
from app.api.translation.targets import is_absolute
from app.astro.full import FullModel
from app.astro.trajectory import ForceModel
from app.astro.zonal import OBLATE, TWO_BODY
from app.errors import InvalidRequest
from app.notices import Notice
from app.planning.setup.model_choice import Choice
from app.planning.setup.reference import nominal_model
from app.planning.task import Target


def full_model(craft: Spacecraft, given: Dynamics, degree: int, usual_tides: bool) -> FullModel:
    """`usual_tides` applies where the request does not say whether it wants tides."""
    mass_kg = craft.mass_kg or 1.0
    drag = (craft.drag_area_m2 or 0.0) * craft.drag_coefficient / mass_kg
    radiation = (craft.srp_area_m2 or 0.0) * craft.reflectivity / mass_kg
    tides = usual_tides if given.tides is None else given.tides
    return FullModel(degree, drag, radiation, tides=tides, f107=given.f107, ap=given.ap)


def models_of(
    request: PlanRequest, default: Callable[[FullModel], Choice]
) -> tuple[ForceModel, str, ForceModel | None]:
    """The model to plan in, the reason for it, and the default model if that is a better one."""
    given, named = request.dynamics, request.dynamics.model
    # Tides cancel between two flights, unless the nominal is flown without them.
    needs_tides = request.target.reference == "earth_only"
    full = full_model(request.spacecraft, given, given.degree, needs_tides)
    has_degree = "degree" in given.model_fields_set
    asked = ["tides"] * bool(given.tides) + given.given("f107", "ap")
    implied = asked or (has_degree and is_absolute(request))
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


def about_unused(request: PlanRequest, model: ForceModel, target: Target) -> Iterator[Notice]:
    """What the request gives that has no effect in this model."""
    areas = request.spacecraft.given("drag_area_m2", "srp_area_m2")
    if model.name != "full" and areas:
        message = f"The {model.name} model does not use {' or '.join(areas)}; the full model does."
        # The default model is full wherever they matter, so then there is nothing to decide.
        yield Notice("figures_unused", message, "warning" if request.dynamics.model else "note")
    if not request.spacecraft.drag_area_m2 and (unused := request.dynamics.given("f107", "ap")):
        message = f"Without spacecraft.drag_area_m2 there is no drag to use {' or '.join(unused)}."
        yield Notice("figures_unused", message)
    if target.fewer_forces and nominal_model(model, target) == model:
        needs = ["dynamics.model full"] * (request.dynamics.model not in (None, "full"))
        if target.fewer_forces == "drag_free" and (not areas or not needs):
            needs.append("spacecraft.mass_kg and drag_area_m2 or srp_area_m2")
        yield Notice(
            "reference_unused",
            f"This model has none of the forces that {target.fewer_forces} leaves out, so the plan "
            f"is a relative one. Give {', and '.join(needs)}.",
        )
