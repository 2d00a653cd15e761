"""Classical elements, in which operators state an orbit, from equinoctial ones and to states."""

import math
from typing import NamedTuple

import numpy as np

from app.astro.constants import Floats
from app.astro.shifting import cartesian

_NEGLIGIBLE = 1e-11


class Classical(NamedTuple):
    """Angles are in radians, in the frame that they come from or are turned into.

    An equatorial orbit has its node on the x axis, and a circular one its perigee at the node.
    """

    a_km: float
    eccentricity: float
    inclination: float
    node: float
    perigee: float
    mean_anomaly: float

    @classmethod
    def of(cls, equinoctial: Floats, is_mirrored: bool) -> "Classical":
        """`is_mirrored` says that they are about an equator that `elements.facing` turned over."""
        a_km, f, g, h, k, longitude = equinoctial.tolist()
        eccentricity, inclination = math.hypot(f, g), 2 * math.atan(math.hypot(h, k))
        node = math.atan2(k, h) if inclination > _NEGLIGIBLE else math.pi * is_mirrored
        ascending = node + math.pi * is_mirrored
        apse = math.atan2(g, f) if eccentricity > _NEGLIGIBLE else ascending
        if is_mirrored:
            inclination, node = math.pi - inclination, math.pi - node
        angles = (angle % math.tau for angle in (node, apse - ascending, longitude - apse))
        return cls(a_km, eccentricity, inclination, *angles)

    def state(self) -> Floats:
        e, phase = self.eccentricity, self.perigee + self.mean_anomaly
        in_plane = [self.a_km, e * math.cos(self.perigee), e * math.sin(self.perigee), 0, 0, phase]
        return cartesian(np.array(in_plane), _plane(self.inclination, self.node))


def _plane(inclination: float, node: float) -> Floats:
    """Rows: towards the node, a quarter of a revolution on from it, and along the orbit's pole."""
    cos_i, sin_i = math.cos(inclination), math.sin(inclination)
    x, y = math.cos(node), math.sin(node)
    return np.array([[x, y, 0], [-y * cos_i, x * cos_i, sin_i], [y * sin_i, -x * sin_i, cos_i]])


def mean_anomaly(true_anomaly: float, eccentricity: float) -> float:
    sine, cosine = math.sin(true_anomaly), math.cos(true_anomaly)
    eccentric = math.atan2(math.sqrt(1 - eccentricity**2) * sine, eccentricity + cosine)
    return eccentric - eccentricity * math.sin(eccentric)
