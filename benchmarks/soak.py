"""Mixed requests, good and bad, while workers are killed. ORBITRIM_SOAK_REQUESTS sets how many."""

import collections
import contextlib
import http.client
import json
import os
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import psutil

from app.api.examples import SOLVE
from benchmarks.timing import heading, row
from tests.support.orbits import DAY, HOUR, drifted
from tests.support.server import eventually, serving
from tests.support.workers import workers_of

_CLIENTS, _ROUNDS, _KILL_EVERY_S = 4, 5, 1.0
_QUICK = drifted("leo", 3 * HOUR, 300)


def _kinds():
    """Each kind's weight, path and body, and the status that it should get."""
    plans, text = "/v1/plans", json.dumps(_QUICK)
    for weight, path, body, status in (
        (14, plans, text, 200),
        (2, f"{plans}?format=opm", json.dumps(drifted("geo", DAY, 600)), 200),
        (1, f"{plans}?format=oem", text, 200),
        (1, f"{plans}?include=series", text + " " * 200_000, 200),
        (0.02, f"{plans}?include=plots,files", text, 200),
        (30, "/v1/solve", json.dumps(SOLVE), 200),
        (10, "/v1/solve", '{"P": [[[1]], [[1, 2]]], "b": [1]}', 422),
        (15, plans, text[:-20], 422),
        (15, plans, json.dumps(_QUICK | {"extra": 1}), 422),
        (2, plans, json.dumps(_QUICK | {"constraints": {"axes": ["radial"]}}), 422),
        (5, plans, json.dumps(drifted("leo", step_s=0.001)), 413),
        (5, plans, json.dumps(_QUICK | {"window": {"budget_s": 1e-4}}), 504),
    ):
        yield weight, (path, body.encode(), status)


def _client(port, seed, count):
    """A reply that is lost raises, and ends the run."""
    weights, kinds = zip(*_kinds(), strict=True)
    outcomes = collections.Counter()
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=150)) as line:
        for path, body, status in random.Random(seed).choices(kinds, weights, k=count):
            line.request("POST", path, body)
            reply = line.getresponse()
            text = reply.read()
            if reply.status == 503:
                outcomes[json.loads(text)["code"]] += 1
            else:
                outcomes["as expected" if reply.status == status else f"wrong {reply.status}"] += 1
    return outcomes


def _kill_workers(server, stop, killed):
    choose = random.Random(0).choice
    while not stop.wait(_KILL_EVERY_S):
        with contextlib.suppress(psutil.NoSuchProcess, IndexError):
            victim = choose(workers_of(server))
            victim.kill()
            killed.append(victim.pid)


def memory_mb(server):
    """Of the answering process, and of all, with shared pages counted once."""
    first, total = psutil.Process(server.process.pid), 0
    for process in (first, *first.children(recursive=True)):
        with contextlib.suppress(psutil.NoSuchProcess):
            total += process.memory_full_info().pss
    return f"{first.memory_info().rss / 1e6:.1f}", f"{total / 1e6:.0f}"


def main():
    each = int(os.environ.get("ORBITRIM_SOAK_REQUESTS", 100_000)) // (_CLIENTS * _ROUNDS)
    heading("Soak", "requests", "workers killed", "outcomes", "answering process MB", "all MB")
    outcomes, killed, stop = collections.Counter(), [], threading.Event()
    with serving() as server, ThreadPoolExecutor(_CLIENTS + 1) as pool:
        pool.submit(_kill_workers, server, stop, killed)
        try:
            for first in range(0, _CLIENTS * _ROUNDS, _CLIENTS):
                seeds = range(first, first + _CLIENTS)
                for counts in pool.map(lambda seed: _client(server.port, seed, each), seeds):
                    outcomes += counts
                tally = ", ".join(f"{count:,} {name}" for name, count in outcomes.most_common())
                row(f"{outcomes.total():,}", len(killed), tally, *memory_mb(server))
        finally:
            stop.set()
        eventually(lambda: server.jobs() == 0)
    assert set(outcomes) <= {"as expected", "worker_lost", "busy"}, outcomes
    assert outcomes["worker_lost"] <= len(killed)
