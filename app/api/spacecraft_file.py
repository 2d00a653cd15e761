"""The spacecraft file: plain JSON that holds a request's `spacecraft` and its standing limits."""

import contextlib
import json
import os
import stat
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from app.api.decoding import Document, read_document
from app.api.replacing import replacing
from app.api.schemas.limits import MOST_FLOWN, Constraints, Spacecraft
from app.api.schemas.validation import Part, folded, key_for, validated
from app.errors import InvalidRequest, Refusal, quoted
from app.settings import Settings

FORMAT_VERSION = 1
_OF_ARCS = ("min_burn_s", "max_burn_s", "duty_cycle")


class _File(Part):
    spacecraft: Spacecraft = Spacecraft()
    constraints: Constraints = Constraints()


def parts_in(data: bytes, settings: Settings, field: str = "--spacecraft") -> Document:
    """Return the file's `spacecraft` and `constraints`, validated and with plainly spelt keys.

    A file may also hold a request's `spacecraft` alone, or be a calibration's JSON reply.
    """
    try:
        document = read_document(data, settings)
        version = document.pop(key_for("format_version", document), FORMAT_VERSION)
        if version != FORMAT_VERSION or isinstance(version, bool):
            raise InvalidRequest(
                f"this release reads version {FORMAT_VERSION}, not {quoted(version)}; give that "
                "number with no quotes, or use the release that wrote the file",
                "format_version",
            )
        names = set(map(folded, document))
        if {"verdict", "spacecraft"} <= names:
            document = {"spacecraft": document[key_for("spacecraft", document)]}
        elif not names & set(_File.model_fields):
            document = {"spacecraft": document}
        return validated(_File, document).model_dump(exclude_unset=True)
    except Refusal as refusal:
        place = "" if refusal.field in (None, "request") else f"{refusal.field}: "
        raise type(refusal)(place + refusal.cause, field) from None


def _tighter(name: str, standing: Any, asked: Any) -> Any:
    """Return the limit that keeps both the file's and the request's."""
    rules: dict[str, Callable[[Any, Any], Any]] = {
        "keep_out": lambda first, second: first + second,
        "axes": lambda first, second: [axis for axis in first if axis in second],
        "sunlit_only": max,
    }
    if rule := rules.get(name) or {"min_": max, "max_": min}.get(name[:4]):
        both = rule(standing, asked)
    else:
        both = asked if asked == standing or name in ("burn_cost_m_s", "merge_neighbours") else None
    if both is None or (name == "axes" and not both):
        cause = "it is at odds with the spacecraft file's; remove one of them"
        raise InvalidRequest(cause, f"constraints.{name}")
    return both


def apply(parts: Document, document: Document) -> None:
    """Put a file's parts into a request. Its figures win, and the tighter of two limits is kept."""
    if figures := parts.get("spacecraft"):
        key = key_for("spacecraft", document)
        if isinstance(own := document.get(key), dict | None):  # Validation refuses any other.
            kept = {name: v for name, v in (own or {}).items() if folded(name) not in figures}
            document[key] = kept | figures
    if limits := parts.get("constraints"):
        key = key_for("constraints", document)
        own = {} if document.get(key) is None else document[key]
        asked = validated(Constraints, own, "constraints").model_dump(exclude_unset=True)
        both = {name: _tighter(name, limits[name], asked[name]) for name in asked if name in limits}
        document[key] = limits | asked | both
        key = key_for("dynamics", document)
        if limits.keys() & _OF_ARCS and isinstance(own := document.get(key) or {}, dict):
            burns = key_for("burns", own)
            document[key] = own | {burns: own.get(burns) or "finite"}


def save(path: Path, spacecraft: Document, settings: Settings, field: str = "path") -> None:
    """Write a spacecraft file, or renew the `spacecraft` of one and keep its limits.

    The file changes whole or not at all. One that has counted a burn which `spacecraft` has not is
    left alone, since that burn's propellant would be forgotten.
    """
    try:
        target = Path(os.path.realpath(path))
        with _locked(target.parent):
            old = parts_in(target.read_bytes(), settings, field) if target.exists() else {}
            if _forgets(spacecraft, old.get("spacecraft", {})):
                raise InvalidRequest(
                    f"{quoted(path)} has counted a burn that this calibration did not know of; "
                    "calibrate again, with this file as the spacecraft",
                    field,
                )
            new = {"format_version": FORMAT_VERSION} | old | {"spacecraft": spacecraft}
            _replace(target, json.dumps(new, indent=2) + "\n")
    except (OSError, ValueError) as error:
        why = getattr(error, "strerror", None) or error
        cause = f"{quoted(path)} cannot be written ({why}), and is as it was; mend that, and repeat"
        raise InvalidRequest(cause, field) from None


def _forgets(new: Document, old: Document) -> bool:
    """Whether `new` lacks a flown burn of `old`. A list that is full may drop its oldest."""
    kept, known = ([burn["ignition"] for burn in of.get("flown_burns", ())] for of in (new, old))
    since = min(kept) if len(kept) == MOST_FLOWN else ""
    return any(ignition >= since for ignition in set(known) - set(kept))


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The lock is on the folder, because the file itself is replaced. Windows opens no folder."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        with contextlib.suppress(OSError):  # Some network file systems lock no folder.
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
        with contextlib.suppress(OSError):  # Not every file system can.
            os.fsync(handle)
    finally:
        os.close(handle)


def _replace(path: Path, text: str) -> None:
    with replacing(path) as part, part.open("w") as file:
        if path.exists():
            part.chmod(stat.S_IMODE(path.stat().st_mode))
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
