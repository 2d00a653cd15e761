"""What an OPM, OEM or OMM means, once its syntax is read."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from sgp4.api import WGS72, Satrec

from app.astro.burns import Burn
from app.astro.constants import DAY_S, Floats
from app.astro.element_set import ElementSet
from app.astro.ephemeris import Segment
from app.astro.frames import EARTH_FIXED, frame_named, state_to_gcrf_matrix
from app.astro.orbits import Orbit, Point, is_covariance
from app.astro.time import SGP4_ORIGIN, brief, parse_times, scale_named, utc_calendar
from app.astro.trajectory import Check
from app.errors import InvalidRequest, quoted
from app.formats.keywords import Entry, Section
from app.formats.local_frames import LocalFrame, local_or_fixed_frame
from app.formats.ndm_xml import STATE_KEYS, STATE_UNITS
from app.formats.state_table import StateTable, ephemeris_of, in_gcrf
from app.formats.text import one_line
from app.formats.tle import check_ephemeris_type
from app.notices import Notice

SPACECRAFT_UNITS = {
    "MASS": "kg",
    "SOLAR_RAD_AREA": "m**2",
    "SOLAR_RAD_COEFF": "",
    "DRAG_AREA": "m**2",
    "DRAG_COEFF": "",
}
OMM_UNITS = {
    **dict.fromkeys(("INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY"), "deg"),
    "ECCENTRICITY": "",
    "MEAN_MOTION": "rev/day",
    "BSTAR": "1/er",
}
_MOST_MANOEUVRES = 100
_AT_ONCE = 4096  # Records between looks at the clock.


class _Axes(NamedTuple):
    scale: str
    frame: str
    frozen_at: float | None


def check_centre(centre: str, key: str = "CENTER_NAME") -> None:
    if centre.upper() != "EARTH":
        raise InvalidRequest(
            f"the centre ({key}) is {quoted(centre)}; only orbits about the Earth are planned"
        )


def _axes(section: Section) -> _Axes:
    check_centre(section.need("CENTER_NAME").value)
    scale = scale_named(section.need("TIME_SYSTEM").value)
    frozen = section.find("REF_FRAME_EPOCH")
    frame = frame_named(section.need("REF_FRAME").value, frozen is not None)
    return _Axes(scale, frame, frozen.time(scale) if frozen else None)


def spacecraft_figures(section: Section) -> dict[str, float]:
    """Return the mass, areas and coefficients, without any that cannot be used."""
    figures = {}
    for key, unit in SPACECRAFT_UNITS.items():
        with contextlib.suppress(InvalidRequest):
            value = section.need(key).number(unit)
            if value > 0 or (value == 0 and key != "MASS"):
                figures[key] = value
    return figures


def catalogue_number(text: str) -> int | None:
    return int(text) if text.isdecimal() and len(text) < 10 else None


def usable_span(section: Section, scale: str) -> tuple[float, float]:
    start = section.find("USEABLE_START_TIME", "USABLE_START_TIME")
    stop = section.find("USEABLE_STOP_TIME", "USABLE_STOP_TIME")
    return start.time(scale) if start else -math.inf, stop.time(scale) if stop else math.inf


def covariance_in_gcrf(
    matrix: Floats, frame_name: str, point: Point, frozen_at: float | None = None
) -> Floats:
    frame = local_or_fixed_frame(frame_name)
    if isinstance(frame, LocalFrame):
        turn = frame.state_to_gcrf(point.state)
    else:
        turn = state_to_gcrf_matrix(frame, point.epoch, frozen_at)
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
    frame = local_or_fixed_frame(block.need("MAN_REF_FRAME").value)
    if isinstance(frame, LocalFrame):
        return Burn(ignition, frame.to_base @ dv, frame.base, duration_s, propellant_kg, share)
    turn = state_to_gcrf_matrix(frame, ignition + duration_s / 2, axes.frozen_at)
    return Burn(ignition, turn[3:, 3:] @ dv, "GCRF", duration_s, propellant_kg, share)


def _manoeuvres(section: Section, axes: _Axes) -> list[Burn]:
    """Return an OPM's manoeuvres. A keyword that repeats starts the next one."""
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


def _table(section: Section, axes: _Axes, check: Check) -> StateTable:
    """Return the records of one segment of an OEM."""
    if not section.epochs:
        raise InvalidRequest("a segment of the OEM has no records; check for a cut-off file")
    epochs, rows = [], []
    for first in range(0, len(section.epochs), _AT_ONCE):
        check()
        epochs.append(parse_times(section.epochs[first : first + _AT_ONCE], axes.scale))
        rows.append(np.reshape(section.numbers[6 * first : 6 * (first + _AT_ONCE)], (-1, 6)))
    table = StateTable(axes.frame, np.concatenate(epochs), np.concatenate(rows), axes.frozen_at)
    with contextlib.suppress(InvalidRequest):  # A stop time that cannot be read promises nothing.
        stop = section.find("USEABLE_STOP_TIME", "USABLE_STOP_TIME") or section.need("STOP_TIME")
        table.warn_if_ending_before(stop.time(axes.scale), stop.key)
    return table


def _read_oem(sections: Sequence[Section], axes: Sequence[_Axes], check: Check) -> Orbit:
    segments, notices = list[Segment](), list[Notice]()
    for section, own in zip(sections, axes, strict=True):
        table = _table(section, own, check)
        segments += table.segments(check, *usable_span(section, own.scale))
        notices += table.notices
    return Orbit(ephemeris_of(segments), notices=tuple(notices[-1:]))


def sgp4_record(calendar_s: float, *elements: float) -> Satrec:
    """Return SGP4's record of the values of the keys in `OMM_UNITS`, in that order.

    `calendar_s` is their epoch, as `utc_calendar` gives it.
    """
    inclination, node, perigee, anomaly, eccentricity, motion, bstar = elements
    if not (0 <= eccentricity < 1 and 0.01 < motion < 20 and 0 <= inclination <= 180):
        raise InvalidRequest(
            "the elements are not an Earth orbit; ECCENTRICITY is from 0 to 1, INCLINATION from "
            "0 to 180 deg and MEAN_MOTION in rev/day"
        )
    record, radians = Satrec(), math.radians
    record.sgp4init(
        WGS72, "i", 0, SGP4_ORIGIN + calendar_s / DAY_S, bstar, 0.0, 0.0,
        eccentricity, radians(perigee), radians(inclination), radians(anomaly),
        motion * 2 * math.pi / 1440, radians(node),
    )  # fmt: skip
    return record


def _read_omm(section: Section, axes: _Axes) -> Orbit:
    theory = section.need("MEAN_ELEMENT_THEORY").value
    if theory.upper() not in ("SGP4", "SGP/SGP4", "SDP4", "TLE"):
        raise InvalidRequest(
            f"the mean-element theory {quoted(theory)} is not supported; give SGP4 elements, or "
            "an OPM or OEM made from these"
        )
    check_ephemeris_type(section.text("EPHEMERIS_TYPE", "0"))
    if axes.frame != "TEME":
        raise InvalidRequest(f"SGP4 elements are in TEME, not {axes.frame}; correct REF_FRAME")
    calendar_s = utc_calendar(np.array([section.need("EPOCH").time(axes.scale)]))[0][0]
    elements = (section.need(key).number(unit) for key, unit in OMM_UNITS.items())
    record = sgp4_record(calendar_s, *elements)
    number = catalogue_number(section.text("NORAD_CAT_ID", ""))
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
        orbit = _read_oem(sections, axes, check)
    else:
        orbit = (_read_opm if first.kind == "OPM" else _read_omm)(first, axes[0])
    return replace(
        orbit,
        name=one_line(first.text("OBJECT_NAME", "")) or orbit.name,
        object_id=one_line(first.text("OBJECT_ID", "")) or orbit.object_id,
        earth_fixed=any(each.frame in EARTH_FIXED for each in axes),
        frame=axes[0].frame,
        spacecraft=spacecraft_figures(first),
    )
