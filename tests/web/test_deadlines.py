"""What the service does when work outlasts its time, its queue, its client or the process."""

import contextlib
import http.client
import json
import signal

from tests.support.orbits import DAY, HOUR, drifted
from tests.support.server import eventually, serving

QUICK = drifted("leo", 3 * HOUR)
ENDLESS = drifted("leo", 110 * DAY, 600, dynamics={"model": "full", "degree": 70})


@contextlib.contextmanager
def pending(server, request):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", server.port)) as connection:
        before = server.jobs()
        connection.request("POST", "/v1/plans", json.dumps(request), dict(server.client.headers))
        eventually(lambda: server.jobs() > before)
        yield connection


def cpu_seconds(server):
    return server.metric("process_cpu_seconds_total")


def test_an_urgent_request_takes_the_core_from_a_patient_one(guarded):
    with pending(guarded, ENDLESS):
        reply = guarded.client.post("/v1/plans", json=QUICK | {"window": {"budget_s": 20}})
        assert reply.json()["status"] == "optimal" and guarded.jobs() == 1
    eventually(lambda: guarded.jobs() == 0)


def test_a_full_queue_refuses_at_once_and_health_checks_still_answer(guarded):
    with pending(guarded, ENDLESS), pending(guarded, ENDLESS):
        reply = guarded.client.post("/v1/plans", json=QUICK)
        assert (reply.status_code, reply.json()["code"]) == (503, "busy")
        assert int(reply.headers["retry-after"]) >= 1
        assert guarded.client.get("/healthz").status_code == 200
    eventually(lambda: guarded.jobs() == 0)


def test_work_stops_when_its_client_has_gone(guarded):
    with pending(guarded, ENDLESS):
        pass
    eventually(lambda: guarded.jobs() == 0)
    eventually(lambda: cpu_seconds(guarded) == cpu_seconds(guarded) == cpu_seconds(guarded), 20)
    assert any(line.get("outcome") == "abandoned" for line in guarded.log_lines())


def test_no_plan_in_time_is_a_504(guarded):
    reply = guarded.client.post("/v1/plans", json=ENDLESS | {"window": {"budget_s": 0.005}})
    assert (reply.status_code, reply.json()["code"]) == (504, "budget_exhausted")


def test_sigterm_lets_a_running_plan_finish():
    slow = drifted("leo", 3 * DAY, 120, dynamics={"model": "full"})
    with serving() as server, pending(server, slow) as connection:
        server.process.send_signal(signal.SIGTERM)
        assert json.load(connection.getresponse())["status"] == "optimal"
        assert server.process.wait(60) in (0, -signal.SIGTERM)
