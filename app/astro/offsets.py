"""Ways to measure a satellite against its nominal, in metres, with derivatives by the state."""

from typing import NamedTuple

import numpy as np

from app.astro.constants import MU_KM3_S2, RADIUS_KM, ROTATION_RAD_S, Floats
from app.astro.derivatives import with_jacobian
from app.astro.elements import semi_major_axis, wrapped
from app.astro.local import cross, unit


class Beside(NamedTuple):
    """What a state is measured against at each of n epochs.

    `lead_rad` is roughly how far ahead of the nominal it is, whole turns included.
    """

    nominal: Floats
    pole: Floats
    lead_rad: Floats

    @property
    def normal(self) -> Floats:
        return unit(cross(self.nominal[:, :3], self.nominal[:, 3:]))

    @property
    def radius_m(self) -> Floats:
        return 1e3 * _length(self.nominal[:, :3])


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("...i,...i->...", a, b))


def _length(vectors: Floats) -> Floats:
    return np.sqrt(_dot(vectors, vectors))


def _by_state(values: Floats, by_position: Floats, scale: Floats) -> tuple[Floats, Floats]:
    slopes = np.zeros((len(values), 6))
    slopes[:, :3] = scale[:, None] * by_position
    return scale * values, slopes


def _turn(axis: Floats, start: Floats, end: Floats, near_rad: Floats) -> Floats:
    """The angle about `axis` from one vector to another, within half a turn of `near_rad`."""
    cosine = _dot(start, end) - _dot(axis, start) * _dot(axis, end)
    return near_rad + wrapped(np.arctan2(_dot(cross(axis, start), end), cosine) - near_rad)


def _turn_slopes(axis: Floats, positions: Floats) -> Floats:
    across = cross(axis, positions)
    return across / _dot(across, across)[:, None]


def _rise(axis: Floats, positions: Floats) -> tuple[Floats, Floats]:
    """The angle above the plane that is normal to `axis`, and its derivatives by the position."""
    radius = _length(positions)
    sine = _dot(axis, positions) / radius
    up = axis - positions * (sine / radius)[:, None]
    return np.arcsin(sine), up / (radius * _length(up) + 1e-300)[:, None]


def radial(states: Floats, beside: Beside) -> tuple[Floats, Floats]:
    r = states[:, :3]
    return _by_state(_length(r) - beside.radius_m / 1e3, unit(r), np.full(len(r), 1e3))


def transverse(states: Floats, beside: Beside) -> tuple[Floats, Floats]:
    """Along the curve of the nominal's orbit."""
    axis, r = beside.normal, states[:, :3]
    ahead = _turn(axis, beside.nominal[:, :3], r, beside.lead_rad)
    return _by_state(ahead, _turn_slopes(axis, r), beside.radius_m)


def normal(states: Floats, beside: Beside) -> tuple[Floats, Floats]:
    return _by_state(*_rise(beside.normal, states[:, :3]), beside.radius_m)


def longitude(states: Floats, beside: Beside) -> tuple[Floats, Floats]:
    """East of the nominal, in radians and not in metres."""
    axis, r = beside.pole, states[:, :3]
    near_rad = beside.lead_rad * np.sign(_dot(axis, beside.normal))
    east = _turn(axis, beside.nominal[:, :3], r, near_rad)
    return _by_state(east, _turn_slopes(axis, r), np.ones(len(r)))


def latitude(states: Floats, beside: Beside) -> tuple[Floats, Floats]:
    """North of the nominal, geocentric, in radians and not in metres."""
    own, slopes = _rise(beside.pole, states[:, :3])
    north = own - _rise(beside.pole, beside.nominal[:, :3])[0]
    return _by_state(north, slopes, np.ones(len(own)))


def inclination(states: Floats, beside: Beside) -> tuple[Floats, Floats]:
    """The osculating inclination less the nominal's, in radians and not in metres."""
    r, v = states[:, :3], states[:, 3:]
    own, by_momentum = _rise(beside.pole, cross(r, v))
    slopes = -np.hstack((cross(v, by_momentum), cross(by_momentum, r)))
    return _rise(beside.pole, beside.normal)[0] - own, slopes


def _true_less_mean(states: Floats, direction: Floats) -> Floats:
    """The equation of the centre, in some direction of the osculating orbit's plane."""
    r, v = states[..., :3], states[..., 3:]
    momentum = cross(r, v)
    apse = cross(v, momentum) / MU_KM3_S2 - unit(r)
    roundness = np.sqrt(1 - _dot(apse, apse))
    e_cosine, e_sine = _dot(apse, direction), _dot(cross(apse, direction), unit(momentum))
    to_eccentric = 2 * np.arctan2(e_sine, 1 + roundness + e_cosine)
    return np.asarray(to_eccentric + roundness * e_sine / (1 + e_cosine))


def _since_node_s(states: Floats, node: Floats, near_rad: Floats) -> Floats:
    """By Kepler's equation for the osculating orbit."""
    up, axis = unit(states[..., :3]), unit(cross(states[..., :3], states[..., 3:]))
    mean_rad = _turn(axis, node, up, near_rad) - _true_less_mean(states, up)
    mean_rad += _true_less_mean(states, node)
    return np.asarray(mean_rad * np.sqrt(semi_major_axis(states) ** 3 / MU_KM3_S2))


def mean_lead(states: Floats, beside: Beside) -> tuple[Floats, Floats]:
    """Ahead in mean anomaly, in radians. It stays linear in the burns, however large it is."""
    nominal, axis, near_rad = (
        each[:, None] for each in (beside.nominal, beside.normal, beside.lead_rad)
    )

    def ahead_rad(own: Floats) -> Floats:
        turn = _turn(axis, nominal[..., :3], own[..., :3], near_rad)
        return (turn - _true_less_mean(own, unit(own[..., :3])))[..., None]

    values, slopes = with_jacobian(ahead_rad, states)
    return values[:, 0] + _true_less_mean(beside.nominal, unit(beside.nominal[:, :3])), slopes[:, 0]


def ground_track(states: Floats, beside: Beside) -> tuple[Floats, Floats]:
    """How far east of the nominal the satellite crosses the equator, at epochs when that does."""
    nominal, pole, lead_rad = (each[:, None] for each in beside)
    northward = np.sign(_dot(pole, nominal[..., 3:]))[..., None]

    def east_m(own: Floats, near_rad: Floats) -> Floats:
        node = northward * unit(cross(pole, cross(own[..., :3], own[..., 3:])))
        turn = _turn(pole, nominal[..., :3], node, 0 * near_rad)
        return 1e3 * RADIUS_KM * (turn + ROTATION_RAD_S * _since_node_s(own, node, near_rad))

    values, slopes = with_jacobian(lambda own: east_m(own, lead_rad)[..., None], states)
    return (values - east_m(nominal, 0 * lead_rad))[:, 0], slopes[:, 0]


def lead_rad(states: Floats, nominal: Floats) -> Floats:
    """How far ahead each state is, counting turns from the first. The epochs must be close."""
    axis = unit(cross(nominal[:, :3], nominal[:, 3:]))
    return np.unwrap(_turn(axis, nominal[:, :3], states[:, :3], np.zeros(len(states))))
