"""Drag in an atmosphere that turns with the Earth, and its part in the variational equations."""

import math

import numpy as np
from numpy.polynomial import legendre

from app.astro.compiled import Record
from app.astro.compiled.atmosphere import log_density
from app.astro.compiled.collocation import NODES, ONCE_AT_NODES, X, interpolation
from app.astro.constants import ROTATION_RAD_S, Floats
from orbitrim_jit import kernel

# Density is the dearest part of a flight, and is smooth: a cubic holds its logarithm on a segment.
_SAMPLES = 4
_SAMPLE_X = legendre.leggauss(_SAMPLES)[0]
_TO_SAMPLES, _TO_NODES = interpolation(X, _SAMPLE_X), interpolation(_SAMPLE_X, X)

DRAG = np.dtype(
    [
        ("fixed", float, (NODES, 3)),  # The nodes in ITRF.
        ("density", float, (NODES, 4)),  # Its logarithm, and the gradient of that in ITRF.
        ("velocity", float, (NODES, 3)),
        ("wind", float, 3),  # The velocity through the air.
        ("damping", float, (NODES, 3, 3)),  # The force's derivative by the velocity.
    ]
)


@kernel
def find_densities(
    drag: Record, segment: Record, around: Record, air: Record, weather: Floats, epoch: float
) -> None:
    for node in range(NODES):
        for i in range(3):
            drag.fixed[node, i] = 0.0
            for j in range(3):
                drag.fixed[node, i] += around.to_itrf[node, i, j] * segment.position[node, j]
        for i in range(4):
            drag.density[node, i] = 0.0
    for sample in range(_SAMPLES):
        x, y, z = 0.0, 0.0, 0.0
        for node in range(NODES):
            x += _TO_SAMPLES[sample, node] * drag.fixed[node, 0]
            y += _TO_SAMPLES[sample, node] * drag.fixed[node, 1]
            z += _TO_SAMPLES[sample, node] * drag.fixed[node, 2]
        found = log_density(air, weather, epoch + segment.half * (_SAMPLE_X[sample] + 1), x, y, z)
        for node in range(NODES):
            for i in range(4):
                drag.density[node, i] += _TO_NODES[node, sample] * found[i]


@kernel
def find_velocities(drag: Record, segment: Record, state: Floats) -> None:
    for node in range(NODES):
        for i in range(3):
            total = 0.0
            for other in range(NODES):
                total += ONCE_AT_NODES[node, other] * segment.force[other, i]
            drag.velocity[node, i] = state[3 + i] + segment.half * total


@kernel
def add_drag(drag: Record, segment: Record, around: Record, m2_kg: float) -> None:
    """Add the force to `segment.bias` and its gradient to `segment.slope`."""
    wind, room = drag.wind, segment.room
    for node in range(NODES):
        axes, position, speed = around.to_itrf[node], segment.position[node], 0.0
        for i in range(3):
            j, k = (i + 1) % 3, (i + 2) % 3
            wind[i] = drag.velocity[node, i] - ROTATION_RAD_S * (
                axes[2, j] * position[k] - axes[2, k] * position[j]
            )
            speed += wind[i] * wind[i]
            room[i] = 0.0
            for j in range(3):
                room[i] += axes[j, i] * drag.density[node, 1 + j]
        braking = -500.0 * m2_kg * math.exp(drag.density[node, 0]) * math.sqrt(speed)
        damping = drag.damping[node]
        for i in range(3):
            segment.bias[node, i] += braking * wind[i]
            for j in range(3):
                damping[i, j] = braking * (wind[i] * wind[j] / speed + (1.0 if i == j else 0.0))
            for j in range(3):
                k, last = (j + 1) % 3, (j + 2) % 3
                turned = damping[i, k] * axes[2, last] - damping[i, last] * axes[2, k]
                segment.slope[node, i, j] += braking * wind[i] * room[j] - ROTATION_RAD_S * turned


@kernel
def damp_variations(drag: Record, segment: Record) -> None:
    """Add the force's dependence on velocity to the solved variations. It is so weak that what it
    does to the positions within the segment need not be fed back."""
    second, velocity = segment.variations[2], drag.velocity
    for c in range(6):
        for node in range(NODES):
            for i in range(3):
                total = 0.0
                for other in range(NODES):
                    total += ONCE_AT_NODES[node, other] * second[other, 3 * c + i]
                velocity[node, i] = segment.half * total + (1.0 if c == 3 + i else 0.0)
        for node in range(NODES):
            for i in range(3):
                for j in range(3):
                    second[node, 3 * c + i] += drag.damping[node, i, j] * velocity[node, j]
