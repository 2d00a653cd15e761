"""What an OPM, OEM or OMM means, once its syntax is read."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from sgp4.api import WGS72, Satrec

from app.astro.burns import Burn
from app.astro.constants import DAY_S, Floats
from app.astro.element_set import ElementSet
from app.astro.ephemeris import Ephemeris, Segment, split_records
from app.astro.frames import frame_named, state_to_gcrf_matrix, to_gcrf
from app.astro.local import gcrf_to_tnw, state_gcrf_to_rtn
from app.astro.orbits import Orbit, Point, check_orbits, check_units, is_covariance
from app.astro.time import JD_ORIGIN, brief, parse_times, scale_named, utc_calendar
from app.astro.trajectory import Check
from app.errors import InvalidRequest, quoted
from app.formats.keywords import Entry, Section
from app.formats.ndm_xml import STATE_KEYS, STATE_UNITS
from app.formats.text import one_line
from app.notices import Notice

_LOCAL_FRAMES: dict[str, Literal["RTN", "TNW"]] = {
    **dict.fromkeys(("RTN", "RSW", "RIC", "QSW", "RSW_INERTIAL"), "RTN"),
    **dict.fromkeys(("TNW", "TNW_INERTIAL"), "TNW"),
}
_SGP4_ORIGIN_JD = 2433281.5
_MOST_MANOEUVRES = 100


class _Axes(NamedTuple):
    scale: str
    frame: str
    frozen_at: float | None


def _axes(section: Section) -> _Axes:
    centre = section.need("CENTER_NAME").value
    if centre.upper() != "EARTH":
        raise InvalidRequest(
            f"the centre (CENTER_NAME) is {quoted(centre)}; only orbits about the Earth are planned"
        )
    scale = scale_named(section.need("TIME_SYSTEM").value)
    frozen = section.find("REF_FRAME_EPOCH")
    frame = frame_named(section.need("REF_FRAME").value)
    return _Axes(scale, frame, frozen.time(scale) if frozen else None)


def in_gcrf(frame: str, epochs: Floats, states: Floats, frozen_at: float | None = None) -> Floats:
    """n x 6 states as a user gives them, checked and converted."""
    check_units(states)
    converted = to_gcrf(frame, epochs, states, frozen_at)
    check_orbits(converted)
    return converted


def covariance_in_gcrf(
    matrix: Floats, frame_name: str, point: Point, frozen_at: float | None = None
) -> Floats:
    local = _LOCAL_FRAMES.get(frame_name.strip().upper())
    if local is None:
        turn = state_to_gcrf_matrix(frame_named(frame_name), point.epoch, frozen_at)
    elif local == "RTN":
        turn = state_gcrf_to_rtn(point.state).T
    else:
        turn = np.kron(np.eye(2), gcrf_to_tnw(point.state)).T.astype(float)
    return turn @ matrix @ turn.T


def _covariance(section: Section, axes: _Axes, point: Point) -> Floats | None:
    keys = {(i, j): f"C{STATE_KEYS[i]}_{STATE_KEYS[j]}" for i in range(6) for j in range(i + 1)}
    if not any(section.find(key) for key in keys.values()):
        return None
    matrix = np.empty((6, 6))
    for (i, j), key in keys.items():
        unit = ("km**2", "km**2/s", "km**2/s**2")[i // 3 + j // 3]
        matrix[i, j] = matrix[j, i] = section.need(key).number(unit)
    frame = section.text("COV_REF_FRAME", axes.frame)
    return covariance_in_gcrf(matrix, frame, point, axes.frozen_at)


def _manoeuvre(block: Section, axes: _Axes, mass_kg: float) -> Burn:
    ignition = block.need("MAN_EPOCH_IGNITION").time(axes.scale)
    duration_s = block.need("MAN_DURATION").number("s")
    dv = np.array([block.need(f"MAN_DV_{axis}").number("km/s") for axis in "123"])
    if not 0 <= duration_s <= 100 * DAY_S or np.abs(dv).max() > 20:
        raise InvalidRequest(
            f"the manoeuvre at {brief(ignition)} has an impossible duration or size; "
            "give MAN_DURATION in s and MAN_DV in km/s"
        )
    used = block.find("MAN_DELTA_MASS")
    propellant_kg = abs(used.number("kg")) if used else 0.0
    share = propellant_kg / mass_kg if propellant_kg < mass_kg else 0.0
    name = block.need("MAN_REF_FRAME").value
    local = _LOCAL_FRAMES.get(name.upper())
    if local is None:
        turn = state_to_gcrf_matrix(frame_named(name), ignition + duration_s / 2, axes.frozen_at)
        dv = turn[3:, 3:] @ dv
    return Burn(ignition, dv, local or "GCRF", duration_s, propellant_kg, share)


def _manoeuvres(section: Section, axes: _Axes) -> list[Burn]:
    """A keyword that its block already has starts the next block."""
    blocks: list[dict[str, Entry]] = []
    for entry in section.entries:
        if entry.key.startswith("MAN_"):
            if not blocks or entry.key in blocks[-1]:
                blocks.append({})
            blocks[-1][entry.key] = entry
    if len(blocks) > _MOST_MANOEUVRES:
        raise InvalidRequest(f"the OPM has over {_MOST_MANOEUVRES} manoeuvres; give an OEM instead")
    mass = section.find("MASS")
    mass_kg, burns = mass.number("kg") if mass else 0.0, []
    for number, block in enumerate(blocks, 1):
        burns.append(_manoeuvre(Section(f"manoeuvre {number}", [*block.values()]), axes, mass_kg))
        mass_kg -= burns[-1].propellant_kg
    return burns


def _read_opm(section: Section, axes: _Axes) -> Orbit:
    epoch = section.need("EPOCH").time(axes.scale)
    given = np.array([list(map(Entry.number, map(section.need, STATE_KEYS), STATE_UNITS))])
    point = Point(epoch, in_gcrf(axes.frame, np.array([epoch]), given, axes.frozen_at)[0])
    covariance, notices = _covariance(section, axes, point), []
    if covariance is not None and not is_covariance(covariance):
        message = "The OPM's covariance is not positive semi-definite, so it is not used."
        covariance, notices = None, [Notice("covariance_ignored", message)]
    burns = tuple(_manoeuvres(section, axes))
    return Orbit(replace(point, covariance=covariance, burns=burns), notices=tuple(notices))


def _read_segments(section: Section, axes: _Axes, check: Check) -> list[Segment]:
    if not section.epochs:
        raise InvalidRequest("a segment of the OEM has no records; check for a cut-off file")
    times, states = [], []
    for first in range(0, len(section.epochs), 4096):
        check()
        times.append(parse_times(section.epochs[first : first + 4096], axes.scale))
        given = np.reshape(section.numbers[6 * first : 6 * (first + 4096)], (-1, 6))
        states.append(in_gcrf(axes.frame, times[-1], given, axes.frozen_at))
    start = section.find("USEABLE_START_TIME", "USABLE_START_TIME")
    stop = section.find("USEABLE_STOP_TIME", "USABLE_STOP_TIME")
    span = (
        start.time(axes.scale) if start else -math.inf,
        stop.time(axes.scale) if stop else math.inf,
    )
    return split_records(np.concatenate(times), np.concatenate(states), *span)


def _ends_early(section: Section, axes: _Axes) -> Iterator[Notice]:
    """Warn if a record or more is missing. A stop time that cannot be read promises nothing."""
    with contextlib.suppress(InvalidRequest):
        stated = section.find("USEABLE_STOP_TIME", "USABLE_STOP_TIME") or section.need("STOP_TIME")
        stop, times = stated.time(axes.scale), parse_times(section.epochs[-2:], axes.scale)
        if stop - times[-1] > max(0.99 * (times[-1] - times[0]), 1.0):
            yield Notice(
                "ephemeris_ends_early",
                f"The OEM's records end at {brief(times[-1])}, but its {stated.key} is "
                f"{brief(stop)}. It may have been cut off; fetch it again.",
            )


def _read_omm(section: Section, axes: _Axes) -> Orbit:
    theory, kind = section.need("MEAN_ELEMENT_THEORY").value, section.text("EPHEMERIS_TYPE", "0")
    if theory.upper() not in ("SGP4", "SGP/SGP4", "SDP4", "TLE") or kind == "4":
        raise InvalidRequest(
            f"the mean-element theory {quoted('SGP4-XP' if kind == '4' else theory)} is not "
            "supported; give SGP4 elements, or an OPM or OEM made from these"
        )
    if axes.frame != "TEME":
        raise InvalidRequest(f"SGP4 elements are in TEME, not {axes.frame}; correct REF_FRAME")
    calendar_s = utc_calendar(np.array([section.need("EPOCH").time(axes.scale)]))[0][0]
    inclination, node, perigee, anomaly = (
        math.radians(section.need(key).number("deg"))
        for key in ("INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY")
    )
    eccentricity = section.need("ECCENTRICITY").number()
    motion = section.need("MEAN_MOTION").number("rev/day")
    if not (0 <= eccentricity < 1 and 0.01 < motion < 20 and 0 <= inclination <= math.pi):
        raise InvalidRequest(
            "the elements are not an Earth orbit; ECCENTRICITY is from 0 to 1, INCLINATION from "
            "0 to 180 deg and MEAN_MOTION in rev/day"
        )
    record = Satrec()
    record.sgp4init(
        WGS72, "i", 0, JD_ORIGIN - _SGP4_ORIGIN_JD + calendar_s / DAY_S,
        section.need("BSTAR").number("1/er"), 0.0, 0.0,
        eccentricity, perigee, inclination, anomaly, motion * 2 * math.pi / 1440, node,
    )  # fmt: skip
    catalogue = section.text("NORAD_CAT_ID", "")
    number = int(catalogue) if catalogue.isdecimal() and len(catalogue) < 10 else None
    return Orbit(ElementSet(record), catalogue_number=number)


def interpret(sections: Sequence[Section], check: Check) -> Orbit:
    if not sections or sections[0].kind not in ("OPM", "OEM", "OMM"):
        found = f"a CCSDS {sections[0].kind}" if sections else "no CCSDS message with a segment"
        raise InvalidRequest(f"this holds {found}; give an OPM, OEM, OMM or TLE")
    first = sections[0]
    objects = {
        (part.kind, part.text("OBJECT_NAME", "").upper(), part.text("OBJECT_ID", "").upper())
        for part in sections
    }
    if len(objects) > 1 or (len(sections) > 1 and first.kind != "OEM"):
        count = len(objects) if first.kind == "OEM" else len(sections)
        raise InvalidRequest(
            f"this holds several objects or messages ({count}); keep the one needed"
        )
    axes = [_axes(section) for section in sections]
    if first.kind == "OEM":
        segments = [
            s for pair in zip(sections, axes, strict=True) for s in _read_segments(*pair, check)
        ]
        if not segments:
            raise InvalidRequest("no record lies in the usable span; correct the USEABLE times")
        early = [each for pair in zip(sections, axes, strict=True) for each in _ends_early(*pair)]
        segments.sort(key=lambda segment: segment.start)
        orbit = Orbit(Ephemeris(segments), notices=tuple(early[-1:]))
    else:
        orbit = (_read_opm if first.kind == "OPM" else _read_omm)(first, axes[0])
    return replace(
        orbit,
        name=one_line(first.text("OBJECT_NAME", "")) or orbit.name,
        object_id=one_line(first.text("OBJECT_ID", "")) or orbit.object_id,
        earth_fixed=any(each.frame == "ITRF" for each in axes),
    )
