"""The satellite's own frame: R along the position, N along the angular momentum, T = N x R."""

import math

import numpy as np

from app.astro.compiled import sampling
from app.astro.constants import Floats

AXES = ("radial", "transverse", "normal")
_NEXT, _LAST = np.array([1, 2, 0]), np.array([2, 0, 1])


def cross(a: Floats, b: Floats) -> Floats:
    """np.cross over the last axis, at a tenth of its overhead."""
    return a.take(_NEXT, -1) * b.take(_LAST, -1) - a.take(_LAST, -1) * b.take(_NEXT, -1)


def unit(vectors: Floats) -> Floats:
    scaled: Floats = vectors / np.sqrt(np.vecdot(vectors, vectors))[..., None]
    return scaled


def gcrf_to_rtn(states: Floats) -> Floats:
    """... x 3 x 3, whose rows are R, T and N."""
    axes = np.empty((*states.shape[:-1], 3, 3))
    sampling.local_axes(
        np.array(states, dtype=float, order="C").reshape(-1, 6), axes.reshape(-1, 3, 3)
    )
    return axes


def rtn_in_gcrf(vector: Floats, state: Floats) -> Floats:
    """3 x 7: a vector that is fixed in RTN, in GCRF, and then its derivative by the state.

    It is written in plain numbers, because a flight calls it at every burn.
    """
    (a, b, c), (x, y, z, u, v, w) = vector.tolist(), state.tolist()
    h = y * w - z * v, z * u - x * w, x * v - y * u
    radius, momentum = math.hypot(x, y, z), math.hypot(*h)
    r, n = (x / radius, y / radius, z / radius), [each / momentum for each in h]
    t = n[1] * r[2] - n[2] * r[1], n[2] * r[0] - n[0] * r[2], n[0] * r[1] - n[1] * r[0]
    climb = (u * r[0] + v * r[1] + w * r[2]) / momentum
    lever = radius / momentum
    # The frame turns about N by a move along T, about T by one along N, and about R as N tilts.
    parts = [
        [a, -b / radius, -c / radius, 0.0],
        [b, a / radius, c * climb, -c * lever],
        [c, 0.0, a / radius - b * climb, b * lever],
    ]
    moves = [[1, 0, 0, 0, 0, 0, 0], [0, *t, 0, 0, 0], [0, *n, 0, 0, 0], [0, 0, 0, 0, *n]]
    return np.dot(np.dot(np.array((r, t, n)).T, parts), moves)


def state_gcrf_to_rtn(state: Floats) -> Floats:
    """6 x 6: position and inertial velocity, each resolved along R, T and N."""
    matrix = np.zeros((6, 6))
    matrix[:3, :3] = matrix[3:, 3:] = gcrf_to_rtn(state)
    return matrix


def gcrf_to_tnw(states: Floats) -> Floats:
    """Rows: along the velocity, towards the inside of the turn, along the angular momentum."""
    along, normal = unit(states[..., 3:]), gcrf_to_rtn(states)[..., 2, :]
    return np.stack((along, cross(normal, along), normal), axis=-2)


def curvilinear_offset(states: Floats, references: Floats) -> Floats:
    """Height above, and arcs ahead of and beside, the reference positions."""
    local = np.einsum("...ij,...j->...i", gcrf_to_rtn(references), states[..., :3])
    distance, radius = np.linalg.norm(local, axis=-1), np.linalg.norm(references[..., :3], axis=-1)
    ahead, beside = np.arctan2(local[..., 1], local[..., 0]), np.arcsin(local[..., 2] / distance)
    return np.stack((distance - radius, radius * ahead, radius * beside), axis=-1)


def at_curvilinear_offset(offset: Floats, references: Floats) -> Floats:
    """The positions that have this `curvilinear_offset` from the references."""
    radius = np.linalg.norm(references[..., :3], axis=-1)
    ahead, beside = offset[1] / radius, offset[2] / radius
    local = np.cos(beside) * np.cos(ahead), np.cos(beside) * np.sin(ahead), np.sin(beside)
    positions: Floats = np.einsum(
        "...ij,i...->...j", gcrf_to_rtn(references), (radius + offset[0]) * np.array(local)
    )
    return positions
