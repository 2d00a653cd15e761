"""Encounters too long for one plane: the test for them, and the collision rate's integral.

The rate is the inward flux of probability through the hard-body sphere, with the orbits linearised
about the likeliest collision at each moment (D. T. Hall, "Expected Collision Rates for Tracked
Satellites", 2021). Its integral is the expected number of collisions, which is never below their
probability and equals it unless the objects can meet twice.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from app.astro.compiled import Record
from app.astro.compiled.encounter import FARTHEST, LEAST_VARIANCE_KM2, SETTLED
from app.astro.constants import Floats
from app.astro.encounter.pair import Pair

_PARTING_KM_S = 0.05  # Slower objects stay near enough to meet at another point of the orbit.
_LONGEST_CROSSING, _LONGEST_APPROACH = 0.02, 0.1  # Of half a period.
_WIDEST_VELOCITY_SPREAD = 0.1  # Of the relative speed.
_PROBE_SIGMAS, _WORST_PROBE_ERROR = 2.5, 0.02

_FIRST_TIMES, _MOST_TIMES, _MOST_PARTS = 65, 3000, 12
_STEP_SIGMAS = 0.25
_NEGLIGIBLE_SQUARE = 30.0  # A rise of the squared distance in sigmas that leaves 3e-7 of the rate.
_FEWEST_NODES, _MOST_NODES, _NODES_AT_ONCE = 300, 6000, 100_000


class Integral(NamedTuple):
    """`peak` is the linearisation where the rate is highest. `doubt` is as `Encounter.doubt`."""

    probability: float
    peak: Record
    span: tuple[float, float]
    doubt: str | None


def is_short(pair: Pair, likeliest: Record, radius_km: float) -> bool:
    """Whether straight motion through one fixed Gaussian describes the encounter.

    The objects must cross their uncertainty and their distance in a small part of an orbit, at a
    well-known velocity. And collisions a little earlier and later must be as unlikely as that
    motion makes them.
    """
    velocity, spread = likeliest["relative"][3:], likeliest["spread"]
    speed = math.sqrt(velocity @ velocity)
    if not (likeliest["last_step"] <= SETTLED and speed > _PARTING_KM_S):
        return False
    along, covered_km = velocity @ spread[:3] / speed, pair.half_period_s * speed
    if math.sqrt(along @ along) + radius_km > _LONGEST_CROSSING * covered_km:
        return False
    if math.hypot(*likeliest["offset"][:3]) > _LONGEST_APPROACH * covered_km:
        return False
    least = likeliest["colliding"] @ likeliest["colliding"]
    if least > FARTHEST**2:
        return True
    precision, _, velocity_covariance = _given_position(spread)
    if velocity_covariance.trace() > (_WIDEST_VELOCITY_SPREAD * speed) ** 2:
        return False
    delay = _PROBE_SIGMAS / math.sqrt(velocity @ precision @ velocity)
    probes = pair.collisions_at(likeliest["time"] + np.array([-delay, delay]), likeliest["errors"])
    rise = (probes["colliding"] ** 2).sum() / 2 - least
    return bool(abs(rise / _PROBE_SIGMAS**2 - 1) < _WORST_PROBE_ERROR)


def integrate(pair: Pair, radius_km: float) -> Integral:
    """Over half a period on either side of the message's closest approach.

    Faster objects part by tens of kilometres, and their next pass, half an orbit on, is another
    event with a message of its own. For them it is a quarter of a period.
    """
    parting = math.hypot(*pair.about_mean(0.0)["relative"][3:]) > _PARTING_KM_S
    reach_s = pair.half_period_s / (2 if parting else 1)
    points, relevant, resolved = _sampled(pair, radius_km, reach_s)
    if not relevant.any():
        return Integral(1.0, pair.about_mean(0.0), (0.0, 0.0), "the covariances are too large")
    times, rates = points["time"], np.zeros(len(points))
    likeliest = points[np.nanargmin(_sigmas(points))]
    wanted = _FEWEST_NODES * max(_radius_in_sigmas(likeliest, radius_km) / 2, 1.0) ** 2
    sphere, chosen = _sphere(int(min(wanted, _MOST_NODES))), np.flatnonzero(relevant)
    for part in np.array_split(chosen, 1 + len(chosen) * len(sphere) // _NODES_AT_ONCE):
        rates[part] = _rates(points[part], radius_km, sphere)
    total = float(np.trapezoid(rates, times))
    risky = times[rates >= 1e-3 * rates.max()] if total > 0 else likeliest["time"][None]
    doubt = None
    if _sigmas(likeliest) < FARTHEST + _radius_in_sigmas(likeliest, radius_km):
        if not resolved or wanted > 4 * _MOST_NODES:
            doubt = "the covariances are too thin for the collision rate to be resolved"
        elif max(rates[0], rates[-1]) * reach_s > 0.1 * total:
            doubt = "the risk goes on beyond this encounter"
        elif total > 0.1 or _sigmas(likeliest) < _radius_in_sigmas(likeliest, radius_km) - 2:
            doubt = "the objects may touch more than once, or stay in contact"
    peak = points[rates.argmax()] if total > 0 else likeliest
    return Integral(min(total, 1.0), peak, (float(risky[0]), float(risky[-1])), doubt)


def _sigmas(points: Record) -> Floats:
    """The Mahalanobis distance of a collision."""
    return np.sqrt((points["colliding"] ** 2).sum(axis=-1))


def _radius_in_sigmas(point: Record, radius_km: float) -> float:
    thinnest = np.linalg.svd(point["spread"][:3], compute_uv=False)[-1]
    return radius_km / math.sqrt(thinnest**2 + LEAST_VARIANCE_KM2)


def _sampled(pair: Pair, radius_km: float, reach_s: float) -> tuple[Record, np.ndarray, bool]:
    """Linearisations, dense in time wherever a collision is nearly as likely as it ever gets.

    Also which of them count, and whether they became dense enough.
    """
    points = pair.collisions_at(np.linspace(-1, 1, _FIRST_TIMES) * reach_s)
    while True:
        sigmas = _sigmas(points)
        if np.isnan(sigmas).all():
            return points, np.zeros(len(points), bool), False
        best = np.nanargmin(sigmas)
        radius = _radius_in_sigmas(points[best], radius_km)
        reach = math.sqrt(min(sigmas[best], FARTHEST) ** 2 + _NEGLIGIBLE_SQUARE) + radius
        steps = np.linalg.norm(np.diff(points["colliding"], axis=0), axis=1)
        nearest = (sigmas[:-1] + sigmas[1:]) / 2 - steps
        gaps = np.diff(points["time"])
        coarse = np.flatnonzero((nearest < reach) & (steps > _STEP_SIGMAS) & (gaps > 1e-7))
        if not len(coarse) or len(points) > _MOST_TIMES:
            relevant = sigmas <= max(reach, sigmas[best])
            settled = (points["last_step"][sigmas < min(reach, FARTHEST) - 2] < 1e-2).all()
            return points, relevant, bool(settled and not len(coarse))
        parts = np.ceil(1.2 * steps[coarse] / _STEP_SIGMAS).clip(2, _MOST_PARTS).astype(int)
        before = np.repeat(coarse, parts - 1)
        shares = np.concatenate([np.arange(1, count) / count for count in parts])
        added = pair.collisions_at(points["time"][before] + shares * gaps[before])
        points = np.insert(points, before + 1, added)


def _given_position(spread: Floats) -> tuple[Floats, Floats, Floats]:
    """The position's inverse covariance, and the velocity's slope by it and covariance given it."""
    covariance = spread @ spread.swapaxes(-1, -2)
    precision = np.asarray(np.linalg.inv(covariance[..., :3, :3] + LEAST_VARIANCE_KM2 * np.eye(3)))
    slope = covariance[..., 3:, :3] @ precision
    return precision, slope, covariance[..., 3:, 3:] - slope @ covariance[..., :3, 3:]


def _sphere(count: int) -> Floats:
    """Unit vectors that each stand for the same area: a Fibonacci lattice."""
    index = np.arange(count) + 0.5
    z, angle = 1 - 2 * index / count, math.pi * (1 + math.sqrt(5)) * index
    across = np.sqrt(1 - z * z)
    return np.column_stack((across * np.cos(angle), across * np.sin(angle), z))


def _rates(points: Record, radius_km: float, sphere: Floats) -> Floats:
    """Collisions a second: over the sphere, the density times the expected speed inwards."""
    precision, slope, velocity_covariance = _given_position(points["spread"])
    offset = points["offset"][:, None, :]
    apart = radius_km * sphere - offset[..., :3]
    density = np.exp(-0.5 * np.einsum("tni,tni->tn", apart @ precision, apart).clip(0.0))
    density *= np.sqrt(np.abs(np.linalg.det(precision)) / math.tau**3)[:, None]
    inward = -np.einsum("tni,ni->tn", offset[..., 3:] + apart @ slope.swapaxes(1, 2), sphere)
    sigma = np.sqrt(np.einsum("tni,ni->tn", sphere @ velocity_covariance, sphere).clip(1e-30))
    ratio = inward / sigma
    speed = inward * ndtr(ratio) + sigma * np.exp(-0.5 * ratio**2) / math.sqrt(math.tau)
    return 2 * math.tau * radius_km**2 * (density * speed).mean(axis=1)
