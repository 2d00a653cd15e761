"""A CCSDS message as keywords and records, whether it came as KVN, XML or JSON."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from app.astro.time import parse_time
from app.errors import InvalidRequest, quoted

_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)
_UNIT = re.compile(r"([^\[]*)\[([^\]]*)\]")
_ENOUGH_DECIMALS = 7  # Of km/s: a tenth of a millimetre a second.


def to_number(text: str, where: str) -> float:
    value = float(text.lower().replace("d", "e")) if _NUMBER.fullmatch(text[:400]) else math.nan
    if not abs(value) < 1e30 or len(text) > 400:
        raise InvalidRequest(
            f"{where}: {quoted(text)} is not a finite number; write it like -1234.5"
        )
    return value


def to_numbers(words: Sequence[str], where: str) -> list[float]:
    """Return `to_number` of each word, several times faster."""
    try:
        values = list(map(float, words))
        if sum(map(abs, values)) < 1e30:
            return values
    except ValueError:
        pass
    return [to_number(word, where) for word in words]


def ends_in_break(text: str) -> bool:
    return text.rstrip(" \t").endswith(("\n", "\r"))


def check_last_number(text: str, last_column: Sequence[str]) -> None:
    """Refuse a text that stops inside a table's last number, where the lost digits matter."""
    decimals = [len(word.partition(".")[2]) for word in last_column[-10:]]
    if len(decimals) < 4 or ends_in_break(text):
        return
    if decimals[-1] < min(min(decimals[:-1]) - 1, _ENOUGH_DECIMALS):
        raise InvalidRequest(
            f"the last line is cut off: its last number, {quoted(last_column[-1])}, "
            "is shorter than those above it; fetch the file again, or add a line break after it "
            "if it is whole"
        )


class Entry(NamedTuple):
    """A keyword and its value. `line` is 0 where the syntax has no useful lines."""

    key: str
    value: str
    line: int = 0

    @property
    def where(self) -> str:
        return f"line {self.line}, {self.key}" if self.line else self.key

    def number(self, unit: str = "") -> float:
        """Return the value in `unit`. The file may state that unit, or the same with m for km."""
        stated = _UNIT.fullmatch(self.value)
        value = to_number(stated[1].strip() if stated else self.value, self.where)
        given = re.sub(r"\s", "", stated[2]).lower().replace("^", "**") if stated else unit
        if given in (unit, "", "n/a"):
            return value
        if unit.startswith("km") and given == unit[1:]:
            return value / (1e6 if unit.startswith("km**2") else 1e3)
        raise InvalidRequest(f"{self.where}: the unit {quoted(given)} is not allowed; use [{unit}]")

    def time(self, scale: str) -> float:
        try:
            return parse_time(self.value, scale)
        except InvalidRequest as refusal:
            raise InvalidRequest(f"{self.where}: {refusal.cause}") from None


@dataclass
class Section:
    """One segment: its keywords in order, and for an OEM its records' epochs and numbers.

    An OCM has `blocks`, such as TRAJ and PHYS, whose lines of data are their `rows`. `fault` is the
    first thing in it that could not be read, which matters only if this segment is wanted.
    """

    kind: str
    entries: list[Entry] = field(default_factory=list)
    epochs: list[str] = field(default_factory=list)
    numbers: list[float] = field(default_factory=list)
    blocks: list["Section"] = field(default_factory=list)
    rows: list[Entry] = field(default_factory=list)
    fault: str = ""

    def find(self, *spellings: str) -> Entry | None:
        found = [entry for entry in self.entries if entry.key in spellings and entry.value]
        for other in found[1:]:
            if other.value != found[0].value:
                raise InvalidRequest(
                    f"{other.where} is given twice, with different values; keep one"
                )
        return found[0] if found else None

    def need(self, key: str) -> Entry:
        entry = self.find(key)
        if entry is None:
            raise InvalidRequest(
                f"the {self.kind} has no {key}; add it, or check for a cut-off file"
            )
        return entry

    def whole(self) -> "Section":
        if self.fault:
            raise InvalidRequest(self.fault)
        return self

    def text(self, key: str, default: str) -> str:
        entry = self.find(key)
        return default if entry is None else entry.value
