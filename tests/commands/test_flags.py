"""`orbitrim plan` without a request, and the flags that change one."""

import json

import pytest

import orbitrim
from app.api.examples import example
from app.cli import main
from tests.commands.test_commands import REQUEST, saved
from tests.formats.test_choosing import WRITERS, elements
from tests.support import messages
from tests.support.orbits import state_in, when
from tests.support.planning import plan_for


@pytest.fixture
def files(tmp_path):
    return [
        word
        for role in ("satellite", "nominal")
        for word in (f"--{role}", saved(tmp_path / role, messages.opm(state_in(REQUEST, role))))
    ]


def reply_to(capsys, *words):
    assert main(["plan", *words, "--format", "json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_two_files_are_enough(files, capsys):
    assert main(["plan", *files]) == 0
    table = capsys.readouterr().out
    assert table.startswith("OPTIMAL") and "Assumed step  30 s" in table
    assert f"{plan_for(REQUEST | {'epochs': None})['total_dv_m_s']:.6f}" in table


@pytest.mark.parametrize(
    ("name", "more", "words"),
    [
        ("a.opm", [], "CCSDS_OPM_VERS"),
        ("a.OEM", [], "CCSDS_OEM_VERS"),
        ("a.xml", [], "<?xml"),
        ("a.e", [], "stk.v."),
        ("a.csv", [], "epoch,"),
        ("a.json", [], "{"),
        ("a.out", [], "OPTIMAL"),
        ("a.opm", ["--format", "table"], "OPTIMAL"),
        ("a.txt", ["--include", "series"], "{"),
    ],
)
def test_the_suffix_picks_the_format(files, tmp_path, capsys, name, more, words):
    assert main(["plan", *files, "--stop", "+3h", "-o", str(tmp_path / name), *more]) == 0
    assert (tmp_path / name).read_text().startswith(words)
    assert "orbitrim: assumed epochs.start 2026-03-01T00:30" in capsys.readouterr().err


def test_flags_replace_the_requests_fields(tmp_path, capsys):
    given = REQUEST | {"target": {"Match": "position", "epoch": "+5h"}}
    given["EPOCHS"] = {"AT": [given.pop("epochs")["start"]]}
    flags = "--start", "+1h", "--stop", when(4 * 3600), "--step", "2m", "--match", "a,phase"
    expected = REQUEST | {
        "epochs": {"start": when(3600), "stop": "+4h", "step_s": 120},
        "target": {"match": ["a", "phase"], "epoch": "+5h"},
    }
    reply = reply_to(capsys, saved(tmp_path / "a.json", given), *flags)
    assert reply["impulses"] == plan_for(expected)["impulses"]


def test_shortened_flags_keep_their_meaning(files, tmp_path):
    assert main(["plan", "--s", files[1], "--nom", files[3], "--o", str(tmp_path / "a")]) == 0
    assert (tmp_path / "a").read_text().startswith("OPTIMAL")


def test_objects_are_picked_from_a_catalogue(tmp_path, capsys):
    sets = [elements("ONE", 501, 0), elements("TWO", 502, 0, 0.066001)]
    path = saved(tmp_path / "all.tle", WRITERS["tle"](sets))
    flags = "--satellite", path, "--nominal", path, "--object", "ONE", "--match", "a"
    alone, beside = reply_to(capsys, *flags), reply_to(capsys, *flags, "--nominal-object", "502")
    assert alone["scope"]["object_name"] == beside["scope"]["object_name"] == "ONE"
    assert beside["impulses"] and not alone["impulses"]


def test_a_cdm_is_enough(tmp_path, capsys):
    message = example("dodge")["conjunctions"][0]["message"]
    flags = "--cdm", saved(tmp_path / "warning", message)
    usual = reply_to(capsys, *flags)
    assert usual["status"] == "optimal", usual["warnings"]
    assert usual["conjunctions"][0]["after"]["probability"] <= 1e-6 < usual["total_dv_m_s"]
    strict = reply_to(capsys, *flags, "--max-probability", "1e-8", "--hard-body-radius", "30")
    (passed,) = strict["conjunctions"]
    assert passed["after"]["probability"] <= 1e-8 and passed["hard_body_radius_m"] == 30
    assert orbitrim.plan(conjunctions=flags[1]).total_dv_m_s == usual["total_dv_m_s"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--step", "fast"], "--step: 'fast' is not a length of time"),
        (["--step", "nan"], "epochs.step_s"),
        (["--stop", "+3"], "epochs.stop"),
        (["--match", "a,perigee"], "target.match"),
        (["--max-probability", "1e-5"], "give a CDM"),
        (["--cdm", "absent.cdm"], "--cdm: 'absent.cdm' cannot be read"),
        (["--resume"], "a fleet needs requests"),
    ],
)
def test_a_bad_flag_is_named(files, capsys, flags, words):
    assert main(["plan", *files, *flags]) == 2
    assert words in capsys.readouterr().err


def test_nothing_to_plan(capsys):
    assert main(["plan"]) == 2 and "--satellite FILE" in capsys.readouterr().err
