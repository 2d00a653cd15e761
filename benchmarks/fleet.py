"""`orbitrim plan` on a folder of 1,000 one-day requests, from its start to its end."""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.timing import heading, row, timed
from tests.support.orbits import DAY, displaced, request_for, state_of
from tests.support.server import COMMAND
from tests.support.shared import ROOT


def main(satellites=1000):
    rng = np.random.default_rng(0)
    heading(f"A fleet of {satellites:,}", "processes", "s", "speed-up", "outcomes")
    with tempfile.TemporaryDirectory() as folder:
        for i in range(satellites):
            nominal = state_of(6928, 0.001, 53, 9 * (i % 40), 90, 14.4 * (i // 40))
            satellite = displaced(nominal, rng.normal(0, 500, 3), rng.normal(0, 0.3, 3))
            Path(folder, f"{i}.json").write_text(
                json.dumps(request_for(satellite, nominal, DAY, 60))
            )
        times = []
        for jobs in "12":
            command = [*COMMAND, "plan", folder, "--output", f"{folder}/plans", "--jobs", jobs]
            seconds, done = timed(
                lambda c=command: subprocess.run(
                    c, cwd=ROOT, capture_output=True, text=True, check=True
                )
            )
            times.append(seconds)
            outcomes = done.stdout.splitlines()[0].partition(": ")[2].rstrip(".")
            row(jobs, f"{seconds:.1f}", f"{times[0] / seconds:.2f}", outcomes)
