"""EGM96 and the solid Earth tides, as matrices that act on solid harmonics.

A potential is the real part of a sum of K[n, m] E[n, m], where E[n, m] is the solid harmonic
(R / r)^(n + 1) P[n, m](sin latitude) exp(i m longitude), and K is C - i S, unnormalised. Each
derivative of such a sum is another, one degree higher (Cunningham's relations, in Montenbruck and
Gill, Satellite Orbits, section 3.2). So the force and its gradient are nine fixed rows of numbers,
which a kernel multiplies by the harmonics at a point.
"""

import functools
import itertools
import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from app.astro import tables
from app.astro.compiled.geopotential import EGM96_MU_KM3_S2, EGM96_RADIUS_KM, TIDE_DEGREE
from app.astro.constants import Floats

Series: TypeAlias = NDArray[np.complex128]

HIGHEST_DEGREE = 70

# IERS Conventions (2010), table 6.3. Each is keyed by the degree and order of the tide, and the
# degree of the Earth's response.
_LOVE_NUMBERS = {
    (2, 0, 2): 0.30190, (2, 1, 2): 0.29830 - 0.00144j, (2, 2, 2): 0.30102 - 0.00130j,
    (3, 0, 3): 0.093, (3, 1, 3): 0.093, (3, 2, 3): 0.093, (3, 3, 3): 0.094,
    (2, 0, 4): -0.00089, (2, 1, 4): -0.00080, (2, 2, 4): -0.00057,
}  # fmt: skip


def _normalisation(n: int, m: int) -> float:
    return math.sqrt((2 if m else 1) * (2 * n + 1) / math.prod(range(n - m + 1, n + m + 1)))


@functools.cache
def _egm96() -> Series:
    series = np.zeros((HIGHEST_DEGREE + 1, HIGHEST_DEGREE + 1), complex)
    with (tables.installed_folder(tables.SPACE_WEATHER) / "EGM96.gfc").open() as file:
        records = (line.split() for line in file if line.startswith("gfc"))
        for record in itertools.takewhile(lambda words: int(words[1]) <= HIGHEST_DEGREE, records):
            n, m, cosine, sine = int(record[1]), int(record[2]), *map(float, record[3:5])
            series[n, m] = _normalisation(n, m) * complex(cosine, -sine)
    return series


def _derivatives(series: Series) -> Series:
    """The series of the derivatives by x, y and z, in Earth radii."""
    n, m = np.indices(series.shape)
    series = np.where(m == 0, series.real, series)
    up, down, along_z = np.zeros((3, len(series) + 1, len(series) + 1), complex)
    up[1:, 1:] = -np.where(m == 0, 1.0, 0.5) * series
    down[1:, :-2] = (0.5 * (n - m + 2) * (n - m + 1) * series)[:, 1:]
    along_z[1:, :-1] = -(n - m + 1) * series
    return np.array([up + down, -1j * (up - down), along_z])


def _rows(series: Series) -> Floats:
    """The force's x, y and z, and its gradient's xx, xy, xz, yy, yz and zz. The columns match the
    real and the imaginary part of each harmonic, by degree and then by order."""
    first = _derivatives(series * EGM96_MU_KM3_S2 / EGM96_RADIUS_KM) / EGM96_RADIUS_KM
    second = np.array([_derivatives(part) for part in first])[np.triu_indices(3)] / EGM96_RADIUS_KM
    rows = np.concatenate((np.pad(first, ((0, 0), (0, 1), (0, 1))), second))
    return np.ascontiguousarray(rows[:, *np.tril_indices(rows.shape[1])].conj()).view(float)


@functools.cache
def field(degree: int) -> Floats:
    """The nine rows of EGM96 to this degree and order, with its central term."""
    return _rows(_egm96()[: degree + 1, : degree + 1])


@functools.cache
def tides() -> Floats:
    """Nine rows for each harmonic of a body's position, up to degree 3: the field of the tide that
    it raises, for each Earth mass. These are equations 6.6 and 6.7 of the IERS Conventions."""
    responses = np.zeros((10, 2, TIDE_DEGREE + 1, TIDE_DEGREE + 1), complex)
    for (n, m, degree), love in _LOVE_NUMBERS.items():
        size = love / (2 * n + 1) * _normalisation(n, m) * _normalisation(degree, m)
        responses[n * (n + 1) // 2 + m, :, degree, m] = size, -1j * size
    return np.vstack([_rows(series) for series in itertools.chain(*responses)])
