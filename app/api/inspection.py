"""What an orbit file or a CDM is read as: for `orbitrim inspect`, and for POST /v1/inspect."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from app.api.catalogue_inspection import about_catalogue
from app.api.decoding import Document
from app.api.part_inspection import about_part
from app.api.schemas.inspection import Fact, Inspected, Inspection
from app.api.schemas.orbits import Satellite
from app.api.schemas.validation import validated
from app.api.translation.sources import orbit_of
from app.api.translation.times import is_relative, time_of
from app.astro.classical import Classical
from app.astro.constants import RADIUS_KM, Floats
from app.astro.element_set import ElementSet
from app.astro.elements import equinoctial, facing, is_mirrored, period_s, size_and_shape
from app.astro.ephemeris import Ephemeris
from app.astro.frames import equinox_of_date
from app.astro.full import FullModel
from app.astro.geostationary import is_synchronous, longitude_and_drift, longitude_deg
from app.astro.identity import described
from app.astro.orbits import Orbit, Point, check_orbits
from app.astro.time import brief
from app.astro.trajectory import Check, fly
from app.budget import Budget, OutOfTime
from app.errors import BudgetExhausted, Refusal, blame
from app.formats.cdm import Cdm, read_cdms
from app.formats.choosing import Wanted
from app.formats.readers import unread
from app.formats.reading import format_of, read_orbit, unpacked_text
from app.formats.text import one_line
from app.planning.setup.approaches import orbit_of as named_orbit
from app.settings import Settings

_LISTED = 10
_NEAR_GEO = 0.05  # Of the period: a drift of 18 degrees a day, well beyond the graveyard.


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


def _about_slot(orbit: Orbit, epoch: float, state: Floats) -> Iterator[tuple[str, str]]:
    """Only an element set is sure to cover a day on either side, so any other orbit is flown."""

    def flown(epochs: Floats) -> Floats:
        halves, model = np.split(epochs, 2), FullModel(degree=4)
        paths = (fly(model, epoch, state, end, lambda: None) for end in epochs[[0, -1]])
        return np.vstack([path.states(own) for path, own in zip(paths, halves, strict=True)])

    if is_synchronous(state, _NEAR_GEO) and size_and_shape(state)[1] < 0.5:
        states = orbit.source.states if isinstance(orbit.source, ElementSet) else flown
        mean, drift = longitude_and_drift(epoch, states)
        now = longitude_deg(epoch, state)
        yield "Longitude", f"{mean:.4f} deg east as a daily mean, and {now:.4f} at the epoch"
        yield "Drift", f"{abs(drift):.4f} deg a day to the {'east' if drift > 0 else 'west'}"


def _about(orbit: Orbit, epoch: float | None) -> Iterator[tuple[str, str]]:
    source = orbit.source
    yield "Object", described(orbit) or "not named"
    yield "Kind", orbit.format
    yield "Frame", orbit.frame
    if isinstance(source, Point):
        yield from _about_state(source.epoch, source.state)
        yield from _about_slot(orbit, source.epoch, source.state)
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
        yield from _about_slot(orbit, epoch, states[0])
    if orbit.spacecraft:
        yield "Spacecraft", ", ".join(f"{key} {value:g}" for key, value in orbit.spacecraft.items())
    for notice in orbit.notices:
        yield "Warning", f"({notice.code}) {notice.message}"


def _about_cdm(message: Cdm) -> Iterator[tuple[str, str]]:
    yield "Kind", f"CDM {message.message_id}, created at {brief(message.created)}"
    for label, body in (("Object", message.first), ("Other", message.second)):
        yield label, described(named_orbit(body, message.tca)) or "not named"
    metres, m_s = 1e3 * np.linalg.norm(
        (message.first.state - message.second.state).reshape(2, 3), axis=1
    )
    yield "Closest", f"{metres:,.1f} m at {brief(message.tca)}, passing at {m_s:,.1f} m/s"
    if message.hard_body_radius_m is None:
        yield "Radius", "not given, so the request needs hard_body_radius_m"
    else:
        probability = min(message.conjunction().before.probability, 1.0)
        yield (
            "Probability",
            f"{probability:.2e}, for radii of {message.hard_body_radius_m:g} m in all",
        )
    for notice in message.notices:
        yield "Warning", f"({notice.code}) {notice.message}"


def _facts(pairs: Iterable[tuple[str, str]]) -> list[Fact]:
    return [Fact(label=label, value=value) for label, value in pairs]


def inspect_text(
    text: str, name: str | None, epoch: float | None, settings: Settings, check: Check
) -> Inspection:
    """`name` and `epoch` pick from a file that has several objects or moments."""
    text = unpacked_text(text, settings.max_body_bytes)
    if format_of(text) is not unread.CDM:
        orbit = read_orbit(text, check, Wanted(name, epoch=math.inf if epoch is None else epoch))
        return Inspection(content="orbit", facts=_facts(_about(orbit, epoch)))
    messages = read_cdms(text, check)
    facts = _facts(pair for message in messages[:_LISTED] for pair in _about_cdm(message))
    if len(messages) > _LISTED:
        facts += _facts([("Kind", f"and {len(messages) - _LISTED} more CDMs")])
    return Inspection(content="conjunction", facts=facts)


class InspectOrder:
    """Making one only sets the budget. The file is read within it."""

    route = "/v1/inspect"

    def __init__(self, document: Document, budget: Budget, settings: Settings) -> None:
        self._document, self._settings, self.budget = document, settings, budget
        budget.seconds = min(settings.default_budget_s, settings.max_budget_s)

    def fulfil(self) -> str:
        given, check = validated(Inspected, self._document), self.budget.check
        is_dated = given.epoch is not None and not is_relative(given.epoch)
        epoch = time_of(given.epoch or "", "epoch") if is_dated else None
        try:
            with blame("message" if given.message is not None else "request"):
                if given.message is not None and (kind := given.read_as):
                    lines, parts = about_part(
                        given.message, kind, given.constraints, self._settings
                    )
                    found = Inspection(content=kind, facts=_facts(lines), parts=parts)
                elif given.message is not None and given.is_catalogue:
                    facts = about_catalogue(given.message, self._settings.max_body_bytes, check)
                    found = Inspection(content="catalogue", facts=_facts(facts))
                elif given.message is not None:
                    found = inspect_text(given.message, given.object, epoch, self._settings, check)
                else:
                    found = _inspect_numbers(given, epoch, check)
        except OutOfTime:
            return self.best_so_far()
        return found.model_dump_json()

    def best_so_far(self) -> str:
        raise BudgetExhausted("it could not be read in time; trim it, or try again", "request")


def _inspect_numbers(given: Satellite, epoch: float | None, check: Check) -> Inspection:
    try:
        (kind,), orbit = given.given(*given.KINDS), orbit_of(given, "", check)
    except Refusal as refusal:
        refusal.field = (refusal.field or "").removeprefix(".")  # The orbit is the whole body.
        raise
    first = given.state or given.elements or (given.states or [])[0]
    name = one_line(given.name or "") or orbit.name
    named = replace(orbit, name=name, format=f"{kind}, in JSON", frame=one_line(first.frame))
    return Inspection(content="orbit", facts=_facts(_about(named, epoch)))
