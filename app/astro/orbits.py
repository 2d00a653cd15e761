"""An orbit as an operator gives it: one state, an ephemeris or an element set."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from app.astro.burns import Burn
from app.astro.constants import MU_KM3_S2, Floats
from app.astro.local import cross
from app.astro.trajectory import altitude_km
from app.errors import InvalidRequest
from app.notices import Notice

_FARTHEST_KM = 1.5e6  # The Earth's Hill sphere.
_FASTEST_KM_S = 50.0
_NEAREST_M = 6.35e6  # The Earth's polar radius.


@dataclass(frozen=True)
class Point:
    """One state, its covariance (km and km/s, in GCRF), and burns that are already planned."""

    epoch: float
    state: Floats
    covariance: Floats | None = None
    burns: tuple[Burn, ...] = ()


class Path(Protocol):
    """An orbit that gives its own states, without a force model."""

    @property
    def epoch(self) -> float:
        """The moment that it stands for, unless another is picked."""

    def states(self, epochs: Floats) -> Floats:
        """Raises `InvalidRequest` for an epoch at which it cannot give a trustworthy state."""


@dataclass(frozen=True)
class Orbit:
    source: Point | Path
    name: str = "UNKNOWN"
    object_id: str = "UNKNOWN"
    earth_fixed: bool = False  # Whether reading it took the Earth-orientation table.
    notices: tuple[Notice, ...] = ()
    catalogue_number: int | None = None
    format: str = ""  # Of the file that it was read from, as is `frame`. Its states are in GCRF.
    frame: str = "GCRF"
    spacecraft: Mapping[str, float] = field(default_factory=dict)  # By the OPM's keywords.


def check_units(states: Floats) -> None:
    """Refuse n x 6 states, in any frame, whose size is that of metres."""
    position, velocity = np.abs(states[:, :3]).max(), np.abs(states[:, 3:]).max()
    if position > _FARTHEST_KM:
        in_metres = f"a position of {position:.4g} is evidently in metres"
        too_far = f"too far from the Earth; orbits are planned within {_FARTHEST_KM:,.0f} km"
        if np.linalg.norm(states[:, :3], axis=1).max() < _NEAREST_M:
            raise InvalidRequest(f"a position of {position:.4g} km is {too_far}")
        if velocity < _FASTEST_KM_S:
            raise InvalidRequest(f"{in_metres}, so give it in km, or else it is {too_far}")
        raise InvalidRequest(f"{in_metres}; give it in km")
    if velocity > _FASTEST_KM_S:
        raise InvalidRequest(
            f"a velocity of {velocity:.4g} is evidently in metres per second; give it in km/s"
        )


def check_orbits(states: Floats) -> None:
    """Refuse n x 6 GCRF states that are not those of an Earth satellite."""
    radius = np.linalg.norm(states[:, :3], axis=1)
    if radius.min() < 1 or altitude_km(states[:, :3]).min() < 0:
        raise InvalidRequest(
            f"the position is inside the Earth, {radius.min():.1f} km from its centre; "
            "give it in km from the centre, not as an altitude"
        )
    speed = np.linalg.norm(states[:, 3:], axis=1)
    limit = np.sqrt(2 * MU_KM3_S2 * (1 / radius - 1 / (2 * _FARTHEST_KM)))
    worst = int(np.argmax(speed - limit))
    if speed[worst] >= limit[worst]:
        raise InvalidRequest(
            f"the state is on an escape path: {speed[worst]:.3f} km/s, where "
            f"{limit[worst]:.3f} km/s leaves the Earth; check the velocity and its frame"
        )
    if np.linalg.norm(cross(states[:, :3], states[:, 3:]), axis=1).min() < math.sqrt(
        MU_KM3_S2 * 100
    ):
        raise InvalidRequest(
            "the state falls almost straight into the Earth; check the velocity and its frame"
        )


def is_covariance(matrix: Floats) -> bool:
    """Symmetric and positive semi-definite, to the rounding of a printed one."""
    variances = np.diag(matrix)
    if variances.min() < 0:
        return False
    sigmas = np.sqrt(np.maximum(variances, 1e-60))
    correlation = matrix / np.outer(sigmas, sigmas)
    symmetric = np.abs(correlation - correlation.T).max() < 1e-6
    return bool(symmetric and np.linalg.eigvalsh(correlation)[0] > -1e-5)
