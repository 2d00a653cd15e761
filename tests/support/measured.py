"""A box's quantities, measured plainly on dense samples, with none of the product's code."""

import erfa
import numpy as np
from scipy.interpolate import CubicSpline

from tests.support.orbits import MU, START

RADIUS_KM = 6378.137


def period_of(state):
    a = 1 / (2 / np.linalg.norm(state[:3]) - state[3:] @ state[3:] / MU)
    return 2 * np.pi * np.sqrt(a**3 / MU)


def earth_fixed(seconds, states, start=START):
    """Without polar motion or UT1, which move a satellite and its nominal alike."""
    day, days = start.toordinal() + 1721424.5, np.asarray(seconds) / 86400
    nodes = np.arange(np.floor(days.min(initial=0)), days.max(initial=0) + 1, 0.5)
    x, y = (np.interp(days, nodes, part) for part in erfa.xys06a(day, nodes)[:2])
    turn = erfa.rz(erfa.era00(day, days), erfa.c2ixys(x, y, 0.0))
    return np.einsum("nij,nj->ni", turn, states[:, :3])


def altitudes_km(seconds, states, start=START):
    return erfa.gc2gd(1, 1e3 * earth_fixed(seconds, states, start))[2] / 1e3


def _crossings(fixed):
    """For each crossing of the equator, its place among the samples and its longitude."""
    curve = CubicSpline(np.arange(len(fixed)), fixed)
    places = CubicSpline(np.arange(len(fixed)), fixed[:, 2]).roots(extrapolate=False)
    return places, erfa.c2s(curve(places))[0]


def _wrapped(angles):
    return (angles + np.pi) % (2 * np.pi) - np.pi


def widths(seconds, own, nominal, start=START, however_far=False):
    """The half-widths of the smallest box that holds these samples, under the request's names.

    Those on the ground are left out for a path far from the nominal, unless `however_far`.
    """
    radius, distance = (np.linalg.norm(each[:, :3], axis=1) for each in (nominal, own))
    radial, normal = nominal[:, :3] / radius[:, None], np.cross(nominal[:, :3], nominal[:, 3:])
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    x, y, z = ((own[:, :3] * axis).sum(1) for axis in (radial, np.cross(normal, radial), normal))
    found = {
        "radial_m": 1e3 * (distance - radius),
        "transverse_m": 1e3 * radius * np.unwrap(np.arctan2(y, x)),
        "normal_m": 1e3 * radius * np.arcsin(z / distance),
    }
    ours, theirs = (earth_fixed(seconds, each, start) for each in (own, nominal))
    (east, north), (its_east, its_north) = (erfa.c2s(each) for each in (ours, theirs))
    tilt_deg = np.degrees(np.arccos(abs(normal[0, 2])))
    is_near = however_far or np.abs(found["transverse_m"] / radius).max() < 100
    if tilt_deg < 60 and is_near:
        found["longitude_deg"] = np.degrees(_wrapped(east - its_east))
        found["latitude_deg"] = np.degrees(north - its_north)
    (places, longitudes), (its_places, its_longitudes) = map(_crossings, (ours, theirs))
    if however_far and len(places) > 1:  # One path may cross just outside the samples.
        apart = np.abs(places[:, None] - its_places)
        ours, theirs = np.nonzero(apart < 0.25 * np.diff(places).min())
        places, longitudes = places[ours], longitudes[ours]
        its_places, its_longitudes = its_places[theirs], its_longitudes[theirs]
    if tilt_deg > 2 and is_near and len(places) == len(its_places) > 0:
        found["ground_track_m"] = 1e3 * RADIUS_KM * _wrapped(longitudes - its_longitudes)
    return {name: np.abs(values).max() for name, values in found.items()}
