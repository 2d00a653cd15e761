"""The encounter plane, which is normal to the relative velocity, and its unsafe regions."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from app.astro.compiled import disc, support
from app.astro.constants import Floats

# Points of a quadrant's edge. A body wider than the uncertainty makes corners, which need more.
_ROUND_EDGE_POINTS, _CORNERED_EDGE_POINTS = 33, 129


@dataclass(frozen=True)
class Region:
    """A convex region about the plane's origin, in metres, symmetric about both its `axes` (rows).

    Divided by `half_widths_m` along those, it is nearly the unit disc. That shape is kept as its
    support function over one quadrant, in a `table` of the normals' angles, heights and slopes.
    """

    axes: Floats
    half_widths_m: Floats
    table: Floats

    @classmethod
    def disc(cls, radius_m: float) -> "Region":
        table = np.array([[0.0, math.pi / 2], [1.0, 1.0], [0.0, 0.0]])
        return cls(np.eye(2), np.full(2, float(radius_m)), table)

    @classmethod
    def within(cls, axes: Floats, points_m: Floats, normals: Floats) -> "Region":
        """From points of the edge, and its normals there, from the first axis to the second."""
        half_widths_m = np.array([points_m[0, 0], points_m[-1, 1]])
        (x, y), (along, across) = (points_m / half_widths_m).T, np.abs(normals * half_widths_m).T
        angles = np.arctan2(across, along)
        angles[0], angles[-1] = 0.0, math.pi / 2
        cosine, sine = np.cos(angles), np.sin(angles)
        turning = np.concatenate(([True], np.diff(np.maximum.accumulate(angles)) > 1e-9))
        table = np.array([angles, x * cosine + y * sine, y * cosine - x * sine])
        return cls(axes, half_widths_m, table.compress(turning, axis=1))

    def normals(self, angles: Floats) -> Floats:
        """n x 2 unit vectors. Evenly spaced angles give ones that touch all round the edge.

        The normals of a long, thin region nearly all touch at its two tips, so a search over its
        sides should run over these angles and not over the plane's own.
        """
        circle = np.stack((np.cos(angles), np.sin(angles)), axis=-1)
        normals = (circle @ self.axes.T / self.half_widths_m) @ self.axes
        return normals / np.hypot(normals[..., :1], normals[..., 1:])

    def support(self, normals: Floats) -> Floats:
        """The most that normal . point is in the region. Beyond that, a half-plane is safe."""
        return np.asarray(np.vecdot(normals, self.touching(normals)))

    def touching(self, normals: Floats) -> Floats:
        """n x 2: the points of the edge that have these outward normals."""
        points = np.empty(normals.shape)
        turned = (normals @ self.axes.T).reshape(-1, 2)
        support.touch(self.table, self.half_widths_m, turned, points.reshape(-1, 2))
        return points @ self.axes

    def angle_facing(self, point_m: Floats) -> float:
        """Return the angle of the tangent that a point is nearest to clearing, as for `normals`."""
        return support.angle_facing(self.table, self.half_widths_m, self.axes, self.axes @ point_m)

    def outline(self, count: int = 181) -> Floats:
        """count x 2 points round the edge. The last is the first again."""
        return self.touching(self.normals(np.linspace(0, math.tau, count)))


@dataclass(frozen=True)
class Plane:
    """Where the primary passes the secondary, which is at the origin, and how uncertain that is.

    `axes` (2 x 3) are the plane's in GCRF. The first is the nearest to the primary's radial, or to
    its orbit's normal if the approach is itself nearly radial. `jacobian` (2 x 6) is that of
    `miss_m` by the shift of the primary's state, in km and km/s, at the message's closest approach.
    """

    epoch: float
    axes: Floats
    miss_m: Floats
    covariance_m2: Floats
    jacobian: Floats
    speed_m_s: float

    @functools.cached_property
    def _principal(self) -> tuple[Floats, float, float]:
        """The covariance's axes (rows) and standard deviations, the major one first."""
        (xx, xy), (_, yy) = self.covariance_m2.tolist()
        angle = math.atan2(2 * xy, xx - yy) / 2
        major = (xx + yy) / 2 + math.hypot((xx - yy) / 2, xy)
        minor = max((xx * yy - xy * xy) / major, 1e-16 * major)
        cosine, sine = math.cos(angle), math.sin(angle)
        return np.array([[cosine, sine], [-sine, cosine]]), math.sqrt(major), math.sqrt(minor)

    def probability(self, radius_m: float) -> float:
        """Of passing within `radius_m` of the origin."""
        axes, wide, narrow = self._principal
        x, y = (axes @ self.miss_m / radius_m).tolist()
        return disc.chance(x, y, wide / radius_m, narrow / radius_m)

    def unsafe(self, radius_m: float, max_probability: float) -> Region | None:
        """The miss points whose probability is above `max_probability`, if there are any."""
        axes, wide, narrow = self._principal
        wide, narrow = wide / radius_m, narrow / radius_m
        if disc.chance(0.0, 0.0, wide, narrow) <= max_probability * (1 + 1e-6):
            return None
        edge = np.empty((_ROUND_EDGE_POINTS if narrow > 0.25 else _CORNERED_EDGE_POINTS, 4))
        disc.level_curve(wide, narrow, max_probability, edge)
        return Region.within(axes, edge[:, :2] * radius_m, edge[:, 2:])
