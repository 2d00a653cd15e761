"""Plans of finite burns, against closed forms, SciPy, Orekit and known plans."""

import re

import numpy as np
import pytest

from app.api.examples import ARC_TITLES, example
from app.errors import InvalidRequest, NoPlanExists
from tests.support import powered
from tests.support.arc_cases import finite, plane_change, raising, returning
from tests.support.dodges import plant_dodge
from tests.support.faults import fault_named
from tests.support.flight import coast
from tests.support.orbits import DAY, HOUR, drifted, rtn_axes, seconds_at, state_in, when
from tests.support.orekit_arcs import fly_opm_arcs
from tests.support.planning import plan_for, text_for, warnings_of
from tests.support.planted import outcome_of
from tests.support.planted_arcs import broken_limits, plant_any_arcs, plant_arcs
from tests.support.powered import busiest_s, fly_arcs, times_of

FIRST_HOURS = {"start": when(0), "stop": when(3 * HOUR)}
BACKWARDS = {"on_s": 99, "within_s": 60}


def gap_of(plan):
    return plan["certificate"]["relative_gap"]


def metres_from_nominal(request, end):
    nominal = coast(state_in(request, "nominal"), 0, seconds_at(request["epochs"]["stop"]))
    return 1e3 * np.linalg.norm((end - nominal)[:3])


@pytest.mark.parametrize("half_angle_rad", [0.5, 1.2])
def test_a_plane_change_costs_its_closed_form(half_angle_rad):
    request, least_m_s = plane_change(half_angle_rad)
    plan = plan_for(request)
    assert len(plan["impulses"]) == 6
    assert plan["total_dv_m_s"] == pytest.approx(least_m_s, rel=1e-3)
    assert 0.998 * least_m_s < plan["certificate"]["lower_bound_m_s"] < (1 + 2e-5) * least_m_s


def test_scipy_flies_the_arcs_to_the_target():
    request = returning(0.02)
    plan = plan_for(request)
    assert plan["miss"] == plan["finite_burn_miss"] and not warnings_of(plan)
    assert metres_from_nominal(request, fly_arcs(request, plan)) < 1
    used_kg = 100 * -np.expm1(-plan["total_dv_m_s"] / (300 * powered.G0))
    assert plan["total_propellant_kg"] == pytest.approx(used_kg, rel=1e-9)


def test_orekit_flies_the_opm_to_the_target_and_the_oem_ends_there():
    request = returning(0.02)
    end = fly_opm_arcs(text_for(request, "opm"), "j2", DAY) / 1e3
    assert metres_from_nominal(request, end) < 1
    records = re.findall(rf"^{when(DAY)[:-1]}\S* (.*)", text_for(request, "oem"), re.MULTILINE)
    assert np.array(records[-1].split(), float)[:3] == pytest.approx(end[:3], abs=1e-4)


def test_more_thrust_tends_to_the_impulsive_plan():
    impulsive = plan_for(drifted("leo", 6 * HOUR, 5))
    plans = [plan_for(returning(thrust_n, 6 * HOUR)) for thrust_n in (0.01, 0.1, 10, 1e8)]
    totals = np.array([plan["total_dv_m_s"] for plan in plans]) / impulsive["total_dv_m_s"]
    assert totals[0] > 1.01 > totals[1] and totals[2:] == pytest.approx(1, abs=2e-4)
    epochs = [[seconds_at(b["epoch"]) for b in plan["impulses"]] for plan in (plans[2], impulsive)]
    assert epochs[0] == pytest.approx(epochs[1], abs=30)


def test_the_bound_does_not_depend_on_the_candidates_step():
    fine, coarse = returning(0.05, 6 * HOUR), returning(0.05, 6 * HOUR)
    coarse["epochs"]["step_s"] = 6 * HOUR
    bounds = [plan_for(each)["certificate"]["lower_bound_m_s"] for each in (fine, coarse)]
    assert bounds[0] == pytest.approx(bounds[1], rel=1e-6)


def test_a_spiral_needs_few_arcs():
    plan = plan_for(raising(1, 5000) | {"dynamics": finite("two_body")})
    assert len(plan["impulses"]) <= 2 and gap_of(plan) < 2e-3
    assert plan["total_dv_m_s"] == pytest.approx(7613 * 5 / 6878 / 2, rel=1e-3)


@pytest.mark.parametrize(
    "limits",
    [
        {"duty_cycle": {"on_s": 1000, "within_s": 5000}},
        {"duty_cycle": {"on_s": 4000, "within_s": 21600}, "sunlit_only": True, "min_burn_s": 300},
        {"max_burn_s": 900, "min_spacing_s": 2000, "keep_out": [FIRST_HOURS]},
        {"min_burn_s": 700, "max_burn_s": 700},
        {"thrusters_rtn": [[0, 1, 0.5], [0, 1, -0.5]], "axes": ["transverse"], "max_burns": 2},
    ],
)  # fmt: skip
def test_limits_hold_over_whole_arcs(limits):
    request = raising(1, 2000, **limits)
    plan = plan_for(request)
    assert plan["status"] in ("optimal", "feasible") and gap_of(plan) < 0.1
    assert broken_limits(request, plan) == []


def test_a_duty_cycle_that_binds_raises_the_bound_and_holds_each_second():
    request = raising(1, 0) | {"target": {"change": {"phase_deg": 0.3}, "match": ["a", "phase"]}}
    free = plan_for(request)
    plan = plan_for(request | {"constraints": {"duty_cycle": {"on_s": 700, "within_s": 5000}}})
    assert 699 < busiest_s(*times_of(plan), 5000) <= 700
    assert plan["certificate"]["lower_bound_m_s"] > 1.02 * free["total_dv_m_s"]
    assert gap_of(plan) < 0.01


@pytest.mark.parametrize("burns", ["impulsive", "finite"])
def test_the_cubesat_of_one_millinewton(burns):
    plan = plan_for(fault_named("cubesat_1mN") | {"dynamics": {"burns": burns}})
    assert plan["total_dv_m_s"] == pytest.approx(2.77, abs=0.01) and gap_of(plan) < 0.01
    starts, stops = times_of(plan)
    assert plan["status"] != "approximate" and (stops - starts).max() < 540.01


def test_too_little_thrust_is_told_what_would_do():
    request = raising(0.25, 20_000)
    with pytest.raises(NoPlanExists, match="thrust is too little") as refusal:
        plan_for(request)
    assert refusal.value.field == "spacecraft.thrust_n"
    thrust_n, hours = map(float, re.findall(r"about ([\d.]+) [Nh]", str(refusal.value)))
    least_s = 2.767 * 12 / 1e-3
    assert thrust_n == pytest.approx(1e-3 * least_s / (6 * HOUR), rel=0.2)
    assert hours == pytest.approx(least_s / HOUR, rel=0.2)
    stronger = {"spacecraft": request["spacecraft"] | {"thrust_n": thrust_n}}
    for change in (stronger, {"epochs": request["epochs"] | {"stop": when(hours * HOUR)}}):
        assert plan_for(request | change)["status"] != "approximate"


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"max_burn_s": 600, "max_burns": 3}, "at most 3 burns"),
        ({"min_burn_s": 5000, "sunlit_only": True}, "does not fit"),
        ({"duty_cycle": {"on_s": 100, "within_s": 5000}}, "or relax duty_cycle"),
    ],
)
def test_limits_that_leave_too_little_are_named(limits, words):
    with pytest.raises(NoPlanExists, match=words):
        plan_for(raising(0.5, 2000, **limits))


def test_an_impulsive_plan_of_long_burns_names_the_field():
    request = returning(0.01, 6 * HOUR) | {"dynamics": {}}
    assert "dynamics.burns" in warnings_of(plan_for(request))["finite_burns"]


def test_the_dispersion_is_that_of_the_arcs():
    request = raising(0.25, 8000, max_burns=1) | {"dynamics": finite("two_body")}
    request["target"]["match"] = ["a"]
    request["spacecraft"]["magnitude_error_percent"] = 0.1
    plan = plan_for(request)
    stronger = request | {"spacecraft": request["spacecraft"] | {"thrust_n": 1.001e-3}}
    end, other = fly_arcs(request, plan), fly_arcs(stronger, plan)
    moved_m = 1e3 * np.abs(rtn_axes(end) @ (other - end)[:3])
    assert plan["dispersion"]["sigma_position_rtn_m"] == pytest.approx(moved_m, rel=0.01, abs=1e-3)


@pytest.mark.parametrize("name", ARC_TITLES)
def test_examples(name):
    request = example(name) | {"window": {"budget_s": 120}}
    plan, duty = plan_for(request), request["constraints"].get("duty_cycle")
    assert plan["status"] != "approximate" and plan["impulses"] and gap_of(plan) < 0.01
    assert not duty or busiest_s(*times_of(plan), duty["within_s"]) <= duty["on_s"]
    assert all(abs(each["worst"]) <= each["upper"] for each in plan["held"] or ())
    assert all(each["after"]["probability"] <= 1e-6 for each in plan["conjunctions"] or ())


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 253, 273])
def test_planted_arcs_refute_no_claim(seed):
    outcome, _ = outcome_of(plant_any_arcs(seed))
    assert outcome.is_good and not outcome.is_false_claim, outcome


@pytest.mark.parametrize("seed", range(1, 5))
def test_planted_arcs_past_a_conjunction_refute_no_claim(seed):
    outcome, _ = outcome_of(plant_dodge(seed, plant_arcs))
    assert outcome.is_good and not outcome.is_false_claim, outcome


@pytest.mark.parametrize("seed", [1388, 1442])
def test_what_only_an_arc_shorter_than_a_cell_can_reach_is_not_called_impossible(seed):
    assert not outcome_of(plant_any_arcs(seed))[0].is_false_claim


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"spacecraft": {}}, "spacecraft.mass_kg"),
        ({"spacecraft": {"mass_kg": 1}}, "spacecraft.thrust_n"),
        ({"epochs": {"at": [when(0), when(HOUR)]}}, "epochs.at"),
        ({"epochs": {"start": when(60), "stop": when(60)}}, "epochs.stop"),
        ({"dynamics": {"burns": "long"}}, "dynamics.burns"),
        ({"dynamics": {}, "constraints": {"max_burn_s": 60}}, "constraints.max_burn_s"),
        ({"constraints": {"min_burn_s": 61, "max_burn_s": 60}}, "constraints.min_burn_s"),
        ({"constraints": {"duty_cycle": BACKWARDS}}, "constraints.duty_cycle.on_s"),
        ({"constraints": {"duty_cycle": {"on_s": 99}}}, "constraints.duty_cycle.within_s"),
    ],
)  # fmt: skip
def test_a_bad_request_names_its_field(change, field):
    with pytest.raises(InvalidRequest) as refusal:
        plan_for(returning(1) | change)
    assert refusal.value.field == field
