"""Deadlines and throughput under load, on loopback. The clients share the same cores."""

import collections
import contextlib
import http.client
import json
import os
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta

import numpy as np

from app.api.examples import example
from app.api.translation.candidates import time_of
from app.astro.trajectory import fly
from app.astro.zonal import OBLATE
from benchmarks.timing import heading, ms, row, timed
from tests.support.messages import oem, oem_segment
from tests.support.orbits import DAY, NOMINALS, drifted, when
from tests.support.server import serving
from tests.support.workers import stalled_upload


def _client(port, request, count):
    """Each reply's time and outcome. http.client takes the least of the cores from the service."""
    connection, body, replies = (
        http.client.HTTPConnection("127.0.0.1", port),
        json.dumps(request),
        [],
    )
    connection.connect()
    for _ in range(count):
        started = time.perf_counter()
        connection.request("POST", "/v1/plans", body.encode())
        reply = json.loads(connection.getresponse().read())
        replies.append((time.perf_counter() - started, reply.get("code") or reply["status"]))
    connection.close()
    return replies


def _crowd(servers, request, clients, each):
    ports = [servers[i % len(servers)].port for i in range(clients)]
    with ThreadPoolExecutor(clients) as pool:
        runs = pool.map(lambda port: _client(port, request, each), ports)
        seconds, outcomes = zip(*(reply for run in runs for reply in run), strict=True)
    return np.array(seconds), collections.Counter(outcomes)


def _tally(outcomes):
    return ", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common())


def _deadlines(server):
    heading(
        "14 days, 80,000 candidates", "clients", "budget ms", "latest reply, ms late", "outcomes"
    )
    for clients, each in ((1, 20), (16, 4)):
        for budget_s in (0.02, 0.05, 0.1, 0.2, 0.5, 1, 2):
            request = drifted("leo", 14 * DAY, 15.12, window={"budget_s": budget_s})
            seconds, outcomes = _crowd([server], request, clients, each)
            row(clients, ms(budget_s), f"{1e3 * (seconds.max() - budget_s):+.0f}", _tally(outcomes))


def _refusals(server):
    heading("Refusals", "body", "MB", "code", "ms")
    blocks = json.dumps(
        {"b": [1] * 6, "P": np.random.default_rng(0).normal(size=(85_000, 6, 3)).tolist()}
    )
    for name, path, body in (
        ("over the size limit", "plans", " " * 50_000_000),
        ("86 million candidates", "plans", json.dumps(drifted("leo", step_s=0.001))),
        ("NaN at the end of P", "solve", blocks.replace("]]]", ",NaN]]]")),
        ("P ragged at its end", "solve", blocks.replace("]]]", "],[1]]]")),
        ("deep nesting", "solve", "[" * 2_000_000),
        ("two million empty blocks", "solve", json.dumps({"b": [1], "P": [[]] * 2_000_000})),
    ):
        seconds, reply = timed(lambda p=path, b=body: server.client.post(f"/v1/{p}", content=b), 1)
        row(name, f"{len(body) / 1e6:.0f}", reply.json()["code"], ms(seconds))


@contextlib.contextmanager
def _posting(server, path, body):
    """A neighbour that posts one request after another. Yields the statuses that it gets."""
    stop, statuses = threading.Event(), []

    def post():
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", server.port)) as line:
            while not stop.is_set():
                line.request("POST", path, body)
                reply = line.getresponse()
                while reply.read(1 << 18):
                    pass
                statuses.append(reply.status)

    with ThreadPoolExecutor(1) as pool:
        posting = pool.submit(post)
        try:
            yield statuses
        finally:
            stop.set()
        posting.result()


@contextlib.contextmanager
def _stalling(server):
    size = 40 * 2**20
    with contextlib.ExitStack() as stack:
        for _ in range(8):
            stack.enter_context(stalled_upload(server.port, size, size - 1))
        yield []


def _with_a_large_table():
    start, times = time_of(when(0), "epoch"), np.arange(0, DAY + 60, 0.32)
    path = fly(OBLATE, start, NOMINALS["leo"], start + times[-1], lambda: None)
    table = oem(oem_segment(list(zip(times, path.states(start + times), strict=True))))
    return json.dumps(drifted("leo") | {"nominal": {"message": table}}).encode()


def _a_year_in_a_box():
    request = example("geo_slot")
    start = datetime.fromisoformat(request["epochs"]["start"])
    stop = (start + timedelta(days=365)).isoformat()
    epochs = request["epochs"] | {"stop": stop, "step_s": 7200}
    box = request["box"] | {"stop": stop}
    return json.dumps(request | {"epochs": epochs, "box": box, "window": {"budget_s": 30}})


def _neighbours(server):
    heading(
        "Budgets of 0.2 s beside a neighbour",
        *("neighbour", "its replies", "one day: slowest ms", "outcomes"),
        *("14 days: latest, ms late", "outcomes"),
    )
    long_oem = drifted("leo", 100 * DAY, 3600, dynamics={"model": "j2"})
    large = _with_a_large_table()
    neighbours = {
        "none": contextlib.nullcontext([]),
        "a 100-day OEM": _posting(server, "/v1/plans?format=oem", json.dumps(long_oem)),
        f"a {len(large) / 1e6:.0f} MB body": _posting(server, "/v1/plans", large),
        "a year's box": _posting(server, "/v1/plans", _a_year_in_a_box()),
        "eight stalled uploads": _stalling(server),
    }
    window = {"budget_s": 0.2}
    for name, neighbour in neighbours.items():
        with neighbour as statuses:
            small, outcomes = _crowd([server], drifted("leo", window=window), 1, 200)
            # These need all of their budget, so they show how well the deadline is kept.
            full, others = _crowd([server], drifted("leo", 14 * DAY, 15.12, window=window), 1, 25)
        row(
            name,
            _tally(collections.Counter(f"of {status}" for status in statuses)),
            *(ms(small.max()), _tally(outcomes)),
            *(f"{1e3 * (full.max() - 0.2):+.0f}", _tally(others)),
        )


def _rate(servers, each=60):
    started = time.perf_counter()
    seconds, outcomes = _crowd(servers, drifted("leo"), 4, each)
    assert set(outcomes) == {"optimal"}, outcomes
    return len(seconds) / (time.perf_counter() - started)


def _throughput(one, both):
    """In turns, so that a change in the machine's speed falls on both alike."""
    heading("One-day plans, 4 clients", "cores", "plans a second", "ratio")
    rates = np.median([[_rate([one]), _rate([both])] for _ in range(5)], axis=0)
    for cores, rate in enumerate(rates, 1):
        row(cores, f"{rate:.0f}", f"{rate / rates[0]:.2f}")


def _lone_plan(isolated, unisolated):
    heading("A lone one-day plan", "planned in", "median ms", "ms more")
    runs = [
        [_crowd([server], drifted("leo"), 1, 20)[0] for server in (unisolated, isolated)]
        for _ in range(15)
    ]
    medians = np.median(runs, axis=(0, 2))
    for name, median in zip(("the answering process", "a worker"), medians, strict=True):
        row(name, ms(median), f"{1e3 * (median - medians[0]):.2f}")


def _on_cores(*cores, through=()):
    return serving(("taskset", "-c", ",".join(map(str, cores)), *through))


def main():
    first, second = sorted(os.sched_getaffinity(0))[:2]
    with _on_cores(first, second) as both:
        with _on_cores(
            first, second, through=(sys.executable, "-m", "benchmarks.unisolated")
        ) as peer:
            _lone_plan(both, peer)
        with _on_cores(first) as one:
            _throughput(one, both)
        _neighbours(both)
        _deadlines(both)
        _refusals(both)
