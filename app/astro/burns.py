"""Changes of velocity, at an instant or spread over an arc."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.astro.constants import Floats
from app.astro.derivatives import with_jacobian
from app.astro.local import gcrf_to_rtn, gcrf_to_tnw

# Midpoint impulses this far apart reproduce a steady thrust in low orbit to a part in a million.
_SLICE_S = 4.0
_MAX_SLICES = 500


@dataclass(frozen=True)
class Burn:
    """`epoch` is the ignition. `dv_km_s` is held fixed in `frame` throughout."""

    epoch: float
    dv_km_s: Floats
    frame: Literal["GCRF", "RTN", "TNW"] = "RTN"
    duration_s: float = 0.0
    propellant_kg: float = 0.0
    burnt_share: float = 0.0  # Of the mass at ignition: the acceleration grows as it goes.

    def impulses(self) -> list["Burn"]:
        """The burn as a train of impulses, which any force model can fly."""
        if self.duration_s == 0:
            return [self]
        count = min(max(4, math.ceil(self.duration_s / _SLICE_S)), _MAX_SLICES)
        middles = (np.arange(count) + 0.5) / count
        weights = 1.0 / (1.0 - self.burnt_share * middles)
        return [
            Burn(self.epoch + middle * self.duration_s, weight * self.dv_km_s, self.frame)
            for middle, weight in zip(middles.tolist(), weights / weights.sum(), strict=True)
        ]

    def applied(self, state: Floats, variations: bool) -> Floats:
        """[state | transition matrix] across this impulse. An RTN one turns with the state."""
        after = np.column_stack((state, np.eye(6)))
        if self.frame == "GCRF":
            after[3:, 0] += self.dv_km_s
        elif variations:
            dv, turning = with_jacobian(self._in_gcrf, state)
            after[3:, 0] += dv
            after[3:, 1:] += turning
        else:
            after[3:, 0] += self._in_gcrf(state)
        return after

    def _in_gcrf(self, states: Floats) -> Floats:
        return self.dv_km_s @ (gcrf_to_rtn if self.frame == "RTN" else gcrf_to_tnw)(states)
