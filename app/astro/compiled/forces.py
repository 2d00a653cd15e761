"""Two-body and J2 gravity: accelerations from boinor, and their gradient for the variations."""

import math

from boinor.core.perturbations import J2_perturbation
from boinor.core.propagation.base import func_twobody

from app.astro.constants import FLATTENING, RADIUS_KM, Floats
from orbitrim_jit import allocating, inlined, kernel

Earth = tuple[float, float, float]  # Its mu, J2 and radius.


@inlined
def height_km(position: Floats | tuple[float, float, float]) -> float:
    """Above the ellipsoid, to a tenth of a kilometre."""
    squared = position[0] * position[0] + position[1] * position[1] + position[2] * position[2]
    return math.sqrt(squared) - RADIUS_KM * (1 - FLATTENING * position[2] * position[2] / squared)


@kernel
def pole_frame(x: float, y: float, out: Floats) -> None:
    """The smallest rotation from GCRF to axes whose z is the pole (x, y)."""
    z = math.sqrt(1.0 - x * x - y * y)
    a = 1.0 / (1.0 + z)
    out[0, 0], out[0, 1], out[0, 2] = 1.0 - a * x * x, -a * x * y, -x
    out[1, 0], out[1, 1], out[1, 2] = -a * x * y, 1.0 - a * y * y, -y
    out[2, 0], out[2, 1], out[2, 2] = x, y, z


@allocating
def acceleration(position: Floats, earth: Earth, frame: Floats, state: Floats, out: Floats) -> None:
    """`frame` is the `pole_frame`, and `state` is room for six numbers."""
    mu, j2, radius = earth
    for i in range(3):
        state[i] = frame[i, 0] * position[0] + frame[i, 1] * position[1] + frame[i, 2] * position[2]
    total = func_twobody(0.0, state, mu)
    if j2 != 0.0:
        oblate = J2_perturbation(0.0, state, mu, j2, radius)
        for i in range(3):
            total[3 + i] += oblate[i]
    for i in range(3):
        out[i] = frame[0, i] * total[3] + frame[1, i] * total[4] + frame[2, i] * total[5]


@inlined
def gradient(
    r: Floats, earth: Earth, pole: Floats, plus: Floats, out: Floats
) -> tuple[float, float]:
    """Write the 3 x 3 derivative of `acceleration` with respect to position, plus a matrix.

    Return a and b, where the acceleration is a r + b pole. They cost nothing more here.
    """
    mu, j2, radius = earth
    inverse_square = 1.0 / (r[0] * r[0] + r[1] * r[1] + r[2] * r[2])
    central = mu * inverse_square * math.sqrt(inverse_square)
    oblate = 1.5 * j2 * radius * radius * inverse_square * central
    z = r[0] * pole[0] + r[1] * pole[1] + r[2] * pole[2]
    sine_squared = z * z * inverse_square
    radial = (3.0 * central + oblate * (5.0 - 35.0 * sine_squared)) * inverse_square
    mixed = 10.0 * oblate * z * inverse_square
    for i in range(3):
        for j in range(3):
            out[i, j] = radial * r[i] * r[j] + mixed * (r[i] * pole[j] + pole[i] * r[j])
            out[i, j] += plus[i, j] - 2.0 * oblate * pole[i] * pole[j]
        out[i, i] += oblate * (5.0 * sine_squared - 1.0) - central
    return oblate * (5.0 * sine_squared - 1.0) - central, -2.0 * oblate * z
