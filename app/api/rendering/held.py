"""The reply's account of the box and the limits on the altitude."""

import math

from app.api.schemas import response as schema
from app.astro.time import format_time
from app.planning.result import Plan, Series
from app.planning.task import Uncertainty


def _time(epoch: float | None) -> str | None:
    return None if epoch is None else format_time(round(epoch))


def _limit(value: float) -> float | None:
    return value if math.isfinite(value) else None


def held_of(plan: Plan) -> list[schema.Held]:
    return [
        schema.Held(
            field=band.field,
            lower=_limit(band.lower),
            upper=_limit(band.upper),
            start=format_time(band.start),
            stop=format_time(round(band.stop, 3)),
            worst=corrected.worst,
            worst_epoch=format_time(round(corrected.epoch)),
            worst_without_burns=uncorrected.worst,
            leaves_without_burns=_time(uncorrected.leaves),
            leaves_side=uncorrected.side,
            leave_probability=chance,
            back_at=_time(corrected.back and math.ceil(corrected.back)),
        )
        for band, corrected, uncorrected, chance in plan.outcome.held
    ]


def box_of(plan: Plan) -> schema.BoxKept | None:
    if not (held := plan.outcome.box):
        return None
    leaves = [each.uncorrected.leaves for each in held if each.uncorrected.leaves is not None]
    back = [math.ceil(each.corrected.back) for each in held if each.corrected.back is not None]
    return schema.BoxKept(
        worst={each.band.name: abs(each.corrected.worst) for each in held},
        leaves_without_burns=_time(min(leaves, default=None)),
        leave_probability=held[0].leave_probability,
        leaves_after=_time(plan.leaves_after),
        back_at=_time(max(back, default=None)),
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
            lower=_limit(band.lower),
            upper=_limit(band.upper),
            sigma=None if corrected.sigmas is None else corrected.sigmas.round(8).tolist(),
            sigmas=(plan.task.uncertainty or Uncertainty()).sigma,
        )
        for (band, *_), (corrected, uncorrected) in zip(plan.outcome.held, series.held, strict=True)
    ]
