"""A limit on the height above the ellipsoid, from the start until a revolution past the target."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar, Self

import erfa
import numpy as np

from app.astro.constants import FLATTENING, RADIUS_KM, Floats
from app.astro.elements import period_s
from app.astro.frames import Pole
from app.astro.local import gcrf_to_rtn, unit
from app.astro.trajectory import Check, Trajectory
from app.planning.requirements.corridor import Corridor
from app.planning.requirements.sampling import Trace, grid_along, with_burns
from app.planning.result import Band
from app.planning.setup.baseline import Baseline
from app.planning.setup.reference import Reference


@dataclass(frozen=True)
class AltitudeLimit(Corridor):
    """A subclass gives the `name` of its field in the constraints, and says which way it points."""

    pole: Pole = field(compare=False)

    name: ClassVar[str]
    quantity: ClassVar[str]
    is_upper: ClassVar[bool]

    @classmethod
    def horizon(cls, reference: Reference) -> float:
        task = reference.task
        if not task.constraints.given(cls.name):
            return -math.inf
        return task.target.epoch + max(map(period_s, (task.start.state, reference.target_state)))

    @classmethod
    def each_of(cls, baseline: Baseline, check: Check) -> Iterator[Self]:
        if limit_km := getattr(baseline.task.constraints, cls.name):
            lower, upper = (-math.inf, limit_km) if cls.is_upper else (limit_km, math.inf)
            span, name = (baseline.task.start.epoch, baseline.until), f"constraints.{cls.name}"
            band = Band(name, lower, upper, *span, 1e3, ("below", "above"), cls.quantity)
            asked = baseline.task.uncertainty
            yield cls(baseline.task, (band,), 1e-3, bool(asked and asked.returns), Pole(*span))

    def traces(self, path: Trajectory, check: Check) -> Iterator[Trace]:
        def read(epochs: Floats) -> tuple[Floats, Floats]:
            return _altitudes_m(path.states(epochs), self.pole(epochs))

        yield Trace(with_burns(grid_along(path, path.edges[0], path.edges[-1]), path), read)


def _altitudes_m(states: Floats, poles: Floats) -> tuple[Floats, Floats]:
    """Return the heights above the ellipsoid, and their gradients by the state.

    The gradients are at a fixed place on the orbit and not at a fixed time, since a satellite that
    is early or late is no lower for it.
    """
    r, v = states[:, :3], states[:, 3:]
    z = (r * poles).sum(axis=1, keepdims=True)
    outward = r - z * poles
    meridian = np.hstack((np.linalg.norm(outward, axis=1, keepdims=True), 0 * z, z))
    _, latitude, height_km = erfa.gc2gde(RADIUS_KM, FLATTENING, meridian)
    up = np.cos(latitude)[:, None] * unit(outward + 1e-30) + np.sin(latitude)[:, None] * poles
    along, slopes = gcrf_to_rtn(states)[:, 1], np.zeros_like(states)
    slopes[:, :3] = up - along * ((up * v).sum(axis=1) / (along * v).sum(axis=1))[:, None]
    return 1e3 * height_km, 1e3 * slopes
