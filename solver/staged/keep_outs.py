"""A keep-out region: a convex set of the plane that a pair of constraint values must avoid."""

from dataclasses import dataclass, replace

import numpy as np

from solver.core.workspace import Floats


@dataclass(frozen=True)
class KeepOut:
    """`points` run anticlockwise about the origin along the edge, with its outward `normals`.

    The values in `rows` must be `margin` beyond the tangent at one of the points. These go once
    round and end on the first again, or they cover up to half a turn, for passing on that side.
    """

    rows: tuple[int, int]
    points: Floats
    normals: Floats
    margin: float = 0.0

    def _depths(self, values: Floats) -> Floats:
        offsets = self.points - values[list(self.rows)]
        return np.asarray(offsets[:, 0] * self.normals[:, 0] + offsets[:, 1] * self.normals[:, 1])

    def depth(self, values: Floats) -> float:
        """Return how far the values must move to be clear. It is negative if they are clear."""
        return float(self._depths(values).min()) + self.margin

    def facing(self, values: Floats) -> "KeepOut":
        """Keep only the tangent that the values are nearest to clearing, or clear by the most."""
        i = int(self._depths(values).argmin())
        return replace(self, points=self.points[i : i + 1], normals=self.normals[i : i + 1])

    def moved(self, rows: int) -> "KeepOut":
        return replace(self, rows=(self.rows[0] + rows, self.rows[1] + rows))

    def shrunk(self, distance: float) -> "KeepOut":
        """Return a smaller region, whose edge is everywhere at least this far inside."""
        least = float((self.points * self.normals).sum(axis=1).min())
        return replace(self, points=self.points * max(1 - distance / least, 1e-6), margin=0.0)

    def ray_before(self, values: Floats, first: int, last: int) -> int:
        """Return the facet, between these two points, that the ray through the values crosses."""
        (x, y), part = values[list(self.rows)], self.points[first + 1 : last]
        return first + int(np.count_nonzero(part[:, 0] * y > part[:, 1] * x))

    def tangent(self, i: int) -> tuple[Floats, Floats]:
        """Return the half-plane at one point, as (normal, least value along the normal)."""
        return self.normals[i : i + 1], np.array([self.normals[i] @ self.points[i] + self.margin])

    def sector(self, first: int, last: int) -> tuple[Floats, Floats]:
        """Return the convex hull of what is clear between the rays through two points.

        Its half-planes are those two rays and the chord, so it also holds a sliver of the region.
        """
        (ax, ay), (bx, by) = self.points[first].tolist(), self.points[last].tolist()
        normals = np.array([[by - ay, ax - bx], [-ay, ax], [by, -bx]])
        normals /= np.hypot(normals[:, :1], normals[:, 1:])
        return normals, np.array([normals[0] @ (ax, ay), 0.0, 0.0])
