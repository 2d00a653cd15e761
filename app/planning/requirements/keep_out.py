"""What a conjunction and a screened object share: a region of the encounter plane to pass."""

import math
from abc import abstractmethod
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from app.astro.constants import Floats
from app.astro.encounter import Region
from app.planning.requirements.base import Kind, Own
from solver.staged.keep_outs import KeepOut
from solver.staged.problem import Limits

_HALF_TURN = np.linspace(-math.pi / 2, math.pi / 2, 257)[:-1]
# Extra points around the one that the flight faces, so that the edge is exact where it is passed.
_CLOSER = np.append(np.outer([-1, 1], 0.012 / 2 ** np.arange(1, 8)), 0.0)


@dataclass(frozen=True)
class KeepingOut(Kind[Own]):
    """The two values are the miss point in the encounter plane, which must be outside a region.

    With a `side`, the path must pass within a quarter turn of that angle.
    """

    side: float | None = field(default=None, kw_only=True)

    @abstractmethod
    def region_of(self, found: Own) -> Region | None:
        """Return None if every miss point is safe."""

    def parts(self, found: Own, values: Floats) -> list[Self]:
        """The plane turns with the dodge, so each half of the region has its own linearisation."""
        if self.side is not None or (region := self.region_of(found)) is None:
            return [self]
        side = region.angle_facing(values)
        return [replace(self, side=side), replace(self, side=side + math.pi)]

    def whole(self) -> Self:
        return replace(self, side=None)

    def edge_of(self, region: Region, miss_m: Floats) -> KeepOut:
        """Return the whole edge, or the half of it that is on this side."""
        facing = region.angle_facing(miss_m)
        middle = facing if self.side is None else self.side
        closer = (facing + _CLOSER - middle + math.pi) % math.tau - math.pi
        angles = np.sort(np.append(_HALF_TURN, closer[np.abs(closer) < math.pi / 2 - 1e-6]))
        normals = region.normals(middle + angles[np.append(True, np.diff(angles) > 1e-6)])
        points = region.touching(normals)
        steps = np.abs(np.diff(points, axis=0))
        is_new = np.append(True, np.maximum(steps[:, 0], steps[:, 1]) > 1e-9)
        points, normals = (
            np.concatenate((own, -own, own[:1]) if self.side is None else (own, -own[:1]))
            for own in (points[is_new], normals[is_new])
        )
        return KeepOut((0, 1), points, normals)


def beyond(edge: KeepOut | None, margin_m: float = 0.0) -> Limits:
    """Return the limits that keep the miss point this far outside the edge, if there is one."""
    holes = () if edge is None else (replace(edge, margin=margin_m),)
    return Limits(np.full(2, -math.inf), np.full(2, math.inf), (), holes)
