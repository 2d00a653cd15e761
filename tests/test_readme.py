"""The commands in the README's table of jobs run."""

import json
import re
import subprocess
import sys

from app.api.examples import example
from tests.support.shared import ROOT


def test_each_job_of_the_table_gives_a_plan(tmp_path):
    (tmp_path / "FILE").write_text(example("dodge")["conjunctions"][0]["message"])
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    for name, file in (("A", "satellite.opm"), ("B", "nominal.oem")):
        (tmp_path / name).symlink_to(ROOT / "examples/walkthrough" / file)
    table = (ROOT / "README.md").read_text().partition("## Jobs")[2].partition("##")[0]
    commands = [words.split() for words in re.findall(r"\| `([^`]+)` \|", table)]
    assert len(commands) >= 7
    for words in commands:
        if words[0].endswith(".json"):  # The walk-through's fleet plans every example.
            assert json.loads((tmp_path / words[0]).read_text())
        elif words[0] != "examples":
            command = [sys.executable, "-m", "app.cli", "plan", *words]
            subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert "MAN_EPOCH_IGNITION" in (tmp_path / "plan.opm").read_text()
