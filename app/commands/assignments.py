"""Fields of a request that are typed on the command line, as `name=value`."""

import json
import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

from pydantic import BaseModel

from app.api.decoding import Document
from app.api.schemas.check import CheckRequest
from app.api.schemas.validation import folded, key_for
from app.errors import InvalidRequest, quoted

_PATH = re.compile(r"\w+(\.\w+|\[\d{1,6}\])*", re.ASCII)
_STEP = re.compile(r"(\w+)|\[(\d+)\]")


class Assignment(NamedTuple):
    """One `--set`. A step of `path` is a field's name, or a place in a list."""

    path: tuple[str | int, ...]
    value: Any

    @classmethod
    def of(cls, text: str) -> "Assignment":
        name, value = _halves(text, "--set", "constraints.max_burns=4")
        if not _PATH.fullmatch(name):
            fix = "join names with dots, as in box.stop or conjunctions[0].max_probability"
            raise InvalidRequest(f"{quoted(name)} is not a field's path; {fix}", "--set")
        path = tuple(word.lower() or int(place) for word, place in _STEP.findall(name))
        return cls(path, _value(value, _kinds_at(path)))

    def apply(self, document: Document) -> None:
        document.update(self._within(document, 0))

    def _within(self, part: Any, depth: int) -> Any:
        """Return a copy of `part` with the value in its place. A fleet's requests share parts."""
        if depth == len(self.path):
            return self.value
        step, steps = self.path[depth], self.path[:depth]
        if isinstance(step, str) and isinstance(part, dict | None):
            key = key_for(step, part := part or {})
            return part | {key: self._within(part.get(key), depth + 1)}
        if isinstance(step, int) and isinstance(part, list) and step < len(part):
            return [*part[:step], self._within(part[step], depth + 1), *part[step + 1 :]]
        where = "".join(f".{each}" if isinstance(each, str) else f"[{each}]" for each in steps)
        lacks = f"field {step}" if isinstance(step, str) else f"item [{step}]"
        fix = "give the whole of it as JSON, or count a list's items from 0"
        raise InvalidRequest(f"{where[1:]} has no {lacks}; {fix}", "--set")


def fields_in(texts: list[str], flag: str, like: str, *part: str) -> Document:
    """Read a flag that lists fields of one part, as `a_m=2000,phase_deg=1`. It may be repeated."""
    fields: Document = {}
    for pair in (each for text in texts for each in text.strip(", ").split(",")):
        name, value = _halves(pair, flag, like)
        if (name := name.lower()) in fields:
            raise InvalidRequest(f"{quoted(name)} is given twice; keep one", flag)
        fields[name] = _value(value, _kinds_at((*part, name)))
    return fields


def _halves(text: str, flag: str, like: str) -> tuple[str, str]:
    name, _, value = (each.strip() for each in text.partition("="))
    if not (name and value):
        fix = f"write it like {like}, with a point for decimals"
        raise InvalidRequest(f"{quoted(text)} is not a name and a value; {fix}", flag)
    return name, value


def _alternatives(annotation: Any) -> Iterator[Any]:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin in (None, list, Literal):
        yield annotation
    for part in () if origin in (list, Literal) else parts[: 1 if origin is Annotated else None]:
        yield from _alternatives(part)


def _kinds_at(path: tuple[str | int, ...]) -> list[Any]:
    """Return the types that a field takes. An unknown field has none, and validation names it."""
    kinds: list[Any] = [CheckRequest]
    for step in path:
        if isinstance(step, int):
            inner = [get_args(kind)[0] for kind in kinds if get_origin(kind) is list]
        else:
            parts = [kind for kind in kinds if type(kind) is type(BaseModel)]
            inner = [own.model_fields[step].annotation for own in parts if step in own.model_fields]
        kinds = [kind for annotation in inner for kind in _alternatives(annotation)]
    return kinds


def _value(text: str, kinds: list[Any]) -> Any:
    """The field's type decides whether `25544` is a name, and whether `a` is a list of one."""
    words = [word for kind in kinds if get_origin(kind) is Literal for word in get_args(kind)]
    if text.startswith(("[", "{", '"')) or folded(text) == "null":
        return _plain(text)
    if str in kinds or folded(text) in words:
        return text
    if any(get_origin(kind) is list for kind in kinds):
        return [_plain(item) for item in text.replace(",", " ").split()]
    return _plain(text)


def _plain(text: str) -> Any:
    """Return a number or JSON, or else the text as it is."""
    for read in (int, float, json.loads, lambda word: json.loads(word.lower())):
        try:
            return read(text)
        except (ValueError, RecursionError):
            continue
    return text
