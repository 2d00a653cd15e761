"""The air's density, from NRLMSISE-00.

That routine works in single precision, and its rounding would make a long flight noisy. So it is
asked only at the corners of a fixed lattice in time, longitude, latitude and height, and the
logarithm is interpolated over the simplex of five corners around a point. The result is
continuous, comes with its gradient, and lets the flights of a plan share the corners.
"""

import math

import numpy as np

from app.astro.compiled import Record, nrlmsise
from app.astro.constants import FLATTENING, Floats
from orbitrim_jit import kernel

_STEP_S = 240.0  # The lattice's other steps are a degree, a degree and a kilometre.
_STEPS_IN_INTERVAL = 47  # Three hours of steady space weather, both ends, and a leap second.
_HIGHEST_KM = 9000.0
# In a greater storm the routine gives negative densities near 112 km, and prints to stdout.
_LOW_KM, _MOST_AP_WHEN_LOW = 125, 200.0
_WGS84_RADIUS_KM, _ECCENTRICITY_SQUARED = 6378.137, FLATTENING * (2 - FLATTENING)
_KEPT = 40  # Corners for each step of time. One low orbit passes about twelve.

# One interval's air.
AIR = np.dtype(
    [
        ("inputs", np.float32, 14),
        ("outputs", np.float32, nrlmsise.OUTPUTS),
        ("count", np.int32, 1),
        ("corner", np.int64, 4),  # Time, longitude, latitude and height, like the next two.
        ("share", float, 4),
        ("rise", float, 4),
        ("met", np.int64, _STEPS_IN_INTERVAL),  # How many corners. The latest are kept.
        ("places", np.int32, (_STEPS_IN_INTERVAL, _KEPT)),
        ("logarithms", np.float32, (_STEPS_IN_INTERVAL, _KEPT)),
    ],
    align=True,
)


@kernel
def _at_corner(air: Record, weather: Floats) -> float:
    """The logarithm of the density at `air.corner`."""
    step, east, north, up = air.corner[0], air.corner[1], air.corner[2], air.corner[3]
    place = 1 + (east * 256 + north) * 16384 + up
    for slot in range(_KEPT):
        if air.places[step, slot] == place:
            return np.float64(air.logarithms[step, slot])
    inputs = air.inputs
    inputs[0], inputs[1] = weather[1], weather[2] + step * _STEP_S
    inputs[2], inputs[3], inputs[4] = east - 180, north - 90, up
    for i in range(9):
        inputs[5 + i] = weather[3 + i]
        if i >= 2 and up < _LOW_KM and inputs[5 + i] > _MOST_AP_WHEN_LOW:
            inputs[5 + i] = _MOST_AP_WHEN_LOW
    air.count[0], at = 1, np.int64(inputs.ctypes.data)
    nrlmsise.routine(
        at, at + 4, at + 8, at + 12, at + 16, at + 20, at + 24, at + 28,
        air.outputs.ctypes.data, air.count.ctypes.data,
    )  # fmt: skip
    slot = air.met[step] % _KEPT
    air.met[step] += 1
    air.places[step, slot], air.logarithms[step, slot] = place, math.log(air.outputs[0])
    return np.float64(air.logarithms[step, slot])


@kernel
def _interpolate(air: Record, weather: Floats) -> float:
    """The value at the lattice coordinates in `air.share`. Its slopes are left in `air.rise`."""
    for axis in range(4):
        air.corner[axis] = int(air.share[axis])
        air.share[axis] -= air.corner[axis]
    value = before = _at_corner(air, weather)
    for _ in range(4):  # Step along each axis in turn, in order of the point's share of it.
        axis = 0
        for other in range(4):
            if air.share[other] > air.share[axis]:
                axis = other
        air.corner[axis] += 1
        after = _at_corner(air, weather)
        air.rise[axis] = after - before
        value += air.share[axis] * air.rise[axis]
        before, air.share[axis] = after, -1.0
    return value


@kernel
def log_density(
    air: Record, weather: Floats, epoch: float, x: float, y: float, z: float
) -> tuple[float, float, float, float]:
    """The logarithm of the density in kg/m³ at an ITRF position, and its gradient. `weather` is
    the row of `space_weather.indices` for the epoch."""
    off_axis = math.sqrt(x * x + y * y) + 1e-9
    raised, radius, sine, normal = z, 0.0, 0.0, 0.0
    for _ in range(4):  # To geodetic coordinates; each turn gains two digits.
        radius = math.sqrt(off_axis * off_axis + raised * raised)
        sine = raised / radius
        normal = _WGS84_RADIUS_KM / math.sqrt(1.0 - _ECCENTRICITY_SQUARED * sine * sine)
        raised = z + normal * _ECCENTRICITY_SQUARED * sine
    height, cosine = radius - normal, off_axis / radius
    if not 0.0 < height < _HIGHEST_KM:  # No flight that goes on from here needs a density.
        return -50.0, 0.0, 0.0, 0.0
    air.share[0], air.share[3] = (epoch - weather[0]) / _STEP_S, height
    air.share[1] = 180.0 + math.degrees(math.atan2(y, x))
    air.share[2] = 90.0 + math.degrees(math.atan2(sine, cosine))
    value = _interpolate(air, weather)
    eastward = math.degrees(air.rise[1]) / (off_axis + 1.0)
    northward, upward = math.degrees(air.rise[2]) / radius, air.rise[3]
    outward = upward * cosine - northward * sine
    along_x, along_y = outward * x - eastward * y, outward * y + eastward * x
    return value, along_x / off_axis, along_y / off_axis, upward * sine + northward * cosine
