"""Fleets that are stopped, resumed, or lose workers: on this machine and on a Dask cluster."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from app.cli import main
from app.commands.fleet import ledger
from app.commands.request_files import Recipe
from tests.commands.test_commands import REQUEST, saved, summary_in
from tests.support.cluster import cluster
from tests.support.shared import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="faults reach workers by fork")


def fleet_in(folder, count):
    for i in range(count):
        saved(folder / f"{i:02}.json", REQUEST | {"epochs": {"stop": f"+{3 + i / 10}h"}})
    return str(folder)


def plans_in(folder):
    return {
        path.name: json.loads(path.read_text()).get("impulses") for path in folder.glob("*.json")
    }


def stamps_in(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("*.json")}


def test_resuming_plans_only_what_changed(tmp_path, capsys):
    out = tmp_path / "out"
    command = ["plan", fleet_in(tmp_path / "in", 6), "-o", str(out), "--resume", "-j", "2"]
    saved(tmp_path / "in/05.json", "{")
    assert main(command) == 2
    before, summary = stamps_in(out), summary_in(out)
    saved(tmp_path / "in/01.json", REQUEST)
    saved(tmp_path / "in/05.json", REQUEST)
    saved(out / "02.json", "cut sh")
    (out / "03.json").unlink()
    assert main(command) == 0 and "2 were done and unchanged" in capsys.readouterr().out
    after = stamps_in(out)
    assert {name for name in after if after[name] == before.get(name)} == {"00.json", "04.json"}
    assert len(after) == 6 and all(plans_in(out).values())
    assert summary_in(out)["04.json"] == summary["04.json"]

    assert main([*command, "--step", "60"]) == 0
    assert not stamps_in(out).items() & after.items()
    saved(out / "summary.csv", "request\n\x00,,")
    assert main([*command, "--step", "60"]) == 0 and "unchanged" not in capsys.readouterr().out


def test_a_result_that_cannot_be_written_fails_alone(tmp_path):
    (tmp_path / "out/01.json").mkdir(parents=True)
    assert main(["plan", fleet_in(tmp_path / "in", 3), "-o", str(tmp_path / "out")]) == 2
    assert list(summary_in(tmp_path / "out")) == ["00.json", "01.error.json", "02.json"]
    assert not list((tmp_path / "out").glob(".*"))


def test_a_worker_that_is_killed_once_costs_nothing(tmp_path, monkeypatch):
    plan, mark = Recipe.plan, tmp_path / "killed"

    def killed_once(self, name):
        if name.endswith("01.json") and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return plan(self, name)

    monkeypatch.setattr(Recipe, "plan", killed_once)
    assert main(["plan", fleet_in(tmp_path / "in", 4), "-o", str(tmp_path / "out")]) == 0
    assert mark.exists() and len(plans_in(tmp_path / "out")) == 4


def test_an_interrupted_write_leaves_the_old_file(tmp_path, monkeypatch):
    out = tmp_path / "out"
    command = ["plan", fleet_in(tmp_path / "in", 2), "-o", str(out)]
    assert main(command) == 0
    before, write_bytes = plans_in(out), Path.write_bytes

    def interrupted(path, data):
        write_bytes(path, data[:50] if data.startswith(b"{") else data)
        if data.startswith(b"{"):
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "write_bytes", interrupted)
    assert main(command) == 130
    assert plans_in(out) == before and len(summary_in(out)) == 2 and not list(out.glob(".*"))


HANGING = """
import sys, time, app.cli
from app.commands.request_files import Recipe
plan = Recipe.plan
Recipe.plan = lambda self, name: time.sleep(600) if name[-6] > "2" else plan(self, name)
sys.exit(app.cli.main())
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_stop_ends_busy_workers_and_can_be_resumed(tmp_path, capsys, number):
    out = tmp_path / "out"
    words = ["plan", fleet_in(tmp_path / "in", 6), "-o", str(out), "-j", "2"]
    with subprocess.Popen(
        [sys.executable, "-c", HANGING, *words],
        cwd=ROOT,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert any(b"3/6 done" in line for line in process.stderr)
            workers = psutil.Process(process.pid).children()
            (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
            assert process.wait(60) == 128 + number
            assert len(workers) == 2 and not any(each.is_running() for each in workers)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        assert process.stderr.read() == b"orbitrim: stopped at 3 of 6; --resume goes on from here\n"
    assert {path.name for path in out.iterdir()} == {*summary_in(out), "summary.csv"}
    assert main([*words, "--resume"]) == 0 and "3 were done" in capsys.readouterr().out


def test_a_cluster_gives_the_same_plans_though_a_worker_dies(tmp_path, monkeypatch, capsys):
    pytest.importorskip("distributed")
    monkeypatch.chdir(tmp_path)  # The names are relative, and mean nothing where the workers run.
    fleet_in(tmp_path / "in", 40)
    saved(tmp_path / "in/bad.json", "{")
    assert main(["plan", "in", "-o", "local"]) == 2
    record, victims = ledger.Ledger.record, []

    def killing(self, *outcome):
        record(self, *outcome)
        if len(self.rows) == 5:
            victims.pop().kill()

    monkeypatch.setattr(ledger.Ledger, "record", killing)
    with cluster() as (address, (scheduler, worker, _)):
        victims += [scheduler, worker]
        assert main(["plan", "in", "-o", "spread", "--scheduler", address]) == 2
        assert plans_in(tmp_path / "spread") == plans_in(tmp_path / "local")
        assert victims == [scheduler] and len(summary_in(tmp_path / "spread")) == 41

        assert main(["plan", "in", "-o", "cut", "--scheduler", address]) == 3
        assert "cluster_failed" in capsys.readouterr().err
    assert main(["plan", "in", "-o", "cut", "--resume"]) == 2
    assert plans_in(tmp_path / "cut") == plans_in(tmp_path / "local")


def test_a_cluster_needs_its_extra(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "app.commands.fleet.cluster", raising=False)
    monkeypatch.delattr("app.commands.fleet.cluster", raising=False)
    words = fleet_in(tmp_path / "in", 1), "-o", str(tmp_path / "out"), "--scheduler", "unused"
    assert main(["plan", *words]) == 2 and "orbitrim[cluster]" in capsys.readouterr().err
