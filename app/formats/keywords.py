"""A CCSDS message as keywords and records, whether it came as KVN, XML or JSON."""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from app.astro.time import parse_time
from app.errors import InvalidRequest, quoted

_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)
_UNIT = re.compile(r"([^\[]*)\[([^\]]*)\]")


def to_number(text: str, where: str) -> float:
    value = float(text.lower().replace("d", "e")) if _NUMBER.fullmatch(text[:400]) else math.nan
    if not abs(value) < 1e30 or len(text) > 400:
        raise InvalidRequest(
            f"{where}: {quoted(text)} is not a finite number; write it like -1234.5"
        )
    return value


class Entry(NamedTuple):
    """`line` is 0 where the syntax has no useful lines."""

    key: str
    value: str
    line: int = 0

    @property
    def where(self) -> str:
        return f"line {self.line}, {self.key}" if self.line else self.key

    def number(self, unit: str = "") -> float:
        """The value in `unit`, the standard's. A stated unit must be that, or it with m for km."""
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
    """One segment: its keywords in order, and for an OEM its records' epochs and numbers."""

    kind: str
    entries: list[Entry] = field(default_factory=list)
    epochs: list[str] = field(default_factory=list)
    numbers: list[float] = field(default_factory=list)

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

    def text(self, key: str, default: str) -> str:
        entry = self.find(key)
        return default if entry is None else entry.value
