"""Errors as RFC 9457 problem details."""

import json

from fastapi import Request, Response
from starlette.exceptions import HTTPException

from app.errors import Busy, NoSuchRoute, Refusal, Unauthorized, WrongMethod

MEDIA_TYPE = "application/problem+json"


def problem_response(refusal: Refusal) -> Response:
    headers = {}
    if isinstance(refusal, Busy):
        headers["Retry-After"] = str(refusal.retry_after_s)
    elif isinstance(refusal, Unauthorized):
        headers["WWW-Authenticate"] = "Bearer"
    return Response(json.dumps(refusal.problem()), refusal.http_status, headers, MEDIA_TYPE)


async def on_refusal(request: Request, error: Exception) -> Response:
    assert isinstance(error, Refusal)
    request.state.outcome = error.code
    return problem_response(error)


async def on_routing_error(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    if error.status_code != WrongMethod.http_status:
        return await on_refusal(request, NoSuchRoute("there is no such route; /docs lists them"))
    response = await on_refusal(request, WrongMethod("this route takes another method; see /docs"))
    response.headers.update(error.headers or {"Allow": "GET, HEAD"})
    return response
