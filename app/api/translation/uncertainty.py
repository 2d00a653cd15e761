"""A request's `uncertainty`, checked against the task."""

import math
from dataclasses import replace

from app.api.schemas import uncertainty as schema
from app.errors import InvalidRequest
from app.notices import Notice
from app.planning.covariance import has_errors
from app.planning.task import ALTITUDE_LIMITS, Task, Uncertainty

_UNUSED = Notice(
    "figures_unused",
    "Margins are kept only for a box, a limit on the altitude or a conjunction, so uncertainty has "
    "no effect here. The dispersion shows how far the errors may take the satellite.",
)


def no_error_known(field: str) -> InvalidRequest:
    return InvalidRequest(
        "no error is known; give satellite.covariance, or in spacecraft any of "
        "magnitude_error_percent, pointing_error_deg, shared_error_percent, drag_error_percent and "
        "srp_error_percent",
        field,
    )


def with_uncertainty(task: Task, given: schema.Uncertainty | None) -> Task:
    if given is None:
        return task
    if not has_errors(task):
        raise no_error_known("uncertainty")
    is_used = task.box or task.approaches or task.constraints.given(*ALTITUDE_LIMITS)
    notices = (*task.notices, *[_UNUSED] * (not is_used))
    asked = Uncertainty(given.sigma, given.cycle_s or math.inf)
    return replace(task, uncertainty=asked, notices=notices)
