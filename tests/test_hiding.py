"""`import orbitrim` works in a project that has its own `app` or `solver`."""

import os
import subprocess
import sys

import pytest

from tests.support.server import serving
from tests.support.shared import ROOT

# As in most FastAPI projects. `app.api` and `app.errors` are names of ours too.
PROJECT = {
    "app/__init__.py": "",
    "app/errors.py": "WHOSE = 'theirs'",
    "app/api/__init__.py": "",
    "app/api/window.py": "WHOSE = 'theirs'",
    "solver.py": "WHOSE = 'theirs'",
}
EVERY_MODULE = """
import importlib, pkgutil, sys
import app, orbitrim
for name in orbitrim.__all__:
    getattr(orbitrim, name)
for package in (sys.modules["orbitrim._app"], sys.modules["orbitrim._solver"]):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        importlib.import_module(module.name)
assert [name for name in sys.modules if name.partition(".")[0] in ("app", "solver")] == ["app"]
import app.api.window, app.errors, solver
assert app.api.window.WHOSE == app.errors.WHOSE == solver.WHOSE == "theirs"

client = orbitrim.Client(sys.argv[1])
assert client.plan(sys.argv[2]).status == "optimal"
try:
    client.plan(satellite={})
except orbitrim.InvalidRequest as refusal:
    print(refusal.field)
"""
# The smallest kernel stands for all: it is compiled under its private name, and then read back.
KERNEL = """
import numpy as np, orbitrim
from orbitrim._app.astro.compiled.sampling import chain_backwards as kernel
from orbitrim_jit_tuned import _source_digest
if not kernel.signatures:
    kernel.compile(SIGNATURE)
print(len(kernel.stats.cache_misses), _source_digest(kernel.py_func.__module__))
"""


def run(folder, *words, files=PROJECT, **variables):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    variables = os.environ | {"PYTHONPATH": str(ROOT)} | variables
    command = [sys.executable, *map(str, words)]
    return subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)


def test_all_of_ours_loads_beside_theirs_and_neither_reaches_the_other(tmp_path):
    with serving() as server:
        done = run(tmp_path, "-c", EVERY_MODULE, server.url, ROOT / "examples/leo.json")
    assert done.stdout == "satellite\n", done.stderr


@pytest.mark.parametrize("name", ["app", "solver"])
def test_their_module_is_not_run(tmp_path, name):
    files = {f"{name}.py": "raise SystemExit('it was run')"}
    done = run(tmp_path, "-m", "orbitrim", "--version", files=files)
    assert done.stdout.startswith("orbitrim 1."), done.stderr


def test_a_kernel_is_cached_under_its_private_name_and_keyed_on_all_its_source(tmp_path):
    from app.api import warm
    from app.astro.compiled.sampling import chain_backwards
    from orbitrim_jit_tuned import _source_digest

    warm.basics()
    kinds = (
        f"numba.types.Array(numba.float64, {a.ndim}, 'C')" for a in chain_backwards.signatures[0]
    )
    code = "import numba\n" + KERNEL.replace("SIGNATURE", f"({', '.join(kinds)},)")
    digest = _source_digest(chain_backwards.py_func.__module__)
    for misses in (1, 0):
        done = run(tmp_path, "-c", code, NUMBA_CACHE_DIR=str(tmp_path / "cache"))
        assert done.stdout.split() == [str(misses), digest], done.stderr


def test_a_module_that_appears_later_is_named(tmp_path):
    code = "import sys, orbitrim; sys.path.insert(0, 'later'); orbitrim.solve"
    done = run(tmp_path, "-c", code, files={"later/solver.py": ""})
    assert "'solver' has appeared since orbitrim was imported" in done.stderr
