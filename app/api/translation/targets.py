"""A request's `target`, as the planner's."""

from typing import cast, get_args

from app.api.schemas.request import PlanRequest
from app.planning.task import QUANTITY_FIELDS, Change, FewerForces, Match, MeanOrbit, Target


def is_absolute(request: PlanRequest) -> bool:
    """Whether the plan aims at the nominal as it is given, as for a slot, and not at its flight."""
    nominal = request.nominal
    return nominal is not None and (
        nominal.geostationary is not None or request.target.reference == "absolute"
    )


def target_of(request: PlanRequest, epoch: float) -> Target:
    given, absolute = request.target, is_absolute(request)
    match = given.match if given.match in ("state", "position") else given.quantities
    sizes = {name: getattr(given.tolerance, field, None) for name, field in QUANTITY_FIELDS.items()}
    fewer_forces = (
        None if absolute or given.reference not in get_args(FewerForces) else given.reference
    )
    if (
        not (request.nominal or request.box or request.conjunctions or match or fewer_forces)
        and request.spacecraft.drag_area_m2
    ):
        fewer_forces = "drag_free"  # Nothing is aimed at, and the satellite's own path may fall.
    orbit = None
    if (own := given.orbit) is not None:
        heights = (own.altitude_km or each for each in (own.perigee_km, own.apogee_km))
        orbit = MeanOrbit(next(heights), next(heights), own.inclination_deg)
        if not request.nominal and request.spacecraft.drag_area_m2:
            fewer_forces = fewer_forces or "drag_free"  # The other elements keep today's values.
    change = None if given.change is None else Change(**given.change.model_dump(exclude_none=True))
    return Target(
        epoch,
        cast(Match, match),
        absolute,
        {name: size for name, size in sizes.items() if size is not None},
        cast(FewerForces | None, fewer_forces),
        change,
        offset_m=None if given.offset_m is None else tuple(given.offset_m),
        orbit=orbit,
    )
