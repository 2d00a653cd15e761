"""Solving on its own: its history, its certificate, a first guess, and a limit by count."""

import json
from dataclasses import replace

import pytest

from app.api.examples import example
from app.budget import Budget
from app.planning.check import check_burns
from app.planning.result import burns_of
from app.planning.schedule import Schedule
from app.planning.solve import solve
from tests.support.linearised import scenario_for
from tests.support.orbits import DAY, drifted, far_behind
from tests.support.planning import plan_for, warnings_of
from tests.support.planted import plant

FEW_BURNS = drifted("leo", DAY, 120, constraints={"max_burns": 2})


def test_the_algorithm_names_only_what_ran():
    request = example("geo_slot")
    request["constraints"] = {"max_burns": 2}
    plan = plan_for(request, "history")
    assert "skeleton" not in plan["algorithm"]
    assert set(plan["algorithm"].split("+")) == {each["solver"] for each in plan["history"]}
    assert len(plan["history"]) == plan["scope"]["passes"]


def test_the_history_ends_on_the_plan():
    assert plan_for(far_behind())["history"] is None
    plan = plan_for(far_behind(), "history")
    history, times = plan["history"], [each["elapsed_s"] for each in plan["history"]]
    assert times == sorted(times) and 0 < times[0] <= times[-1] <= plan["window"]["elapsed_s"]
    assert history[0]["violation_m"] > 1 and history[-1]["ended"]
    own = [each for each in history if each["total_dv_m_s"] == pytest.approx(plan["total_dv_m_s"])]
    assert any(each["accepted"] and each["violation_m"] < 2 for each in own)


def test_the_bound_is_the_dual_less_its_allowances():
    names = set()
    for seed in (0, 1, 2, 3, 4, 12, 20, 109, 165, 1060):
        plan = plan_for(plant(seed).request)
        bound, allowances = plan["certificate"], plan["certificate"]["allowances_m_s"]
        assert all(each > 0 for each in allowances.values())
        left_m_s = bound["dual_m_s"] - sum(allowances.values())
        assert bound["lower_bound_m_s"] == pytest.approx(left_m_s, abs=1e-12)
        names |= set(allowances)
    assert names


def test_a_limit_on_the_flights_stops_at_the_same_point_every_time():
    whole = plan_for(FEW_BURNS)
    request = json.loads(json.dumps(FEW_BURNS))
    request["window"]["max_flights"] = most = whole["scope"]["passes"] - 1
    first, again = plan_for(request), plan_for(request)
    assert first["scope"]["passes"] == most and first["impulses"] == again["impulses"]
    assert "max_flights" in warnings_of(first)["budget_reached"]


def test_a_first_guess_saves_flights():
    scenario = scenario_for(far_behind())
    cold = solve(scenario, Budget())
    warm = solve(scenario, Budget(), Schedule.of(burns_of(cold.impulses)))
    assert len(warm.history) < len(cold.history)
    assert warm.flight.schedule.total == pytest.approx(cold.flight.schedule.total, rel=1e-4)


def test_the_check_takes_nothing_on_the_optimisers_word():
    scenario = scenario_for(drifted("leo"))
    first, *others = solve(scenario, Budget()).impulses
    assert check_burns(scenario, (first, *others), lambda: None).holds
    weak = replace(first, arc=replace(first.arc, dv_km_s=0.99 * first.arc.dv_km_s))
    assert not check_burns(scenario, (weak, *others), lambda: None).holds
