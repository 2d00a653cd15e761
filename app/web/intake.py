"""What comes before any planning: the key, the query, and a body within the limits."""

import asyncio
import hmac

from fastapi import Request
from starlette.requests import ClientDisconnect

from app.api.decoding import check_size
from app.api.formats import EXTRAS, FORMATS
from app.api.rendering.output import Output
from app.budget import Budget
from app.errors import Busy, InvalidRequest, Unauthorized, quoted
from app.settings import Settings

HTTP_FORMATS = [name for name in FORMATS if name != "table"]
_LARGEST_BODIES_AT_ONCE = 8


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


def output_wanted(request: Request) -> Output:
    check_query(request, "format", "include")
    query = request.query_params
    formats = [name.lower() for name in query.getlist("format")] or ["json"]
    extras = {name for part in query.getlist("include") for name in part.lower().split(",")} - {""}
    if len(formats) > 1 or formats[0] not in HTTP_FORMATS:
        cause = f"{quoted(','.join(formats))} is not allowed; give one of {', '.join(HTTP_FORMATS)}"
        raise InvalidRequest(cause, "format")
    if unknown := sorted(extras - set(EXTRAS)):
        cause = f"{quoted(unknown[0])} is not allowed; give any of {', '.join(EXTRAS)}"
        raise InvalidRequest(cause, "include")
    if extras and formats != ["json"]:
        raise InvalidRequest("it adds to the JSON only; use format=json", "include")
    return Output(formats[0], frozenset(extras))


class Bodies:
    """Reads bodies, and bounds the memory that those still arriving may take."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._arriving = settings, 0

    async def read(self, request: Request, budget: Budget) -> bytes:
        declared = request.headers.get("content-length", "")
        check_size(int(declared) if declared.isdecimal() else 0, self._settings)
        chunks, size = [], 0
        try:
            async with asyncio.timeout(budget.left_to_reply_s()):
                async for chunk in request.stream():
                    size, self._arriving = size + len(chunk), self._arriving + len(chunk)
                    check_size(size, self._settings)
                    if self._arriving > _LARGEST_BODIES_AT_ONCE * self._settings.max_body_bytes:
                        raise Busy("too many large requests are arriving; try again in 1 s", 1)
                    chunks.append(chunk)
        except (TimeoutError, ClientDisconnect):
            raise InvalidRequest(
                "its body did not arrive whole; send it again", "request"
            ) from None
        finally:
            self._arriving -= size
        return b"".join(chunks)
