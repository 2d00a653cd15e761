"""An object's covariance in a CDM: read, and repaired or refused if it is not a covariance."""

import numpy as np

from app.astro.constants import RADIUS_KM, Floats
from app.errors import InvalidRequest
from app.formats.keywords import Section
from app.notices import Notice

_AXES = ("R", "T", "N", "RDOT", "TDOT", "NDOT")
_UNITS = ("m**2", "m**2/s", "m**2/s**2")
_LARGEST_SIGMAS = (1e3 * RADIUS_KM,) * 3 + (1e4,) * 3  # In m and m/s.
# Negative eigenvalues of the correlations: what arithmetic leaves, and the most that rounding can.
_NOISE, _WORST_REPAIRED = 1e-10, 0.01


def read_covariance(section: Section) -> tuple[Floats, list[Notice]]:
    """Return the object's 6 x 6 covariance in its RTN frame, in km and km/s, and any warnings."""
    matrix = np.empty((6, 6))
    for i, row in enumerate(_AXES):
        for j, column in enumerate(_AXES[: i + 1]):
            entry = section.need(f"C{row}_{column}")
            matrix[i, j] = matrix[j, i] = entry.number(_UNITS[i // 3 + j // 3])
        if matrix[i, i] < 0:
            raise InvalidRequest(f"{entry.where}: a variance cannot be negative; correct it")
        if matrix[i, i] >= _LARGEST_SIGMAS[i] ** 2:
            raise InvalidRequest(
                f"{entry.where}: a variance as large as the orbit stands for an unknown "
                "covariance, and gives no probability; ask for a message with a calculated one"
            )
    if not matrix[:3].any():
        said = f"The {section.kind} has no covariance, so its position is taken as exact."
        return matrix / 1e6, [Notice("covariance_missing", said)]
    repaired, notices = _repaired(matrix, section.kind)
    return repaired / 1e6, notices


def _repaired(matrix: Floats, whose: str) -> tuple[Floats, list[Notice]]:
    """Make the matrix positive semi-definite by adding variance. A sound position block is kept."""
    sigmas = np.sqrt(np.diag(matrix)).clip(1e-9)
    scale = np.outer(sigmas, sigmas)
    correlations = matrix / scale
    if np.linalg.eigvalsh(correlations)[0] > -_NOISE:
        return matrix, []
    least = np.linalg.eigvalsh(correlations[:3, :3])[0]
    if least < -_WORST_REPAIRED:
        raise InvalidRequest(
            f"the position covariance of the {whose} is far from positive definite (its "
            f"correlations have an eigenvalue of {least:.2g}); check CR_R to CN_N, or ask for a "
            "new message"
        )
    position, mixed = _reflected(correlations[:3, :3]), correlations[3:, :3]
    explained = mixed @ np.linalg.solve(position, mixed.T)
    velocity = explained + _reflected(correlations[3:, 3:] - explained)
    repaired = np.block([[position, mixed.T], [mixed, velocity]]) * scale
    if np.diag(repaired)[3:].max() >= _LARGEST_SIGMAS[3] ** 2:
        raise InvalidRequest(
            f"the velocity covariance of the {whose} is far from positive definite; check "
            "CRDOT_R to CNDOT_NDOT, or ask for a new message"
        )
    part = "position" if least < -_NOISE else "velocity"
    said = (
        f"The covariance of the {whose} is not positive definite in its {part} terms. Its "
        "negative variances were made positive, so the probabilities may differ from the issuer's."
    )
    return repaired, [Notice("covariance_repaired", said)]


def _reflected(matrix: Floats) -> Floats:
    """Make each negative eigenvalue positive, since it shows an error of at least its size."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.abs(values).clip(_NOISE)) @ vectors.T
