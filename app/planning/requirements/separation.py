"""Keeping a least distance from an object that a screening found too near."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from app.astro.constants import Floats
from app.astro.encounter import Region
from app.astro.local import cross, unit
from app.astro.screening.findings import Hazard
from app.astro.time import brief
from app.astro.trajectory import Check, Trajectory
from app.planning.requirements.base import Cause, Evaluation, state_reached
from app.planning.requirements.keep_out import KeepingOut, beyond
from app.planning.result import Margin, Outcome, Plan
from app.planning.setup.baseline import Baseline
from app.planning.setup.reference import Reference

FIELD = "screening.avoid_within_m"
# A plan aims this far beyond the distance, so that another flight of its burns is clear too.
_MARGIN_M, _MARGIN_SHARE = 0.01, 1e-5
_BESIDE_S = np.array([-0.5, 0.0, 0.5])
_MOST_STEPS, _CONVERGED_KM = 8, 1e-3


@dataclass(frozen=True)
class Separation(KeepingOut[Evaluation]):
    """The region is a disc.

    Any path that is clear keeps this too, so a bound on the fuel for some hazards is a bound for
    the whole screening.
    """

    hazard: Hazard
    distance_m: float

    @classmethod
    def horizon(cls, reference: Reference) -> float:
        return max((each.tca + each.leeway_s for each in reference.task.hazards), default=-math.inf)

    @classmethod
    def each_of(cls, baseline: Baseline, check: Check) -> Iterator[Self]:
        screening = baseline.task.screening
        if screening is not None and screening.avoid_within_m is not None:
            yield from (cls(each, screening.avoid_within_m) for each in baseline.task.hazards)

    def _closest(self, path: Trajectory) -> tuple[float, Floats, Floats]:
        """Return the epoch, and the relative position and velocity, by Newton's method.

        The velocity is taken from positions, since SGP4's own is not quite their rate.
        """
        hazard = self.hazard
        earliest = max(hazard.tca - hazard.leeway_s, path.edges[0])
        latest = min(hazard.tca + hazard.leeway_s, path.edges[-1])
        epoch, apart = hazard.tca, state_reached(path, hazard.tca)
        apart = apart - hazard.states(np.array([epoch]))[0]
        found = epoch, apart[:3], apart[3:]
        for _ in range(_MOST_STEPS):
            step_s = -(found[1] @ found[2]) / (found[2] @ found[2])
            epoch = min(max(found[0] + step_s, earliest + 0.5), latest - 0.5)
            around = (path.states(epoch + _BESIDE_S) - hazard.states(epoch + _BESIDE_S))[:, :3]
            if np.isnan(around).any():  # The object's ephemeris ends, so it goes straight on.
                break
            moved_km = abs(epoch - found[0]) * np.linalg.norm(found[2])
            found = epoch, around[1], around[2] - around[0]
            if moved_km < _CONVERGED_KM:
                break
        return found

    def evaluate(self, path: Trajectory, check: Check) -> Evaluation:
        check()
        epoch, position, velocity = self._closest(path)
        across = unit(cross(velocity, self.hazard.upward))
        to_plane_m = 1e3 * np.array([unit(cross(across, velocity)), across])
        miss_m = to_plane_m @ position
        edge = self.edge_of(Region.disc(self.distance_m), miss_m)
        margin_m = _MARGIN_M + _MARGIN_SHARE * self.distance_m
        limits, aim, accepted = (beyond(edge, share * margin_m) for share in (0.0, 1.0, 0.5))
        jacobian = np.hstack((to_plane_m, np.zeros((2, 3))))
        return Evaluation(np.full(2, epoch), miss_m, jacobian, limits, aim, accepted)

    def region_of(self, found: Evaluation) -> Region:
        return Region.disc(self.distance_m)

    def cause(self, found: Evaluation, direction: Floats) -> Cause:
        what = f"keep clear as {self.hazard.name} passes at {brief(round(self.hazard.tca))}"
        return Cause(what, "allow earlier burns, or ask for less distance", FIELD)

    def outcome(self, plan: Plan, found: Evaluation, uncorrected: Evaluation) -> Outcome:
        name, when = self.hazard.name, brief(round(self.hazard.tca))
        words, planned_m = f"Distance from {name} at {when} (m)", math.hypot(*found.values)
        margin = Margin(FIELD, words, planned_m, "at_least", self.distance_m)
        failures = (f"passes too near {name}",) if planned_m < self.distance_m else ()
        return Outcome(failures=failures, margins=(margin,))
