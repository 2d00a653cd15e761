"""Public orbit files and reference cases, which lie beside the project and not in it."""

import json
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"


def shared(name):
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is absent")
    return path


def case_named(name):
    case = json.loads(shared(f"cases/{name}.json").read_text())
    if "nominal_file" in case:
        case["request"]["nominal"] = {"message": shared(case["nominal_file"]).read_text()}
    return case["request"], case["total_dv_m_s"]
