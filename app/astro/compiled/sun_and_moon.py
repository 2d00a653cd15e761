"""The pull of the Sun and Moon, the pressure of sunlight, and the edges of the Earth's shadow.

The shadow is that of a sphere, with umbra and penumbra (Montenbruck and Gill, section 3.4.2).
"""

import math

from app.astro.compiled import Record
from app.astro.compiled.collocation import NODES, X, lagrange_terms
from app.astro.compiled.surroundings import SUN
from app.astro.constants import AU_KM, RADIUS_KM, SUN_RADIUS_KM, Floats
from orbitrim_jit import inlined, kernel

_PRESSURE_N_M2 = 1367.0 / 299_792_458.0  # At 1 AU.
_FIT = lagrange_terms(X)
_PROBES = 32  # A graze of the penumbra that fits between two of these dims the Sun by under 0.1 %.
_JUST_BEGUN = 2e-4  # An edge this near a segment's start, in x, is the one that ended the last.


@kernel
def add_pull(segment: Record, body: Floats, mu: float) -> None:
    """Add a body's pull, less its pull on the Earth, to `segment.bias` and `segment.slope`."""
    to_body = segment.room
    for node in range(NODES):
        near, far = 0.0, 0.0
        for i in range(3):
            to_body[i] = body[node, i] - segment.position[node, i]
            near += to_body[i] * to_body[i]
            far += body[node, i] * body[node, i]
        direct, indirect = mu / (near * math.sqrt(near)), mu / (far * math.sqrt(far))
        for i in range(3):
            segment.bias[node, i] += direct * to_body[i] - indirect * body[node, i]
            segment.slope[node, i, i] -= direct
            for j in range(3):
                segment.slope[node, i, j] += 3.0 * direct / near * to_body[i] * to_body[j]


@kernel
def _discs(position: Floats, sun: Floats) -> tuple[float, float, float]:
    """The sines of the Sun's and the Earth's apparent radii, and the cosine of the angle between
    their centres."""
    to_sun, to_earth, product = 0.0, 0.0, 0.0
    for i in range(3):
        to_sun += (sun[i] - position[i]) * (sun[i] - position[i])
        to_earth += position[i] * position[i]
        product += (position[i] - sun[i]) * position[i]
    to_sun, to_earth = math.sqrt(to_sun), max(math.sqrt(to_earth), RADIUS_KM)
    return SUN_RADIUS_KM / to_sun, RADIUS_KM / to_earth, product / (to_sun * to_earth)


@inlined
def _angle(cosine: float) -> float:
    return math.acos(-1.0 if cosine < -1.0 else 1.0 if cosine > 1.0 else cosine)


@kernel
def add_radiation(segment: Record, around: Record, area_m2_kg: float) -> None:
    """Add the push on a sphere to `segment.bias`. Its gradient is too small to matter."""
    for node in range(NODES):
        position, sun = segment.position[node], around.bodies[SUN, node]
        sun_sine, earth_sine, cosine = _discs(position, sun)
        a, b, apart = math.asin(sun_sine), math.asin(earth_sine), _angle(cosine)
        if apart >= a + b:
            hidden = 0.0
        elif apart <= abs(b - a):
            hidden = 1.0 if b > a else b * b / (a * a)
        else:  # The discs overlap in a lens, whose chord is x from the Sun's centre.
            x = ((apart - b) * (apart + b) + a * a) / (2.0 * apart)
            on_sun = _angle(x / a)
            half_chord = a * math.sin(on_sun)
            lens = a * a * on_sun + b * b * math.atan2(half_chord, apart - x) - apart * half_chord
            hidden = lens / (math.pi * a * a)
        per_km = sun_sine / SUN_RADIUS_KM
        push = 1e-3 * _PRESSURE_N_M2 * area_m2_kg * (1.0 - hidden) * (AU_KM * per_km) ** 2.0
        for i in range(3):
            segment.bias[node, i] += push * per_km * (position[i] - sun[i])


@inlined
def _is_positive(terms: Floats, x: float) -> bool:
    total = 0.0
    for term in range(NODES):
        total = total * x + terms[NODES - 1 - term]
    return total > 0.0


@kernel
def _first_root(terms: Floats) -> float:
    """The first x at which the polynomial changes sign, or 1."""
    x, step = -1.0 + _JUST_BEGUN, (2.0 - _JUST_BEGUN) / _PROBES
    side = _is_positive(terms, x)
    for _ in range(_PROBES):
        if _is_positive(terms, x + step) != side:
            while step > 1e-11:
                step *= 0.5
                if _is_positive(terms, x + step) == side:
                    x += step
            return x
        x += step
    return 1.0


@kernel
def next_shadow_edge(segment: Record, around: Record) -> float:
    """The x at which the segment first crosses an edge of the umbra or the penumbra, or 1."""
    terms = around.shadow_terms
    for term in range(NODES):
        terms[0, term] = terms[1, term] = 0.0
    for node in range(NODES):
        a, b, cosine = _discs(segment.position[node], around.bodies[SUN, node])
        beyond = cosine - math.sqrt((1.0 - a * a) * (1.0 - b * b))
        for term in range(NODES):  # cos(apart) - cos(b ± a) is zero on each edge.
            terms[0, term] += _FIT[term, node] * (beyond + a * b)
            terms[1, term] += _FIT[term, node] * (beyond - a * b)
    outer, inner = _first_root(terms[0]), _first_root(terms[1])
    return outer if outer < inner else inner
