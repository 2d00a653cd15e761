"""States from elements, and adding the difference between two orbits to a third.

That is done in equinoctial elements, for a Cartesian difference holds only where it was taken:
ten kilometres along the track, added a quarter of an orbit away, would be ten kilometres of height.
"""

import numpy as np

from app.astro.constants import MU_KM3_S2, Floats
from app.astro.elements import equinoctial, mean_values, wrapped
from app.astro.trajectory import Check, ForceModel
from app.errors import InvalidRequest

_MOST_ITERATIONS = 30
_NEAR_ENOUGH = 1e-10  # Of the semi-major axis: under a millimetre in low orbit.


def cartesian(elements: Floats, equator: Floats) -> Floats:
    """The states that have these ... x 6 elements: the inverse of `elements.equinoctial`."""
    a, f, g, h, k, longitude = np.moveaxis(elements[..., None], -2, 0)
    e, perigee = np.hypot(f, g), np.arctan2(g, f)
    mean = (longitude - perigee) % (2 * np.pi)
    eccentric = np.full_like(mean, np.pi)  # From here Newton's method converges for every orbit.
    for _ in range(50):
        step = (eccentric - e * np.sin(eccentric) - mean) / (1 - e * np.cos(eccentric))
        eccentric -= step
        if np.abs(step).max() < 1e-12:
            break
    cosine, sine, flat = np.cos(eccentric), np.sin(eccentric), np.sqrt(1 - e * e)
    speed = np.sqrt(MU_KM3_S2 / a) / (1 - e * cosine)
    in_plane = a * (cosine - e + 1j * flat * sine), speed * (1j * flat * cosine - sine)
    first = np.concatenate((1 + h * h - k * k, 2 * h * k, -2 * k), axis=-1)
    second = np.concatenate((2 * h * k, 1 - h * h + k * k, 2 * h), axis=-1)
    axes = (first - 1j * second) * np.exp(1j * perigee) / (1 + h * h + k * k)
    return np.concatenate([(part * axes).real @ equator for part in in_plane], axis=-1)


def state_with_mean(
    wanted: Floats, model: ForceModel, epoch: float, equator: Floats, check: Check
) -> Floats:
    """The state that has these mean elements in the model: the inverse of `elements.mean`.

    Mean and osculating elements differ by J2, so each iteration gains two or three digits.
    """
    osculating = wanted
    for _ in range(_MOST_ITERATIONS):
        state = cartesian(osculating, equator)
        with np.errstate(invalid="ignore"):
            error = wanted - mean_values(model, epoch, state, equator, check)
        error[5:] = wrapped(error[5:])
        osculating = osculating + error
        if not (osculating[0] > 0 and np.hypot(*osculating[1:3]) < 1):
            break
        if max(abs(error[0]) / wanted[0], *np.abs(error[1:])) < _NEAR_ENOUGH:
            return cartesian(osculating, equator)
    raise InvalidRequest(
        "no state has these mean elements, for the orbit changes too much in one revolution; "
        "give a state or osculating elements"
    )


def shifted_elements(base: Floats, old: Floats, new: Floats) -> Floats:
    """The elements that lie from `new` as `base` lies from `old`.

    The eccentricity and inclination vectors of an inclined orbit turn with its node, so the
    difference in them is turned as well.
    """
    apart = np.ascontiguousarray(base - old)
    before, after = (each[..., 3:4] + 1j * each[..., 4:5] for each in (old, new))
    turn = np.where(np.abs(before) > 0.1, np.angle(after * before.conj()), 0.0)
    vectors = (apart[..., 1:5:2] + 1j * apart[..., 2:5:2]) * np.exp(1j * turn)
    apart[..., 1:5:2], apart[..., 2:5:2] = vectors.real, vectors.imag
    return new + apart


def shifted(base: Floats, old: Floats, new: Floats, equator: Floats) -> Floats:
    """Return the states that lie from `new` as `base` lies from `old`."""
    return cartesian(shifted_elements(*equinoctial(np.array([base, old, new]), equator)), equator)
