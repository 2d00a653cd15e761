"""Whatever is called optimal, a bound or impossible must hold against a plan that is known."""

import numpy as np
import pytest

from app.errors import Refusal
from app.planning.alternatives import restarts
from tests.support.faults import fault_named
from tests.support.flight import coast, miss_of
from tests.support.orbits import (
    DAY,
    HOUR,
    MU,
    NOMINALS,
    displaced,
    drifted,
    request_for,
    seconds_at,
    state_of,
    when,
)
from tests.support.planning import plan_for
from tests.support.planted import AWKWARD, outcome_of, plant


def made_from(state, burns, span_s, step_s, model="j2", **parts):
    """A request for where these (seconds, RTN m/s) burns lead, as SciPy flies them."""
    end, now = state, 0.0
    for time, dv in burns:
        end, now = displaced(coast(end, now, time, model), velocity_m_s=dv), time
    nominal = coast(end, now, 0.0, model)
    return request_for(state, nominal, span_s, step_s, dynamics={"model": model}, **parts)


@pytest.mark.parametrize(
    ("name", "most_m_s"),
    [
        ("wrap_optimal", 11.248),
        ("wrap_feasible", 2.81),
        ("wrap_unreachable", 10.970),
        ("one_burn_unreachable", 0.2475),
        ("alongtrack_unreachable", 20.19),
        ("bound_molniya", 4.254),
        ("search_dear", 1.886),
        ("gives_up_early", 7.54),
    ],
)
def test_a_request_with_a_witness_costs_no_more_than_it(name, most_m_s):
    plan = plan_for(fault_named(name))
    assert plan["status"] in ("optimal", "feasible")
    assert plan["certificate"]["lower_bound_m_s"] <= plan["total_dv_m_s"] <= most_m_s


@pytest.mark.parametrize("higher_km", [25, -25, 70])
def test_a_drift_of_over_half_a_turn_is_stopped_and_not_completed(higher_km):
    """The satellite is at its slot but too high, so Hohmann's transfer is nearly all it needs."""
    a, span_s = 7200, 12 * DAY
    assert 1.5 * abs(higher_km) / a * np.sqrt(MU / a**3) * span_s > np.pi
    satellite, nominal = (state_of(a + up, 0, 50, 10, 0, 0) for up in (higher_km, 0))
    request = request_for(satellite, nominal, span_s, 600, dynamics={"model": "two_body"})
    plan = plan_for(request)
    hohmann_m_s = 1e3 * abs(np.sqrt(MU / a) - np.sqrt(MU / (a + higher_km)))
    assert hohmann_m_s * 0.999 < plan["total_dv_m_s"] < hohmann_m_s * 1.02
    assert plan["certificate"]["lower_bound_m_s"] > hohmann_m_s * 0.99


def test_the_cheaper_way_round_is_found_where_the_other_is_nearer():
    """It is 170 degrees behind and already falling back, so it should wait for the next lap."""
    a, span_s = 7200, 10 * DAY
    rate = np.sqrt(MU / a**3)
    up_km = np.radians(190) / (1.5 * rate * span_s) * a
    satellite, nominal = state_of(a + up_km, 0, 50, 10, 0, -170), state_of(a, 0, 50, 10, 0, 0)
    target = {"match": ["a", "phase"]}
    plan = plan_for(
        request_for(satellite, nominal, span_s, 900, dynamics={"model": "two_body"}, target=target)
    )
    assert plan["total_dv_m_s"] == pytest.approx(500 * rate * up_km, rel=0.02)
    assert seconds_at(plan["impulses"][-1]["epoch"]) > 0.95 * span_s


@pytest.mark.parametrize(
    ("orbit", "burns", "limits"),
    [
        ("leo", [(7 * HOUR, (0.1, 0.3, -0.2))], {"max_burns": 1}),
        ("geo", [(30 * HOUR, (0, -0.4, 0))], {"max_burns": 1, "axes": ["transverse"]}),
        ("leo", [(HOUR, (0, 2, 0)), (20 * HOUR, (0, -3, 0))], {"axes": ["transverse"]}),
        ("molniya", [(5 * HOUR, (1, 2, 1)), (31 * HOUR, (0, -1, 1))], {"max_burns": 2}),
        ("leo", [(2 * HOUR, (0, 0.6, 0.2)), (33 * HOUR, (0, 0.7, 0))], {"min_dv_m_s": 0.6}),
        ("leo", [(2 * HOUR, (0, 0.6, 0.2)), (33 * HOUR, (0, 0.7, 0))], {"min_spacing_s": DAY}),
    ],
)
def test_where_burns_are_known_to_lead_is_reached_as_cheaply(orbit, burns, limits):
    request = made_from(NOMINALS[orbit], burns, 1.5 * DAY, 300, constraints=limits)
    plan, known_m_s = plan_for(request), sum(np.linalg.norm(dv) for _, dv in burns)
    assert plan["certificate"]["lower_bound_m_s"] <= known_m_s * (1 + 1e-6)
    assert plan["total_dv_m_s"] <= 1.01 * known_m_s
    assert np.less(miss_of(request, plan), (1.05, 1.05e-3)).all()


@pytest.mark.parametrize(
    ("orbit", "time", "span_s", "step_s", "match"),
    [("geo", 45_600, 1.75 * DAY, 600, ["a", "phase"]), ("leo", 51_600, 6 * DAY, 200, "state")],
)
def test_of_several_optima_the_best_is_found(orbit, time, span_s, step_s, match):
    """Only this burn's second-order effect tells it from a pair at other times."""
    burns = [(time, (0, 6, 0))]
    request = made_from(NOMINALS[orbit], burns, span_s, step_s, target={"match": match})
    plan = plan_for(request)
    assert plan["certificate"]["lower_bound_m_s"] <= 6 * (1 + 1e-6)
    assert plan["status"] == "optimal"


def test_a_restart_that_runs_out_of_time_does_not_cost_the_plan(monkeypatch):
    request = made_from(NOMINALS["leo"], [(9 * HOUR, (0, 6, 0))], DAY, 120)
    request["target"] = {"match": ["a"]}
    patient = plan_for(request)
    monkeypatch.setattr(restarts, "_TIME_SHARE", 0.0)
    hurried = plan_for(request)
    assert hurried["scope"]["passes"] < patient["scope"]["passes"]
    assert hurried["status"] == "optimal" and not hurried["warnings"]


def test_planted_plans_meet_no_false_claim():
    outcomes = [outcome_of(plant(seed))[0] for seed in (*range(24), *AWKWARD)]
    assert not [each for each in outcomes if each.is_false_claim or not each.is_good]


def test_a_search_that_fails_with_time_to_spare_says_what_it_tried():
    """Two burns along the track, an hour apart or more, can hardly meet four rows exactly."""
    satellite = displaced(NOMINALS["leo"], (900, -4000, 0), (1.5, 0.4, 0))
    limits = {"axes": ["transverse"], "max_burns": 2, "min_spacing_s": HOUR}
    request = request_for(
        satellite, NOMINALS["leo"], DAY, 60, constraints=limits, dynamics={"model": "two_body"}
    )
    try:
        plan = plan_for(request)
        assert plan["status"] == "approximate"
        message = plan["warnings"][0]["message"]
    except Refusal as refusal:
        assert refusal.code != "unreachable"
        message = str(refusal)
    assert "not found" in message and "sets of burn times" in message
    assert "more time" not in message


def test_a_burn_too_small_to_fire_is_dropped():
    burns = [(3 * HOUR, (0, 0.2, 0)), (9 * HOUR, (0, 0, 5e-5))]
    plan = plan_for(made_from(NOMINALS["leo"], burns, DAY / 2, 60))
    assert plan["status"] == "optimal"
    assert min(burn["dv_m_s"] for burn in plan["impulses"]) > 1e-4


def arcs_of(plan):
    starts = np.array([seconds_at(burn["ignition"]) for burn in plan["impulses"]])
    return starts, starts + [burn["duration_s"] for burn in plan["impulses"]]


def test_whole_arcs_lie_in_allowed_time():
    request = drifted("leo", spacecraft={"mass_kg": 150, "thrust_n": 0.4})
    request["epochs"]["start"] = when(1800)
    spans = [(seconds_at(burn["epoch"]) + 5, 900) for burn in plan_for(request)["impulses"][1:]]
    keep_out = [{"start": when(start), "stop": when(start + length)} for start, length in spans]
    starts, stops = arcs_of(plan_for(request | {"constraints": {"keep_out": keep_out}}))
    assert starts.min() >= 1800 and stops.max() <= DAY
    for start, length in spans:
        assert ((stops <= start) | (starts >= start + length)).all()


def test_no_ignition_is_before_the_first_candidate_or_the_uplink():
    assert arcs_of(plan_for(fault_named("ignition_early")))[0].min() >= 1800
    plan = plan_for(fault_named("ignition_before_uplink"))
    assert arcs_of(plan)[0].min() >= seconds_at(plan["window"]["los"]) - 30
