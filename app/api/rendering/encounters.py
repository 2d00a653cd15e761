"""The reply's account of the conjunctions."""

from app.api.schemas import response as schema
from app.astro.encounter import Encounter, Region
from app.astro.time import format_time
from app.planning.result import Passing, Plan, Series


def _risk(encounter: Encounter) -> schema.Risk:
    return schema.Risk(
        probability=min(encounter.probability, 1.0),
        probability_2d=encounter.probability_2d,
        distance_m=encounter.distance_m,
    )


def _was_safe(passing: Passing) -> bool:
    limits, encounter = passing.approach, passing.before
    is_unlikely = min(encounter.probability, 1.0) <= limits.max_probability
    return is_unlikely and encounter.distance_m >= (limits.min_distance_m or 0.0)


def conjunctions_of(plan: Plan) -> list[schema.Conjunction]:
    return [
        schema.Conjunction(
            tca=format_time(event.tca),
            object=event.secondary.name,
            object_id=event.secondary.object_id,
            designator=event.secondary.designator,
            relative_speed_m_s=event.before.closest.speed_m_s,
            hard_body_radius_m=event.hard_body_radius_m,
            hard_body_radius_source=passing.approach.radius_source,
            max_probability=passing.approach.max_probability,
            min_distance_m=passing.approach.min_distance_m,
            was_safe=_was_safe(passing),
            before=_risk(passing.before),
            after=_risk(passing.after),
            field=passing.approach.field,
        )
        for passing in plan.outcome.passings
        for event in [passing.approach.conjunction]
    ]


def planes_of(plan: Plan) -> list[schema.EncounterPlane]:
    """The region is the one that the plan's own flight passes."""
    planes = []
    for approach, before, after in plan.outcome.passings:
        event, region = approach.conjunction, after.unsafe(approach.max_probability)
        names = {"object": event.secondary.name, "tca": format_time(event.tca)}
        views = [("max_probability", region, before.curved, after.curved)]
        if approach.min_distance_m:
            disc = Region.disc(approach.min_distance_m)
            near = ("min_distance_m", disc, before.closest, after.closest)
            views = [near] if region is None else [*views, near]
        planes += [
            schema.EncounterPlane(
                **names,
                designator=event.secondary.designator,
                limit=limit,
                unsafe_m=[] if unsafe is None else unsafe.outline().round(3).tolist(),
                before_m=first.miss_m.round(3).tolist(),
                after_m=then.miss_m.round(3).tolist(),
            )
            for limit, unsafe, first, then in views
        ]
    return planes


def waiting_of(plan: Plan, series: Series) -> schema.Waiting | None:
    if series.waiting is None:
        return None
    times = (series.waiting.epochs - plan.task.start.epoch).round(6)
    return schema.Waiting(first_burn_s=times.tolist(), dv_m_s=series.waiting.values.tolist())
