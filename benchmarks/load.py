"""Deadlines, throughput and memory under load, on loopback. The clients share the same cores."""

import collections
import http.client
import json
import os
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil

from benchmarks.timing import heading, ms, row, timed
from tests.support.orbits import DAY, drifted
from tests.support.server import serving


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


def _deadlines(server):
    heading(
        "14 days, 80,000 candidates", "clients", "budget ms", "latest reply, ms late", "outcomes"
    )
    for clients, each in ((1, 20), (16, 4)):
        for budget_s in (0.02, 0.05, 0.1, 0.2, 0.5, 1, 2):
            request = drifted("leo", 14 * DAY, 15.12, window={"budget_s": budget_s})
            seconds, outcomes = _crowd([server], request, clients, each)
            tally = ", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common())
            row(clients, ms(budget_s), f"{1e3 * (seconds.max() - budget_s):+.0f}", tally)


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


def _throughput(name, *servers):
    started = time.perf_counter()
    seconds, outcomes = _crowd(servers, drifted("leo"), 4, 250)
    assert set(outcomes) == {"optimal"}, outcomes
    rate = len(seconds) / (time.perf_counter() - started)
    row(name, f"{rate:.0f}", *map(ms, np.percentile(seconds, [50, 99])))


def _memory(server):
    heading("The service's resident memory", "one-day requests", "MB")
    for done in range(2000, 10_001, 2000):
        assert set(_crowd([server], drifted("leo"), 4, 500)[1]) == {"optimal"}
        row(f"{done:,}", f"{psutil.Process(server.process.pid).memory_info().rss / 1e6:.1f}")


def _on_cores(*cores):
    return serving(("taskset", "-c", ",".join(map(str, cores))))


def main():
    first, second = sorted(os.sched_getaffinity(0))[:2]
    with _on_cores(first, second) as both:
        _deadlines(both)
        _refusals(both)
    heading("One-day plans, 4 clients", "service", "plans a second", "median ms", "p99 ms")
    with _on_cores(first) as one, _on_cores(second) as other:
        _throughput("one core", one)
        _throughput("two replicas, a core each", one, other)
    with _on_cores(first, second) as both:
        _throughput("two cores", both)
        _memory(both)
