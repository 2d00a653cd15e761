"""A client that stalls is timed out, and meanwhile holds nothing that others need."""

import contextlib
import http.client
import json
import select
import socket
import threading
import time

import pytest
import uvicorn

from app.settings import Settings
from app.web.application import create_app
from app.web.connections import closing_when_stalled
from tests.support.server import eventually, free_port
from tests.support.workers import stalled_upload
from tests.web.test_deadlines import QUICK

TIMEOUT_S = 0.3


@pytest.fixture(scope="module")
def port():
    """A service that is never warmed, for none of these requests reaches a worker."""
    app, port = create_app(Settings(upload_timeout_s=TIMEOUT_S)), free_port()
    http = closing_when_stalled(TIMEOUT_S)
    server = uvicorn.Server(
        uvicorn.Config(app, port=port, http=http, lifespan="off", log_config=None)
    )
    thread = threading.Thread(target=server.run)
    thread.start()
    eventually(lambda: server.started)
    yield port
    server.should_exit = True
    thread.join()


def refusal_on(connection):
    reply = http.client.HTTPResponse(connection)
    reply.begin()
    return reply.status, json.load(reply)["code"]


def is_answered(connection):
    return select.select([connection], [], [], 0)[0]


def test_stalled_uploads_lock_nobody_out(guarded):
    with contextlib.ExitStack() as stack:
        stalled = [
            stack.enter_context(stalled_upload(guarded.port, 200_000, 199_999, "s3cret-key"))
            for _ in range(9)
        ]
        (dropped,) = eventually(lambda: list(filter(is_answered, stalled)))
        assert refusal_on(dropped) == (503, "busy") and guarded.jobs() == 0
        for padding in (0, 150_000):
            reply = guarded.client.post("/v1/plans", content=json.dumps(QUICK) + " " * padding)
            assert reply.json()["status"] == "optimal"


@pytest.mark.parametrize("sent", [0, 500_000])
def test_a_stalled_body_times_out(port, sent):
    with stalled_upload(port, 1_000_000, sent) as connection:
        assert refusal_on(connection) == (408, "upload_timeout")
        assert connection.recv(1) == b""


def test_a_trickle_times_out(port):
    with stalled_upload(port, 1_000_000, 1) as connection:
        eventually(lambda: is_answered(connection) or not connection.send(b" "))
        assert refusal_on(connection) == (408, "upload_timeout")


def test_a_steady_upload_may_outlast_the_timeout(port):
    """A busy machine can stall the upload itself, so it is sent until one goes through."""

    def is_read_whole():
        with contextlib.suppress(ConnectionError), stalled_upload(port, 60_000, 0) as connection:
            for _ in range(30):
                connection.sendall(b" " * 2000)
                time.sleep(TIMEOUT_S / 10)
            return refusal_on(connection) == (422, "invalid_request")

    eventually(is_read_whole)


@pytest.mark.parametrize("start", [b"", b"POST /v1/plans HTTP/1.1\r\nHost: he"])
def test_stalled_headers_are_cut_off(port, start):
    with socket.create_connection(("127.0.0.1", port), timeout=60) as connection:
        connection.sendall(start)
        assert connection.recv(1) == b""
