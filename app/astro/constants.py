"""The Earth, with boinor's values, the Sun and Moon, and the array type."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]

MU_KM3_S2 = 398600.4418
RADIUS_KM = 6378.1366
J2 = 1.08263e-3
FLATTENING = 1 / 298.257223563
ROTATION_RAD_S = 7.292115146706979e-5
DAY_S = 86400.0

SUN_MU_KM3_S2, MOON_MU_KM3_S2 = 132712440041.27942, 4902.800118  # Those of DE440.
SUN_RADIUS_KM = 695_700.0
AU_KM = 149_597_870.7

# Below the Karman line a path counts as inside the atmosphere.
ATMOSPHERE_KM = 100.0
