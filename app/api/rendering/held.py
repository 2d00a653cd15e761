"""The reply's account of the box and the floor."""

import math

from app.api.schemas import response as schema
from app.astro.time import format_time
from app.planning.result import Band, Plan, Series


def _time(epoch: float | None) -> str | None:
    return None if epoch is None else format_time(round(epoch))


def _upper(band: Band) -> float | None:
    return band.upper if band.upper < math.inf else None


def held_of(plan: Plan) -> list[schema.Held]:
    return [
        schema.Held(
            field=band.field,
            lower=band.lower,
            upper=_upper(band),
            start=format_time(band.start),
            stop=format_time(round(band.stop, 3)),
            worst=corrected.worst,
            worst_epoch=format_time(round(corrected.epoch)),
            worst_without_burns=uncorrected.worst,
            leaves_without_burns=_time(uncorrected.leaves),
            leaves_side=uncorrected.side,
        )
        for band, corrected, uncorrected in plan.held
    ]


def box_of(plan: Plan) -> schema.BoxKept | None:
    held = [each for each in plan.held if each.band.field.startswith("box.")]
    if not held:
        return None
    leaves = [each.uncorrected.leaves for each in held if each.uncorrected.leaves is not None]
    return schema.BoxKept(
        worst={each.band.name: abs(each.corrected.worst) for each in held},
        leaves_without_burns=_time(min(leaves, default=None)),
    )


def held_series_of(plan: Plan, series: Series) -> list[schema.HeldSeries]:
    start = plan.task.start.epoch
    return [
        schema.HeldSeries(
            field=band.field,
            time_s=(corrected.epochs - start).round(3).tolist(),
            corrected=corrected.values.round(8).tolist(),
            uncorrected_time_s=(uncorrected.epochs - start).round(3).tolist(),
            uncorrected=uncorrected.values.round(8).tolist(),
            lower=band.lower,
            upper=_upper(band),
        )
        for (band, _, _), (corrected, uncorrected) in zip(plan.held, series.held, strict=True)
    ]
