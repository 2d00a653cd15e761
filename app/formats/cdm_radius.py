"""A CDM's hard-body radius, which each issuer states in its own way, mostly in comments."""

import re
from collections.abc import Sequence

from app.errors import InvalidRequest
from app.formats.keywords import Entry, Section
from app.notices import Notice

_COMBINED = "HBR", "EFFECTIVE HBR"
_OPERATOR, _EXCLUSION = "OPERATOR HARD BODY RADIUS", "EXCLUSION VOLUME RADIUS"
_RADIUS_NAMES = "|".join((*_COMBINED, _OPERATOR, _EXCLUSION)).replace(" ", "[ _]")
_RADIUS = re.compile(rf"[\s=]*({_RADIUS_NAMES})\s*[=:](.*)", re.IGNORECASE)
_BARE_UNIT = re.compile(r"(?<=[\d. ])(k?m)$", re.IGNORECASE)
_RADII_M = 1e-3, 1e4


def hard_body_radius(
    message: Section, objects: Sequence[Section]
) -> tuple[float | None, str, list[Notice]]:
    """Return the radius of both objects together, and where in the message it came from.

    It is the largest of the combined radii, and of the sum of the objects' own. An exclusion volume
    stands in for an object's own radius, but a sum of two of them yields to a combined radius.
    A radius that cannot be read is no reason to refuse the message: the request may have its own.
    """
    stated = _radius_comments(message)
    try:
        radii: dict[str, float] = {}
        for name in _COMBINED:
            if len(values := set(map(metres, stated.get(name, ())))) > 1:
                raise InvalidRequest(f"{name} is given twice, with different values; keep one")
            radii |= {f"COMMENT {name.replace(' ', '_')}": value for value in values}
        last = next(each for each in objects if each.entries[-1] is message.entries[-1])
        own = [_own_radius(section, last, stated) for section in objects]
        names = [entry.key for entry in own if entry]
        if len(names) == 2 and not (radii and set(names) == {_EXCLUSION}):
            words = (f"{name.lower()} of object {i}" for i, name in enumerate(names, 1))
            radii[" plus the ".join(words).replace("hbr", "HBR")] = sum(
                map(metres, filter(None, own))
            )
        if not radii:
            return None, "", []
        source = max(radii, key=radii.__getitem__)
        if not _RADII_M[0] <= radii[source] <= _RADII_M[1]:
            raise InvalidRequest(f"{radii[source]:g} m is not the size of two satellites")
    except InvalidRequest as refusal:
        said = f"The message's hard-body radius is not used: {refusal.cause}."
        return None, "", [Notice("radius_ignored", said)]
    return radii[source], f"the message's {source}", []


def _radius_comments(section: Section) -> dict[str, list[Entry]]:
    stated: dict[str, list[Entry]] = {}
    for entry in section.entries:
        if entry.key == "COMMENT" and (found := _RADIUS.match(entry.value[:200])):
            name = re.sub("[ _]", " ", found[1].upper())
            stated.setdefault(name, []).append(Entry(name, found[2].strip(), entry.line))
    return stated


def _own_radius(section: Section, last: Section, stated: dict[str, list[Entry]]) -> Entry | None:
    """Return the entry that gives one object's own radius, if there is any.

    A comment may stand before or after its object's keywords. So if a comment occurs twice, each
    object has one. Otherwise the `last` object has those in its section, and the first the rest.
    """
    in_last = _radius_comments(last)

    def owned(name: str) -> list[Entry]:
        entries = stated.get(name, [])
        first_has = 1 if len(entries) == 2 else len(entries) - len(in_last.get(name, []))
        return entries[first_has:] if section is last else entries[:first_has]

    found = [*filter(None, [section.find("HBR")]), *owned(_OPERATOR)] or owned(_EXCLUSION)
    return max(found, key=metres, default=None)


def metres(entry: Entry) -> float:
    entry = entry._replace(value=_BARE_UNIT.sub(r"[\1]", entry.value))
    value = 1e3 * entry.number("km") if "km" in entry.value.lower() else entry.number("m")
    if value < 0:
        raise InvalidRequest(f"{entry.where} is negative")
    return value
