"""What comes before any planning: the key, the query, and a body within the limits."""

import asyncio
import hmac
import time
from dataclasses import dataclass, field

from fastapi import Request
from starlette.datastructures import QueryParams
from starlette.requests import ClientDisconnect

from app.api.decoding import check_size
from app.api.rendering.formats import FORMATS, check_format, extras_in
from app.api.rendering.output import Output
from app.budget import Budget
from app.errors import Busy, InvalidRequest, Unauthorized, UploadTimedOut, quoted
from app.settings import Settings

HTTP_FORMATS = [name for name in FORMATS if name != "table"]
_LARGEST_BODIES_AT_ONCE = 8
_LEAST_BYTES_PER_S = 8000


def check_key(request: Request, settings: Settings) -> None:
    if settings.api_key is None:
        return
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    key = settings.api_key.get_secret_value().strip().encode()
    if scheme.lower() != "bearer" or not hmac.compare_digest(token.strip().encode("latin-1"), key):
        cause = "the key is wrong" if token else "this service needs its key"
        raise Unauthorized(f"{cause}; send it as 'Authorization: Bearer KEY'", "Authorization")


def check_query(request: Request, *known: str) -> None:
    for name in request.query_params:
        if name not in known:
            fix = f"use {' or '.join(known)}" if known else "remove it"
            raise InvalidRequest(f"the parameter {quoted(name)} is unknown; {fix}", "query")


def output_in(query: QueryParams) -> Output:
    format = ",".join(query.getlist("format") or ["json"]).lower()
    check_format(format, HTTP_FORMATS)
    extras = extras_in(filter(None, ",".join(query.getlist("include")).lower().split(",")))
    if extras and format != "json":
        raise InvalidRequest("it adds to the JSON only; use format=json", "include")
    return Output(format, extras)


@dataclass(eq=False)
class _Upload:
    timeout: asyncio.Timeout
    started: float
    chunks: list[bytes] = field(default_factory=list)
    size: int = 0


class Bodies:
    """Reads bodies, and bounds the time and memory that those still arriving may take."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._arriving: set[_Upload] = set()

    async def chunks(self, request: Request, budget: Budget) -> list[bytes]:
        """The body as it came. Joining a large one would hold up the event loop."""
        declared = request.headers.get("content-length", "")
        check_size(int(declared) if declared.isdecimal() else 0, self._settings)
        upload = _Upload(asyncio.timeout(None), time.monotonic())
        self._arriving.add(upload)
        try:
            async with upload.timeout:
                self._allow_time(upload, budget)
                async for chunk in request.stream():
                    if upload not in self._arriving:
                        raise TimeoutError
                    upload.chunks.append(chunk)
                    upload.size += len(chunk)
                    check_size(upload.size, self._settings)
                    self._allow_time(upload, budget)
                    self._make_room()
            if upload not in self._arriving:
                raise TimeoutError
        except TimeoutError:
            if upload not in self._arriving:
                raise Busy("too many large requests are arriving; try again in 1 s", 1) from None
            cause = f"its body stalled, or came too slowly, after {upload.size:,} bytes"
            fix = "send it again, or raise ORBITRIM_UPLOAD_TIMEOUT_S"
            raise UploadTimedOut(f"{cause}; {fix}", "request") from None
        except ClientDisconnect:
            raise InvalidRequest(
                "its body did not arrive whole; send it again", "request"
            ) from None
        finally:
            self._arriving.discard(upload)
        return upload.chunks

    def _allow_time(self, upload: _Upload, budget: Budget) -> None:
        """An upload may neither pause for the timeout, nor fall that far behind the least rate."""
        behind_s = max(time.monotonic() - upload.started - upload.size / _LEAST_BYTES_PER_S, 0.0)
        left_s = min(self._settings.upload_timeout_s - behind_s, budget.left_to_reply_s())
        upload.timeout.reschedule(asyncio.get_running_loop().time() + left_s)

    def _make_room(self) -> None:
        """Drop the uploads that have held the most memory for longest."""
        most, now = _LARGEST_BODIES_AT_ONCE * self._settings.max_body_bytes, time.monotonic()
        while sum(upload.size for upload in self._arriving) > most:
            worst = max(self._arriving, key=lambda upload: upload.size * (now - upload.started))
            self._arriving.remove(worst)
            worst.chunks.clear()
            if not worst.timeout.expired():
                worst.timeout.reschedule(0)
