"""Where the satellite may really arrive, given the errors of its state and of its burns."""

import math
from dataclasses import replace

import numpy as np

from app.astro.constants import Floats
from app.astro.local import gcrf_to_rtn, state_gcrf_to_rtn
from app.astro.trajectory import Trajectory
from app.planning.result import Plan
from app.planning.task import Task


def _burn_covariance(dv: Floats, magnitude: float, pointing_rad: float) -> Floats:
    """Independent errors along the burn, and about each of the two axes across it."""
    along = np.outer(dv, dv) / (dv @ dv or 1.0)
    return float(dv @ dv) * (magnitude**2 * along + pointing_rad**2 * (np.eye(3) - along))


def has_errors(task: Task) -> bool:
    craft = task.spacecraft
    in_burns = craft.magnitude_error_percent or craft.pointing_error_deg
    return bool(in_burns) or task.start.covariance is not None


def covariances(plan: Plan, path: Trajectory, epochs: Floats, is_before: np.ndarray) -> Floats:
    """Return the state's covariance (n x 6 x 6; GCRF, km and km/s) at these ascending epochs.

    Each error is mapped back to the start of the path, and their sum is carried forward. One error
    holds for the whole of an arc. A state that `is_before` a burn at its own epoch lacks that burn.
    """
    craft, known = plan.task.spacecraft, plan.task.start.covariance
    magnitude = (craft.magnitude_error_percent or 0.0) / 100
    pointing = math.radians(craft.pointing_error_deg or 0.0)
    at_start = np.tile(np.zeros((6, 6)) if known is None else known, (len(epochs), 1, 1))
    for burn in plan.burns if magnitude or pointing else ():
        kicks = burn.impulses()
        times = np.array([kick.epoch for kick in kicks])
        if not (is_flown := times <= path.edges[-1]).any():
            continue
        shares = np.array([np.linalg.norm(kick.dv_km_s) for kick in kicks])
        shares, times = (shares / (shares.sum() or 1.0))[is_flown], times[is_flown]
        pushes = np.zeros((len(times), 6, 3))
        pushes[:, 3:] = shares[:, None, None] * gcrf_to_rtn(path.states(times, True)).mT
        so_far = np.linalg.solve(path.transitions(times), pushes).cumsum(axis=0)
        error = so_far @ _burn_covariance(burn.dv_km_s, magnitude, pointing) @ so_far.mT
        counts = times.searchsorted(epochs + np.where(is_before, -1e-6, 1e-6))
        at_start[counts > 0] += error[counts[counts > 0] - 1]
    carried = path.transitions(epochs)
    found = carried @ at_start @ carried.mT
    return np.asarray((found + found.mT) / 2)


def with_dispersion(plan: Plan) -> Plan:
    """Add the linear covariance, in metres and m/s along R, T and N at the target epoch."""
    if plan.path is None or not has_errors(plan.task):
        return plan
    epoch = plan.task.target.epoch
    to_rtn = 1e3 * state_gcrf_to_rtn(plan.path.state_at(epoch))
    own = to_rtn @ covariances(plan, plan.path, np.array([epoch]), np.array([False]))[0] @ to_rtn.T
    return replace(plan, dispersion_rtn=(own + own.T) / 2)
