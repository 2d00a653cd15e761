"""Checks, calibrations, screening and the files of the page keep the service's promises."""

import base64
import csv
import gzip
import html
import io
import re
from xml.etree import ElementTree

import pytest

from app.api.examples import example
from tests.support import messages
from tests.support.orbits import NOMINALS, displaced
from tests.support.screening import as_csv, element_set
from tests.support.server import eventually
from tests.web.test_deadlines import ENDLESS, QUICK, pending
from tests.web.test_routes import assert_problem

BURN = {"epoch": "+1h", "dv_rtn_m_s": [0, 0.05, 0]}
CATALOGUE = as_csv([element_set(100, 2, 0, 55, 0, 0, 0)])
CHECK = QUICK | {"burns": [BURN]}
CALIBRATION = example("after_the_burn/calibration")
BODIES = {
    "/v1/checks": CHECK,
    "/v1/calibrations": CALIBRATION,
    "/v1/inspect": {"message": CATALOGUE, "is_catalogue": True},
}
PACKED = base64.b64encode(gzip.compress(b" " * 300_000)).decode()
NAME = "=1+<script>marked</script>$\\x$"


@pytest.mark.parametrize("path", BODIES)
def test_each_route_needs_the_key_and_keeps_to_the_size_of_a_body(guarded, path):
    keyless = guarded.client.post(path, json=BODIES[path], headers={"Authorization": "Bearer no"})
    assert_problem(keyless, 401, "unauthorized", "Authorization")
    assert_problem(guarded.client.post(path, content=b" " * 210_000), 413, "too_large", "request")
    assert_problem(guarded.client.post(f"{path}?x=1", json={}), 422, "invalid_request", "query")


def test_each_route_is_refused_by_a_full_queue_but_the_opening_example_is_not(guarded):
    with pending(guarded, ENDLESS), pending(guarded, ENDLESS):
        for path, body in BODIES.items():
            assert_problem(guarded.client.post(path, json=body), 503, "busy")
        opening = guarded.client.get("/opening.json", headers={"Authorization": ""})
        assert opening.json()["plan"]["holds"]
    eventually(lambda: guarded.jobs() == 0)


def screening(**fields):
    return CHECK | {"screening": fields}


@pytest.mark.parametrize(
    ("path", "body", "status", "field"),
    [
        ("checks", CHECK | {"burns": [BURN] * 5001}, 422, "burns"),
        ("checks", CHECK | {"uncertainty": {"sigma": 11}}, 422, "uncertainty.sigma"),
        ("checks", CHECK | {"spacecraft": {"time_step_s": 0}}, 422, "spacecraft.time_step_s"),
        ("checks", screening(ephemerides=[""] * 501), 422, "screening.ephemerides"),
        ("checks", screening(catalogue=CATALOGUE, stop="+1000d"), 413, "screening.stop"),
        ("checks", screening(catalogue=PACKED), 413, "screening.catalogue"),
        ("calibrations", CALIBRATION | {"burns": [BURN] * 501}, 422, "burns"),
        ("calibrations", {"orbit": {"message": PACKED}, "burns": []}, 413, "orbit.message"),
        ("inspect", {"message": PACKED, "is_catalogue": True}, 413, "message"),
        ("inspect", {"message": PACKED, "read_as": "burns"}, 413, "message"),
        ("inspect", {"message": "[{}]", "read_as": "burns"}, 422, "message"),
        ("inspect", {"message": '{"mass_kg": -1}', "read_as": "spacecraft"}, 422, "message"),
        ("inspect", {"message": "", "read_as": "burns", "is_catalogue": True}, 422, "read_as"),
        ("inspect", {"message": "", "constraints": {}}, 422, "constraints"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_limit_names_its_field(server, guarded, path, body, status, field):
    client = (guarded if status == 413 else server).client
    code = "too_large" if status == 413 else "invalid_request"
    assert_problem(client.post(f"/v1/{path}", json=body), status, code, field)


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("/v1/checks", ENDLESS | {"burns": [BURN]}),
        ("/v1/plans", ENDLESS | {"screening": {"catalogue": CATALOGUE}}),
    ],
    ids=["check", "screening"],
)
def test_no_reply_in_time_is_a_504(guarded, path, body):
    reply = guarded.client.post(path, json=body | {"window": {"budget_s": 0.005}})
    assert_problem(reply, 504, "budget_exhausted", "window")


def test_names_stay_text_in_a_checks_files_and_out_of_its_headers_and_the_log(server):
    twin = messages.opm(displaced(NOMINALS["leo"], (0, 2000, 0)), name=NAME).replace("900A", "901A")
    request = screening(ephemerides=[twin], stop="+3h") | {"window": {"budget_s": 120}}
    request["satellite"] = request["satellite"] | {"name": f"{NAME} own\r\nX-Added: 1"}
    reply = server.client.post("/v1/checks?include=files,plots", json=request)
    check = reply.json()
    assert check["approaches"][0]["object"] == NAME
    report = check["files"]["html"]
    assert "<script" not in report and report.count(html.escape(NAME)) >= 3
    assert NAME in ElementTree.fromstring(check["plots"]["approaches"]).itertext()
    [row] = csv.DictReader(io.StringIO(check["files"]["csv"]))
    assert row["object_name"] == f"'{NAME} own X-Added: 1"
    assert not re.search("marked|added", str(reply.headers.items()), re.IGNORECASE)

    flown = {"mass_kg": 1, "flown_burns": [{"ignition": NAME}]}
    refused = server.client.post("/v1/calibrations", json=CALIBRATION | {"spacecraft": flown})
    assert_problem(refused, 422, "invalid_request", "spacecraft.flown_burns")
    name = refused.headers["x-request-id"]
    eventually(lambda: name in server.log.read_text())
    assert "marked" not in server.log.read_text()
    assert {"/v1/checks", "/v1/calibrations"} <= {line.get("route") for line in server.log_lines()}
