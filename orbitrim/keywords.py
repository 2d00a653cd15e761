"""The keywords of `plan` and its kin, as types that an editor completes and mypy checks."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypeAlias, TypedDict

from app.api.schemas.limits import Spacecraft
from app.api.schemas.response import Findings, Impulse


class _BoinorOrbit(Protocol):
    @property
    def attractor(self) -> Any: ...


Fields: TypeAlias = Mapping[str, Any]  # As in the request's JSON.
Path: TypeAlias = str | os.PathLike[str]
Message: TypeAlias = Fields | Path | bytes  # A string of several lines is a file's text.
Orbit: TypeAlias = Message | _BoinorOrbit
Burns: TypeAlias = Findings | Path | Sequence[Impulse | Fields]


class _CommonParts(TypedDict, total=False):
    spacecraft: Fields | Path | Spacecraft | None
    constraints: Fields | None
    dynamics: Fields | None
    window: Fields | None


class PlanParts(_CommonParts, total=False):
    satellite: Orbit | None
    nominal: Orbit | None
    epochs: Fields | None
    target: Fields | None
    box: Fields | None
    conjunctions: Message | Sequence[Message] | None
    screening: Fields | None
    uncertainty: Fields | None
    ephemeris: Fields | None


class CheckParts(PlanParts, total=False):
    burns: Burns | None


class CalibrationParts(_CommonParts, total=False):
    orbit: Orbit | None
    before: Orbit | None
    after: Orbit | None
    start: Any  # A time, in any of the forms that `plan` takes.
    stop: Any
    burns: Burns | None
