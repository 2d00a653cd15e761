"""What an OCM means, once its syntax is read: its trajectories, mass and areas."""

import array
import math
import re

import numpy as np

from app.astro.classical import Classical, mean_anomaly
from app.astro.constants import Floats
from app.astro.frames import EARTH_FIXED, frame_named
from app.astro.orbits import Orbit, Point
from app.astro.time import scale_named
from app.astro.trajectory import Check
from app.errors import InvalidRequest, quoted
from app.formats.keywords import Entry, Section, to_number, to_numbers
from app.formats.odm import catalogue_number, check_centre, spacecraft_figures, usable_span
from app.formats.state_table import StateTable, epochs_after, epochs_of, source_of
from app.formats.text import one_line
from app.notices import Notice

_POSITION, _VELOCITY, _ELEMENTS = ("km",) * 3, ("km/s",) * 3, ("km", "", *("deg",) * 4)
_UNITS = {
    "CARTP": _POSITION,
    "CARTPV": _POSITION + _VELOCITY,
    "CARTPVA": _POSITION + _VELOCITY + ("km/s**2",) * 3,
    "KEPLERIAN": _ELEMENTS,
    "KEPLERIANMEAN": _ELEMENTS,  # Osculating too, but with the mean anomaly.
}
_FIGURES = {
    "WET_MASS": "MASS",
    "SRP_CONST_AREA": "SOLAR_RAD_AREA",
    "SOLAR_RAD_COEFF": "SOLAR_RAD_COEFF",
    "DRAG_CONST_AREA": "DRAG_AREA",
    "DRAG_COEFF_NOM": "DRAG_COEFF",
}
_IS_DATE = re.compile(r"\d{4}-")


def _from_elements(rows: Floats, has_mean_anomaly: bool, check: Check) -> Floats:
    states = np.empty_like(rows)
    for state, (a, e, *degrees) in zip(states, rows.tolist(), strict=True):
        check()
        if not (a > 1 and 0 <= e < 1):
            raise InvalidRequest("the elements are not an orbit; give a in km, and e from 0 to 1")
        inclination, node, perigee, anomaly = map(math.radians, degrees)
        anomaly = anomaly if has_mean_anomaly else mean_anomaly(anomaly, e)
        state[:] = Classical(a, e, inclination, node, perigee, anomaly).state()
    return states


def _kind(block: Section) -> str:
    averaging = block.text("ORB_AVERAGING", "OSCULATING").upper()
    kind = block.text("TRAJ_TYPE", "CARTPV").upper()
    is_osculating = averaging == "OSCULATING" or kind.startswith("CART")
    return kind if is_osculating else f"{kind}, averaged by {averaging}"


def _scales(block: Section, units: tuple[str, ...]) -> list[float]:
    """Return the factor that takes each column to the standard's unit."""
    stated = block.text("TRAJ_UNITS", "").strip("[] ")
    given = stated.split(",") if stated else list(units)
    if len(given) != len(units):
        raise InvalidRequest(
            f"TRAJ_UNITS has {len(given)} units; give one for each of {len(units)}"
        )
    ones = (Entry("TRAJ_UNITS", f"1 [{re.sub('^ *(°|nd) *$', '', unit)}]") for unit in given[:6])
    return list(map(Entry.number, ones, units))


def _epochs(times: list[Entry], message: Section, scale: str, check: Check) -> Floats:
    """Return the epochs of times that are each a date, or seconds from EPOCH_TZERO."""
    dates = [entry for entry in times if _IS_DATE.match(entry.value)]
    is_date = np.array([bool(_IS_DATE.match(entry.value)) for entry in times], dtype=bool)
    epochs = np.empty(len(times))
    epochs[is_date] = epochs_of(dates, scale, check)
    if not is_date.all():
        seconds = [to_number(times[i].value, times[i].where) for i in np.flatnonzero(~is_date)]
        epochs[~is_date] = epochs_after(message.need("EPOCH_TZERO").time(scale), np.array(seconds))
    return epochs


def _table(block: Section, message: Section, scale: str, check: Check) -> StateTable:
    check_centre(block.text("CENTER_NAME", "EARTH"))
    kind, frozen = _kind(block), block.find("TRAJ_FRAME_EPOCH")
    frame = frame_named(block.text("TRAJ_REF_FRAME", "ICRF3"), frozen is not None)
    units, times, numbers = _UNITS[kind], [], array.array("d")
    for count, row in enumerate(block.rows):
        if count % 1024 == 0:
            check()
        time, *words = row.value.split()
        if len(words) != len(units):
            cause = f"it has {len(words)} numbers after its time; {kind} has {len(units)}"
            raise InvalidRequest(f"{row.where}: {cause}")
        times.append(row._replace(value=time))
        numbers.extend(to_numbers(words[:6], row.where))
    rows = np.reshape(numbers, (-1, min(len(units), 6))) * _scales(block, units)
    if units is _ELEMENTS:
        if frame in EARTH_FIXED:
            raise InvalidRequest(f"{kind} elements need an inertial frame; correct TRAJ_REF_FRAME")
        rows = _from_elements(rows, kind == "KEPLERIANMEAN", check)
    frozen_at = frozen.time(scale) if frozen else None
    return StateTable(frame, _epochs(times, message, scale, check), rows, frozen_at)


def interpret_ocm(message: Section, check: Check) -> Orbit:
    scale = scale_named(message.text("TIME_SYSTEM", "UTC"))
    trajectories = [block for block in message.blocks if block.kind == "TRAJ"]
    if not trajectories:
        raise InvalidRequest("the OCM has no trajectory; give one with a TRAJ block")
    readable = [block for block in trajectories if _kind(block) in _UNITS]
    if not readable:
        raise InvalidRequest(
            f"the OCM's TRAJ_TYPE, {quoted(_kind(trajectories[0]))}, is not supported; use "
            f"osculating {', '.join(_UNITS)}"
        )
    tables = [_table(block, message, scale, check) for block in readable]
    segments = [
        segment
        for block, table in zip(readable, tables, strict=True)
        for segment in table.segments(check, *usable_span(block, scale))
    ]
    source, notices = source_of(segments), [each for table in tables for each in table.notices]
    if isinstance(source, Point) and any(block.kind == "MAN" for block in message.blocks):
        text = "The OCM's manoeuvres are not flown. Give its trajectory through them, or an OPM."
        notices.append(Notice("maneuvers_ignored", text))
    physical = [
        entry._replace(key=_FIGURES[entry.key])
        for block in message.blocks
        for entry in block.entries
        if entry.key in _FIGURES
    ]
    return Orbit(
        source,
        one_line(message.text("OBJECT_NAME", "")) or Orbit.name,
        one_line(message.text("INTERNATIONAL_DESIGNATOR", "")) or Orbit.object_id,
        any(table.frame in EARTH_FIXED for table in tables),
        tuple(notices),
        catalogue_number(message.text("OBJECT_DESIGNATOR", "")),
        frame=tables[0].frame,
        spacecraft=spacecraft_figures(Section("OCM", physical)),
    )
