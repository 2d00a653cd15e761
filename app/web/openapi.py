"""The OpenAPI document. Routes read their own bodies, so FastAPI cannot infer it all."""

from collections.abc import Iterator, Sequence
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from app import errors
from app.api import examples
from app.api.bare import SolveRequest, SolveResponse
from app.api.rendering.formats import EXTRAS, FORMATS
from app.api.schemas.calibration import CalibrationRequest, CalibrationResponse
from app.api.schemas.check import CheckRequest
from app.api.schemas.inspection import Inspected, Inspection
from app.api.schemas.request import PlanRequest
from app.api.schemas.response import CheckResponse, PlanResponse, Problem
from app.web.archive import NoSuchRecord, Record, Records, UnreadableRecord
from app.web.intake import HTTP_FORMATS
from app.web.replies import PROBLEM_TYPE

DESCRIPTION = """
Send a satellite's state, its nominal and the candidate burn times. Get back the impulses that
restore it for the least fuel, with a lower bound on what any plan costs.

Every quantity has its unit in its name, and an unknown field is an error. To start, open
`POST /v1/plans`, press **Try it out** and pick an example; or use the [operator's page](./).
If the service has a key, enter it under **Authorize**.
"""
_RECORDS = "/v1/records"
_REFUSALS = (
    *(errors.Unauthorized, errors.TooLarge, errors.InvalidRequest, errors.NoPlanExists),
    *(errors.WindowClosed, errors.Busy, errors.BudgetExhausted),
    *(errors.UploadTimedOut, errors.WorkerLost),
)


def _schema(model: type) -> dict[str, Any]:
    return {"schema": {"$ref": f"#/components/schemas/{model.__name__}"}}


def _responses(success: dict[str, Any], refusals: Sequence[type[errors.Refusal]]) -> dict[str, Any]:
    responses = {"200": success}
    for status in sorted({kind.http_status for kind in refusals}):
        causes = [f"`{k.code}`: {k.title}." for k in refusals if k.http_status == status]
        content = {PROBLEM_TYPE: _schema(Problem)}
        responses[str(status)] = {"description": " ".join(causes), "content": content}
    if "503" in responses:
        retry = {"description": "In s.", "schema": {"type": "integer"}}
        responses["503"]["headers"] = {"Retry-After": retry}
    return responses


def _operation(request: type, samples: dict[str, Any], success: dict[str, Any]) -> dict[str, Any]:
    body = {
        "required": True,
        "content": {"application/json": _schema(request) | {"examples": samples}},
    }
    return {"requestBody": body, "responses": _responses(success, _REFUSALS)}


def _plans() -> dict[str, Any]:
    samples = {
        name: {"summary": title, "value": examples.example(name)}
        for name, title in (examples.TITLES | examples.ARC_TITLES).items()
    }
    return _planning(
        PlanRequest, samples, PlanResponse, "A plan. Read its `status` and `warnings`."
    )


def _checks() -> dict[str, Any]:
    burns = [{"epoch": "+1h", "dv_rtn_m_s": [0, 0.05, 0]}]
    request = examples.example("dodge") | {"burns": burns}
    samples = {"own_dodge": {"summary": "Checking a dodge of your own", "value": request}}
    return _planning(CheckRequest, samples, CheckResponse, "A check. Read `holds` and `warnings`.")


def _planning(request: type, samples: dict[str, Any], reply: type, said: str) -> dict[str, Any]:
    content = {FORMATS[name].media_type: {"schema": {"type": "string"}} for name in HTTP_FORMATS}
    content["application/json"] = _schema(reply)
    success = {"description": said, "content": content}
    parameters = [
        {
            "name": "format",
            "description": "The burns as an OPM or as CSV, the corrected trajectory as an OEM "
            "or an STK ephemeris, or a printable report.",
            "schema": {"type": "string", "enum": HTTP_FORMATS, "default": "json"},
        },
        {
            "name": "include",
            "description": "More for the JSON: the curves, their plots, every other format, or the "
            "history of the search.",
            "schema": {"type": "array", "items": {"type": "string", "enum": list(EXTRAS)}},
        },
    ]
    in_query = [parameter | {"in": "query"} for parameter in parameters]
    return _operation(request, samples, success) | {"parameters": in_query}


def _calibrations() -> dict[str, Any]:
    sample = {
        "summary": "Calibrating a weak burn",
        "value": examples.example("after_the_burn/calibration"),
    }
    content = {"application/json": _schema(CalibrationResponse)}
    success = {"description": "A calibration. Read `status` and `warnings`.", "content": content}
    return _operation(CalibrationRequest, {"weak": sample}, success)


def _solve() -> dict[str, Any]:
    samples = {"small": {"summary": "Three epochs, two rows", "value": examples.SOLVE}}
    success = {"description": "An answer.", "content": {"application/json": _schema(SolveResponse)}}
    return _operation(SolveRequest, samples, success)


def _inspect() -> dict[str, Any]:
    samples = {"tle": {"summary": "A TLE", "value": examples.example("station_pass")["satellite"]}}
    success = {"description": "It was read.", "content": {"application/json": _schema(Inspection)}}
    return _operation(Inspected, samples, success)


def _archive() -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Each operation's path, method and description."""
    refusals = (errors.Unauthorized, NoSuchRecord, errors.InvalidRequest, UnreadableRecord)

    def giving(content: dict[str, Any], *more: type[errors.Refusal]) -> dict[str, Any]:
        success = {"description": "It was found.", "content": content}
        return {"responses": _responses(success, list(dict.fromkeys((*refusals, *more))))}

    paging = [
        {"name": "limit", "in": "query", "schema": {"type": "integer", "minimum": 1}},
        {"name": "before", "in": "query", "schema": {"type": "string"}},
    ]
    yield _RECORDS, "get", giving({"application/json": _schema(Records)}) | {"parameters": paging}
    yield f"{_RECORDS}/{{id}}", "get", giving({"application/json": _schema(Record)})
    yield f"{_RECORDS}/{{id}}/request", "get", giving({"application/octet-stream": {}})
    yield f"{_RECORDS}/{{id}}/reply", "get", giving({"*/*": {}})
    yield f"{_RECORDS}/{{id}}/replay", "post", giving({"*/*": {}}, *_REFUSALS)


def describe(app: FastAPI, needs_key: bool) -> dict[str, Any]:
    document = get_openapi(
        title=app.title, version=app.version, description=DESCRIPTION, routes=app.routes
    )
    document["servers"] = [{"url": "."}]  # Beside this document, whatever prefix a proxy adds.
    operations = [
        ("/v1/plans", "post", _plans()),
        ("/v1/checks", "post", _checks()),
        ("/v1/calibrations", "post", _calibrations()),
        ("/v1/solve", "post", _solve()),
        ("/v1/inspect", "post", _inspect()),
    ]
    replies: list[type[BaseModel]] = [
        PlanResponse,
        CheckResponse,
        CalibrationResponse,
        SolveResponse,
        Inspection,
        Problem,
    ]
    if _RECORDS in document["paths"]:
        operations += _archive()
        replies.append(Records)
    requests = PlanRequest, CheckRequest, CalibrationRequest, SolveRequest, Inspected
    _, schemas = models_json_schema(
        [
            *((model, "validation") for model in requests),
            *((model, "serialization") for model in replies),
        ],
        ref_template="#/components/schemas/{model}",
    )
    key = {"type": "http", "scheme": "bearer", "description": "ORBITRIM_API_KEY, where it is set."}
    document["components"] = {"schemas": schemas["$defs"], "securitySchemes": {"key": key}}
    security: list[dict[str, list[str]]] = [{"key": []}] if needs_key else [{"key": []}, {}]
    for path, method, operation in operations:
        document["paths"][path][method] |= operation | {"security": security}
    return document
