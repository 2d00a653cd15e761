"""Dodges: safe when flown, and the cheapest over every side."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from app.api.examples import example
from app.astro.time import format_time
from app.astro.trajectory import fly
from app.astro.zonal import OBLATE, TWO_BODY
from app.errors import Refusal
from app.formats.cdm import read_cdms
from tests.support.conjunctions import cdm
from tests.support.dodges import (
    event_on,
    exhaustive_m_s,
    plant_dodge,
    three_in_a_box,
)
from tests.support.flight import coast
from tests.support.linearised import first_problem
from tests.support.orbits import DAY, HOUR, MU, NOMINALS, as_state, seconds_at, state_of, when
from tests.support.planning import plan_for, text_for, warnings_of
from tests.support.planted import ORIGIN, outcome_of, patiently
from tests.support.shared import shared

LEO, TCA_S = NOMINALS["leo"], 6 * HOUR


def event_at(seconds=TCA_S, state=LEO, model=OBLATE, **geometry):
    path = fly(model, ORIGIN, state, ORIGIN + seconds, patiently)
    return event_on(path, seconds, **geometry)


def dodging(event, limits=None, stop_s=TCA_S, **parts):
    return {
        "conjunctions": [{"message": cdm(event), **(limits or {})}],
        "epochs": {"start": when(0), "stop": when(stop_s), "step_s": 60},
        "window": {"budget_s": 120},
        **parts,
    }


def refusal_for(request):
    with pytest.raises(Refusal) as caught:
        plan_for(request)
    return caught.value


@pytest.mark.parametrize("with_return", [False, True])
@pytest.mark.parametrize("case", range(3))
def test_a_real_event_costs_what_the_prototype_found(case, with_return):
    known = json.loads(shared("cases/dodges.json").read_text())[case]
    message = shared(f"data/cdm/real/{known['file']}").read_text()
    tca = read_cdms(message)[0].tca
    span = {"start": format_time(tca - DAY / 2), "stop": format_time(tca + with_return * DAY / 2)}
    request = {"conjunctions": [{"message": message}], "epochs": span | {"step_s": 60}}
    plan = plan_for(request | {"target": {"match": "state"}} if with_return else request)
    expected = known["dodge_and_return_m_s" if with_return else "dodge_m_s"]
    assert plan["status"] == "optimal" and plan["scope"]["model"] == "full"
    assert plan["total_dv_m_s"] == pytest.approx(expected, rel=1e-3)
    assert plan["certificate"]["lower_bound_m_s"] <= expected * (1 + 1e-4)  # Its last digit.
    assert 0.99e-6 < plan["conjunctions"][0]["after"]["probability"] <= 1e-6


@pytest.mark.parametrize("above_m", [40, -40])
def test_a_head_on_object_is_passed_on_the_nearer_side_by_hills_equations(above_m):
    """Half an orbit after a burn dv along the track, the satellite is 4 dv / n higher."""
    circle, rate = state_of(7000, 0, 50, 10, 0, 0), np.sqrt(MU / 7000**3)
    event = event_at(state=circle, model=TWO_BODY, crossing_deg=180, miss_m=(above_m, 0))
    limits = {"min_distance_m": 500, "max_probability": 1}
    plan = plan_for(dodging(event, limits, dynamics={"model": "two_body"}))
    assert plan["status"] == "optimal"
    assert plan["total_dv_m_s"] == pytest.approx((500 - 40) * rate / 4, rel=2e-3)
    assert np.sign(plan["impulses"][0]["dv_rtn_m_s"][1]) == np.sign(above_m)


def test_the_distance_holds_when_scipy_flies_both_objects():
    event = event_at(crossing_deg=70)
    plan = plan_for(dodging(event, {"min_distance_m": 3000}, satellite={"state": as_state(LEO)}))
    state, now = LEO, 0.0
    for burn in plan["impulses"]:
        state, now = coast(state, now, seconds_at(burn["epoch"])), seconds_at(burn["epoch"])
        state[3:] += np.array(burn["dv_gcrf_m_s"]) / 1e3
    shift = coast(state, now, TCA_S) - coast(LEO, 0.0, TCA_S)
    both = np.array([event.primary.state + shift, event.secondary.state])

    def distance_m(seconds):
        return 1e3 * np.linalg.norm(np.subtract(*coast(both, TCA_S, TCA_S + seconds))[:3])

    least_m = minimize_scalar(distance_m, bounds=(-5, 5), options={"xatol": 1e-6}).fun
    assert plan["status"] == "optimal" and least_m >= 3000
    assert plan["conjunctions"][0]["after"]["distance_m"] == pytest.approx(least_m, abs=0.1)
    assert plan["conjunctions"][0]["after"]["probability"] <= 1e-6


def test_three_conjunctions_in_a_box_cost_what_an_exhaustive_search_finds():
    request = three_in_a_box(1, DAY / 4)
    plan, best_m_s = plan_for(request), exhaustive_m_s(first_problem(request), 4, refined=2)
    assert plan["status"] == "optimal" and plan["box"]["worst"]["transverse_m"] <= 1000
    assert plan["total_dv_m_s"] == pytest.approx(best_m_s, rel=0.01)
    assert [each["after"]["probability"] <= 1e-6 for each in plan["conjunctions"]] == [True] * 3


@pytest.mark.parametrize(
    "limits",
    [
        {"max_burns": 2},
        {"min_dv_m_s": 0.03},
        {"max_dv_m_s": 0.002},
        {"thrusters_rtn": [[0, -1, 0], [0, 1, 0.3]], "sunlit_only": True},
    ],
)
def test_a_dodge_and_its_return_keep_the_limits_on_burns(limits):
    target = {"match": ["a", "phase"]}
    plan = plan_for(dodging(event_at(), stop_s=2 * TCA_S, target=target, constraints=limits))
    sizes = [burn["dv_m_s"] for burn in plan["impulses"]]
    assert plan["status"] != "approximate" and len(sizes) <= limits.get("max_burns", np.inf)
    assert limits.get("min_dv_m_s", 0) <= min(sizes) <= max(sizes) <= limits.get("max_dv_m_s", 9)
    assert plan["conjunctions"][0]["after"]["probability"] <= 1e-6


def test_a_safe_event_gets_no_burns_and_the_reply_says_so():
    plan = plan_for(dodging(event_at(miss_m=(900, 50))))
    (event,) = plan["conjunctions"]
    assert (plan["status"], plan["impulses"], plan["warnings"]) == ("optimal", [], [])
    assert event["was_safe"] and event["before"] == event["after"]
    assert "already safe" in plan["verdict"]


def test_a_message_alone_gives_the_decision():
    plan = plan_for(example("dodge"), "series", "plots")
    (plane,), waiting = plan["series"]["encounters"], plan["series"]["waiting"]
    assert plan["scope"]["object_name"] == "DEMOSAT" and "OEM" in warnings_of(plan)["not_screened"]
    edge = np.array(plane["unsafe_m"])
    sides = [_turns(edge, plane[name]).min() for name in ("before_m", "after_m")]
    assert sides[0] > 0 > sides[1]
    assert waiting["dv_m_s"][0] == pytest.approx(plan["total_dv_m_s"], rel=1e-3)
    assert (np.diff(waiting["dv_m_s"]) > -1e-6).all() and {"encounter", "waiting"} <= set(
        plan["plots"]
    )
    assert "Waiting until" in text_for(example("dodge"), "table")


def _turns(edge, point):
    steps, offsets = np.diff(edge, axis=0), point - edge[:-1]
    return steps[:, 0] * offsets[:, 1] - steps[:, 1] * offsets[:, 0]


def test_the_cost_of_waiting_is_that_of_a_plan_that_starts_then():
    request = dodging(event_at())
    waiting = plan_for(request, "series")["series"]["waiting"]
    middle = len(waiting["dv_m_s"]) // 2
    request["epochs"]["start"] = when(waiting["first_burn_s"][middle])
    assert plan_for(request)["total_dv_m_s"] == pytest.approx(waiting["dv_m_s"][middle], rel=0.01)


def test_the_satellite_may_be_the_second_object():
    event, satellite = event_at(), {"state": as_state(LEO)}
    swapped = replace(event, primary=event.secondary, secondary=event.primary)
    first, second = (plan_for(dodging(each, satellite=satellite)) for each in (event, swapped))
    assert second["total_dv_m_s"] == pytest.approx(first["total_dv_m_s"], rel=1e-4)
    assert second["conjunctions"][0]["object"] == "DEB 0"


def test_a_satellite_that_is_not_the_messages_is_told_so():
    event = event_at()
    refusal = refusal_for(dodging(event, satellite={"state": as_state(NOMINALS["circular"])}))
    assert refusal.field == "conjunctions[0].message" and "neither object" in str(refusal)
    behind = {"state": as_state(state_of(6928, 0.001, 97.6, 40, 90, 19.5))}
    far, near = plan_for(dodging(event, satellite=behind)), plan_for(dodging(event))
    assert "km from the message's state" in warnings_of(far)["far_from_cdm"]
    assert far["total_dv_m_s"] == pytest.approx(near["total_dv_m_s"], rel=0.01)


def test_the_newest_of_several_messages_is_used():
    old, new = event_at(), event_at(miss_m=(900, 50))
    messages = [cdm(new, created=new.tca - HOUR, message_id="NEW"), cdm(old)]
    plan = plan_for(dodging(old) | {"conjunctions": [{"message": each} for each in messages]})
    assert not plan["impulses"] and "NEW" in warnings_of(plan)["cdm_superseded"]


def test_a_slow_encounter_is_made_safe_and_claims_no_bound():
    plan = plan_for(dodging(event_at(crossing_deg=0.1, miss_m=(20, 30))))
    assert plan["status"] == "feasible" and plan["certificate"]["lower_bound_m_s"] == 0
    assert plan["conjunctions"][0]["after"]["probability"] <= 1e-6
    assert "slow_encounter" in warnings_of(plan)


def test_a_dodge_that_is_too_late_or_too_weak_names_what_is_in_the_way():
    weak = refusal_for(dodging(event_at(), constraints={"max_dv_m_s": 1e-5}))
    assert (weak.code, weak.field) == ("unreachable", "constraints.max_dv_m_s")
    late = dodging(event_at(), satellite={"state": as_state(LEO)})
    late["epochs"] = {"at": [when(TCA_S + 60)]}
    assert (refusal_for(late).code, refusal_for(late).field) == ("unreachable", "conjunctions[0]")


@pytest.mark.parametrize(
    ("parts", "field"),
    [
        ({"conjunctions": [{"message": "hello"}]}, "conjunctions[0].message"),
        ({"conjunctions": []}, "satellite"),
        ({"epochs": {"at": [when(2 * TCA_S)]}}, "conjunctions[0].message"),
        ({"epochs": {"start": when(-900 * DAY)}}, "conjunctions[0].message"),
        (
            {"conjunctions": [{"message": "", "max_probability": 0}]},
            "conjunctions[0].max_probability",
        ),
    ],
)
def test_a_bad_conjunction_is_refused_by_its_field(parts, field):
    assert refusal_for(dodging(event_at()) | parts).field == field


def test_a_missing_radius_is_asked_for():
    request = dodging(event := event_at()) | {
        "conjunctions": [{"message": cdm(event, radius=False)}]
    }
    assert refusal_for(request).field == "conjunctions[0].hard_body_radius_m"
    request["conjunctions"][0]["hard_body_radius_m"] = 8
    assert plan_for(request)["conjunctions"][0]["hard_body_radius_m"] == 8


def test_planted_dodges_meet_no_false_claim():
    outcomes = [outcome_of(plant_dodge(seed))[0] for seed in range(1, 8)]
    assert not [each for each in outcomes if each.is_false_claim or not each.is_good]


def test_a_small_dodge_from_a_long_thin_region_is_still_proved():
    event = event_at(miss_m=(95, 20_000), sigmas_m=((10, 150, 8), (20, 60_000, 30)))
    limit = event.before.probability / 2
    plan = plan_for(dodging(event, {"max_probability": limit}))
    assert plan["status"] == "optimal" and plan["impulses"]
    assert plan["conjunctions"][0]["after"]["probability"] == pytest.approx(limit, rel=1e-3)
