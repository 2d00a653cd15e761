"""Equinoctial elements, osculating and mean: regular for circular and equatorial orbits.

In order: a, the eccentricity vector (2), tan(i/2) times the node's direction (2), mean longitude.
"""

import functools
import math
from collections.abc import Callable

import erfa
import numpy as np

from app.astro.compiled.equinoctial import convert
from app.astro.constants import MU_KM3_S2, Floats
from app.astro.derivatives import with_jacobian
from app.astro.frames import pole_of_date
from app.astro.local import cross
from app.astro.trajectory import Check, ForceModel, Trajectory, fly
from app.astro.zonal import TWO_BODY

_SAMPLES_PER_ORBIT, _MOST_SAMPLES = 64, 2000


def wrapped(angle: Floats) -> Floats:
    """Into [-pi, pi)."""
    return (angle + np.pi) % (2 * np.pi) - np.pi


def semi_major_axis(states: Floats) -> Floats:
    """Negative on an escape path."""
    position, velocity = states[..., :3], states[..., 3:]
    radius, speed_squared = np.sqrt(np.vecdot(position, position)), np.vecdot(velocity, velocity)
    axis: Floats = 1 / (2 / radius - speed_squared / MU_KM3_S2)
    return axis


def anomaly_terms(state: Floats) -> tuple[float, float, float]:
    """The semi-major axis a, e cos E and e sin E, where E is the eccentric anomaly."""
    x, y, z, vx, vy, vz = state.tolist()
    radius = math.hypot(x, y, z)
    a = 1 / (2 / radius - (vx * vx + vy * vy + vz * vz) / MU_KM3_S2)
    return a, 1 - radius / a, (x * vx + y * vy + z * vz) / math.sqrt(MU_KM3_S2 * a)


def size_and_shape(state: Floats) -> tuple[float, float]:
    """The osculating semi-major axis and eccentricity."""
    a, e_cosine, e_sine = anomaly_terms(state)
    return a, math.hypot(e_cosine, e_sine)


def period_s(state: Floats) -> float:
    return 2 * math.pi * math.sqrt(float(semi_major_axis(state)) ** 3 / MU_KM3_S2)


def equator_for(epoch: float, state: Floats) -> Floats:
    """GCRF to the true equator of date, turned over if this orbit is retrograde."""
    return facing(erfa.c2ixys(*pole_of_date(np.array([epoch]))[0], 0.0), state)


def facing(axes: Floats, state: Floats) -> Floats:
    """These axes, turned over about x if the orbit is retrograde in them."""
    retrograde = axes[2] @ cross(state[:3], state[3:]) < 0
    return axes * [[1.0], [-1.0], [-1.0]] if retrograde else axes


def is_mirrored(equator: Floats) -> bool:
    """Whether `facing` turned it over."""
    return bool(equator[2, 2] < 0)


def equinoctial(states: Floats, equator: Floats, near_longitude: Floats | float = 0.0) -> Floats:
    """... x 6, for bound orbits. The longitude is given within half a turn of `near_longitude`."""
    turned = (np.reshape(states, (-1, 3)) @ equator.T).reshape(-1, 6)
    elements = np.empty(np.shape(states))
    convert(turned, elements.reshape(-1, 6))
    elements[..., 5] = near_longitude + wrapped(elements[..., 5] - near_longitude)
    return elements


def osculating(states: Floats, equator: Floats) -> tuple[Floats, Floats]:
    """The elements and their derivatives by the state."""
    longitude = equinoctial(states, equator)[..., 5:]
    return with_jacobian(lambda near: equinoctial(near, equator, longitude), states)


def frame_at_end(path: Trajectory) -> Floats:
    """Return the derivatives of the final elements, each as metres on the orbit, by the state.

    In these coordinates the secular growth of a long drift is all in one component, so sums of
    the effects of burns lose little to rounding.
    """
    equator = equator_for(path.edges[-1], path.final_state)
    (a_km, *_), slopes = osculating(path.final_state, equator)
    return np.asarray(1e3 * np.array([1, a_km, a_km, 2 * a_km, 2 * a_km, a_km])[:, None] * slopes)


def mean(
    model: ForceModel, epoch: float, state: Floats, equator: Floats, check: Check
) -> tuple[Floats, Floats]:
    """The mean elements and their derivatives by the state.

    They are the osculating ones averaged over a revolution on either side, in the force model
    itself, so every short-period term of that model goes. The weights fall linearly to the ends,
    which makes the average insensitive to the exact period.
    """
    now, jacobian = osculating(state, equator)
    if model == TWO_BODY:
        return now, jacobian
    (turns, weights), period = _samples(state), period_s(state)
    values, jacobian = np.zeros(6), np.zeros((6, 6))
    for sign in (-1, 1):
        path = fly(model, epoch, state, epoch + sign * period, check, variations=True)
        epochs = epoch + sign * period * turns
        elements, slopes = osculating(path.states(epochs), equator)
        elements[:, 5] = now[5] + wrapped(elements[:, 5] - now[5] - sign * 2 * np.pi * turns)
        values += weights @ elements
        jacobian += np.tensordot(weights, slopes @ path.transitions(epochs), 1)
    return values, jacobian


def mean_values(
    model: ForceModel, epoch: float, state: Floats, equator: Floats, check: Check
) -> Floats:
    """The same without the derivatives, for a fraction of the work."""
    if model == TWO_BODY:
        return equinoctial(state, equator)

    def flown(epochs: Floats) -> Floats:
        return fly(model, epoch, state, epochs[-1], check).states(epochs)

    return mean_along(flown, epoch, state, equator)


def mean_along(
    states_at: Callable[[Floats], Floats], epoch: float, state: Floats, equator: Floats
) -> Floats:
    """The same average along any path through `state`. It is asked for each side in turn."""
    turns, weights = _samples(state)
    turns = np.array([-turns, turns])
    states = np.array([states_at(epoch + side) for side in period_s(state) * turns])
    along = equinoctial(states, equator)
    now = along[0, 0, 5]
    along[..., 5] = now + wrapped(along[..., 5] - now - 2 * np.pi * turns)
    return np.asarray(weights @ along.sum(axis=0))


def _samples(state: Floats) -> tuple[Floats, Floats]:
    """Where one side of the average is sampled, in revolutions, and the weights."""
    count = min(int(_SAMPLES_PER_ORBIT / (1 - size_and_shape(state)[1]) ** 1.5), _MOST_SAMPLES)
    return _even_samples(count)


@functools.lru_cache(maxsize=16)
def _even_samples(count: int) -> tuple[Floats, Floats]:
    turns = np.arange(count) / count
    weights = (1 - turns) / count
    weights[0] /= 2  # Both sides have the middle.
    return turns, weights
