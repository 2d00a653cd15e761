"""Which object to take from a catalogue, and which element set from a history."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from app.errors import InvalidRequest, quoted
from app.notices import Notice

Item = TypeVar("Item")

_ROUNDING_S = 60.0  # An epoch copied from an element set may have lost its seconds.
_LISTED = 5


@dataclass(frozen=True)
class Wanted:
    """The object and the epoch to take from a file.

    A `name` must be in the file. Without one, the `hints` are tried in turn among several objects.
    """

    name: str | None = None
    hints: tuple[str, ...] = ()
    epoch: float | None = None


class SeveralObjects(InvalidRequest):
    """A file holds several objects, and none was chosen. Each of `names` picks one."""

    names: tuple[str, ...] = ()


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name[:200]).casefold().lstrip("0")


def _called(name: str, objects: dict[str, set[str]]) -> list[str]:
    """Return the objects with this name, or else with it beside brackets, as in ISS (ZARYA)."""
    plain = _plain(name)
    for parts in (lambda label: [label], re.compile(r"[(\[]").split):
        found = [
            key
            for key, labels in objects.items()
            if any(plain == _plain(part) for label in labels for part in parts(label[:200]))
        ]
        if plain and found:
            return found
    return []


def _listed(keys: Iterable[str], objects: dict[str, set[str]]) -> str:
    shown = [quoted(" / ".join(sorted(objects[key]))) for key in list(keys)[: _LISTED + 1]]
    return ", ".join(shown[:_LISTED]) + ", ..." * (len(shown) > _LISTED)


def of_object(
    items: Iterable[Item], labels_of: Callable[[Item], Sequence[str]], wanted: Wanted
) -> list[Item]:
    """The items of one object. An item's first label identifies it, and any of them names it."""
    groups: dict[str, list[Item]] = {}
    objects: dict[str, set[str]] = {}
    for item in items:
        labels = [label for label in labels_of(item) if label]
        key = labels[0].upper() if labels else ""
        groups.setdefault(key, []).append(item)
        objects.setdefault(key, set()).update(labels)
    if wanted.name and any(objects.values()):
        found = _called(wanted.name, objects)
        if len(found) == 1:
            return groups[found[0]]
        count = f"{len(found)} objects are" if found else "no object is"
        raise InvalidRequest(
            f"{count} called {quoted(wanted.name)} here; give the name or number of one of "
            f"{_listed(found or objects, objects)}"
        )
    if len(groups) <= 1:
        return next(iter(groups.values()), [])
    for hint in wanted.hints:
        if len(found := _called(hint, objects)) == 1:
            return groups[found[0]]
    refusal = SeveralObjects(
        f"this holds several objects ({len(groups)}); give one's name or number as `object`: "
        f"{_listed(objects, objects)}"
    )
    refusal.names = tuple(groups)
    raise refusal


def passed_over(causes: Sequence[str]) -> tuple[Notice, ...]:
    """Return the warning for bad records in a file, none of which the orbit was taken from."""
    if not causes:
        return ()
    count = "One record" if len(causes) == 1 else f"{len(causes):,} records"
    said = f"{count} of the file cannot be read. The orbit comes from others. The first fault: "
    return (Notice("records_unread", f"{said}{causes[0]}."),)


def at_epoch(sets: Sequence[Item], epoch_of: Callable[[Item], float], wanted: Wanted) -> Item:
    """The latest element set at the epoch, or the first if all are later.

    A later set is passed over even if it is nearer, for it may hold a burn that has yet to happen.
    Of two with one epoch, the one further down is the reissue.
    """
    if len(sets) == 1:
        return sets[0]
    if wanted.epoch is None:
        raise InvalidRequest("this holds several element sets of one object; give the epoch wanted")
    dated = [(epoch_of(each), place) for place, each in enumerate(sets)]
    latest = max(wanted.epoch + _ROUNDING_S, min(dated)[0])
    return sets[max(pair for pair in dated if pair[0] <= latest)[1]]
