"""Mean-element targets, against closed forms and manoeuvres that were flown."""

import datetime
import re

import numpy as np
import pytest
from sgp4.api import Satrec
from sgp4.conveniences import sat_epoch_datetime

from app.api.examples import TITLES, example
from tests.support.flight import coast, fly_plan
from tests.support.orbits import DAY, HOUR, MU, NOMINALS, request_for, state_of, when
from tests.support.planning import plan_for, warnings_of
from tests.support.shared import shared


@pytest.mark.parametrize("name", TITLES)
def test_every_example_gives_a_plan(name):
    plan = plan_for(example(name))
    assert plan["status"] == "optimal" or (name, plan["status"]) == ("limits", "feasible")
    assert plan["impulses"]


@pytest.mark.parametrize(
    ("match", "nominal", "share_of_speed"),
    [
        (["a"], (7001, 0, 50, 0, 0, 0), 1 / 7000 / 2),
        (["eccentricity"], (7000, 2e-4, 50, 0, 70, 0), 2e-4 / 2),
        (["inclination"], (7000, 0, 50.01, 0, 0, 0), np.radians(0.01)),
        (["node"], (7000, 0, 50, 0.01, 0, 0), np.radians(0.01) * np.sin(np.radians(50))),
    ],
)
def test_single_elements_cost_what_gauss_says(match, nominal, share_of_speed):
    parts = {"target": {"match": match}, "dynamics": {"model": "two_body"}}
    request = request_for(state_of(7000, 0, 50, 0, 0, 0), state_of(*nominal), 2 * HOUR, 10, **parts)
    plan = plan_for(request)
    assert plan["status"] == "optimal"
    assert plan["total_dv_m_s"] == pytest.approx(
        1e3 * np.sqrt(MU / 7000) * share_of_speed, rel=1e-3
    )


def test_elements_are_mean_ones():
    """A quarter of an orbit apart, the osculating a differs by kilometres and the mean one not."""
    nominal = NOMINALS["leo"]
    request = request_for(coast(nominal, 0, 1400), nominal, 3 * HOUR, 60, target={"match": ["a"]})
    assert plan_for(request)["total_dv_m_s"] < 1e-3


def test_all_five_elements_restore_the_state():
    satellite = state_of(6927.5, 0.0011, 97.61, 40.01, 88, 22.01)
    target = {"match": ["a", "eccentricity", "inclination", "node", "phase"]}
    request = request_for(satellite, NOMINALS["leo"], DAY / 2, 60, target=target)
    ends = fly_plan(request, plan_for(request))
    assert np.linalg.norm(np.subtract(*ends)[:3]) < 1e-3


@pytest.mark.parametrize(
    ("file", "element", "logged_m_s"),
    [("Jason-3_2022-04-07", "a", 9.34), ("Sentinel-3A_2022-08-25", "inclination", 2.03)],
)
def test_flown_manoeuvres_between_two_element_sets(file, element, logged_m_s):
    lines = [
        line
        for line in shared(f"data/tle/{file}.tle").read_text().splitlines()
        if line[:2] in ("1 ", "2 ")
    ]
    start = sat_epoch_datetime(Satrec.twoline2rv(*lines[:2])).replace(tzinfo=None)
    plan = plan_for(
        {
            "satellite": {"message": "\n".join(lines[:2])},
            "nominal": {"message": "\n".join(lines[2:])},
            "epochs": {"start": when(60, start), "stop": when(DAY / 2, start), "step_s": 60},
            "target": {"match": [element]},
        }
    )
    print(f"{file}: {plan['total_dv_m_s']:.3f} m/s, logged {logged_m_s}")
    assert plan["status"] == "optimal"
    assert plan["total_dv_m_s"] == pytest.approx(logged_m_s, rel=0.1)


def around_the_reboost(file, ignition, **parts):
    text, at = shared(f"data/iss/{file}").read_text(), datetime.datetime.fromisoformat(ignition)
    first, last = when(-12 * HOUR, at), when(12 * HOUR, at)
    return {
        "satellite": {"message": text, "epoch": first},
        "nominal": {"message": text},
        "epochs": {"start": first, "stop": last, "step_s": 60},
        "window": {"budget_s": 120},
        **parts,
    }


@pytest.mark.parametrize(
    ("file", "ignition", "listed_m_s"),
    [
        ("ISS_2023-03-24.oem", "2023-03-30T16:48", 1.1),
        ("ISS_2023-04-17.oem", "2023-04-30T00:16", 1.2),
        ("ISS_2023-04-24.oem", "2023-04-30T00:16", 1.2),
        ("ISS_2024-02-16.oem", "2024-02-24T00:21", 1.6),
        ("ISS_2024-02-16.xml", "2024-02-24T00:21", 1.6),
    ],
)
def test_an_absolute_plan_finds_nasas_reboost(file, ignition, listed_m_s):
    request = around_the_reboost(file, ignition, target={"reference": "absolute"})
    bare = plan_for(request)
    mass, area, coefficient = (
        float(re.search(rf"{key}=([\d.]+)", request["nominal"]["message"])[1])
        for key in ("MASS", "DRAG_AREA", "DRAG_COEFF")
    )
    request["spacecraft"] = {"mass_kg": mass, "drag_area_m2": area, "drag_coefficient": coefficient}
    dragged = plan_for(request)
    print(f"{file}: {bare['total_dv_m_s']:.3f}, with drag {dragged['total_dv_m_s']:.3f} m/s")
    for plan in (bare, dragged):
        assert (plan["status"], plan["scope"]["model"]) == ("optimal", "full")
        assert plan["total_dv_m_s"] == pytest.approx(listed_m_s, abs=0.15)


def test_a_relative_plan_warns_of_the_nominals_reboost():
    plan = plan_for(around_the_reboost("ISS_2024-02-16.oem", "2024-02-24T00:21"))
    assert plan["total_dv_m_s"] == 0
    assert re.search(r"1\.[56]\d m/s at 2024-02-24T00:2", warnings_of(plan)["nominal_has_maneuver"])


def test_a_model_too_simple_for_the_nominal_is_warned_of():
    parts = {"target": {"reference": "absolute"}, "dynamics": {"model": "two_body"}}
    plan = plan_for(around_the_reboost("ISS_2024-02-16.oem", "2024-02-20T00:00", **parts))
    worth = float(re.search(r"About ([\d.]+) m/s", warnings_of(plan)["model_mismatch"])[1])
    assert worth == pytest.approx(plan["total_dv_m_s"], rel=0.2) and worth > 10
