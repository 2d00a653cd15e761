"""The spacecraft after its burns: its mass and figures, and the file that holds them."""

import json
import math
import os

import numpy as np
import pytest

from app.api import spacecraft_file
from app.errors import InvalidRequest
from app.settings import Settings
from tests.operations.test_calibration import FIRST, PERIOD_S, across, scaled
from tests.support import messages
from tests.support.flown import G0, Forces, Push, calibration_for, pushes_from_sheet
from tests.support.orbits import NOMINALS, drifted, when
from tests.support.planning import plan_for, warnings_of

CRAFT = {"mass_kg": 100, "propellant_kg": 5, "isp_s": 70, "thrust_n": 2}
SHEET = [
    {"ignition": when(seconds), "duration_s": 40, "yaw_deg": 0, "pitch_deg": 0}
    for seconds in (7000, 10_000)
]


def test_the_mass_and_the_thrust_scale_follow_the_rocket_equation_and_nothing_counts_twice():
    commanded = pushes_from_sheet(SHEET, 2 * 0.9, 70, 100)[0]
    flown, mass_kg = pushes_from_sheet(SHEET, 2 * 0.87, 70, 100)
    request = across(flown, commanded, spacecraft=CRAFT | {"thrust_scale": 0.9})
    once = calibration_for(request)["spacecraft"]
    assert once["thrust_scale"] == pytest.approx(0.87, abs=3e-4)
    assert once["mass_kg"] == pytest.approx(mass_kg, abs=1e-4)
    assert once["propellant_kg"] == pytest.approx(mass_kg - 95, abs=1e-4)
    assert not {"magnitude_error_percent", "drag_coefficient"} & set(once)

    by_epoch = [
        {"epoch": when(each.ignition_s + 20), "dv_rtn_m_s": each.dv_rtn_m_s.tolist()}
        for each in commanded
    ]
    for burns in (request["burns"], request["burns"][1:], by_epoch):
        again = calibration_for(request | {"spacecraft": once, "burns": burns})
        assert all(burn["was_counted"] for burn in again["burns"]) and not again["uncommanded"]
        assert len(again["spacecraft"]["flown_burns"]) == 2
        for name in ("mass_kg", "propellant_kg", "thrust_scale"):
            assert again["spacecraft"][name] == pytest.approx(once[name], abs=3e-4)


def test_canted_thrusters_use_more_propellant_than_the_burns_size():
    limits = {"thrusters_rtn": [[0, 1, 1], [0, 1, -1]]}
    reply = calibration_for(across([FIRST], [FIRST], spacecraft=CRAFT, constraints=limits))
    used_kg = -100 * math.expm1(-0.2 * math.sqrt(2) / (70 * G0))
    assert reply["burns"][0]["propellant_kg"] == pytest.approx(used_kg, rel=2e-3)


def test_several_burns_give_the_error_figures_and_a_plan_takes_them():
    random = np.random.default_rng(3)
    commanded = [Push(7000 + 1.4 * i * PERIOD_S, 0, np.array([0, 0.5, 0])) for i in range(8)]
    sizes, aside = random.normal(0.97, 0.02, 8), np.radians(random.normal(0, 1, (8, 2)))
    flown = [
        each._replace(dv_rtn_m_s=0.5 * size * np.array([r, math.sqrt(1 - r * r - n * n), n]))
        for each, size, (r, n) in zip(commanded, sizes, aside, strict=True)
    ]
    craft, real = CRAFT | {"drag_area_m2": 4}, Forces(20, 1.25 * 2.2 * 4 / 100)
    request = across(flown, commanded, np.arange(0, 72_000, 240.0), real, spacecraft=craft)
    after = calibration_for(request)["spacecraft"]
    scatter = 100 * sizes.std(ddof=1) / sizes.mean()
    assert after["thrust_scale"] == pytest.approx(sizes.mean(), abs=5e-4)
    assert after["magnitude_error_percent"] == pytest.approx(scatter, rel=0.02)
    assert after["shared_error_percent"] == pytest.approx(scatter / math.sqrt(8), rel=0.02)
    assert after["pointing_error_deg"] == pytest.approx(
        np.degrees(np.sqrt(np.mean(aside**2))), 0.05
    )
    assert after["drag_error_percent"] == pytest.approx(25, abs=8)
    plan = plan_for(drifted("leo", spacecraft=after, dynamics={"model": "j2"}))
    assert plan["holds"] and plan["dispersion"] and "orbit_before_burn" in warnings_of(plan)


def test_scatter_that_is_only_noise_does_not_replace_the_stated_figures():
    burns = [scaled(FIRST, 0.1)._replace(ignition_s=6000 + 2500 * i) for i in range(4)]
    stated = {"magnitude_error_percent": 2.0, "pointing_error_deg": 0.1}
    after = calibration_for(across(burns, burns, spacecraft=CRAFT | stated))["spacecraft"]
    assert {name: after[name] for name in stated} == stated


def test_a_plan_takes_the_mass_and_areas_of_an_opm_only_when_asked():
    tail = "MASS = 321\nDRAG_AREA = 2.5\nDRAG_COEFF = 2.4\nSOLAR_RAD_COEFF = 1.1\n"
    request = drifted("leo", 6000) | {
        "satellite": {"message": messages.opm(NOMINALS["leo"], tail=tail)}
    }
    assert plan_for(request)["scope"]["spacecraft"] == {}
    craft = {"from_message": True, "isp_s": 220, "drag_coefficient": 2.0}
    taken = plan_for(request | {"spacecraft": craft})["scope"]["spacecraft"]
    assert taken == {"mass_kg": 321, "isp_s": 220, "drag_area_m2": 2.5, "drag_coefficient": 2.0}
    with pytest.raises(InvalidRequest, match="mass_kg, which includes it"):
        plan_for(request | {"spacecraft": craft | {"propellant_kg": 400}})


def parts_in(document):
    return spacecraft_file.parts_in(json.dumps(document).encode(), Settings())


def test_the_files_figures_win_and_the_tighter_limit_does():
    limits = {"max_dv_m_s": 1, "min_dv_m_s": 0.01, "axes": ["radial", "normal"], "max_burn_s": 9}
    request = {
        "Spacecraft": {"MASS_KG": 7, "drag_area_m2": 1},
        "constraints": {"max_dv_m_s": 3, "min_dv_m_s": 0.1, "axes": ["Normal", "transverse"]},
    }
    spacecraft_file.apply(parts_in({"spacecraft": CRAFT, "constraints": limits}), request)
    assert request == {
        "Spacecraft": CRAFT | {"drag_area_m2": 1},
        "constraints": limits | {"min_dv_m_s": 0.1, "axes": ["normal"]},
        "dynamics": {"burns": "finite"},
    }
    with pytest.raises(InvalidRequest, match="at odds"):
        spacecraft_file.apply({"constraints": limits}, {"constraints": {"axes": ["transverse"]}})


@pytest.mark.parametrize(
    ("document", "words"),
    [
        ({"format_version": 2, "spacecraft": CRAFT}, "reads version 1"),
        ({"spacecraft": {"mass": 3}}, r"spacecraft.mass: .*mass_kg\?"),
        ({"spacecraft": CRAFT, "satellite": {}}, "satellite: this field is unknown"),
        ([], "JSON object"),
    ],
)
def test_a_bad_file_is_refused_by_its_field(document, words):
    with pytest.raises(InvalidRequest, match=words) as caught:
        parts_in(document)
    assert caught.value.field == "--spacecraft"


@pytest.fixture
def file(tmp_path):
    craft = CRAFT | {"flown_burns": [{"ignition": when(0)}]}
    path = tmp_path / "craft.json"
    path.write_text(json.dumps({"spacecraft": craft, "constraints": {"max_burns": 3}}))
    path.chmod(0o640)
    return path, craft


def test_saving_keeps_the_limits_the_permissions_and_a_link(file):
    path, craft = file
    (link := path.with_name("link.json")).symlink_to(path)
    spacecraft_file.save(link, lighter := craft | {"mass_kg": 99}, Settings())
    saved = {"format_version": 1, "spacecraft": lighter, "constraints": {"max_burns": 3}}
    assert json.loads(path.read_text()) == saved
    assert link.is_symlink() and path.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize("step", ["fsync", "replace", "a stale spacecraft"])
def test_a_failed_save_leaves_the_file_as_it_was(file, step, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    (path, craft), before = file, file[0].read_bytes()
    if hasattr(os, step):
        monkeypatch.setattr(os, step, fail)
    with pytest.raises(InvalidRequest, match=r"No space left|did not know"):
        spacecraft_file.save(path, craft if hasattr(os, step) else CRAFT, Settings())
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]
