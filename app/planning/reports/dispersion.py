"""Where the satellite may really arrive, given every error that the request states."""

from dataclasses import replace

import numpy as np

from app.astro.local import state_gcrf_to_rtn
from app.planning.covariance import Covariance, has_errors
from app.planning.result import Plan


def with_dispersion(plan: Plan) -> Plan:
    """Add the linear covariance, in metres and m/s along R, T and N at the target epoch."""
    if plan.path is None or not has_errors(plan.task):
        return plan
    epoch, covariance = plan.task.target.epoch, Covariance.along(plan.task, plan.path, lambda: None)
    to_rtn = 1e3 * state_gcrf_to_rtn(plan.path.state_at(epoch))
    own = to_rtn @ covariance.of_states(np.array([epoch]))[0] @ to_rtn.T
    return replace(plan, dispersion_rtn=(own + own.T) / 2)
