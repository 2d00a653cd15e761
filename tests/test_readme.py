"""Each job in the README's table is done from files and flags alone."""

import json
import re

import pytest

from app.cli import main
from tests.support.shared import ROOT

TABLE = (ROOT / "README.md").read_text().partition("## Jobs")[2].partition("##")[0]
JOBS = dict(re.findall(r"^\| (.*?) \| `([^`]+)` \|", TABLE, re.MULTILINE))


def test_the_table_is_read():
    assert len(JOBS) == TABLE.count("\n|") - 2 >= 12


@pytest.mark.parametrize("job", JOBS)
def test_a_job(job, monkeypatch, capsys):
    monkeypatch.chdir(ROOT / "examples/files")
    monkeypatch.setenv("ORBITRIM_DEFAULT_BUDGET_S", "300")
    command, *words = JOBS[job].split()
    assert main([command, *words, "--format", "json"]) == 0
    reply = json.loads(capsys.readouterr().out)
    if command == "simulate":
        assert reply["total_dv_m_s"]["p50"] > 0 == reply["failed_cycles"]["worst"]
    elif command == "calibrate":
        assert reply["status"] == "calibrated"
    else:
        assert reply["holds"] and reply["total_dv_m_s"] > 0
