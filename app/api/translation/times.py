"""A request's times: a date, or an offset from the satellite's epoch such as `+30m`."""

import re
from collections.abc import Sequence

import numpy as np

from app.astro.constants import DAY_S, Floats
from app.astro.time import parse_times
from app.errors import InvalidRequest, blame, quoted

_UNITS_S = {"d": DAY_S, "h": 3600.0, "min": 60.0, "m": 60.0, "s": 1.0}
_TERM = re.compile(rf"(\d+(?:\.\d*)?|\.\d+)({'|'.join(_UNITS_S)})", re.ASCII)
_LONGEST_S = 3653 * DAY_S


def is_relative(text: str | None) -> bool:
    return text is not None and text.lstrip().startswith(("+", "-"))


def seconds_in(text: str) -> float:
    """The length of `30m`, `+1.5d` or `-1h 30m`."""
    bare = re.sub(r"(?<![\d.])\s+|\s+(?![\s\d.])", "", text.lower())
    terms = bare[1:] if is_relative(bare) else bare
    if not terms or _TERM.sub("", terms):
        raise InvalidRequest(
            f"{quoted(text)} is not a length of time; give a number and one of s, m, h and d, "
            "like +30m or +1d12h"
        )
    seconds = sum(float(number) * _UNITS_S[unit] for number, unit in _TERM.findall(terms))
    if seconds > _LONGEST_S:
        raise InvalidRequest(f"{quoted(text)} is over ten years; check its unit")
    return -seconds if bare.startswith("-") else seconds


def times_of(texts: Sequence[str], origin: float | None, scale: str = "UTC") -> Floats:
    """`origin` is the satellite's epoch, or None for the times that define it."""
    relative = np.array([is_relative(text) for text in texts])
    if not relative.any():
        return parse_times(texts, scale)
    offsets = [text for text in texts if is_relative(text)]
    if origin is None:
        raise InvalidRequest(
            f"{quoted(offsets[0])} counts from the satellite's epoch, which this sets; give a "
            "date, like 2026-03-01T12:00:00Z"
        )
    epochs = np.empty(len(texts))
    epochs[relative] = [origin + seconds_in(text) for text in offsets]
    epochs[~relative] = parse_times([text for text in texts if not is_relative(text)], scale)
    return epochs


def time_of(text: str, field: str, origin: float | None = None) -> float:
    with blame(field):
        return float(times_of([text], origin)[0])
