"""gzip through the service, and an STK ephemeris back."""

import gzip
import json

import pytest

from tests.support.orbit_files import every_format
from tests.support.orbits import drifted, when

REQUEST = drifted("leo") | {"epochs": {"start": when(0), "stop": when(1200), "step_s": 60}}


def test_a_packed_message_or_body_gives_the_same_plan(server):
    def total(body):
        return server.client.post("/v1/plans", content=body).json()["total_dv_m_s"]

    plain = json.dumps(REQUEST).encode()
    packed = json.dumps(REQUEST | {"nominal": {"message": every_format()["gzip"]}}).encode()
    assert total(gzip.compress(plain)) == total(plain) == pytest.approx(total(packed), abs=1e-6)


def test_a_body_that_unpacks_to_too_much_is_refused(server):
    reply = server.client.post("/v1/plans", content=gzip.compress(b" " * (41 << 20), 1))
    assert reply.status_code == 413 and "unpacked" in reply.json()["detail"]


def test_stk(server):
    reply = server.client.post("/v1/plans?format=stk", json=REQUEST)
    assert reply.text.startswith("stk.v.") and reply.text.endswith("END Ephemeris\n")
    assert 'filename="plan.e"' in reply.headers["content-disposition"]
