"""`orbitrim calibrate` and `orbitrim.calibrate`, and a whole cycle of operations from files."""

import csv
import json
import shutil

import numpy as np
import pytest

import orbitrim
from app.cli import main
from tests.support import messages
from tests.support.flown import Forces, noisy, oem_of, pushes_from_sheet, states_along
from tests.support.orbits import HOUR, NOMINALS, when
from tests.support.shared import ROOT

EXAMPLE = ROOT / "examples" / "after_the_burn"
FLAGS = ["--orbit", str(EXAMPLE / "flown.oem"), "--burns", str(EXAMPLE / "commanded.csv")]


@pytest.fixture(autouse=True)
def unhurried(monkeypatch):
    monkeypatch.setenv("ORBITRIM_DEFAULT_BUDGET_S", "300")


@pytest.fixture
def craft(tmp_path):
    return shutil.copy(EXAMPLE / "spacecraft.json", tmp_path / "craft.json")


def test_plan_command_burn_weakly_calibrate_and_plan_again(tmp_path, craft, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    request = {"target": {"change": {"a_m": 2000}}, "epochs": {"start": "+2h", "stop": "+5h"}}
    (tmp_path / "raise.json").write_text(json.dumps(request))
    real, random = Forces(70, 1.2 * 2.2 * 3 / 450, 1.3 * 5 / 450), np.random.default_rng(0)
    state, mass_kg, errors = NOMINALS["leo"], 450.0, []
    for start in (0.0, 7 * HOUR):
        (tmp_path / "now.opm").write_text(messages.opm(state, when(start)))
        words = "plan raise.json --satellite now.opm --spacecraft craft.json -o sheet.csv"
        assert main(words.split()) == 0
        with open("sheet.csv") as file:
            sheet = list(csv.DictReader(file))
        assert sheet and {row["status"] for row in sheet} <= {"optimal", "feasible"}

        flown, mass_kg = pushes_from_sheet(sheet, 0.95 * 4, 220, mass_kg)
        pairs = zip(flown, sheet, strict=True)
        errors.append([np.linalg.norm(b.dv_rtn_m_s) / float(row["dv_m_s"]) - 1 for b, row in pairs])
        times = start + np.arange(0, 7 * HOUR + 1, 120.0)
        states = states_along(state, flown, times, real)
        seen, state = noisy(states, [1, 3, 2, 3e-3, 1e-3, 2e-3], random), states[-1]
        (tmp_path / "flown.oem").write_text(oem_of((times, seen)))
        words = "calibrate --orbit flown.oem --burns sheet.csv --spacecraft craft.json --update"
        assert main([*words.split(), "--strict"]) == 0
        assert capsys.readouterr().out.startswith("CALIBRATED")

    assert errors[0] == pytest.approx([-0.05] * len(errors[0]), abs=1e-4)
    assert np.abs(errors[1]).max() < 0.01
    print(f"The second plan's burns err by {100 * np.abs(errors[1]).max():.3f} %")
    saved = json.loads(craft.read_text())
    assert saved["constraints"] == {"max_dv_m_s": 2, "min_spacing_s": 600}
    assert saved["spacecraft"]["mass_kg"] == pytest.approx(mass_kg, abs=1e-3)
    assert saved["spacecraft"]["propellant_kg"] == pytest.approx(mass_kg - 430, abs=1e-3)


def test_the_file_changes_only_with_update_and_not_under_a_strict_warning(craft, tmp_path, capsys):
    before, words = craft.read_bytes(), ["calibrate", *FLAGS, "--spacecraft", str(craft)]
    assert main([*words, "-o", str(reply := tmp_path / "reply.json")]) == 0
    assert "add --update" in capsys.readouterr().err
    assert main([*words, "--stop", "+2.5h", "--update", "--strict"]) == 4
    assert main([*words, "-o", str(craft)]) == 2 and main(["calibrate", *FLAGS, "--update"]) == 2
    assert craft.read_bytes() == before
    capsys.readouterr()
    leo = str(ROOT / "examples" / "leo.json")
    assert main(["plan", leo, "--spacecraft", str(reply), "--format", "json"]) == 0
    figures = json.loads(capsys.readouterr().out)["scope"]["spacecraft"]
    assert (figures["thrust_n"], round(figures["thrust_scale"], 3)) == (4, 0.95)


def test_python_takes_paths_and_its_spacecraft_goes_to_a_plan_or_a_file(craft):
    orbit, burns = EXAMPLE / "flown.oem", str(EXAMPLE / "commanded.csv")
    found = orbitrim.calibrate(orbit=orbit, burns=burns, spacecraft=craft)
    assert found.burns[0].scale == pytest.approx(0.95, abs=1e-3) and "DEMO-24" in str(found)
    leo = ROOT / "examples" / "leo.json"
    from_reply = orbitrim.plan(leo, spacecraft=found.spacecraft)
    from_file = orbitrim.plan(leo, spacecraft=found.save(craft))
    assert from_reply.scope.spacecraft == from_file.scope.spacecraft
    assert from_file.command_sheet[0].mass_before_kg == found.spacecraft.mass_kg < 450


@pytest.mark.parametrize("role", ["orbit", "before", "after"])
def test_python_blames_a_missing_file_on_its_own_keyword(role, tmp_path):
    with pytest.raises(orbitrim.InvalidRequest) as refused:
        orbitrim.calibrate(**{role: str(tmp_path / "absent.oem")}, burns=[])
    assert refused.value.field == f"{role}.message"
