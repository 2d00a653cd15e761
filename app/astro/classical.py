"""Classical elements, in which operators state an orbit, to and from states."""

import math
from typing import NamedTuple

import numpy as np

from app.astro.constants import Floats
from app.astro.elements import equinoctial
from app.astro.local import cross
from app.astro.shifting import cartesian

_NEGLIGIBLE = 1e-11


class Classical(NamedTuple):
    """Angles are in radians, in the frame of the state that they come from or are turned into.

    An equatorial orbit has its node on the x axis, and a circular one its perigee at the node.
    """

    a_km: float
    eccentricity: float
    inclination: float
    node: float
    perigee: float
    mean_anomaly: float

    @classmethod
    def of(cls, state: Floats) -> "Classical":
        x, y, z = cross(state[:3], state[3:]).tolist()
        inclination = math.atan2(math.hypot(x, y), z)
        node = math.atan2(x, -y) if math.sin(inclination) > _NEGLIGIBLE else 0.0
        a_km, f, g, _, _, from_node = equinoctial(state, _plane(inclination, node)).tolist()
        eccentricity = math.hypot(f, g)
        perigee = math.atan2(g, f) if eccentricity > _NEGLIGIBLE else 0.0
        angles = (angle % math.tau for angle in (node, perigee, from_node - perigee))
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
