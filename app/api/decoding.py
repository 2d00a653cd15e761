"""A request's bytes to a JSON object, refusing what would be slow or ambiguous to read."""

import gc
import json
from typing import Any, TypeAlias

import orjson

from app.errors import InvalidRequest, TooLarge, blame, quoted
from app.formats.packing import unpacked
from app.formats.text import decode
from app.settings import Settings

Document: TypeAlias = dict[str, Any]

# Above this size orjson reads a request, three times as fast but blind to a repeated key.
_LARGE = 1 << 20
# Parsing takes time by the part, and no real request has parts as small as this on average.
_BYTES_PER_PART, _MOST_PARTS = 18, 2_300_000


def check_size(size: int, settings: Settings, field: str = "request") -> None:
    if size > settings.max_body_bytes:
        raise TooLarge(
            f"it is over {settings.max_body_bytes:,} bytes; trim the ephemeris to the span needed, "
            "or raise ORBITRIM_MAX_BODY_BYTES",
            field,
        )


def _check_parts(data: bytes, settings: Settings) -> None:
    most = max(_MOST_PARTS, settings.max_body_bytes // _BYTES_PER_PART)
    if len(data) > most and max(data.count(b"[") + data.count(b"{"), data.count(b'"') // 2) > most:
        cause = f"it holds over {most:,} lists, objects or strings; trim it, or raise"
        raise TooLarge(f"{cause} ORBITRIM_MAX_BODY_BYTES", "request")


def _object(pairs: list[tuple[str, Any]]) -> Document:
    document: Document = {}
    for key, value in pairs:
        if key in document:
            raise InvalidRequest(f"the key {quoted(key)} is given twice; keep one")
        document[key] = value
    return document


def _parse(text: str) -> Any:
    if len(text) <= _LARGE:
        return json.loads(text, object_pairs_hook=_object, strict=False)
    gc.disable()  # It would scan the growing document again and again.
    try:
        return orjson.loads(text)
    finally:
        gc.enable()


def read_document(data: bytes, settings: Settings) -> Document:
    check_size(len(data), settings)
    with blame("request"):
        data = unpacked(data, settings.max_body_bytes)
    _check_parts(data, settings)
    try:
        with blame("request"):
            document = _parse(decode(data).strip(" \t\r\n\ufeff\x00\x1a"))
    except RecursionError:
        raise InvalidRequest("its JSON is nested too deeply; flatten it", "request") from None
    except ValueError as error:
        raise InvalidRequest(
            f"this is not valid JSON ({error}); mend it there, and give only finite numbers",
            "request",
        ) from None
    if not isinstance(document, dict):
        raise InvalidRequest("it must be a JSON object; write it as {...}", "request")
    return document
