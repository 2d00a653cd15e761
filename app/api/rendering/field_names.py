"""The request's fields in an operator's words, for a report whose reader never sees the JSON."""

import functools
import re
from collections.abc import Iterator, Mapping
from typing import Any, get_args

from app.api.rendering.wording import capitalised
from app.api.schemas.check import CheckRequest
from app.api.schemas.validation import Part

# A path, or a name with an underscore, unless it is quoted or is part of a file's path.
_FIELD = re.compile(r"""(?<![\w'"/.-])[a-z]+(?:\[\d+\]|[._][a-z]\w*)+(?![\w'"])""")
_STEP = re.compile(r"(\w+)(?:\[(\d+)\])?")
_UNIT = re.compile(r"_(m_s|m2|m|km|deg|s|kg|n|percent)$")
_UNITS = {"m_s": "m/s", "m2": "m²", "deg": "°", "n": "N", "percent": "%"}
# The names that do not explain themselves. The sections are called what the page calls them.
_NAMES = {
    "burns": "kind of burn",
    "constraints": "limits",
    "dynamics": "forces",
    "ephemeris": "ephemeris file",
    "epochs": "burn window",
    "uncertainty": "margins for errors",
    "window": "time allowed",
}
_ITEMS = {"burns": "given burn", "conjunctions": "CDM", "ephemerides": "neighbour"}
_WORDS = {
    "a": "semi-major axis",
    "ap": "Ap",
    "dv": "Δv",
    "f107": "F10.7",
    "gcrf": "in GCRF",
    "isp": "specific impulse",
    "max": "maximum",
    "min": "minimum",
    "rtn": "in RTN",
    "srp": "radiation",
}


def _names_within(annotation: Any) -> Iterator[str]:
    if isinstance(annotation, type) and issubclass(annotation, Part):
        for name, field in annotation.model_fields.items():
            yield name
            yield from _names_within(field.annotation)
    for inner in get_args(annotation):
        yield from _names_within(inner)


@functools.cache
def _request_names() -> frozenset[str]:
    return frozenset(_names_within(CheckRequest))


def _step_in_words(name: str, index: str) -> str:
    if index:
        return f"{_ITEMS.get(name, name.replace('_', ' '))} {int(index) + 1}"
    words = " ".join(_WORDS.get(word, word) for word in _UNIT.sub("", name).split("_"))
    if unit := _UNIT.search(name):
        return f"{words} ({_UNITS.get(unit[1], unit[1])})"
    return _NAMES.get(name, words)


def path_in_words(path: str) -> str:
    """`epochs.step_s` is "Burn window: step (s)", and `conjunctions[0]` is "CDM 1"."""
    return capitalised(": ".join(_step_in_words(*step) for step in _STEP.findall(path)))


def with_fields_in_words(text: str, labels: Mapping[str, str]) -> str:
    """Reword each field that a message names. `labels` has the words for some of them already."""

    def reworded(found: re.Match[str]) -> str:
        path = found[0]
        if not all(name in _request_names() for name, _ in _STEP.findall(path)):
            return path
        return f"“{labels.get(path) or path_in_words(path)}”"

    return _FIELD.sub(reworded, text)
