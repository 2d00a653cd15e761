"""Where the satellite may really arrive, given the errors of its state and of its burns."""

import math
from dataclasses import replace

import numpy as np

from app.astro.constants import Floats
from app.astro.local import state_gcrf_to_rtn, unit
from app.astro.trajectory import Check
from app.notices import Notice
from app.planning.outset import Outset
from app.planning.result import Plan

# Chi-square with 1 to 6 degrees of freedom exceeds these one time in twenty.
_CHI_SQUARE_95 = (3.841, 5.991, 7.815, 9.488, 11.070, 12.592)


def _burn_covariance(dv: Floats, magnitude: float, pointing_rad: float) -> Floats:
    """Independent errors along the burn, and about each of the two axes across it."""
    along = np.outer(unit(dv), unit(dv))
    return float(dv @ dv) * (magnitude**2 * along + pointing_rad**2 * (np.eye(3) - along))


def with_dispersion(plan: Plan, outset: Outset, check: Check) -> Plan:
    """Linear covariance, in metres and m/s along R, T and N at the target epoch."""
    task, path = plan.task, plan.path
    magnitude = (task.spacecraft.magnitude_error_percent or 0.0) / 100
    pointing = math.radians(task.spacecraft.pointing_error_deg or 0.0)
    known = task.start.covariance
    if path is None or (known is None and not magnitude and not pointing):
        return plan
    path, offset = path.until(task.target.epoch), outset.uncorrected[0]
    to_rtn, end = state_gcrf_to_rtn(path.final_state), np.array([task.target.epoch])
    covariance, notices = np.zeros((6, 6)), plan.notices
    effects = path.effects_of(plan.burns, to_rtn, check)
    for effect, impulse in zip(effects, plan.impulses, strict=True):
        covariance += effect @ _burn_covariance(impulse.dv_rtn_m_s, magnitude, pointing) @ effect.T
    if known is not None:
        carried = 1e3 * to_rtn @ path.transitions(end)[0]
        covariance += carried @ known @ carried.T
    if known is not None and len(offset.values) and not outset.falls:
        rows = offset.jacobian @ outset.coasting.transitions(end)[0]
        values = offset.values
        squared = values @ np.linalg.solve(rows @ known @ rows.T + 1e-2 * np.eye(len(rows)), values)
        if plan.impulses and squared < _CHI_SQUARE_95[len(rows) - 1]:
            message = (
                f"The deviation is {abs(squared) ** 0.5:.2g} standard deviations, within the "
                "95 % region of the state's own uncertainty. These burns may correct only noise."
            )
            notices += (Notice("deviation_within_uncertainty", message),)
    return replace(plan, dispersion_rtn=(covariance + covariance.T) / 2, notices=notices)
