"""The satellite's own frame: R along the position, N along the angular momentum, T = N x R."""

import numpy as np

from app.astro.constants import Floats

AXES = ("radial", "transverse", "normal")
_NEXT, _LAST = np.array([1, 2, 0]), np.array([2, 0, 1])


def cross(a: Floats, b: Floats) -> Floats:
    """np.cross over the last axis, at a tenth of its overhead."""
    return a.take(_NEXT, -1) * b.take(_LAST, -1) - a.take(_LAST, -1) * b.take(_NEXT, -1)


def unit(vectors: Floats) -> Floats:
    scaled: Floats = vectors / np.sqrt((vectors * vectors).sum(axis=-1, keepdims=True))
    return scaled


def gcrf_to_rtn(states: Floats) -> Floats:
    """... x 3 x 3, whose rows are R, T and N."""
    radial = unit(states[..., :3])
    normal = unit(cross(radial, states[..., 3:]))
    return np.stack((radial, cross(normal, radial), normal), axis=-2)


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
