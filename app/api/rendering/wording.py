"""How times, units and verdicts are worded. `web/static/words.js` does the same for the page."""

import re
from typing import Literal, NamedTuple

from app.api.schemas.response import Findings
from app.words import in_words

_TIME = re.compile(r"(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(?:\.\d+)?(Z?)")


def clock(time: str, decimals: int = 0) -> str:
    """An ISO time with at most this many decimals, and no trailing zero among them."""
    whole, _, part = time.removesuffix("Z").replace("T", " ").partition(".")
    return f"{whole}.{part[:decimals]}".rstrip("0").rstrip(".")


def padded_clock(time: str, decimals: int) -> str:
    """A reply's time with exactly this many decimals, so that those in a column line up."""
    return time[: 20 + decimals].removesuffix(".").replace("T", " ")


def in_a_column(times: list[str]) -> list[str]:
    """Give them all to the second, or all to the millisecond if any needs that."""
    decimals = 3 if any(time[20:23] != "000" for time in times) else 0
    return [padded_clock(time, decimals) for time in times]


def to_the_second(text: str) -> str:
    return _TIME.sub(lambda time: f"{time[1]} {time[2]}{' UTC' * bool(time[3])}", text)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def numbered(name: str, designator: str) -> str:
    """An object's name, with its catalogue number if that says more."""
    number = designator.lstrip("0")
    return name if number in ("", "UNKNOWN", name.lstrip("0")) else f"{name} ({number})"


def axis_for(name: str, largest: float) -> tuple[str, float]:
    """Return the label of an axis that shows this much of a field, and what to divide it by."""
    label = capitalised(in_words(name))
    if name.endswith("_m") and largest > 2e3:
        return label.replace("(m)", "(km)"), 1e3
    if name.endswith("_deg") and largest < 5e-3:
        return label.replace("(°)", "(0.001°)"), 1e-3
    if name == "eccentricity" and largest < 5e-3:
        return f"{label} (millionths)", 1e-6
    return label, 1.0


class Standing(NamedTuple):
    """`tone` is the class that colours a verdict."""

    tone: Literal["holds", "caution", "fails"]
    words: str


def standing_of(reply: Findings) -> Standing:
    """A screening with no limit holds whatever it finds, so what it finds is never called safe."""
    if not reply.holds:
        return Standing("fails", "Does not hold")
    if reply.scope.asks_for_nothing:
        return Standing("caution", "Nothing to plan")
    found = reply.screening
    has_aim = reply.scope.match != ["none"] or reply.held or reply.conjunctions
    if found and not (has_aim or found.avoid_within_m):
        is_clear = not (found.count or found.not_screened_count)
        return Standing("holds" if is_clear else "caution", "Screened")
    return Standing("holds", "Holds")
