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
DEMO = "orbitrim plan examples/leo.json "
_BLOCK = r"^```(sh|python)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?"


def blocks_in(page):
    """Each with the lines that it is shown to print. `make` is left to .ci/run, which runs this."""
    found = re.findall(_BLOCK, page.read_text().replace("make demo ", DEMO), re.M | re.DOTALL)
    return [(kind, re.sub(r"(?m)^make .*", "", code), shown) for kind, code, shown in found]


def shape_of(line):
    """Digits and times may differ between processors where several plans cost the same."""
    return re.sub(r"[-+]?\d[\d.,:e+-]*", "0", " ".join(line.split()))


def total_in(text):
    return [float(each) for each in re.findall(r"^Total +([\d.]+)", text, re.MULTILINE)][-1:]


def test_every_command_runs_and_prints_what_is_shown(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with serving() as server:
        for kind, code, shown in (block for page in PAGES for block in blocks_in(page)):
            shell = ["bash", "-euo", "pipefail"] if kind == "sh" else [sys.executable]
            command = [*shell, "-c", code.replace("http://127.0.0.1:8000", server.url)]
            variables = os.environ | {"PATH": path, "ORBITRIM_DEFAULT_BUDGET_S": "300"}
            printed = subprocess.check_output(command, cwd=tmp_path, env=variables, text=True)
            assert set(map(shape_of, shown.splitlines())) <= {
                "",
                *map(shape_of, printed.splitlines()),
            }
            if total_in(shown):
                assert total_in(printed) == pytest.approx(total_in(shown), rel=5e-3), code
    assert "MAN_EPOCH_IGNITION" in (tmp_path / "plan.opm").read_text()


def test_every_warning_is_listed():
    source = "".join(path.read_text() for path in (ROOT / "app").rglob("*.py"))
    listed = set(re.findall(r"`(\w+)`", (ROOT / "docs/warnings.md").read_text()))
    assert set(re.findall(r'Notice\(\s*"(\w+)"', source)) - listed == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [t.lower().replace(" ", "-").replace("'", "") for t in titles], anchor
