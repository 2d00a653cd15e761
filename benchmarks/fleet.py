"""`orbitrim plan` on a folder of 1,000 one-day requests, from its start to its end: on this
machine's cores, and on a Dask cluster on loopback."""

import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from benchmarks.timing import heading, row
from tests.support.cluster import cluster
from tests.support.orbits import DAY, displaced, request_for, state_of
from tests.support.server import COMMAND
from tests.support.shared import ROOT


def _cpu_s():
    """Of all the processes that this one started, whether they have ended or still run."""
    times = [each.cpu_times() for each in psutil.Process().children()]
    return sum(os.times()[2:4]) + sum(each.user + each.system for each in times)


def _run(folder, name, *flags, halfway=lambda: None):
    """The seconds, the CPU seconds, the outcomes, and each plan's burns."""
    out, started, cpu_before_s = Path(folder, name), time.perf_counter(), _cpu_s()
    command = [*COMMAND, "plan", folder, "--output", out, *flags]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=ROOT, text=True, **pipes) as process:
        for line in process.stderr:
            done, _, count = line.split()[1].partition("/") if " done, " in line else ("0", "", "1")
            if 2 * int(done) == int(count):
                halfway()
        outcomes = process.stdout.read().splitlines()[0].partition(": ")[2].rstrip(".")
    seconds, cpu_s = time.perf_counter() - started, _cpu_s() - cpu_before_s
    assert process.returncode == 0
    plans = {path.name: json.loads(path.read_text())["impulses"] for path in out.glob("*.json")}
    return seconds, cpu_s, outcomes, plans


def main(satellites=1000):
    rng = np.random.default_rng(0)
    columns = "workers", "s", "CPU s", "plans a second", "speed-up", "outcomes", "same burns"
    heading(f"A fleet of {satellites:,}", *columns)
    with tempfile.TemporaryDirectory() as folder:
        for i in range(satellites):
            nominal = state_of(6928, 0.001, 53, 9 * (i % 40), 90, 14.4 * (i // 40))
            satellite = displaced(nominal, rng.normal(0, 500, 3), rng.normal(0, 0.3, 3))
            Path(folder, f"{i}.json").write_text(
                json.dumps(request_for(satellite, nominal, DAY, 60))
            )
        first_s, *_, first_plans = first = _run(folder, "one", "--jobs", "1")

        def report(name, seconds, cpu_s, outcomes, plans):
            same = sum(plans[each] == first_plans[each] for each in plans)
            rate, speed_up = f"{satellites / seconds:.0f}", f"{first_s / seconds:.2f}"
            row(name, f"{seconds:.1f}", f"{cpu_s:.1f}", rate, speed_up, outcomes, same)

        report("1 local", *first)
        report("2 local", *_run(folder, "two", "--jobs", "2"))
        report("2 local, resuming with all done", *_run(folder, "two", "--resume"))
        with cluster(workers=2) as (address, processes):
            flags = "--scheduler", address
            report("2 on Dask", *_run(folder, "dask", *flags))
            killed = _run(folder, "killed", *flags, halfway=processes[-1].kill)
            assert processes[-1].poll() is not None
            report("2 on Dask, warm, one killed halfway", *killed)
