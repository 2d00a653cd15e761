"""A Gaussian relative state and the hard-body sphere: how far apart, and the flux through it.

Everything is in the principal axes of the position's covariance, the longest first. A thin
covariance touches only small patches of the sphere, so the quadrature is confined to those.
"""

import math

import numpy as np

from app.astro.constants import Floats
from orbitrim_jit import entry, kernel

_NEGLIGIBLE_SQUARE = 20.0  # A rise in squared standard deviations that leaves 5e-5 of the density.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2


@entry
def sigmas_to_sphere(means: Floats, sigmas: Floats, radius: float, out: Floats) -> None:
    """Write the Mahalanobis distance from each mean to the sphere, which is negative inside it.

    The nearest point is mean / (1 + k sigma^2), for the k that puts it on the sphere. Inside, the
    distance is only a lower bound: the depth over the longest standard deviation.
    """
    for t in range(len(out)):
        mean, sigma = means[t], sigmas[t]
        length = math.sqrt(mean[0] ** 2 + mean[1] ** 2 + mean[2] ** 2)
        out[t] = (length - radius) / sigma[0]
        low, high = out[t] / radius / sigma[0], out[t] * sigma[0] / radius / sigma[2] ** 2
        for _ in range(40 if length > radius else 0):
            k, squared, distance = math.sqrt(low * high), 0.0, 0.0
            for i in range(3):
                nearest = mean[i] / (1 + k * sigma[i] ** 2)
                squared, distance = squared + nearest**2, distance + (k * sigma[i] * nearest) ** 2
            low, high = (k, high) if squared > radius**2 else (low, k)
            out[t] = math.sqrt(distance)


@kernel
def _angle(length: float, radius: float) -> float:
    return math.asin(min(max(length / radius, 0.0), 1.0))


@kernel
def _octant(
    mean: Floats, sigma: Floats, motion: Floats, radius: float, reach: float, signs: int
) -> float:
    """Return the flux through the part of one octant within `reach` standard deviations."""
    sx, sy, sz = 1.0 - 2 * (signs & 1), 1.0 - (signs & 2), 1.0 - (signs & 4) / 2
    x0, x1 = sx * mean[0] - reach * sigma[0], sx * mean[0] + reach * sigma[0]
    y0, y1 = sy * mean[1] - reach * sigma[1], sy * mean[1] + reach * sigma[1]
    z0, z1 = sz * mean[2] - reach * sigma[2], sz * mean[2] + reach * sigma[2]
    nearest, farthest = math.hypot(max(x0, 0.0), max(y0, 0.0)), math.hypot(x1, y1)
    low = max(_angle(z0, radius), math.pi / 2 - _angle(farthest, radius))
    high = min(_angle(z1, radius), math.pi / 2 - _angle(nearest, radius))
    total = 0.0
    for i in range(len(_NODES) if min(x1, y1, high - low) > 0 else 0):
        latitude = low + (high - low) * _NODES[i]
        c, nz = math.cos(latitude), sz * math.sin(latitude)
        first = max(_angle(y0, radius * c), math.pi / 2 - _angle(x1, radius * c))
        last = min(_angle(y1, radius * c), math.pi / 2 - _angle(x0, radius * c))
        for j in range(len(_NODES) if last > first else 0):
            longitude = first + (last - first) * _NODES[j]
            normal = sx * c * math.cos(longitude), sy * c * math.sin(longitude), nz
            area = radius**2 * c * (high - low) * _WEIGHTS[i] * (last - first) * _WEIGHTS[j]
            total += area * _flux_density(mean, sigma, motion, radius, normal)
    return total


@kernel
def _flux_density(
    mean: Floats, sigma: Floats, motion: Floats, radius: float, normal: tuple[float, float, float]
) -> float:
    """Return the density at one point of the sphere, times the expected speed inwards there."""
    squared = inward = variance = 0.0
    for i in range(3):
        apart = radius * normal[i] - mean[i]
        squared, inward = squared + (apart / sigma[i]) ** 2, inward - normal[i] * motion[i, 0]
        for j in range(3):
            inward -= normal[j] * motion[j, 1 + i] * apart
            variance += normal[i] * motion[i, 4 + j] * normal[j]
    spread = math.sqrt(max(variance, 1e-30))
    ratio = inward / spread
    speed = inward * math.erfc(-ratio / math.sqrt(2)) / 2
    speed += spread * math.exp(-0.5 * ratio**2) / math.sqrt(math.tau)
    return speed * math.exp(-0.5 * squared) / (sigma[0] * sigma[1] * sigma[2] * math.tau**1.5)


@entry
def inward_flux(
    means: Floats, sigmas: Floats, motions: Floats, distances: Floats, radius: float, out: Floats
) -> None:
    """Write the collision rate of each Gaussian, whose `distances` are from `sigmas_to_sphere`.

    Each of `motions` is 3 x 7: the mean velocity, its slope by the position, and its covariance
    given the position.
    """
    for t in range(len(out)):
        reach, out[t] = math.sqrt(max(distances[t], 0.0) ** 2 + _NEGLIGIBLE_SQUARE), 0.0
        for signs in range(8):
            out[t] += _octant(means[t], sigmas[t], motions[t], radius, reach, signs)
