"""`orbitrim inspect`: what an orbit file is read as."""

import argparse
import math
import sys
from collections.abc import Iterator

import numpy as np

from app.astro.classical import Classical
from app.astro.constants import RADIUS_KM, Floats
from app.astro.element_set import ElementSet
from app.astro.elements import equinoctial, facing, is_mirrored, period_s
from app.astro.ephemeris import Ephemeris
from app.astro.frames import equinox_of_date
from app.astro.identity import described
from app.astro.orbits import Orbit, Point, check_orbits
from app.astro.time import brief, parse_time
from app.commands.request_files import read_text
from app.errors import blame
from app.formats.choosing import Wanted
from app.formats.reading import read_orbit
from app.settings import from_environment

_LISTED = 10


def _about_ephemeris(source: Ephemeris) -> Iterator[tuple[str, str]]:
    segments = source.segments
    stop = max(segment.stop for segment in segments)
    count = sum(len(segment.epochs) for segment in segments)
    steps = np.concatenate([np.diff(segment.epochs) for segment in segments])
    step = f", typically {np.median(steps):.6g} s apart" if len(steps) else ""
    yield "Span", f"{brief(source.epoch)} to {brief(stop)}"
    yield "Records", f"{count:,} in {len(segments)} segment(s){step}"
    found = source.manoeuvres(source.epoch, stop, lambda: None)
    for manoeuvre in found[:_LISTED]:
        yield "Manoeuvre", f"about {manoeuvre.dv_m_s:.3f} m/s at {brief(manoeuvre.epoch)}"
    if len(found) > _LISTED:
        yield "Manoeuvre", f"and {len(found) - _LISTED} more"


def _about_point(source: Point) -> Iterator[tuple[str, str]]:
    for burn in source.burns:
        yield "Manoeuvre", f"{1e3 * np.linalg.norm(burn.dv_km_s):.3f} m/s at {brief(burn.epoch)}"
    if source.covariance is not None:
        sigma_m = 1e3 * math.sqrt(abs(np.trace(source.covariance[:3, :3])))
        yield "Covariance", f"{sigma_m:.3g} m in position (one sigma)"


def _about_state(epoch: float, state: Floats) -> Iterator[tuple[str, str]]:
    equator = facing(equinox_of_date(epoch), state)
    a, e, inclination, *_ = Classical.of(equinoctial(state, equator), is_mirrored(equator))
    yield "Epoch", brief(epoch)
    yield "Position", "{:.6f} {:.6f} {:.6f} km in GCRF".format(*state[:3])
    yield "Velocity", "{:.9f} {:.9f} {:.9f} km/s".format(*state[3:])
    yield (
        "Orbit",
        f"a {a:.3f} km, e {e:.6f}, i {math.degrees(inclination):.4f} deg (osculating, TOD)",
    )
    heights = f"{a * (1 - e) - RADIUS_KM:.1f} x {a * (1 + e) - RADIUS_KM:.1f} km"
    yield "Heights", f"{heights}, period {period_s(state) / 60:.2f} min"


def _about(orbit: Orbit, epoch: float | None) -> Iterator[tuple[str, str]]:
    source = orbit.source
    yield "Object", described(orbit) or "not named"
    yield "Kind", orbit.format
    yield "Frame", orbit.frame
    if isinstance(source, Point):
        yield from _about_state(source.epoch, source.state)
        yield from _about_point(source)
    else:
        epoch = source.epoch if epoch is None else epoch
        states = source.states(np.array([epoch]))
        check_orbits(states)
        if isinstance(source, Ephemeris):
            yield from _about_ephemeris(source)
        if isinstance(source, ElementSet):
            yield "Elements", f"SGP4, of {brief(source.epoch)}"
        yield from _about_state(epoch, states[0])
    if orbit.spacecraft:
        yield "Spacecraft", ", ".join(f"{key} {value:g}" for key, value in orbit.spacecraft.items())
    for notice in orbit.notices:
        yield "Warning", f"({notice.code}) {notice.message}"


def run(arguments: argparse.Namespace) -> int:
    settings = from_environment()
    with blame("--epoch"):
        epoch = None if arguments.epoch is None else parse_time(arguments.epoch)
    wanted = Wanted(arguments.object, epoch=math.inf if epoch is None else epoch)
    with blame("FILE"):
        text = read_text(arguments.file, "FILE", settings)
        orbit = read_orbit(text, wanted=wanted, most_bytes=settings.max_body_bytes)
        lines = [f"{label:<12}{value}\n" for label, value in _about(orbit, epoch)]
    sys.stdout.buffer.write("".join(lines).encode())
    sys.stdout.flush()
    return 0
