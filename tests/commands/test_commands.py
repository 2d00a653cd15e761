"""The `orbitrim` command: one request, a fleet, and a start that is refused."""

import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import astropy_iers_data
import pytest

from app.cli import main
from tests.support import messages
from tests.support.orbits import HOUR, drifted, state_in
from tests.support.planning import plan_for, warnings_of
from tests.support.server import COMMAND
from tests.support.shared import ROOT

REQUEST = drifted("leo", 3 * HOUR)
IMPOSSIBLE = REQUEST | {"constraints": {"max_dv_m_s": 1e-5}}


def saved(path, content):
    path.parent.mkdir(exist_ok=True)
    path.write_text(content if isinstance(content, str) else json.dumps(content))
    return str(path)


def run(*words, **options):
    return subprocess.run([*COMMAND, *words], cwd=ROOT, capture_output=True, **options)


@pytest.mark.parametrize("name", ["-", "/dev/stdin"])
def test_a_pipe_gives_a_readable_table(name):
    done, plan = run("plan", name, input=json.dumps(REQUEST).encode("utf-16")), plan_for(REQUEST)
    table = done.stdout.decode()
    assert (done.returncode, done.stderr) == (0, b"") and table.startswith("OPTIMAL")
    assert all(f"{burn['dv_m_s']:.6f}" in table for burn in plan["impulses"])


def test_orbits_come_from_files(tmp_path):
    bare = saved(tmp_path / "request.json", {"epochs": REQUEST["epochs"]})
    options = ["--format", "json", "-o", str(tmp_path / "plan.json")]
    for role in ("satellite", "nominal"):
        options += [f"--{role}", saved(tmp_path / role, messages.opm(state_in(REQUEST, role)))]
    assert main(["plan", bare, *options]) == 0
    assert (
        json.loads((tmp_path / "plan.json").read_text())["impulses"]
        == plan_for(REQUEST)["impulses"]
    )


@pytest.mark.parametrize(
    ("content", "status", "words"),
    [(None, 2, "cannot be read"), ("{", 2, "not valid JSON"), (IMPOSSIBLE, 3, "max_dv_m_s")],
)
def test_exit_statuses(tmp_path, capsys, content, status, words):
    path = tmp_path / "request.json"
    assert main(["plan", saved(path, content) if content else str(path)]) == status
    output = capsys.readouterr()
    assert output.out == "" and words in output.err


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import app.cli", "numpy"),
        ("import app.cli; app.cli.main(['plan', 'examples/leo.json'])", "matplotlib"),
    ],
)
def test_what_is_not_needed_is_not_imported(code, unwanted):
    check = f"{code}; import sys; sys.exit({unwanted!r} in sys.modules)"
    assert (
        subprocess.run([sys.executable, "-c", check], cwd=ROOT, capture_output=True).returncode == 0
    )


def test_a_bad_setting_or_table_is_named(tmp_path):
    (tmp_path / "Leap_Second.dat").write_text("<html>Not found</html>")
    for name, value in (
        ("ORBITRIM_MAX_SPAN_DAYS", "soon"),
        ("ORBITRIM_API_KEY", " "),
        ("ORBITRIM_DATA_DIR", str(tmp_path)),
    ):
        done = run("plan", "examples/leo.json", env=os.environ | {name: value})
        assert done.returncode == 2 and name.encode() in done.stderr


def test_a_table_in_the_data_folder_replaces_the_installed_one(tmp_path):
    rows = Path(astropy_iers_data.IERS_A_FILE).read_text().splitlines(keepends=True)
    rows = [row for row in rows if row[7:12] <= "60310"]
    rows[-1] = rows[-1].replace("I", "P")  # A real table ends in predictions.
    (tmp_path / "finals2000A.all").write_text("".join(rows))
    environment = os.environ | {"ORBITRIM_DATA_DIR": str(tmp_path)}
    done = run("plan", "examples/geo_north_south.json", "--format", "json", env=environment)
    assert (
        "table ends on 2024-01-01"
        in warnings_of(json.loads(done.stdout))["earth_orientation_expired"]
    )


def summary_in(folder):
    with (folder / "summary.csv").open() as file:
        return {row["result"]: row for row in csv.DictReader(file)}


def test_one_bad_request_loses_none_of_the_fleet(tmp_path):
    named = REQUEST | {"satellite": REQUEST["satellite"] | {"name": "=1+1"}}
    for name, content in {"a": named, "b": "{", "c": IMPOSSIBLE, "summary": REQUEST}.items():
        saved(tmp_path / "in" / f"{name}.json", content)
    again, out = saved(tmp_path / "more/a.json", REQUEST), tmp_path / "out"
    saved(out / "c.csv", "an earlier run's plan")
    done = run("plan", str(tmp_path / "in"), again, "-o", str(out), "--format", "csv")
    rows = summary_in(out)
    assert done.returncode == 2 and b"5/5 done, 2 without a plan" in done.stderr
    assert {name: row["status"] for name, row in rows.items()} == {
        "a.csv": "optimal",
        "b.error.json": "invalid_request",
        "c.error.json": "unreachable",
        "summary-2.csv": "optimal",
        "a-2.csv": "optimal",
    }
    assert {path.name for path in out.iterdir()} == {*rows, "summary.csv"}
    assert rows["a.csv"]["object_name"] == "'=1+1"


DYING = """
import os, sys, app.cli
from app.commands.request_files import Recipe
plan = Recipe.plan
Recipe.plan = lambda self, name: os._exit(1) if name.endswith("2.json") else plan(self, name)
sys.exit(app.cli.main())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the fault reaches the workers by fork")
def test_a_process_that_dies_loses_only_its_own_request(tmp_path):
    names = [saved(tmp_path / f"{i}.json", REQUEST) for i in range(5)]
    command = [sys.executable, "-c", DYING, "plan", *names, "-o", tmp_path / "out", "-j", "2"]
    assert subprocess.run(command, cwd=ROOT).returncode == 3
    statuses = [row["status"] for row in summary_in(tmp_path / "out").values()]
    assert statuses == ["optimal", "optimal", "internal_error", "optimal", "optimal"]


def test_a_service_published_beyond_the_host_needs_a_key():
    done = run(
        "serve", "--port", "0", env=os.environ | {"ORBITRIM_PUBLISHED_ON": "0.0.0.0"}, timeout=60
    )
    assert done.returncode == 2 and b"ORBITRIM_API_KEY" in done.stderr
