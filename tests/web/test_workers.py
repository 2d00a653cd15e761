"""A worker that dies, hangs or runs out of memory costs only its own request."""

import json
import sys

import psutil
import pytest

from tests.support.messages import opm
from tests.support.orbits import DAY, drifted, state_in
from tests.support.planning import warnings_of
from tests.support.server import eventually, serving
from tests.support.workers import alive, with_status, workers_of
from tests.web.test_deadlines import ENDLESS, QUICK, pending


@pytest.fixture(scope="module")
def faulty():
    with serving((sys.executable, "-m", "tests.support.faulty"), workers=1) as running:
        yield running


def at_work(server):
    """The workers that have used 0.2 s of CPU from now."""
    before = {each: each.cpu_times().user for each in alive(workers_of(server))}

    def busy():
        return [each for each in alive(before) if each.cpu_times().user > before[each] + 0.2]

    return eventually(busy)


def still_plans(server):
    return server.client.post("/v1/plans", json=QUICK).json()["status"] == "optimal"


def test_a_killed_worker_costs_only_its_own_request(faulty):
    with pending(faulty, ENDLESS) as patient:
        (first,) = at_work(faulty)
        with pending(faulty, ENDLESS | {"window": {"budget_s": 60}}) as urgent:
            eventually(lambda: with_status([first], psutil.STATUS_STOPPED))
            (second,) = at_work(faulty)
            second.kill()
            reply = urgent.getresponse()
            assert (reply.status, json.load(reply)["code"]) == (503, "worker_lost")
        assert at_work(faulty) == [first] and faulty.jobs() == 1
        patient.close()
    eventually(lambda: not alive([first]) and len(alive(workers_of(faulty))) >= 3)
    assert still_plans(faulty)


def test_a_worker_that_runs_out_of_memory(faulty):
    eventually(lambda: faulty.jobs() == 0)
    limited = alive(workers_of(faulty))
    for each in limited:
        each.rlimit(psutil.RLIMIT_AS, (each.memory_info().vms + 20_000_000,) * 2)
    reply = faulty.client.post("/v1/plans", json=drifted("leo", DAY, 0.1))
    assert (reply.status_code, reply.json()["code"]) == (503, "worker_lost")
    assert "memory" in reply.json()["detail"] and reply.headers["retry-after"] == "1"
    for each in alive(limited):
        each.kill()
    assert still_plans(faulty)


def test_idle_workers_and_their_parent_are_replaced_unnoticed(faulty):
    old = psutil.Process(faulty.process.pid).children(recursive=True)
    for each in alive(old):
        each.kill()
    assert still_plans(faulty)
    eventually(lambda: len(set(alive(workers_of(faulty))) - set(old)) >= 3)
    for each in workers_of(faulty):
        assert len(each.net_connections("all")) == 1  # Its own line, and no client's.


def named(name, budget_s):
    message = opm(state_in(QUICK, "satellite"), name=name)
    return QUICK | {"satellite": {"message": message}, "window": {"budget_s": budget_s}}


def once_planned(server, name, query="", padding=0):
    """The reply within the least budget, of 1 s or more, in which this machine makes the plan."""
    for budget_s in (1, 4, 16, 64):
        body = json.dumps(named(name, budget_s)) + " " * padding
        reply = server.client.post(f"/v1/plans{query}", content=body)
        plan = reply.json().get("plan", reply.json())
        if plan["status"] == "optimal":
            return reply
    raise AssertionError(reply.text)


def test_a_worker_that_hangs_or_dies_in_a_file_does_not_cost_the_plan(faulty):
    overran = 'orbitrim_workers_ended_total{reason="overran"}'
    before = faulty.metric(overran)
    died = faulty.client.post("/v1/plans?include=files", json=named("DIE IN OEM", 120))
    for reply in (died, once_planned(faulty, "HANG IN OEM", "?include=files")):
        plan = reply.json()
        assert plan["status"] == "optimal" and "oem" in warnings_of(plan)["left_out"]
        assert "opm" in plan["files"] and "oem" not in plan["files"]
        assert "left_out" in reply.headers["x-orbitrim-warnings"]
    # The deadline of a body this large is known only to its worker.
    reply = once_planned(faulty, "HANG IN OEM", "?format=oem", padding=100_000)
    assert reply.status_code == 504 and reply.json()["plan"]["status"] == "optimal"
    eventually(lambda: faulty.metric(overran) >= before + 2)


def test_a_planner_that_hangs_or_fails(faulty):
    plan = once_planned(faulty, "HANG").json()
    assert plan["status"] == "optimal" and "budget_reached" in warnings_of(plan)
    assert plan["window"]["elapsed_s"] > 0.99  # As when it was sent, not when it was drafted.
    reply = faulty.client.post("/v1/plans", json=named("RAISE", 60))
    assert (reply.status_code, reply.json()["code"]) == (500, "internal_error")
    assert reply.headers["x-request-id"] in reply.text and "secret" not in reply.text
    (line,) = eventually(lambda: [line for line in faulty.log_lines() if line.get("status") == 500])
    assert line["error"] == "KeyError" and "faulty.py" in line["traceback"][-1]
    assert "a secret" not in json.dumps(line | {"traceback": None}) and still_plans(faulty)
