"""Errors as RFC 9457 problem details."""

from fastapi import Request, Response
from starlette.exceptions import HTTPException

from app.errors import NoSuchRoute, Refusal, WrongMethod
from app.web.replies import Reply


def problem_response(refusal: Refusal) -> Response:
    return Reply.refusing(refusal).response()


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
