"""The Earth's axes, the Sun and the Moon at a segment's nodes, read from a page of `sky`."""

import math

import numpy as np

from app.astro.compiled import Integer, Record
from app.astro.compiled.collocation import NODES
from app.astro.compiled.forces import pole_frame
from app.astro.constants import DAY_S, ROTATION_RAD_S, Floats
from orbitrim_jit import inlined, kernel

PAGE_S = 8 * DAY_S
STEP_S = DAY_S / 8  # A cubic through rows this far apart places the Moon to ten metres.
SUN, MOON = 0, 1

SURROUNDINGS = np.dtype(
    [
        ("row", float, 11),
        ("to_itrf", float, (NODES, 3, 3)),
        ("bodies", float, (2, NODES, 3)),  # The Sun and the Moon, in GCRF.
        ("shadow_terms", float, (2, NODES)),  # Of the polynomials whose roots are its edges.
    ]
)


@inlined
def _wobbled(x: float, z: float, angle: float) -> tuple[float, float]:
    """Turned by an angle of polar motion. The whole of gravity passes through these axes, so
    without the angle's square a geostationary orbit would drift by 200 m in a year."""
    cosine = 1.0 - 0.5 * angle * angle
    return cosine * x + angle * z, cosine * z - angle * x


@kernel
def look_up(around: Record, node: Integer, page: Floats, page_start: float, epoch: float) -> None:
    """Fill in one node's surroundings at this epoch."""
    place = (epoch - page_start) / STEP_S
    first, row = int(place), around.row
    s = place - first
    outer, inner = s * (s - 1.0) / 6.0, (s + 1.0) * (s - 2.0) / 2.0
    for i in range(len(row)):
        row[i] = outer * ((2.0 - s) * page[first, i] + (s + 1.0) * page[first + 3, i])
        row[i] += inner * ((s - 1.0) * page[first + 1, i] - s * page[first + 2, i])
    axes, turn = around.to_itrf[node], row[2] + ROTATION_RAD_S * epoch
    cosine, sine = math.cos(turn), math.sin(turn)
    pole_frame(row[0], row[1], axes)
    for i in range(3):
        x, y = cosine * axes[0, i] + sine * axes[1, i], cosine * axes[1, i] - sine * axes[0, i]
        x, z = _wobbled(x, axes[2, i], row[3])
        axes[0, i] = x
        axes[1, i], axes[2, i] = _wobbled(y, z, -row[4])
        around.bodies[SUN, node, i], around.bodies[MOON, node, i] = row[5 + i], row[8 + i]
