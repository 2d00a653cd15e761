"""A convex region that a pair of rows must stay out of."""

from dataclasses import dataclass, replace

import numpy as np

from solver.core.workspace import Floats


@dataclass(frozen=True)
class Hole:
    """`points` run anticlockwise about the origin along the edge, with its outward `normals`.

    The rows must be `margin` beyond the tangent at one of them. They go once round, and end on the
    first again; or they cover up to half a turn, to stand for passing on that side.
    """

    rows: tuple[int, int]
    points: Floats
    normals: Floats
    margin: float = 0.0

    def _depths(self, values: Floats) -> Floats:
        offsets = self.points - values[list(self.rows)]
        return np.asarray(offsets[:, 0] * self.normals[:, 0] + offsets[:, 1] * self.normals[:, 1])

    def depth(self, values: Floats) -> float:
        """How far the rows must move to be clear. It is negative if they are."""
        return float(self._depths(values).min()) + self.margin

    def facing(self, values: Floats) -> "Hole":
        """Only the tangent that is nearest to being cleared, or is furthest behind."""
        i = int(self._depths(values).argmin())
        return replace(self, points=self.points[i : i + 1], normals=self.normals[i : i + 1])

    def moved(self, rows: int) -> "Hole":
        return replace(self, rows=(self.rows[0] + rows, self.rows[1] + rows))

    def shrunk(self, distance: float) -> "Hole":
        """A smaller one, whose edge is everywhere at least this far inside."""
        least = float((self.points * self.normals).sum(axis=1).min())
        return replace(self, points=self.points * max(1 - distance / least, 1e-6), margin=0.0)

    def ray_before(self, values: Floats, first: int, last: int) -> int:
        """Which step between these two points the ray through the rows crosses."""
        (x, y), part = values[list(self.rows)], self.points[first + 1 : last]
        return first + int(np.count_nonzero(part[:, 0] * y > part[:, 1] * x))

    def tangent(self, i: int) -> tuple[Floats, Floats]:
        """One point's half-plane: its normal, and the least that the rows may be along that."""
        return self.normals[i : i + 1], np.array([self.normals[i] @ self.points[i] + self.margin])

    def sector(self, first: int, last: int) -> tuple[Floats, Floats]:
        """Half-planes that hold all that is clear between the rays through two points.

        They are those two rays and the chord, so they also hold a sliver of the region.
        """
        (ax, ay), (bx, by) = self.points[first].tolist(), self.points[last].tolist()
        normals = np.array([[by - ay, ax - bx], [-ay, ax], [by, -bx]])
        normals /= np.hypot(normals[:, :1], normals[:, 1:])
        return normals, np.array([normals[0] @ (ax, ay), 0.0, 0.0])
