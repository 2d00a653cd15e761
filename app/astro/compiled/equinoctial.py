"""Equinoctial elements of many states. `app.astro.elements` says what they are."""

import math

import numpy as np

from app.astro.constants import MU_KM3_S2, Floats
from orbitrim_jit import entry


@entry
def convert(states: Floats, out: Floats) -> None:
    """The states are in the equator's axes. The longitude is any of those a whole turn apart."""
    for i in range(len(states)):
        x, y, z = states[i, 0], states[i, 1], states[i, 2]
        vx, vy, vz = states[i, 3], states[i, 4], states[i, 5]
        radius, squared = math.sqrt(x * x + y * y + z * z), vx * vx + vy * vy + vz * vz
        hx, hy, hz = y * vz - z * vy, z * vx - x * vz, x * vy - y * vx
        tilted = hz + math.sqrt(hx * hx + hy * hy + hz * hz)
        h, k = -hy / tilted, hx / tilted
        # The position and velocity along the two axes of the orbit's own plane.
        scale, plus, minus = 1 + h * h + k * k, 1 + h * h - k * k, 1 - h * h + k * k
        p = (plus * x + 2 * h * k * y - 2 * k * z) / scale
        q = (2 * h * k * x + minus * y + 2 * h * z) / scale
        vp = (plus * vx + 2 * h * k * vy - 2 * k * vz) / scale
        vq = (2 * h * k * vx + minus * vy + 2 * h * vz) / scale
        spin, a = (p * vq - q * vp) / MU_KM3_S2, 1 / (2 / radius - squared / MU_KM3_S2)
        f, g = vq * spin - p / radius, -vp * spin - q / radius
        e_sine, e_cosine = (p * vp + q * vq) / np.sqrt(MU_KM3_S2 * a), 1 - radius / a
        to_eccentric = 2 * math.atan2(e_sine, 1 + np.sqrt(1 - f * f - g * g) - e_cosine)
        out[i, 0], out[i, 1], out[i, 2], out[i, 3], out[i, 4] = a, f, g, h, k
        out[i, 5] = math.atan2(q, p) - to_eccentric - e_sine
