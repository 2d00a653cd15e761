"""The Earth's gravity field and its tides at all of a segment's nodes. See `gravity_field`."""

import numpy as np

from app.astro.compiled import Integer, Record
from app.astro.compiled.collocation import NODES
from app.astro.compiled.surroundings import MOON, SUN
from app.astro.constants import MOON_MU_KM3_S2, SUN_MU_KM3_S2, Floats
from orbitrim_jit import allocating, kernel

EGM96_MU_KM3_S2, EGM96_RADIUS_KM = 398600.4415, 6378.1363
TIDE_DEGREE = 4
_TIDE_CAUSES = 20  # The real and imaginary parts of a body's harmonics up to degree 3.
_PAIR = 2 * NODES  # One harmonic: its real part at each node, and then its imaginary part.
_GRADIENT_ROWS = np.array([[3, 4, 5], [4, 6, 7], [5, 7, 8]])

FIELD = np.dtype(
    [
        ("inverse", float, (4, _PAIR)),  # x, y, z and 1, each over the radius squared, twice.
        ("harmonics", float, 73 * 74 // 2 * _PAIR),  # Up to degree 72.
        ("products", float, (9 * _TIDE_CAUSES, NODES)),
        ("sums", float, (9, NODES)),
    ]
)


@kernel
def _harmonics(field: Record, to_itrf: Floats, positions: Floats, count: Integer) -> None:
    """Find at least `count` parts of solid harmonics at each position, by their recursions."""
    inverse, out = field.inverse, field.harmonics
    for node in range(NODES):
        x, y, z = positions[node, 0], positions[node, 1], positions[node, 2]
        scale = EGM96_RADIUS_KM / (x * x + y * y + z * z)
        for i in range(3):
            turned = to_itrf[node, i, 0] * x + to_itrf[node, i, 1] * y + to_itrf[node, i, 2] * z
            inverse[i, node] = inverse[i, NODES + node] = scale * turned
        inverse[3, node] = inverse[3, NODES + node] = scale * EGM96_RADIUS_KM
        out[node], out[NODES + node] = np.sqrt(inverse[3, node]), 0.0
    n = 1
    while n * (n + 1) < count:
        here = n * (n + 1) * NODES
        below = here - n * _PAIR
        for m in range(n):
            a, b = (2 * n - 1) / (n - m), (n + m - 1) / (n - m) if m < n - 1 else 0.0
            new, old = out[here + m * _PAIR :], out[below + m * _PAIR :]
            older = out[below + (m - n + 1) * _PAIR :]
            for lane in range(inverse.shape[1]):
                new[lane] = a * inverse[2, lane] * old[lane] - b * inverse[3, lane] * older[lane]
        new, old = out[here + n * _PAIR :], out[here - _PAIR :]
        for node in range(NODES):
            x, y = (2 * n - 1) * inverse[0, node], (2 * n - 1) * inverse[1, node]
            new[node] = x * old[node] - y * old[NODES + node]
            new[NODES + node] = x * old[NODES + node] + y * old[node]
        n += 1


@allocating
def _multiply(rows: Floats, harmonics: Floats, out: Floats) -> None:
    np.dot(rows, harmonics[: rows.shape[1] * NODES].reshape(-1, NODES), out[:])


@allocating
def _add_tides(field: Record, around: Record, tides: Floats) -> None:
    _multiply(tides, field.harmonics, field.products)
    for body, mu in ((SUN, SUN_MU_KM3_S2), (MOON, MOON_MU_KM3_S2)):
        _harmonics(field, around.to_itrf, around.bodies[body], np.int64(_TIDE_CAUSES))
        for cause in range(_TIDE_CAUSES):
            for node in range(NODES):
                size = mu / EGM96_MU_KM3_S2 * field.harmonics[cause * NODES + node]
                for i in range(9):
                    field.sums[i, node] += size * field.products[9 * cause + i, node]


@allocating
def add_gravity(
    segment: Record, field: Record, around: Record, rows: Floats, tides: Floats
) -> None:
    """Add the field's force to `segment.bias`, and its gradient to `segment.slope`. `tides` has no
    rows if there are to be none."""
    _harmonics(field, around.to_itrf, segment.position, max(rows.shape[1], tides.shape[1]))
    _multiply(rows, field.harmonics, field.sums)
    if len(tides):
        _add_tides(field, around, tides)
    for node in range(NODES):
        axes = around.to_itrf[node]
        for i in range(3):
            for k in range(3):
                segment.bias[node, i] += axes[k, i] * field.sums[k, node]
                turned = 0.0
                for j in range(3):
                    turned += axes[j, i] * field.sums[_GRADIENT_ROWS[j, k], node]
                for j in range(3):
                    segment.slope[node, i, j] += turned * axes[k, j]
