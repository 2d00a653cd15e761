"""A damaged or stale kernel cache is rebuilt, and never gives a wrong result."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import orbitrim_jit
from tests.support.shared import ROOT

SOURCES = {
    "constants.py": "SCALE = 2.0",
    "derived.py": "from toy.constants import SCALE\nFACTOR = 10 * SCALE",
    "unrelated.py": "",
    "inner/parts.py": """
from orbitrim_jit import kernel
from toy.derived import FACTOR

@kernel
def scaled(x):
    return FACTOR * x
""",
    "outer/whole.py": """
from orbitrim_jit import entry
from toy.inner import parts

@entry
def answer(x):
    return parts.scaled(x) + 1
""",
}
RUN = """
from toy import unrelated
from toy.outer.whole import answer
print(answer(1.0), answer(2), len(answer.stats.cache_misses))
"""


class Toy:
    """A package whose entry reaches a constant through a kernel in another folder."""

    def __init__(self, root):
        self.root = root
        for name, text in SOURCES.items():
            self.write(name, text)

    def write(self, name, text):
        path = self.root / "toy" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)

    def run(self, first="", **variables):
        """The two answers, and how many of the two specialisations had to be compiled."""
        variables |= {
            "PYTHONPATH": str(Path(orbitrim_jit.__file__).parent),
            "NUMBA_CACHE_DIR": str(self.root / "cache"),
        }
        command = [sys.executable, "-B", "-c", first + RUN]
        printed = subprocess.check_output(command, cwd=self.root, env=os.environ | variables)
        return [float(word) for word in printed.split()]

    def cached(self, pattern):
        files = sorted((self.root / "cache").rglob(pattern))
        assert files
        return files


@pytest.fixture
def toy(tmp_path):
    toy = Toy(tmp_path)
    assert toy.run() == [21, 41, 2]
    return toy


def truncated(data):
    return data[: len(data) // 2]


def rubbish(data):
    return data[::-1]


def with_other_machine_code(data):
    place = data.index(b"\x7fELF" if b"\x7fELF" in data else b"toy") + 100
    return data[:place] + bytes(byte ^ 0xFF for byte in data[place:][:64]) + data[place + 64 :]


def test_damaged_files_are_rebuilt(toy):
    for pattern, damage in (
        *(("*.nbi", truncated), ("*.nbi", rubbish)),
        *(("*.nbc", truncated), ("*.nbc", rubbish), ("*.nbc", with_other_machine_code)),
    ):
        for file in toy.cached(pattern):
            file.write_bytes(damage(file.read_bytes()))
        assert toy.run() == [21, 41, 2], (pattern, damage)
    assert toy.run() == [21, 41, 0]


def test_one_specialisation_is_not_taken_for_another(toy):
    first, second = toy.cached("*.nbc")
    second.write_bytes(first.read_bytes())
    assert toy.run() == [21, 41, 1]


def test_only_a_change_in_what_is_imported_makes_the_cache_stale(toy):
    toy.write("unrelated.py", "CHANGED = True")
    assert toy.run() == [21, 41, 0]
    toy.write("constants.py", "SCALE = 3.0")
    assert toy.run() == [31, 61, 2]


def test_another_processor_or_numba_compiles_afresh(toy):
    assert toy.run(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="") == [21, 41, 2]
    assert toy.run(first="import numba; numba.__version__ = '0.0.1'") == [21, 41, 2]


def test_a_result_does_not_depend_on_which_kernel_was_loaded_first():
    """`hop` and `coast` each hold a copy of the integrator, and the copies round differently."""
    start = """
import numpy as np
from app.astro.trajectory import fly
from app.astro.zonal import OBLATE
state, epochs = np.array([7000.0, 0, 0, 0, 5.3, 5.3]), np.array([7e8])
"""
    hop = "hopped = OBLATE.hop(epochs, state[None], epochs + 9e4)\n"
    coast = "path = fly(OBLATE, 7e8, state, 7e8 + 9e4, lambda: None, variations=True)\n"
    show = "print(hopped.tolist(), path.ends[-1].tolist())"
    first, second = (
        subprocess.check_output([sys.executable, "-c", start + each + show], cwd=ROOT)
        for each in (hop + coast, coast + hop)
    )
    assert first == second
