"""Encounters too long for one plane: the test for them, and the collision rate's integral.

The rate is the inward flux of probability through the hard-body sphere, with the orbits linearised
about the likeliest collision at each moment (D. T. Hall, "Expected Collision Rates for Tracked
Satellites", 2021). Its integral is the expected number of collisions, which is never below their
probability and equals it unless the objects can meet twice.
"""

import math
from typing import NamedTuple

import numpy as np

from app.astro.compiled import Record, sphere
from app.astro.compiled.encounter import FARTHEST, LEAST_VARIANCE_KM2, SETTLED
from app.astro.constants import Floats
from app.astro.encounter.pair import Pair

_PARTING_KM_S = 0.05  # Slower objects stay near enough to meet at another point of the orbit.
_LONGEST_CROSSING, _LONGEST_APPROACH = 0.02, 0.1  # Of half a period.
_WIDEST_VELOCITY_SPREAD = 0.1  # Of the relative speed.
_PROBE_SIGMAS, _WORST_PROBE_ERROR = 2.5, 0.02

_FIRST_TIMES, _MOST_TIMES, _MOST_PARTS = 65, 6000, 12
_STEP_SIGMAS = 0.25
_NEGLIGIBLE_SQUARE = 30.0  # A rise of the squared distance in sigmas that leaves 3e-7 of the rate.


class Integral(NamedTuple):
    """`peak` is the linearisation where the rate is highest. `doubt` is as `Encounter.doubt`."""

    probability: float
    peak: Record
    times: Floats
    rates: Floats
    doubt: str | None

    def span(self, negligible: float) -> tuple[float, float]:
        """Return the times before and after which the probability is under `negligible`."""
        risks = np.diff(self.times) * (self.rates[1:] + self.rates[:-1]) / 2
        ends = (np.searchsorted(np.cumsum(each), negligible) for each in (risks, risks[::-1]))
        first, last = self.times[next(ends)], self.times[-1 - next(ends)]
        return (float(first), float(last)) if first <= last else (float(self.peak["time"]),) * 2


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
    """Integrate the rate over half a period on either side of the message's closest approach.

    Faster objects part by tens of kilometres, and their next pass, half an orbit on, is another
    event with a message of its own. For them it is a quarter of a period.
    """
    parting = math.hypot(*pair.about_mean(0.0)["relative"][3:]) > _PARTING_KM_S
    reach_s = pair.half_period_s / (2 if parting else 1)
    points, relevant, resolved = _sampled(pair, radius_km, reach_s)
    times, rates = points["time"], np.zeros(len(points))
    if not relevant.any():
        return Integral(1.0, pair.about_mean(0.0), times, rates, "the covariances are too large")
    distances, own = _contact_sigmas(points, radius_km), points[relevant]
    rates[relevant] = _rates(own, distances[relevant], radius_km)
    total, nearest = float(np.trapezoid(rates, times)), float(np.nanmin(distances))
    doubt = None
    if nearest < FARTHEST:
        starts_in_contact = max(distances[0], 0.0) ** 2 < max(nearest, 0.0) ** 2 + 6
        if not resolved:
            doubt = "the covariances are too thin for the collision rate to be resolved"
        elif total > 0.1 or nearest < -2:
            doubt = "the objects may touch more than once, or stay in contact"
        elif starts_in_contact or max(rates[0], rates[-1]) * reach_s > 0.1 * total:
            doubt = "the risk goes on beyond this encounter"
    if distances[0] < 0:  # They are probably in contact already, and so never enter the sphere.
        total = 1.0
    peak = points[rates.argmax() if rates.any() else np.nanargmin(distances)]
    return Integral(min(total, 1.0), peak, times, rates, doubt)


def _principal(points: Record) -> tuple[Floats, Floats, Floats]:
    """Return the axes (rows) of each position covariance, and the sigmas and mean along them."""
    position = np.nan_to_num(points["spread"][:, :3])
    variances, axes = np.linalg.eigh(position @ position.mT)
    axes, sigmas = axes.mT[:, ::-1], np.sqrt(variances[:, ::-1].clip(0.0) + LEAST_VARIANCE_KM2)
    return axes, sigmas, np.einsum("tij,tj->ti", axes, points["offset"][:, :3])


def _contact_sigmas(points: Record, radius_km: float) -> Floats:
    """Return the Mahalanobis distance at which the two bodies touch, which is negative inside."""
    (_, sigmas, means), distances = _principal(points), np.empty(len(points))
    sphere.sigmas_to_sphere(np.ascontiguousarray(means), sigmas, float(radius_km), distances)
    return distances


def _sampled(pair: Pair, radius_km: float, reach_s: float) -> tuple[Record, np.ndarray, bool]:
    """Return linearisations that are dense wherever contact is nearly as likely as it ever gets.

    Also return which of them count, and whether they became dense enough. Contact is judged by
    the sphere and not by its centre, which a thin covariance can miss by a hundred sigmas.
    """
    points = pair.collisions_at(np.linspace(-1, 1, _FIRST_TIMES) * reach_s)
    distances = _contact_sigmas(points, radius_km).clip(0.0)
    while True:
        if np.isnan(distances).all():
            return points, np.zeros(len(points), bool), False
        best = np.nanargmin(distances)
        reach = math.sqrt(min(distances[best], FARTHEST) ** 2 + _NEGLIGIBLE_SQUARE)
        # The rate changes as the centre moves, in sigmas. A wide body blurs the detail of that.
        steps = np.linalg.norm(np.diff(points["colliding"], axis=0), axis=1)
        steps, gaps = np.maximum(steps, np.abs(np.diff(distances))), np.diff(points["time"])
        radius = radius_km / _principal(points[best : best + 1])[1][0, 2]
        finest = _STEP_SIGMAS * np.clip(radius / 2, 1, 4)
        may_count = (distances[:-1] + distances[1:]) / 2 - steps < reach
        coarse = np.flatnonzero(may_count & (steps > finest) & (gaps > 1e-7))
        if not len(coarse) or len(points) > _MOST_TIMES:
            converged = points["last_step"][distances < min(reach, FARTHEST) - 2] < 1e-2
            relevant = distances <= max(reach, distances[best])
            return points, relevant, bool(converged.all() and not len(coarse))
        parts = np.ceil(1.2 * steps[coarse] / finest).clip(2, _MOST_PARTS).astype(int)
        before = np.repeat(coarse, parts - 1)
        shares = np.concatenate([np.arange(1, count) / count for count in parts])
        added = pair.collisions_at(points["time"][before] + shares * gaps[before])
        points = np.insert(points, before + 1, added)
        distances = np.insert(distances, before + 1, _contact_sigmas(added, radius_km).clip(0.0))


def _given_position(spread: Floats) -> tuple[Floats, Floats, Floats]:
    """The position's inverse covariance, and the velocity's slope by it and covariance given it."""
    covariance = spread @ spread.swapaxes(-1, -2)
    precision = np.asarray(np.linalg.inv(covariance[..., :3, :3] + LEAST_VARIANCE_KM2 * np.eye(3)))
    slope = covariance[..., 3:, :3] @ precision
    return precision, slope, covariance[..., 3:, 3:] - slope @ covariance[..., :3, 3:]


def _rates(points: Record, distances: Floats, radius_km: float) -> Floats:
    """Return the collisions a second at each of these linearisations."""
    (axes, sigmas, means), rates = _principal(points), np.empty(len(points))
    _, slope, covariance = _given_position(points["spread"])
    velocity = axes @ points["offset"][:, 3:, None]
    motions = np.concatenate((velocity, axes @ slope @ axes.mT, axes @ covariance @ axes.mT), 2)
    sphere.inward_flux(
        np.ascontiguousarray(means), sigmas, motions, distances, float(radius_km), rates
    )
    return rates
