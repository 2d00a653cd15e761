"""Whole plans over HTTP, against one Clarabel solve of that size; and the command's start."""

import functools
import json
import subprocess

import numpy as np

from app.api.examples import example
from benchmarks.peers import Dual
from benchmarks.problems import orbit_problem
from benchmarks.timing import heading, ms, row, timed
from tests.support.orbits import DAY, drifted, far_behind
from tests.support.server import COMMAND, serving
from tests.support.shared import ROOT

REQUESTS = {
    "one day, LEO, J2, 1,441 candidates": drifted("leo"),
    "the same, 400 km behind": far_behind(),
    "the same, with a tolerance": drifted("leo", target={"tolerance": {"position_m": 200}}),
    "the same, with a cap that makes 35 burns": drifted("leo", constraints={"max_dv_m_s": 0.014}),
    "examples/limits.json": example("limits"),
    "one day, `full` model": drifted("leo", dynamics={"model": "full"}),
    "14 days, 80,000 candidates": drifted("leo", 14 * DAY, 15.12),
    "90 days, 1,000,000 candidates": drifted("leo", 90 * DAY, 7.776),
}


def main():
    peer = Dual(*orbit_problem("leo", 1441)).clarabel
    heading(
        "Plans over HTTP, each in turns with one Clarabel solve at n = 1,441",
        *("request", "status", "passes", "ms", "Clarabel ms", "ratio"),
    )
    with serving() as server:
        for name, request in REQUESTS.items():
            post = functools.partial(server.client.post, "/v1/plans", content=json.dumps(request))
            plan = post().json()
            turns = [[timed(each, 0.1)[0] for each in (post, peer)] for _ in range(9)]
            seconds, clarabel_s = np.median(turns, axis=0)
            cells = ms(seconds), ms(clarabel_s), f"{seconds / clarabel_s:.2f}"
            row(name, plan["status"], plan["scope"]["passes"], *cells)
    heading("The command, with a warm cache", "command", "ms")
    for words in (["--help"], ["plan", "examples/leo.json"]):
        command = [*COMMAND, *words]
        seconds = timed(lambda c=command: subprocess.check_output(c, cwd=ROOT), 5)[0]
        row(f"`orbitrim {' '.join(words)}`", ms(seconds))
