"""A request's `satellite` and `nominal`, as orbits in GCRF."""

import itertools
from dataclasses import replace

import numpy as np

from app.api.orbit_schema import Covariance, Satellite, Source, State
from app.astro.constants import Floats
from app.astro.ephemeris import Ephemeris, split_records
from app.astro.frames import frame_named
from app.astro.orbits import Orbit, Point, check_orbits, is_covariance
from app.astro.time import SAME_EPOCH_S, brief, parse_time, parse_times, scale_named
from app.astro.trajectory import Check
from app.errors import InvalidRequest, blame
from app.formats.odm import covariance_in_gcrf, in_gcrf
from app.formats.reading import read_orbit

_ROWS_AT_ONCE = 4096


def _converted(rows: list[State], field: str) -> tuple[Floats, Floats, bool]:
    """Epochs and states of rows that share a frame and scale, and whether it is Earth-fixed."""
    with blame(f"{field}.frame"):
        frame = frame_named(rows[0].frame)
    with blame(f"{field}.time_scale"):
        scale = scale_named(rows[0].time_scale)
    with blame(f"{field}.epoch"):
        epochs = parse_times([row.epoch for row in rows], scale)
    with blame(field):
        given = np.array([row.position_km + row.velocity_km_s for row in rows], dtype=float)
        return epochs, in_gcrf(frame, epochs, given), frame == "ITRF"


def _from_table(rows: list[State], field: str, check: Check) -> Orbit:
    parts = []
    for _, run in itertools.groupby(rows, lambda row: (row.frame, row.time_scale)):
        while alike := list(itertools.islice(run, _ROWS_AT_ONCE)):
            parts.append(_converted(alike, field))
            check()
    epochs, states, earth_fixed = zip(*parts, strict=True)
    if len(rows) == 1:
        return Orbit(Point(float(epochs[0][0]), states[0][0]), earth_fixed=earth_fixed[0])
    with blame(field):
        segments = split_records(np.concatenate(epochs), np.concatenate(states))
    return Orbit(Ephemeris(segments), earth_fixed=any(earth_fixed))


def orbit_of(source: Source, role: str, check: Check) -> Orbit:
    if source.message is not None:
        with blame(f"{role}.message"):
            return read_orbit(source.message, check)
    if source.state is not None:
        return _from_table([source.state], f"{role}.state", check)
    return _from_table(source.states or [], f"{role}.states", check)


def starting_point(satellite: Satellite, orbit: Orbit) -> Point:
    source = orbit.source
    with blame("satellite.epoch"):
        epoch = source.epoch if satellite.epoch is None else parse_time(satellite.epoch)
        if isinstance(source, Point) and abs(epoch - source.epoch) > SAME_EPOCH_S:
            raise InvalidRequest(
                f"it picks a moment from a table, OEM, OMM or TLE, but this is one state, at "
                f"{brief(source.epoch)}; remove it"
            )
    if not isinstance(source, Point):
        with blame("satellite"):
            states = source.states(np.array([epoch]))
            check_orbits(states)
        source = Point(epoch, states[0])
    if satellite.covariance is None:
        return source
    return replace(source, covariance=_covariance(satellite.covariance, source))


def _covariance(given: Covariance, point: Point) -> Floats:
    sigmas = np.array([*(given.sigma_position_m or ()), *(given.sigma_velocity_m_s or ())])
    matrix = np.diag(sigmas**2) if given.matrix_m_m_s is None else np.array(given.matrix_m_m_s)
    if not is_covariance(matrix):
        raise InvalidRequest(
            "it is not symmetric and positive semi-definite; check its order and units",
            "satellite.covariance.matrix_m_m_s",
        )
    with blame("satellite.covariance.frame"):
        return covariance_in_gcrf(matrix / 1e6, given.frame, point)
