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

    def apply(self, values: Floats) -> None:
        """Carry a [state | identity matrix], or a state as one column, across this impulse.

        An impulse in a local frame turns with the state, and the matrix shows that.
        """
        if self.frame == "GCRF":
            values[3:, 0] += self.dv_km_s
        elif values.shape[1] == 1:
            values[3:, 0] += self._in_gcrf(values[:, 0])
        else:
            dv, turning = with_jacobian(self._in_gcrf, values[:, 0])
            values[3:, 0] += dv
            values[3:, 1:] += turning

    def _in_gcrf(self, states: Floats) -> Floats:
        return self.dv_km_s @ (gcrf_to_rtn if self.frame == "RTN" else gcrf_to_tnw)(states)
