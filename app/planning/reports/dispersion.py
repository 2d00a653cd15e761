"""Where the satellite may really arrive, given the errors of its state and of its burns."""

import math
from dataclasses import replace

import numpy as np

from app.astro.constants import Floats
from app.astro.local import state_gcrf_to_rtn, unit
from app.astro.trajectory import Check
from app.planning.result import Plan


def _burn_covariance(dv: Floats, magnitude: float, pointing_rad: float) -> Floats:
    """Independent errors along the burn, and about each of the two axes across it."""
    along = np.outer(unit(dv), unit(dv))
    return float(dv @ dv) * (magnitude**2 * along + pointing_rad**2 * (np.eye(3) - along))


def with_dispersion(plan: Plan, check: Check) -> Plan:
    """Linear covariance, in metres and m/s along R, T and N at the target epoch."""
    task, path = plan.task, plan.path
    magnitude = (task.spacecraft.magnitude_error_percent or 0.0) / 100
    pointing = math.radians(task.spacecraft.pointing_error_deg or 0.0)
    known = task.start.covariance
    if path is None or (known is None and not magnitude and not pointing):
        return plan
    path = path.until(task.target.epoch)
    to_rtn, end = state_gcrf_to_rtn(path.final_state), np.array([task.target.epoch])
    covariance = np.zeros((6, 6))
    effects = path.effects_of(plan.burns, to_rtn, check)
    for effect, impulse in zip(effects, plan.impulses, strict=True):
        covariance += effect @ _burn_covariance(impulse.dv_rtn_m_s, magnitude, pointing) @ effect.T
    if known is not None:
        carried = 1e3 * to_rtn @ path.transitions(end)[0]
        covariance += carried @ known @ carried.T
    return replace(plan, dispersion_rtn=(covariance + covariance.T) / 2)
