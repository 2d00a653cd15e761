"""The deviation and the mean orbits in the reply, and the warning of a re-entry."""

import re

import numpy as np
import pytest

from tests.support.faults import fault_named
from tests.support.flight import RADIUS, coast, fly_plan
from tests.support.orbits import HOUR, MU, drifted, far_behind, request_for, state_of
from tests.support.planning import plan_for, text_for, warnings_of


@pytest.mark.parametrize("name", ["leo", "geo", "molniya", "retrograde"])
def test_the_deviation_is_what_was_planted_and_the_plan_restores_the_orbit(name):
    plan = plan_for(drifted(name, step_s=300))
    assert plan["deviation"]["position_rtn_m"] == pytest.approx([180, -900, 250], abs=0.1)
    assert plan["deviation"]["velocity_rtn_m_s"] == pytest.approx([0.9, -0.12, -0.35], abs=1e-6)
    before, after, nominal = (plan["orbit"][key] for key in ("before", "after", "nominal"))
    for field in ("a_km", "perigee_km", "apogee_km"):
        assert after[field] == pytest.approx(nominal[field], abs=0.005)
    assert abs(before["a_km"] - nominal["a_km"]) > 0.05


def test_a_far_deviation_lies_along_the_orbit():
    deviation = plan_for(far_behind())["deviation"]
    assert deviation["position_rtn_m"] == pytest.approx([-125, -400e3, 0], abs=500)


@pytest.mark.parametrize("inclination_deg", [30, 120])
def test_a_keplerian_orbit_is_reported_as_it_was_given(inclination_deg):
    nominal = state_of(8000, 0.1, inclination_deg, 200, 70, 0)
    satellite = state_of(8001, 0.1, inclination_deg, 200, 70, 0)
    request = request_for(satellite, nominal, HOUR, 60, dynamics={"model": "two_body"})
    for role in ("satellite", "nominal"):
        request[role]["state"]["frame"] = "TOD"
    request["target"] = {"match": ["a"]}
    orbit = plan_for(request)["orbit"]
    anomaly = np.degrees(np.sqrt(MU / 8000**3) * HOUR)
    expected = [8000, 0.1, inclination_deg, 200, 70, anomaly, 7200 - RADIUS, 8800 - RADIUS]
    assert list(orbit["nominal"].values()) == pytest.approx(expected, abs=1e-3)
    assert (orbit["before"]["a_km"], orbit["after"]["a_km"]) == pytest.approx(
        (8001, 8000), abs=1e-3
    )
    table = text_for(request, "table")
    assert re.search(r"Before +8001\.000 +822\.763", table) and "R +900.0 m" in table


def test_the_shared_silent_reentry():
    message = warnings_of(plan_for(fault_named("reentry_silent")))["reentry"]
    assert float(re.search(r"(\d+) km", message)[1]) < 140


@pytest.mark.parametrize(("lower_km", "reenters"), [(150, False), (220, True)])
def test_a_lowered_orbit_is_warned_of_if_it_falls(lower_km, reenters):
    ends = (state_of(a, 0, 30, 10, 0, 0) for a in (6880, 6880 - lower_km))
    request = request_for(*ends, 300, 300, target={"match": ["a"]})
    plan = plan_for(request)
    assert ("reentry" in warnings_of(plan)) == reenters
    path = [fly_plan(request, plan)[0]]
    for _ in range(40):
        path.append(coast(path[-1], 0, 90))
    assert (np.linalg.norm(np.array(path)[:, :3], axis=1).min() - RADIUS < 150) == reenters


@pytest.mark.parametrize("model", ["two_body", "j2", "full"])
def test_a_path_into_the_ground_is_still_reported(model):
    falling = state_of(6700, 0.12, 30, 10, 180, 180)
    plan = plan_for(request_for(falling, falling, 120, 60, dynamics={"model": model}))
    assert "reentry" in warnings_of(plan) and plan["deviation"]["position_rtn_m"] == [0, 0, 0]
