"""A real `orbitrim serve` on a free loopback port."""

import contextlib
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import httpx

from tests.support.shared import ROOT

COMMAND = [sys.executable, "-m", "app.cli"]


@dataclass
class Server:
    process: subprocess.Popen
    port: int
    client: httpx.Client
    log: Path

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def log_lines(self):
        return [json.loads(line) for line in self.log.read_text().splitlines()]

    def metric(self, name):
        lines = self.client.get("/metrics").text.splitlines()
        return next(float(line.split()[1]) for line in lines if line.startswith(f"{name} "))

    def jobs(self):
        return self.metric("orbitrim_jobs")


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextlib.contextmanager
def serving(prefix=(), **settings):
    port = free_port()
    variables = {f"ORBITRIM_{name.upper()}": str(value) for name, value in settings.items()}
    client = httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=120, trust_env=False)
    with client, tempfile.NamedTemporaryFile() as log:
        command = [*prefix, *COMMAND, "serve", "--port", str(port)]
        process = subprocess.Popen(command, cwd=ROOT, env=os.environ | variables, stderr=log)

        def is_ready():
            assert process.poll() is None, Path(log.name).read_text()
            with contextlib.suppress(httpx.TransportError):
                return client.get("/readyz").status_code == 200

        try:
            eventually(is_ready, 400)
            yield Server(process, port, client, Path(log.name))
        finally:
            process.kill()
            process.wait()
