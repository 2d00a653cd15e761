"""One flight of the satellite with some impulses, and the linear problem about it."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from app.astro.constants import Floats
from app.astro.elements import semi_major_axis
from app.astro.sunlight import sunlit_along
from app.astro.trajectory import Crash, Trajectory, fly
from app.budget import Budget
from app.planning.actuators import Actuators
from app.planning.goals import Goal, Offset
from app.planning.linear import Firing, Linearisation
from app.planning.task import Constraints, Task


@dataclass(frozen=True)
class Flight:
    firing: Firing
    path: Trajectory
    offset: Offset

    @classmethod
    def of(cls, task: Task, goal: Goal, firing: Firing, budget: Budget) -> "Flight":
        """Raises `Crash` if the path falls to the ground or escapes."""
        start, burns = task.start, [*task.start.burns, *firing.burns()]
        path = fly(
            task.model, start.epoch, start.state, task.target.epoch, budget.check, burns, True
        )
        if not 0 < semi_major_axis(path.final_state) < 2e6:
            raise Crash(task.target.epoch)
        with np.errstate(invalid="ignore", divide="ignore"):
            offset = goal.offset(path.final_state, budget.check)
        if not np.isfinite(offset.jacobian).all():
            raise Crash(task.target.epoch)
        return cls(firing, path, offset)

    @property
    def surprise_m(self) -> float:
        """How far the rows as flown are from what the linear model expected."""
        if self.firing.left is None:
            return math.inf
        return float(np.linalg.norm(self.offset.values - self.firing.left))

    @functools.cached_property
    def lowest_point(self) -> tuple[float, float]:
        return self.path.lowest_point()

    def linearised(
        self,
        epochs: Floats,
        goal: Goal,
        constraints: Constraints,
        actuators: Actuators,
        radii_m: dict[tuple[int, ...], float],
        budget: Budget,
    ) -> Linearisation:
        """On those of `epochs` at which the constraints allow a burn on this flight."""
        if constraints.keep_out:
            starts, stops = np.sort(constraints.keep_out, axis=0).T
            begun = np.searchsorted(starts, epochs + 5e-7, "right")
            epochs = epochs[begun == np.searchsorted(stops, epochs - 5e-7, "left")]
        if constraints.sunlit_only:
            epochs = epochs[sunlit_along(self.path, epochs, budget.check)]
        rows = self.offset.jacobian / 1e3
        effects = self.path.burn_effects(self.firing.epochs, rows, budget.check)
        b = np.einsum("nmk,nk->m", effects, self.firing.rtn) - self.offset.values
        P = self.path.burn_effects(epochs, rows, budget.check)
        P = P if len(actuators.axes) == 3 else P.take(actuators.axes, axis=2)
        return Linearisation(epochs, P, b, goal, actuators, constraints, budget, radii_m)
