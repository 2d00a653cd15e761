"""The satellite as it really flies in a simulation, with errors that the planner does not know."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.astro.burns import Burn
from app.astro.constants import Floats
from app.astro.full import FullModel
from app.astro.trajectory import ForceModel
from app.planning.covariance import Errors


@dataclass(frozen=True)
class Draws:
    """The errors of one run. Each kind in each cycle has its own stream of random numbers.

    So the runs of two studies with one seed meet the same errors, whatever their plans are.
    """

    errors: Errors
    first_state: Floats
    seed: int
    run: int

    def _normal(self, kind: int, cycle: int, *shape: int) -> Floats:
        return np.random.default_rng([self.seed, self.run, kind, cycle]).standard_normal(shape)

    def state_error(self, cycle: int, state: Floats) -> Floats:
        """Return the error of the orbit determination that begins a cycle."""
        root = self.errors.state_root(self.first_state, state[None])[0]
        return np.asarray(root @ self._normal(0, cycle, 6))

    def forces(self, cycle: int, model: ForceModel) -> ForceModel:
        drag, radiation = 1 + self._normal(1, cycle, 2) * (self.errors.drag, self.errors.radiation)
        return with_surfaces(model, max(drag, 0.0), max(radiation, 0.0))

    def burns(self, cycle: int, commanded: Sequence[Burn]) -> Iterator[Burn]:
        """Yield the burns as they turn out. Their shared error is the same for the whole run."""
        errors, shared = self.errors, self.errors.shared * self._normal(2, 0, 1)[0]
        for burn, own in zip(commanded, self._normal(3, cycle, len(commanded), 4), strict=True):
            dv, scale = burn.dv_km_s, max(1 + shared + errors.magnitude * own[0], 0.0)
            turned = dv + np.cross(errors.pointing * own[1:], dv)
            turned *= scale * np.linalg.norm(dv) / (np.linalg.norm(turned) or 1.0)
            yield replace(burn, dv_km_s=turned)


def with_surfaces(model: ForceModel, drag: float, radiation: float) -> ForceModel:
    """Return the model with these forces scaled. It keeps no densities from earlier flights."""
    if not isinstance(model, FullModel):
        return model
    own = drag * model.drag_m2_kg, radiation * model.radiation_m2_kg
    return replace(model, drag_m2_kg=own[0], radiation_m2_kg=own[1])
