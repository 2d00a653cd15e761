"""Whether two orbits name the same object, however each file spells it."""

import re
import unicodedata

from app.astro.orbits import Orbit

_DESIGNATOR = re.compile(r"(?:19|20)?(\d\d)[- ]?(?!000|999)(\d{3})[- ]?([A-Z]{1,3})")
_NUMBER = re.compile(r"(?!0+$|9+$)\d{5,9}")
_NOT_A_NAME = re.compile(
    r"UNKNOWN|UNNAMED|NONE|NULL|NA|TB[ACD].*|DEFAULT(SC|SAT)?|TEST(OBJ)?|(MY|SOME)?"
    r"(SAT|SATELLITE|SC|SPACECRAFT|OBJECT)1?|OBJECT[A-Z]|[A-Z]?\d{4,}[A-Z]{0,3}|\d*"
)
_ROLES = {"NOMINAL", "NOM", "REFERENCE", "REF", "TARGET", "SLOT", "ORBIT", "EPHEMERIS", "PREDICTED"}


def _designator(orbit: Orbit) -> str | None:
    """The international designator, such as 1998-067A, in the short form of a TLE."""
    found = _DESIGNATOR.fullmatch(orbit.object_id.upper())
    return "".join(found.groups()) if found else None


def _number(orbit: Orbit) -> int | None:
    """The catalogue number, which an OPM or OEM can only give as its identifier or its name."""
    given = (f"{orbit.catalogue_number or 0:05}", orbit.object_id, orbit.name)
    return next((int(text) for text in given if _NUMBER.fullmatch(text)), None)


def _words(name: str) -> list[str]:
    """Return a name's runs of letters and of digits, without accents or leading zeros.

    A placeholder, such as UNKNOWN or SAT1, has none.
    """
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    runs = re.findall(r"\d+|[^\W\d_]+", plain.upper())
    words = [run.lstrip("0") or "0" for run in runs if run not in _ROLES]
    return [] if _NOT_A_NAME.fullmatch("".join(words)) else words


def _is_short_for(short: list[str], long: list[str]) -> bool:
    """Whether it abbreviates the other, as ISS does ISS (ZARYA), and S3A does Sentinel-3A."""
    if set(short) <= set(long) or "".join(short) in ("".join(long), "".join(w[0] for w in long)):
        return True
    return len(short) == len(long) and all(
        part == whole or (part.isalpha() and whole.startswith(part))
        for part, whole in zip(short, long, strict=True)
    )


def _differences(first: Orbit, second: Orbit) -> list[bool]:
    """Whether the designators differ, and the catalogue numbers, where both orbits have them."""
    pairs = [(read(first), read(second)) for read in (_designator, _number)]
    return [one != other for one, other in pairs if one and other]


def have_one_number(first: Orbit, second: Orbit) -> bool:
    """Whether designators or catalogue numbers show that they are one object."""
    return set(_differences(first, second)) == {False}


def have_one_name(first: Orbit, second: Orbit) -> bool:
    """Whether the names are alike, as ISS and ISS (ZARYA) are, and no number says otherwise."""
    one, other = ((_words(o.name), _words(o.name.partition("(")[0])) for o in (first, second))
    are_alike = one[0] and other[0] and (one[0] in other or other[0] in one)
    return bool(are_alike) and not any(_differences(first, second))


def are_different_objects(first: Orbit, second: Orbit) -> bool:
    """Designators and catalogue numbers decide. Names count only where those cannot be compared."""
    if verdicts := _differences(first, second):
        return any(verdicts)
    one, other = _words(first.name), _words(second.name)
    return not (_is_short_for(one, other) or _is_short_for(other, one))


def described(orbit: Orbit) -> str:
    """All that the orbit says of its object, for a message."""
    parts = (orbit.name, orbit.object_id, str(orbit.catalogue_number or Orbit.name))
    return " / ".join(dict.fromkeys(part for part in parts if part != Orbit.name))
