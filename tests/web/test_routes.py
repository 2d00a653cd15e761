"""The routes, errors, key, logs and metrics of a real server."""

import json

import numpy as np
import pytest

from app.api.formats import FORMATS
from tests.support.campaign import circular_orbit
from tests.support.conic import clarabel_total
from tests.support.orbits import HOUR, drifted, when
from tests.support.planning import plan_for
from tests.support.server import eventually
from tests.support.shared import case_named

REQUEST = drifted("leo", 3 * HOUR)


def assert_problem(reply, status, code, field=None):
    assert reply.headers["content-type"] == "application/problem+json"
    problem = reply.json()
    assert (reply.status_code, problem["status"], problem["code"]) == (status, status, code)
    assert problem["field"] == field and problem["detail"].startswith(field or "")


def test_http_gives_the_same_plan(server):
    reply = server.client.post("/v1/plans", json=REQUEST)
    assert reply.json() | {"window": None} == plan_for(REQUEST) | {"window": None}
    assert reply.headers["x-orbitrim-status"] == "optimal"


def test_the_iss_over_http(server):
    request, total = case_named("iss_plan")
    plan = server.client.post("/v1/plans", json=request).json()
    assert plan["status"] == "optimal"
    assert plan["total_dv_m_s"] == pytest.approx(total, rel=0.01)


@pytest.mark.parametrize(
    ("format", "start"),
    [
        ("opm", "CCSDS_OPM"),
        ("opm-xml", "<?xml"),
        ("oem", "CCSDS_OEM"),
        ("csv", "epoch,"),
        ("html", "<!doctype"),
    ],
)
def test_formats(server, format, start):
    reply = server.client.post(f"/v1/plans?format={format}", json=REQUEST)
    assert reply.text.startswith(start)
    assert reply.headers["content-type"].startswith(FORMATS[format].media_type)


def test_every_documented_example_succeeds(server):
    paths = server.client.get("/openapi.json").json()["paths"]
    for path in ("/v1/plans", "/v1/solve"):
        for sample in paths[path]["post"]["requestBody"]["content"]["application/json"][
            "examples"
        ].values():
            assert server.client.post(path, json=sample["value"]).json()["status"] in (
                "optimal",
                "feasible",
            )


def test_every_field_is_described(server):
    for name, schema in server.client.get("/openapi.json").json()["components"]["schemas"].items():
        for field, about in schema["properties"].items():
            assert about.get("description"), f"{name}.{field}"


@pytest.mark.parametrize("budget_s", [None, 0.5])
def test_the_bare_problem(server, budget_s):
    P, b = circular_orbit(800, 2.3), np.array([1.0, -3, 0.5, 0.2, 0.1, -0.4])
    request = {"P": P.tolist(), "b": b.tolist(), "budget_s": budget_s}
    answer = server.client.post("/v1/solve", json=request).json()
    assert answer["total"] == pytest.approx(clarabel_total(P, b), rel=1e-7)
    assert sum(P[each["index"]] @ each["u"] for each in answer["impulses"]) == pytest.approx(b)
    assert b @ answer["dual"] / np.linalg.norm(answer["dual"] @ P, axis=1).max() == pytest.approx(
        answer["lower_bound"]
    )


@pytest.mark.parametrize(
    ("body", "code", "field"),
    [
        ('{"P": [[[1]], [[1, 2]]], "b": [1]}', "invalid_request", "P"),
        ('{"P": [[[[1]]]], "b": [1]}', "invalid_request", "P"),
        ('{"P": [[[NaN]]], "b": [1]}', "invalid_request", "P"),
        ('{"P": [[[true]]], "b": [1]}', "invalid_request", "P"),
        ('{"P": [[[1e-300]]], "b": [1e300]}', "invalid_request", "P"),
        ('{"P": [[[1]]], "b": [1e999]}', "invalid_request", "b[0]"),
        ('{"P": [[[1]]], "b": [1, 2]}', "invalid_request", "b"),
        ('{"P": [[[1], [0]]], "b": [1, 2]}', "unreachable", "b"),
    ],
)
def test_bad_bare_problems(server, body, code, field):
    assert_problem(server.client.post("/v1/solve", content=body), 422, code, field)


@pytest.mark.parametrize(
    ("query", "change", "status", "code", "field"),
    [
        ("", {"extra": 1}, 422, "invalid_request", "extra"),
        ("", {"\ud800\r\n": 1}, 422, "invalid_request", r"\ud800\r\n"),
        ("?format=table", {}, 422, "invalid_request", "format"),
        ("?fromat=opm", {}, 422, "invalid_request", "query"),
        ("", {"constraints": {"axes": ["radial"]}}, 422, "unreachable", "constraints.axes"),
        ("", {"window": {"deadline": when(0)}}, 422, "window_closed", "window.deadline"),
        ("", {"target": {"epoch": when(1e8)}}, 413, "too_large", "target.epoch"),
        ("", {"window": {"budget_s": 1e-6}}, 504, "budget_exhausted", "window"),
    ],
)
def test_errors(server, query, change, status, code, field):
    reply = server.client.post(f"/v1/plans{query}", content=json.dumps(REQUEST | change))
    assert_problem(reply, status, code, field)


def test_unknown_routes_and_methods(server):
    assert_problem(server.client.get("/nowhere"), 404, "not_found")
    assert_problem(server.client.get("/v1/plans"), 405, "method_not_allowed")


@pytest.mark.parametrize("is_chunked", [False, True])
def test_a_body_over_the_limit(guarded, is_chunked):
    body = iter([b" " * 70_000] * 3) if is_chunked else b" " * 210_000
    assert_problem(guarded.client.post("/v1/plans", content=body), 413, "too_large", "request")


@pytest.mark.parametrize("header", [b"", b"Bearer wrong", b"Basic s3cret-key", b"Bearer \xe9"])
def test_the_key_guards_only_v1(guarded, header):
    for path in ("/v1/plans", "/v1/solve"):
        reply = guarded.client.post(path, json=REQUEST, headers={"Authorization": header})
        assert_problem(reply, 401, "unauthorized", "Authorization")
        assert reply.headers["www-authenticate"] == "Bearer"
    for path in ("/", "/docs", "/healthz", "/readyz", "/metrics"):
        assert guarded.client.get(path, headers={"Authorization": header}).status_code == 200


def test_one_log_line_without_the_state_or_the_key(guarded):
    name = guarded.client.post("/v1/plans", json=REQUEST).headers["x-request-id"]
    guarded.client.get("/s3cret-key?key=s3cret-key", headers={"X-Request-ID": "mine-1"})
    eventually(lambda: "mine-1" in guarded.log.read_text())
    (line,) = (line for line in guarded.log_lines() if line.get("request_id") == name)
    assert (line["route"], line["status"], line["outcome"]) == ("/v1/plans", 200, "optimal")
    position = str(REQUEST["satellite"]["state"]["position_km"][0])[:8]
    assert "s3cret" not in guarded.log.read_text() and position not in guarded.log.read_text()
    counter = 'orbitrim_requests_total{outcome="optimal",route="/v1/plans",status="200"}'
    assert counter in guarded.client.get("/metrics").text
