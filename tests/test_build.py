"""Builds can be told apart, drag loads NRLMSISE-00 alone, and the kernels have a plain mode."""

import json
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import pytest

from app import build
from app.astro.compiled import nrlmsise
from app.errors import Refusal
from tests.support.orbits import HOUR, drifted
from tests.support.planning import plan_for
from tests.support.server import COMMAND
from tests.support.shared import ROOT

WITH_DRAG = drifted(
    "leo", 3 * HOUR, dynamics={"model": "full"}, spacecraft={"mass_kg": 100, "drag_area_m2": 2}
)


def python(code, *arguments, **variables):
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.check_output(command, text=True, cwd=ROOT, env=os.environ | variables)


def test_the_fingerprint_follows_the_source_and_nothing_else(tmp_path):
    (tmp_path / "app/__pycache__").mkdir(parents=True)
    (source := tmp_path / "app/planner.py").write_bytes(b"x = 1\n")
    first = build.fingerprint_of(tmp_path)
    (tmp_path / "app/__pycache__/planner.pyc").write_bytes(b"compiled")
    source.write_bytes(b"x = 1\r\n")
    assert build.fingerprint_of(tmp_path) == first
    source.write_bytes(b"x = 2\n")
    assert build.fingerprint_of(tmp_path) != first


def test_the_command_and_a_plan_name_the_build():
    said = subprocess.check_output([*COMMAND, "--version"], text=True)
    software = plan_for(drifted("leo", 3 * HOUR))["provenance"]["software"]
    assert said.split() == ["orbitrim", f"{software['orbitrim']}+{software['build']}"]


def test_drag_needs_and_loads_only_nrlmsise(tmp_path):
    """The package is cut down as the image's is."""
    (tmp_path / "pymsis").mkdir()
    installed = Path(find_spec("pymsis").submodule_search_locations[0])
    shutil.copy(next(installed.glob("msis00f.*")), tmp_path / "pymsis")
    (tmp_path / "pymsis/__init__.py").write_text("raise SystemExit('the package was imported')")
    for libraries in installed.parent.glob("pymsis.libs"):
        (tmp_path / libraries.name).symlink_to(libraries)
    code = (
        "import json, sys; from tests.support.planning import plan_for;"
        "print(plan_for(json.loads(sys.argv[1]))['total_dv_m_s'])"
    )
    total = python(code, json.dumps(WITH_DRAG), PYTHONPATH=str(tmp_path))
    assert float(total) == plan_for(WITH_DRAG)["total_dv_m_s"]


@pytest.mark.parametrize(("old", "new"), [("'f'", "'d'"), ("(n,11)", "(n,12)"), ("ap,", "ap,x,")])
def test_a_routine_with_other_arguments_is_never_called(old, new, monkeypatch):
    real = nrlmsise._module.pymsiscalc
    other = SimpleNamespace(__doc__=real.__doc__.replace(old, new), _cpointer=real._cpointer)
    with pytest.raises(Refusal, match="other arguments") as refusal:
        nrlmsise.checked_address(SimpleNamespace(pymsiscalc=other))
    monkeypatch.setattr(nrlmsise, "_module", refusal.value)
    with pytest.raises(Refusal, match="install pymsis"):
        plan_for(WITH_DRAG)
    assert plan_for(WITH_DRAG | {"spacecraft": {}})["status"] == "optimal"


OUT_OF_BOUNDS = """
import numpy as np
from orbitrim_jit import entry, kernel
read = kernel(lambda values, i: values[i])
try:
    entry(lambda values: read(values, 3))(np.zeros(3))
except IndexError:
    print("checked")
"""


def test_plain_kernels_check_their_bounds():
    assert python(OUT_OF_BOUNDS, ORBITRIM_PLAIN_KERNELS="1") == "checked\n"


def test_a_numba_that_does_not_fit_the_extensions_gets_plain_kernels():
    changed = "import numba.core.caching as own; del own._CacheLocator"
    assert python(changed + OUT_OF_BOUNDS) == "checked\n"
