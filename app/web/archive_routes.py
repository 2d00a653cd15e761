"""/v1/records: list, fetch and replay what the archive holds."""

from typing import Any

from fastapi import FastAPI, Request, Response

from app.errors import InvalidRequest, quoted
from app.settings import Settings
from app.web import intake
from app.web.archive import NAME, Archive, NoSuchRecord
from app.web.service import Service

_PAGE, _LONGEST_PAGE = 50, 1000
# A stored body is a user's text, so a browser must never run it as one of our pages.
_INERT = {"Content-Disposition": "attachment", "Content-Security-Policy": "sandbox"}


def _page_wanted(request: Request) -> tuple[int, str | None]:
    limit = request.query_params.get("limit", str(_PAGE))
    before = request.query_params.get("before")
    if not (limit.isdecimal() and len(limit) < 9 and 1 <= int(limit) <= _LONGEST_PAGE):
        cause = f"{quoted(limit)} is not allowed; give a whole number from 1 to {_LONGEST_PAGE}"
        raise InvalidRequest(cause, "limit")
    if before is not None and not NAME.fullmatch(before):
        raise InvalidRequest(f"{quoted(before)} is not allowed; give a record's id", "before")
    return int(limit), before


def add_routes(app: FastAPI, service: Service, settings: Settings) -> None:
    shown: dict[str, Any] = {"tags": ["Archive"], "include_in_schema": service.archive is not None}

    def opened(request: Request, *parameters: str) -> Archive:
        intake.check_key(request, settings)
        if service.archive is None:
            raise NoSuchRecord("this service keeps none; set ORBITRIM_ARCHIVE_DIR")
        intake.check_query(request, *parameters)
        return service.archive

    @app.get("/v1/records", summary="List the records", **shown)
    async def records(request: Request) -> Response:
        """The newest first."""
        page = await opened(request, "limit", "before").page(*_page_wanted(request))
        return Response(page.model_dump_json(indent=2), media_type="application/json")

    @app.get("/v1/records/{id}", summary="Describe a record", **shown)
    async def record(request: Request, id: str) -> Response:
        """When it came, where to, and how it ended."""
        found = await opened(request).record(id)
        return Response(found.model_dump_json(indent=2), media_type="application/json")

    @app.get("/v1/records/{id}/request", summary="Fetch its request", **shown)
    async def stored_request(request: Request, id: str) -> Response:
        """Byte for byte."""
        archive = opened(request)
        await archive.record(id)  # Refuses a format that we do not know.
        body = await archive.body(id, "request")
        return Response(body, headers=_INERT, media_type="application/octet-stream")

    @app.get("/v1/records/{id}/reply", summary="Fetch its reply", **shown)
    async def stored_reply(request: Request, id: str) -> Response:
        """Byte for byte."""
        archive = opened(request)
        media_type = (await archive.record(id)).media_type
        return Response(await archive.body(id, "reply"), headers=_INERT, media_type=media_type)

    @app.post("/v1/records/{id}/replay", summary="Replay its request", **shown)
    async def replay(request: Request, id: str) -> Response:
        """Afresh, with the clock as it was. `X-Orbitrim-Replay` is `same` or `different`."""
        archive = opened(request)
        found = await archive.record(id)
        return await service.replay(request, found, await archive.body(id, "request"))
