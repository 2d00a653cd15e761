"""Whole plans, against closed forms, independent totals and an independent flight."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.flight import miss_of
from tests.support.orbits import (
    DAY,
    HOUR,
    MU,
    NOMINALS,
    displaced,
    drifted,
    far_behind,
    request_for,
    state_of,
    when,
)
from tests.support.planning import plan_for, warnings_of
from tests.support.shared import case_named


@pytest.mark.parametrize(("name", "error"), [("leo_plan", 1e-3), ("iss_plan", 1e-2)])
def test_totals_agree_with_an_independent_planner(name, error):
    request, total = case_named(name)
    plan = plan_for(request)
    assert (plan["status"], plan["method"]) == ("optimal", "skeleton")
    assert plan["total_dv_m_s"] == pytest.approx(total, rel=error)


def test_the_iss_on_its_own_ephemeris_needs_nothing():
    request, _ = case_named("iss_plan")
    request["satellite"] = request["nominal"] | {"epoch": request["epochs"]["start"]}
    plan = plan_for(request)
    assert (plan["status"], plan["total_dv_m_s"], plan["impulses"]) == ("optimal", 0, [])


def assert_arrives(request):
    plan = plan_for(request)
    position_m, velocity_m_s = miss_of(request, plan)
    assert plan["status"] == "optimal" and len(plan["impulses"]) <= 6
    assert position_m < 1 and velocity_m_s < 1e-3
    assert plan["miss"]["position_m"] == pytest.approx(position_m, abs=0.05)
    return plan


@pytest.mark.parametrize("model", ["two_body", "j2"])
@pytest.mark.parametrize("name", NOMINALS)
def test_plans_arrive_when_scipy_flies_them(name, model):
    assert_arrives(drifted(name, dynamics={"model": model}))


def test_a_satellite_400_km_behind_its_slot():
    plan = assert_arrives(far_behind())
    # Two tangential burns a day apart close 400 km for 2 * 400 km / (3 * 1 day).
    assert 0.95 < plan["total_dv_m_s"] / (2 * 400e3 / (3 * DAY)) < 2


@settings(max_examples=25)
@given(
    st.floats(7000, 45_000), st.floats(0, 1), st.floats(0, 180), st.floats(0, 360),
    st.lists(st.floats(-1, 1), min_size=6, max_size=6),
)  # fmt: skip
def test_any_orbit_is_restored(a, stretch, inclination, angle, offset):
    nominal = state_of(a, stretch * (1 - 6900 / a), inclination, angle, 2 * angle, 3 * angle)
    satellite = displaced(nominal, 2000 * np.array(offset[:3]), offset[3:])
    period = round(2 * np.pi * np.sqrt(a**3 / MU))
    assert_arrives(request_for(satellite, nominal, 2 * period, period / 100))


def test_a_small_hohmann_raise():
    low, high = 7000.0, 7005.0
    transfer = (low + high) / 2
    first = np.sqrt(MU / low) * (np.sqrt(high / transfer) - 1)
    second = np.sqrt(MU / high) * (1 - np.sqrt(low / transfer))
    orbits = state_of(low, 0, 30, 0, 0, 0), state_of(high, 0, 30, 0, 0, 0)
    parts = {"target": {"match": "orbit"}, "dynamics": {"model": "two_body"}}
    plan = plan_for(request_for(*orbits, 2 * HOUR, 10, **parts))
    assert plan["status"] == "optimal"
    assert plan["total_dv_m_s"] == pytest.approx(1e3 * (first + second), rel=1e-4)


@pytest.mark.parametrize("match", ["orbit", "state"])
@pytest.mark.parametrize("inclination", [0, 45, 98, 179.95])
def test_a_small_plane_change(inclination, match):
    orbits = (
        state_of(7000, 0, inclination, 0, 0, 40),
        state_of(7000, 0, inclination + 0.05, 0, 0, 40),
    )
    parts = {"target": {"match": match}, "dynamics": {"model": "two_body"}}
    plan = plan_for(request_for(*orbits, 2 * HOUR, 5, **parts))
    assert plan["status"] == "optimal"
    expected = 2e3 * np.sqrt(MU / 7000) * np.sin(np.radians(0.05) / 2)
    assert plan["total_dv_m_s"] == pytest.approx(expected, rel=1e-4)


def test_matching_position_alone_is_cheaper_and_arrives():
    request = drifted("leo", target={"match": "position"})
    plan = plan_for(request)
    assert plan["status"] == "optimal" and miss_of(request, plan)[0] < 1
    assert plan["total_dv_m_s"] < 0.9 * plan_for(drifted("leo"))["total_dv_m_s"]


def test_the_coasts_before_the_first_and_after_the_last_candidate_count():
    request = drifted("leo", target={"epoch": when(9 * HOUR)})
    request["epochs"] = {"at": [when(t) for t in range(6 * 3600, 2 * 3600, -400)]}
    assert_arrives(request)


def test_a_fine_grid_gives_the_same_total():
    coarse, fine = plan_for(drifted("leo", step_s=30)), assert_arrives(drifted("leo", step_s=1))
    assert fine["scope"]["candidates"] == 86_401
    assert fine["total_dv_m_s"] == pytest.approx(coarse["total_dv_m_s"], rel=1e-3)


def test_the_same_input_gives_the_same_plan_and_hash():
    limits = {"constraints": {"max_burns": 3, "min_dv_m_s": 0.05}}
    first, second = (plan_for(drifted("leo", **limits)) for _ in range(2))
    assert first | {"window": None} == second | {"window": None}
    assert first["provenance"] != plan_for(drifted("leo"))["provenance"]
    assert warnings_of(first) == {}


def test_the_primer_touches_one_at_each_burn_and_the_deviation_ends_at_zero():
    plan = plan_for(drifted("leo", 6 * HOUR), "series")
    series = plan["series"]
    primer = dict(zip(map(when, series["primer_time_s"]), series["primer"], strict=True))
    assert max(primer.values()) < 1 + 1e-6
    for burn in plan["impulses"]:
        assert primer[burn["epoch"][:19] + "Z"] == pytest.approx(1, abs=1e-3)
    assert series["uncorrected_rtn_m"][0] == pytest.approx([180, -900, 250], abs=0.1)
    assert series["corrected_rtn_m"][-1] == pytest.approx([0, 0, 0], abs=1)
