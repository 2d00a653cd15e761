"""When an engine may burn: outside the keep-outs, in sunlight, and within the candidates' span."""

import math
from dataclasses import replace

import numpy as np

from app.astro.constants import Floats
from app.astro.eclipses import shadow_edges
from app.astro.sunlight import sunlit_along
from app.astro.trajectory import Check, Trajectory
from app.planning.schedule import nearest
from app.planning.task import Task


def is_allowed(task: Task, path: Trajectory, epochs: Floats, check: Check) -> np.ndarray:
    """Whether an impulse may fall at each epoch."""
    allowed = np.ones(len(epochs), dtype=bool)
    if task.constraints.no_burn_spans:
        starts, stops = np.sort(task.constraints.no_burn_spans, axis=0).T
        begun = np.searchsorted(starts, epochs + 5e-7, "right")
        allowed = begun == np.searchsorted(stops, epochs - 5e-7, "left")
    if task.constraints.sunlit_only:
        allowed[allowed] = sunlit_along(path, epochs[allowed], check)
    return allowed


class AllowedTime:
    """The windows in which a whole arc must lie. An arc given with the satellite closes one."""

    def __init__(self, task: Task) -> None:
        first, last = task.burn_span or task.candidates[[0, -1]]
        self.span = float(max(first, task.earliest_ignition)), float(last)
        given = [(burn.epoch, burn.cutoff) for burn in task.start.burns if burn.duration_s]
        self._task = replace(
            task,
            constraints=replace(task.constraints, keep_out=(*task.constraints.keep_out, *given)),
        )
        self.fixed_edges = np.append(self.span, self._task.constraints.no_burn_spans)
        self._latest: tuple[Trajectory, Floats] | None = None

    def windows(self, path: Trajectory, check: Check) -> Floats:
        """Return them as n x 2, in order. They depend on the path, because its shadows do."""
        limits = self._task.constraints
        if self._latest is None or (limits.sunlit_only and self._latest[0] is not path):
            shadows = shadow_edges(path, check) if limits.sunlit_only else ()
            edges = np.append(self.fixed_edges, shadows)
            edges = np.unique(edges.clip(*self.span))
            windows = np.column_stack((edges[:-1], edges[1:]))
            self._latest = path, windows[is_allowed(self._task, path, windows.mean(axis=1), check)]
        return self._latest[1]


def room_s(task: Task, path: Trajectory, epochs: Floats, check: Check) -> Floats:
    """Return how far an arc may reach to either side of each epoch, and stay in allowed time."""
    edges = [np.array([-math.inf, math.inf]), np.ravel(task.constraints.no_burn_spans)]
    if task.burn_span:
        edges.append(np.maximum(task.burn_span, task.earliest_ignition))
    if task.constraints.sunlit_only:
        edges.append(shadow_edges(path, check))
    ascending = np.sort(np.concatenate(edges))
    return np.asarray(np.abs(ascending[nearest(ascending, epochs)] - epochs))
