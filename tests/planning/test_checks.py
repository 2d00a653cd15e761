"""An operator's own burns are judged as a plan's are."""

import json
import subprocess
import sys

import numpy as np
import pytest

import orbitrim
from app.api.examples import example
from tests.support import delivered
from tests.support.orbits import DAY, HOUR, drifted, seconds_at, state_in, when
from tests.support.planning import plan_for, text_for
from tests.support.server import serving

REQUEST = drifted(
    "leo",
    DAY / 2,
    120,
    dynamics={"model": "full"},
    spacecraft={"mass_kg": 500, "thrust_n": 1, "isp_s": 220},
)


def checked(request, burns):
    return json.loads(orbitrim.check(request, burns=burns).model_dump_json())


@pytest.mark.parametrize(
    "name",
    [
        "leo",
        "limits",
        "molniya",
        "geo_slot",
        "ground_track",
        "dodge",
        "cubesat_raise",
        "electric_dodge",
    ],
)
def test_a_plans_own_burns_give_its_margins(name):
    request = example(name) | {"window": {"budget_s": 120}}
    plan = plan_for(request)
    check = checked(request, plan["impulses"])
    assert check["holds"] and check["total_dv_m_s"] == pytest.approx(plan["total_dv_m_s"], rel=1e-9)
    assert [each["field"] for each in check["margins"]] == [
        each["field"] for each in plan["margins"]
    ]
    for ours, theirs in zip(check["margins"], plan["margins"], strict=True):
        assert ours == {
            name: pytest.approx(own, rel=1e-6, abs=1e-9) if isinstance(own, float) else own
            for name, own in theirs.items()
        }
    assert check["miss"]["position_m"] == pytest.approx(plan["miss"]["position_m"], abs=1e-3)


@pytest.mark.parametrize("share", [0.0, 0.97])
def test_burns_that_fell_short_miss_by_what_satkit_finds(share):
    burns = [
        {
            "ignition": each["ignition"],
            "duration_s": each["duration_s"],
            "dv_rtn_m_s": share * np.array(each["dv_rtn_m_s"]),
        }
        for each in plan_for(REQUEST)["impulses"]
        if share
    ]
    check = checked(REQUEST, burns)
    own = [(seconds_at(b["ignition"]), b["duration_s"], b["dv_rtn_m_s"], 1e-4) for b in burns]
    ours = delivered.Flown(state_in(REQUEST, "satellite"), DAY / 2, own).at(DAY / 2)
    theirs = delivered.Flown(state_in(REQUEST, "nominal"), DAY / 2).at(DAY / 2)
    assert not check["holds"] and "misses the target" in check["verdict"]
    assert check["miss"]["position_m"] == pytest.approx(
        1e3 * np.linalg.norm((ours - theirs)[:3]), abs=0.1
    )


def test_a_burn_that_breaks_a_limit_does_not_hold():
    burns = plan_for(REQUEST)["impulses"]
    span = {"start": burns[0]["epoch"], "stop": burns[0]["cutoff"]}
    for limits in (
        {"max_dv_m_s": 0.01},
        {"max_burns": 1},
        {"keep_out": [span]},
        {"axes": ["transverse"]},
    ):
        check = checked(REQUEST | {"constraints": limits}, burns)
        assert not check["holds"] and f"constraints.{next(iter(limits))}" in check["verdict"]


def test_burns_that_bring_the_satellite_down_do_not_hold():
    check = checked(REQUEST, [{"epoch": "+1h", "duration_s": 0, "dv_rtn_m_s": [0, -400, 0]}])
    assert not check["holds"] and "reaches the ground" in check["verdict"]


def test_an_edit_that_leaves_a_stale_figure_is_warned_of():
    burns = plan_for(REQUEST)["impulses"]
    burns[0]["epoch"] = when(seconds_at(burns[0]["epoch"]) + 60)
    assert "burns[0].epoch" in str(checked(REQUEST, burns)["warnings"])


@pytest.mark.parametrize(
    ("burn", "field"),
    [
        ({"dv_rtn_m_s": [0, 1, 0]}, "burns[0]"),
        ({"dv_rtn_m_s": [0, 1], "epoch": "+1h"}, "burns[0].dv_rtn_m_s"),
        ({"dv_rtn_m_s": [0, 1, 0], "ignition": "+1h"}, "burns[0].duration_s"),
        ({"dv_rtn_m_s": [0, 1, 0], "epoch": when(-HOUR)}, "burns[0]"),
        ({"dv_rtn_m_s": [0, 1, 0], "epoch": "+3d"}, "burns[0]"),
    ],
)
def test_a_bad_burn_is_named(burn, field):
    with pytest.raises(orbitrim.InvalidRequest) as refusal:
        checked(REQUEST, [burn])
    assert refusal.value.field == field


@pytest.mark.parametrize("form", ["json", "opm", "csv"])
def test_the_command_reads_a_plans_own_files(form, tmp_path):
    (tmp_path / "request.json").write_text(json.dumps(REQUEST))
    (tmp_path / "other.json").write_text(json.dumps(REQUEST | {"constraints": {"max_burns": 1}}))
    (tmp_path / "burns").write_text(text_for(REQUEST, form))
    for name, status in (("request.json", 0), ("other.json", 4))[: 1 + (form == "csv")]:
        command = [
            sys.executable,
            "-m",
            "app.cli",
            "check",
            tmp_path / name,
            "--burns",
            tmp_path / "burns",
        ]
        assert subprocess.run(command, check=False).returncode == status


def test_the_route_and_the_client():
    plan = orbitrim.plan(REQUEST)
    with serving() as server:
        client = orbitrim.Client(server.url)
        assert client.check(REQUEST, burns=plan).holds
        assert not client.check(REQUEST, burns=[]).holds
