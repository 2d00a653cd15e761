"""The manual's `sh` and `python` blocks run, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.server import serving
from tests.support.shared import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks_in(page):
    """`make` is left to .ci/run, which is what runs this."""
    found = re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    return [(kind, code) for kind, code in found if not code.startswith("make ")]


def test_every_command_runs(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with serving() as server:
        for kind, code in (block for page in PAGES for block in blocks_in(page)):
            shell = ["bash", "-euo", "pipefail"] if kind == "sh" else [sys.executable]
            command = [*shell, "-c", code.replace("http://127.0.0.1:8000", server.url)]
            subprocess.run(command, cwd=tmp_path, env=os.environ | {"PATH": path}, check=True)
    assert "MAN_EPOCH_IGNITION" in (tmp_path / "plan.opm").read_text()


def test_the_readme_shows_what_the_demo_prints():
    shown = re.search(r"```text\n(OPTIMAL.*?)Planned", PAGES[0].read_text(), re.DOTALL)[1]
    command = [sys.executable, "-m", "app.cli", "plan", "examples/leo.json"]
    printed = subprocess.check_output(command, cwd=ROOT, text=True).partition("Planned")[0]
    totals = [float(re.search(r"Total +([\d.]+)", text)[1]) for text in (shown, printed)]
    assert totals[0] == pytest.approx(totals[1], rel=1e-4)
    assert shown.splitlines()[:4] == printed.splitlines()[:4]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [t.lower().replace(" ", "-").replace("'", "") for t in titles], anchor
