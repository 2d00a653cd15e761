"""Conjunction data messages (CCSDS 508.0), in KVN, XML, JSON or CSV."""

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from app.astro import elements
from app.astro.encounter import Body, Conjunction
from app.astro.frames import EARTH_FIXED, frame_named
from app.astro.local import gcrf_to_rtn, state_gcrf_to_rtn
from app.astro.time import brief
from app.astro.trajectory import Check
from app.errors import InvalidRequest, quoted
from app.formats import cdm_records, kvn
from app.formats.cdm_covariance import read_covariance
from app.formats.cdm_radius import hard_body_radius, metres
from app.formats.keywords import Entry, Section
from app.formats.ndm_xml import STATE_KEYS, STATE_UNITS, read_leaves
from app.formats.odm import check_centre
from app.formats.state_table import in_gcrf
from app.formats.text import (
    about_names,
    check_not_binary,
    check_parts,
    explaining_stray_bytes,
    head_of,
    how_it_starts,
    one_line,
    tidy,
)
from app.notices import Notice

_MOST_MESSAGES = 200
_SAME_PLANE = math.cos(math.radians(1.0))


@dataclass(frozen=True)
class Cdm:
    """One message. `earth_fixed` is whether reading it took the Earth-orientation table."""

    message_id: str
    created: float
    tca: float
    first: Body
    second: Body
    hard_body_radius_m: float | None
    earth_fixed: bool = False
    notices: tuple[Notice, ...] = ()
    radius_source: str = ""

    def conjunction(self, radius_m: float | None = None, swapped: bool = False) -> Conjunction:
        """Return the conjunction. `radius_m` overrides the message's hard-body radius.

        If `swapped`, the second object is the primary.
        """
        radius_m = radius_m or self.hard_body_radius_m
        if radius_m is None:
            raise InvalidRequest(
                "the message has no hard-body radius that can be used; give hard_body_radius_m, "
                "the sum of both objects' radii, or add a line like COMMENT HBR = 20 [m]"
            )
        primary, secondary = (self.second, self.first) if swapped else (self.first, self.second)
        return Conjunction(self.tca, primary, secondary, radius_m)


def read_cdms(text: str, check: Check = lambda: None) -> list[Cdm]:
    """Every message in the text: at least one."""
    check_parts(text := tidy(text))
    with explaining_stray_bytes():
        messages = list(itertools.islice(_messages(text, check), _MOST_MESSAGES + 1))
    other = next((message.kind for message in messages if message.kind != "CDM"), None)
    if other or not messages:
        found = f"it holds a CCSDS {other}" if other else how_it_starts(text)
        raise InvalidRequest(
            f"this is not a CDM: {found}; give the text of one, in KVN (from CCSDS_CDM_VERS on), "
            "XML, or Space-Track's or TraCSS's JSON or CSV"
        )
    if len(messages) > _MOST_MESSAGES:
        raise InvalidRequest(f"this holds over {_MOST_MESSAGES} CDMs; keep those that are needed")
    read: list[Cdm] = []
    try:  # A bad message is never passed over, for it may be the one to dodge.
        with explaining_stray_bytes():
            read += (_interpret(message.whole(), check) for message in messages)
    except InvalidRequest as refusal:
        place = f"in message {len(read) + 1} of {len(messages)}, " * (len(messages) > 1)
        raise InvalidRequest(place + refusal.cause) from None
    return read


def _messages(text: str, check: Check) -> Iterable[Section]:
    """Each message's keywords and comments, in the order of the standard."""
    check_not_binary(head := head_of(text))
    if head.startswith("<"):
        return read_leaves(text, "CDM", check)
    if kvn.VERSION_LINE.search(head):
        return kvn.kvn_sections(text, check, with_comments=True)
    return cdm_records.read_records(text, check)


def newest_of_each_event(messages: Sequence[Cdm]) -> tuple[list[int], list[Notice]]:
    """The places of the messages to keep, ascending, and a notice for each that displaced others.

    Of messages created at the same time, the later in the list is kept.
    """
    events: dict[int, int] = {}  # How many messages each kept one stands for.
    for place in sorted(range(len(messages)), key=lambda i: (messages[i].created, i), reverse=True):
        kept = next((i for i in events if _same_event(messages[i], messages[place])), place)
        events[kept] = events.get(kept, 0) + 1
    notices = [
        Notice(
            "cdm_superseded",
            f"{count} messages are about the approach of {messages[i].first.name} and "
            f"{messages[i].second.name} at {brief(messages[i].tca)}. Only the newest is used: "
            f"{messages[i].message_id}, created at {brief(messages[i].created)}.",
        )
        for i, count in sorted(events.items())
        if count > 1
    ]
    return sorted(events), notices


def _same_event(one: Cdm, other: Cdm) -> bool:
    """Whether both are about the same two objects, too near in time to be two approaches."""
    if abs(one.tca - other.tca) > min(elements.period_s(one.first.state) / 8, 3600.0):
        return False
    orders = (other.first, other.second), (other.second, other.first)
    return any(_same_body(one.first, a) and _same_body(one.second, b) for a, b in orders)


def _same_body(one: Body, other: Body) -> bool:
    """Compare the designators, and the planes too, since uncatalogued objects share designators."""
    if one.designator.lstrip("0").upper() != other.designator.lstrip("0").upper():
        return False
    return bool(gcrf_to_rtn(one.state)[2] @ gcrf_to_rtn(other.state)[2] > _SAME_PLANE)


def _split(message: Section) -> tuple[Section, Section, Section]:
    """Return the keywords about the event, and those about each object."""
    event = current = Section("CDM")
    objects: dict[str, Section] = {}
    for entry in message.entries:
        if entry.key == "OBJECT":
            label = re.sub(r"[\s_]", "", entry.value).upper()
            if label not in ("OBJECT1", "OBJECT2") or label in objects:
                raise InvalidRequest(
                    f"{entry.where}: {quoted(entry.value)} cannot stand here; a CDM has one "
                    "OBJECT1 and one OBJECT2"
                )
            current = objects[label] = Section(f"CDM's {label}")
        current.entries.append(entry)
    for label in ("OBJECT1", "OBJECT2"):
        if label not in objects:
            raise InvalidRequest(f"the CDM has no {label}; add it, or check for a cut-off file")
    return event, objects["OBJECT1"], objects["OBJECT2"]


def _interpret(message: Section, check: Check) -> Cdm:
    check()
    event, *objects = _split(message)
    tca, created = event.need("TCA").time("UTC"), event.need("CREATION_DATE").time("UTC")
    (first, notices), (second, more) = (_body(section, tca) for section in objects)
    if not (first.covariance[:3].any() or second.covariance[:3].any()):
        raise InvalidRequest(
            "both objects' covariances are zero, so there is no probability; ask for a message "
            "with covariances"
        )
    more += about_names(first.name, second.name)
    radius_m, radius_source, about_radius = hard_body_radius(message, objects)
    return Cdm(
        one_line(event.text("MESSAGE_ID", "")) or "UNKNOWN",
        created,
        tca,
        first,
        second,
        radius_m,
        any(frame_named(section.need("REF_FRAME").value) in EARTH_FIXED for section in objects),
        (*notices, *more, *about_radius, *_disagreement(event, first, second)),
        radius_source,
    )


def _body(section: Section, tca: float) -> tuple[Body, list[Notice]]:
    check_centre(section.text("ORBIT_CENTER", "EARTH"), "ORBIT_CENTER")
    frame = frame_named(section.need("REF_FRAME").value)
    given = np.array([list(map(Entry.number, map(section.need, STATE_KEYS), STATE_UNITS))])
    try:
        state = in_gcrf(frame, np.array([tca]), given)[0]
    except InvalidRequest as refusal:
        raise InvalidRequest(f"the state of the {section.kind}: {refusal.cause}") from None
    local, notices = read_covariance(section)
    to_rtn = state_gcrf_to_rtn(state)  # From the inertial velocity, whatever the state's frame.
    keys = "OBJECT_NAME", "OBJECT_DESIGNATOR", "INTERNATIONAL_DESIGNATOR"
    name, designator, object_id = (one_line(section.text(key, "")) or "UNKNOWN" for key in keys)
    if section.text("COVARIANCE_METHOD", "").upper() == "DEFAULT":
        said = f"The covariance of the {section.kind} is a default, and not from its tracking"
        notices.append(Notice("covariance_default", f"{said}, so the probability means little."))
    can_manoeuvre = section.text("MANEUVERABLE", "").upper() != "NO"
    is_from_ephemeris = section.text("EPHEMERIS_NAME", "").upper() not in ("", "NONE", "N/A")
    own = name, designator, object_id, can_manoeuvre, is_from_ephemeris
    return Body(state, to_rtn.T @ local @ to_rtn, *own), notices


def _disagreement(event: Section, first: Body, second: Body) -> list[Notice]:
    """Warn if the states are not the stated distance apart, as after a wrong frame or a typo."""
    stated = event.find("MISS_DISTANCE")
    distance_m = 1e3 * math.dist(first.state[:3], second.state[:3])
    if stated is None or abs(metres(stated) - distance_m) <= 2 + 0.01 * distance_m:
        return []
    said = (
        f"The message's MISS_DISTANCE is {metres(stated):.0f} m, but its states are "
        f"{distance_m:.0f} m apart. The states are used; check them."
    )
    return [Notice("cdm_inconsistent", said)]
