"""Passing another object safely: outside an unsafe region of the encounter plane."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from app.astro.constants import Floats
from app.astro.encounter import Encounter, Plane, Region
from app.astro.local import state_gcrf_to_rtn
from app.astro.time import brief
from app.astro.trajectory import Check, Trajectory
from app.planning.requirements.base import Obstacle, Requirement, Rows, state_reached
from app.planning.result import Passing, Plan
from app.planning.task import Approach
from solver.staged import Hole, Limits

_HALF_TURN = np.linspace(-math.pi / 2, math.pi / 2, 257)[:-1]
# Closer points about the one that the flight faces, so that the edge is exact where it is passed.
_CLOSER = np.outer([-1, 1], 0.012 / 2 ** np.arange(1, 8)).ravel()
# A plan aims this far beyond the edge, in metres and as a share of its tangent's distance.
_MARGIN_M, _MARGIN_SHARE = 1e-4, 1e-6


@dataclass(frozen=True)
class ClearanceRows(Rows):
    """The two rows are the miss point."""

    encounter: Encounter


@dataclass(frozen=True)
class Clearance(Requirement):
    """One of an approach's limits, for passing within a quarter turn of the angle `side`, or
    anywhere. `coasting` is where our own flight without burns is at the closest approach.

    The message's states are trusted. A flight adds to them its difference from that one.
    """

    approach: Approach = field(compare=False)
    coasting: Floats = field(compare=False)
    until: float
    name: str
    limit: Literal["max_probability", "min_distance_m"]
    side: float | None = None

    @classmethod
    def each_of(cls, approach: Approach, coasting: Trajectory) -> Iterator["Clearance"]:
        tca = approach.conjunction.tca
        state = state_reached(coasting, tca)
        yield cls(approach, state, tca, approach.field, "max_probability")
        if approach.min_distance_m:
            yield cls(approach, state, tca, approach.field, "min_distance_m")

    @functools.cached_property
    def _carry(self) -> Floats:
        """Our flight may be some way along the orbit from the message's, so a shift goes by RTN."""
        theirs = self.approach.conjunction.primary.state
        return np.asarray(state_gcrf_to_rtn(theirs).T @ state_gcrf_to_rtn(self.coasting))

    def _plane(self, encounter: Encounter) -> Plane:
        return encounter.curved if self.limit == "max_probability" else encounter.closest

    def _region(self, encounter: Encounter) -> Region | None:
        if self.limit == "min_distance_m":
            return Region.disc(self.approach.min_distance_m or 0.0)
        return encounter.unsafe(self.approach.max_probability)

    def _is_kept(self, encounter: Encounter) -> bool:
        if self.limit == "min_distance_m":
            return encounter.distance_m >= (self.approach.min_distance_m or 0.0)
        return encounter.probability <= self.approach.max_probability

    def rows(self, path: Trajectory, check: Check) -> ClearanceRows:
        shift = self._carry @ (state_reached(path, self.until) - self.coasting)
        encounter = self.approach.conjunction.after(shift)
        plane, region = self._plane(encounter), self._region(encounter)
        limits = aim = accepted = Limits(np.full(2, -math.inf), np.full(2, math.inf))
        if region is not None:
            hole = _edge(region, plane.miss_m, self.side)
            margin_m = _MARGIN_M + _MARGIN_SHARE * float(hole.facing(plane.miss_m).tangent(0)[1][0])
            # The figure itself decides: the edge is an interpolation, and may be a hair inside.
            least_m = 0.0 if self._is_kept(encounter) else max(1e-9 - hole.depth(plane.miss_m), 0.0)
            limits, accepted, aim = (
                replace(limits, holes=(replace(hole, margin=margin),))
                for margin in (0.0, least_m, least_m + margin_m)
            )
        return ClearanceRows(
            np.full(2, self.until), plane.miss_m, plane.jacobian @ self._carry,
            limits, aim, accepted, encounter, is_exact=not encounter.is_slow,
        )  # fmt: skip

    def parts(self, rows: Rows, values: Floats) -> list[Requirement]:
        """The plane moves with the dodge, so each half of the sides has its own linearisation."""
        assert isinstance(rows, ClearanceRows)
        if self.side is not None or (region := self._region(rows.encounter)) is None:
            return [self]
        side = _angle_facing(region, values)
        return [replace(self, side=side), replace(self, side=side + math.pi)]

    def whole(self) -> Requirement:
        return replace(self, side=None)

    def obstacle(self, rows: Rows, direction: Floats) -> Obstacle:
        other, when = self.approach.conjunction.secondary.name, brief(round(self.until))
        what = f"keep {self.limit} as {other} passes at {when}"
        return Obstacle(what, f"allow earlier burns, or relax {self.limit}", self.name)

    def reported(self, plan: Plan, rows: Rows, uncorrected: Rows) -> Plan:
        assert isinstance(rows, ClearanceRows)
        if self.limit != "max_probability":
            return plan
        return replace(plan, passings=(*plan.passings, Passing(self.approach, rows.encounter)))


def _angle_facing(region: Region, point_m: Floats) -> float:
    """Of the tangent that a point is nearest to clearing, by ever finer grids."""
    angle, reach = 0.0, math.pi
    for _ in range(3):
        angles = angle + reach * np.linspace(-1, 1, 129)
        normals = region.normals(angles)
        angle, reach = angles[np.argmin(region.support(normals) - normals @ point_m)], reach / 64
    return float(angle)


def _edge(region: Region, miss_m: Floats, side: float | None) -> Hole:
    facing = _angle_facing(region, miss_m)
    middle = facing if side is None else side
    closer = (facing + np.append(_CLOSER, 0.0) - middle + math.pi) % math.tau - math.pi
    angles = np.union1d(_HALF_TURN, closer[np.abs(closer) < math.pi / 2 - 1e-6])
    normals = region.normals(middle + angles[np.append(True, np.diff(angles) > 1e-6)])
    points = region.touching(normals)
    is_new = np.append(True, np.abs(np.diff(points, axis=0)).max(axis=1) > 1e-9)
    points, normals = (
        np.concatenate((own, -own[:1]) if side is not None else (own, -own, own[:1]))
        for own in (points[is_new], normals[is_new])
    )
    return Hole((0, 1), points, normals)
