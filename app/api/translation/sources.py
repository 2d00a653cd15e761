"""A request's `satellite` and `nominal`, as orbits in GCRF."""

import itertools
import math
from dataclasses import replace

import numpy as np

from app.api.schemas.orbits import Covariance, Elements, Nominal, Satellite, Source, State
from app.api.translation.times import is_relative, time_of, times_of
from app.astro.classical import Classical, mean_anomaly
from app.astro.constants import RADIUS_KM, Floats
from app.astro.elements import equator_for, equinoctial
from app.astro.ephemeris import Ephemeris, split_records
from app.astro.frames import EARTH_FIXED, frame_named, to_gcrf
from app.astro.geostationary import KEPLER_RADIUS_KM, Geostationary
from app.astro.orbits import Orbit, Point, check_orbits, is_covariance
from app.astro.shifting import state_with_mean
from app.astro.time import SAME_EPOCH_S, brief, scale_named
from app.astro.trajectory import Check, ForceModel
from app.astro.zonal import OBLATE, TWO_BODY
from app.errors import InvalidRequest, blame
from app.formats.choosing import Wanted
from app.formats.odm import covariance_in_gcrf
from app.formats.packing import MOST_BYTES
from app.formats.reading import read_orbit
from app.formats.state_table import in_gcrf
from app.planning.setup.reference import refusing_a_fall

_ROWS_AT_ONCE = 4096
_FARTHEST_KM = 1.5e6


def _converted(rows: list[State], field: str, origin: float | None) -> tuple[Floats, Floats, bool]:
    """Epochs and states of rows that share a frame and scale, and whether it is Earth-fixed."""
    with blame(f"{field}.frame"):
        frame = frame_named(rows[0].frame)
    with blame(f"{field}.time_scale"):
        scale = scale_named(rows[0].time_scale)
    with blame(f"{field}.epoch"):
        epochs = times_of([row.epoch for row in rows], origin, scale)
    with blame(field):
        given = np.array([row.position_km + row.velocity_km_s for row in rows], dtype=float)
        return epochs, in_gcrf(frame, epochs, given), frame in EARTH_FIXED


def _from_table(rows: list[State], field: str, check: Check, origin: float | None) -> Orbit:
    parts = []
    for _, run in itertools.groupby(rows, lambda row: (row.frame, row.time_scale)):
        while alike := list(itertools.islice(run, _ROWS_AT_ONCE)):
            parts.append(_converted(alike, field, origin))
            check()
    epochs, states, earth_fixed = zip(*parts, strict=True)
    if len(rows) == 1:
        return Orbit(Point(float(epochs[0][0]), states[0][0]), earth_fixed=earth_fixed[0])
    with blame(field):
        segments = split_records(np.concatenate(epochs), np.concatenate(states))
    return Orbit(Ephemeris(segments), earth_fixed=any(earth_fixed))


def _keplerian(given: Elements, field: str, origin: float | None) -> Point:
    """The state that has these elements as its osculating ones."""
    with blame(f"{field}.frame"):
        frame = frame_named(given.frame)
        if frame in EARTH_FIXED:
            raise InvalidRequest("elements need axes that do not turn; use TOD, GCRF or the like")
    with blame(f"{field}.time_scale"):
        scale = scale_named(given.time_scale)
    with blame(f"{field}.epoch"):
        epochs = times_of([given.epoch], origin, scale)
    a_km, e = given.a_km, given.eccentricity
    if a_km * (1 + e) > _FARTHEST_KM:
        cause = f"{a_km:.4g} is evidently in metres, or too far from the Earth; give it in km"
        raise InvalidRequest(cause, f"{field}.a_km")
    if (height_km := a_km * (1 - e) - RADIUS_KM) < 0:
        raise InvalidRequest(
            f"with this eccentricity the perigee is {-height_km:,.0f} km under the ground; give "
            "the semi-major axis from the Earth's centre, not an altitude",
            f"{field}.a_km",
        )
    anomaly = math.radians(given.mean_anomaly_deg or 0.0)
    if given.true_anomaly_deg is not None:
        anomaly = mean_anomaly(math.radians(given.true_anomaly_deg), e)
    angles = np.radians([given.inclination_deg, given.node_deg, given.perigee_deg]).tolist()
    state = Classical(a_km, e, angles[0], angles[1], angles[2], anomaly).state()
    return Point(float(epochs[0]), to_gcrf(frame, epochs, state[None], epochs[0])[0])


def _from_elements(
    given: Elements, field: str, model: ForceModel, check: Check, origin: float | None
) -> Orbit:
    point = _keplerian(given, field, origin)
    if given.kind == "osculating":
        return Orbit(point)
    equator = equator_for(point.epoch, point.state)
    with blame(field), refusing_a_fall():
        mean = equinoctial(point.state, equator)
        return Orbit(Point(point.epoch, state_with_mean(mean, model, point.epoch, equator, check)))


def wanted_satellite(satellite: Satellite) -> Wanted:
    """Without a date, a history gives its newest element set."""
    given = satellite.epoch
    epoch = math.inf if given is None or is_relative(given) else time_of(given, "satellite.epoch")
    return Wanted(satellite.object, (satellite.name or "",), epoch)


def wanted_nominal(
    nominal: Source | None, satellite: Orbit, name: str | None, epoch: float
) -> Wanted:
    """Unless another is named, a catalogue gives the satellite's own object."""
    labels = (str(satellite.catalogue_number or ""), satellite.object_id, satellite.name, name)
    hints = tuple(label for label in labels if label and label != Orbit.name)
    return Wanted(nominal.object if nominal else None, hints, epoch)


def orbit_of(
    source: Source,
    role: str,
    check: Check,
    wanted: Wanted | None = None,
    most_bytes: int = MOST_BYTES,
    origin: float | None = None,
) -> Orbit:
    """`origin` is the satellite's epoch, from which a nominal's times may count."""
    if source.message is not None:
        with blame(f"{role}.message"):
            return read_orbit(source.message, check, wanted or Wanted(source.object), most_bytes)
    if source.elements is not None:
        return _from_elements(source.elements, f"{role}.elements", OBLATE, check, origin)
    if source.state is not None:
        return _from_table([source.state], f"{role}.state", check, origin)
    return _from_table(source.states or [], f"{role}.states", check, origin)


def nominal_of(
    nominal: Nominal | None, start: Point, check: Check, wanted: Wanted, most_bytes: int
) -> Orbit:
    """Without one, it is the satellite itself, with the burns that it already has."""
    if nominal is None:
        return Orbit(start)
    if nominal.geostationary is not None:
        slot = Geostationary(start.epoch, nominal.geostationary.longitude_deg)
        return Orbit(slot, earth_fixed=True)
    return orbit_of(nominal, "nominal", check, wanted, most_bytes, start.epoch)


def in_model(
    source: Source,
    role: str,
    orbit: Orbit,
    model: ForceModel,
    check: Check,
    origin: float | None = None,
) -> Orbit:
    """Mean elements and a slot's height depend on the forces. They are first read under J2."""
    if source.elements is not None:
        return _from_elements(source.elements, f"{role}.elements", model, check, origin)
    if isinstance(orbit.source, Geostationary) and model == TWO_BODY:
        return replace(orbit, source=replace(orbit.source, radius_km=KEPLER_RADIUS_KM))
    return orbit


def starting_point(satellite: Satellite, orbit: Orbit) -> Point:
    source = orbit.source
    with blame("satellite.epoch"):
        given = "+0s" if satellite.epoch is None else satellite.epoch
        epoch = time_of(given, "satellite.epoch", source.epoch)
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
