"""When an engine may burn: outside the keep-outs, in sunlight, and within the candidates' span."""

import math

import numpy as np

from app.astro.constants import Floats
from app.astro.eclipses import shadow_edges
from app.astro.sunlight import sunlit_along
from app.astro.trajectory import Check, Trajectory
from app.planning.propulsion.base import nearest
from app.planning.task import Task


def is_allowed(task: Task, path: Trajectory, epochs: Floats, check: Check) -> np.ndarray:
    """Whether an impulse may fall at each epoch."""
    allowed = np.ones(len(epochs), dtype=bool)
    if task.constraints.keep_out:
        starts, stops = np.sort(task.constraints.keep_out, axis=0).T
        begun = np.searchsorted(starts, epochs + 5e-7, "right")
        allowed = begun == np.searchsorted(stops, epochs - 5e-7, "left")
    if task.constraints.sunlit_only:
        allowed[allowed] = sunlit_along(path, epochs[allowed], check)
    return allowed


def room_s(task: Task, path: Trajectory, epochs: Floats, check: Check) -> Floats:
    """How far an arc may reach to either side of each allowed epoch, and stay in allowed time."""
    edges = [np.array([-math.inf, math.inf]), np.ravel(task.constraints.keep_out)]
    if task.burn_span:
        edges.append(np.maximum(task.burn_span, task.earliest_ignition))
    if task.constraints.sunlit_only:
        edges.append(shadow_edges(path, check))
    ascending = np.sort(np.concatenate(edges))
    return np.asarray(np.abs(ascending[nearest(ascending, epochs)] - epochs))
