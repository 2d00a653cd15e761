"""POST /v1/inspect."""

import base64
import gzip
import json

import pytest

from app.api import inspection
from app.budget import Budget
from app.cli import main
from app.settings import Settings
from app.web.worker import Errand
from tests.support import conjunctions
from tests.support.orbits import NOMINALS, as_state
from tests.support.shared import ROOT

OEM = ROOT / "examples/walkthrough/nominal.oem"


def facts(reply):
    return [(fact["label"], fact["value"]) for fact in reply.json()["facts"]]


def test_it_says_what_the_command_says_and_a_worker_reads_it(server, capsys):
    before_s = server.metric("orbitrim_worker_cpu_seconds_total")
    reply = server.client.post("/v1/inspect", json={"message": OEM.read_text()})
    assert server.metric("orbitrim_worker_cpu_seconds_total") > before_s
    assert main(["inspect", str(OEM)]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert [f"{label:<12}{value}" for label, value in facts(reply)] == lines
    assert reply.json()["content"] == "orbit"


def test_the_answering_process_reads_nothing(monkeypatch):
    monkeypatch.setattr(inspection, "validated", None)
    errand, budget = Errand(None, 0, 0, kind=inspection.InspectOrder), Budget()
    errand.order(json.dumps({"message": OEM.read_text()}).encode(), budget, Settings())
    assert budget.seconds == 10


@pytest.mark.parametrize("xml", [False, True])
def test_a_packed_cdm_is_told_from_an_orbit(server, xml):
    text = conjunctions.cdm(conjunctions.conjunction(miss_m=(30, 40)), xml=xml)
    packed = base64.b64encode(gzip.compress(text.encode())).decode()
    reply = server.client.post("/v1/inspect", json={"message": packed})
    assert reply.json()["content"] == "conjunction"
    assert dict(facts(reply))["Closest"].startswith("50.0 m at 2024-03-02T12:00:00")


@pytest.mark.parametrize(
    ("body", "field", "cause"),
    [
        ({"message": "not an orbit"}, "message", "not an OPM"),
        ({"message": OEM.read_text(), "epoch": "2031-01-01T00:00:00Z"}, "message", "2031"),
        ({"message": OEM.read_text(), "epoch": "soon"}, "epoch", "soon"),
        ({"state": as_state(NOMINALS["leo"], frame="MOON")}, "state.frame", "MOON"),
        ({"state": as_state(NOMINALS["leo"] * 1e3)}, "state", "metres"),
        ({"mesage": ""}, "mesage", "message"),
    ],
)
def test_a_refusal_names_the_field(server, body, field, cause):
    reply = server.client.post("/v1/inspect", json=body)
    assert (reply.status_code, reply.json()["field"]) == (422, field)
    assert cause in reply.json()["detail"]


def test_an_offset_from_the_epoch_shows_the_file_from_its_start(server):
    reply = server.client.post("/v1/inspect", json={"message": OEM.read_text(), "epoch": "+1h"})
    assert dict(facts(reply))["Epoch"] == "2026-03-01T00:00:00Z"


def test_it_needs_the_key(guarded):
    assert guarded.client.post("/v1/inspect", headers={"Authorization": ""}).status_code == 401
