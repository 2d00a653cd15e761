"""Low thrust over hundreds of revolutions, where each step moves the satellite along its orbit."""

import numpy as np
import pytest

from app.errors import Refusal
from solver.conic import duty_cycle
from tests.support.arc_cases import raising
from tests.support.orbits import DAY, HOUR, MU, request_for, state_in, state_of, when
from tests.support.planning import plan_for
from tests.support.planted import outcome_of
from tests.support.planted_arcs import broken_limits, plant_long_arcs

M_S2 = 1e-3 / 12
SHORT = {"sunlit_only": True, "max_burn_s": 540, "min_spacing_s": 2400}


def speed_m_s(plan, moment):
    return 1e3 * np.sqrt(MU / plan["orbit"][moment]["a_km"])


def planned(request, most_flights):
    plan = plan_for(request | {"window": {"max_flights": most_flights}})
    assert plan["holds"] and not broken_limits(request, plan)
    return plan


@pytest.mark.parametrize(
    ("days", "metres_a_day", "limits"),
    [
        (30, 667, SHORT),
        (20, -4000, {"sunlit_only": True, "min_burn_s": 300, "max_burn_s": 1500}),
        (30, 667, {"max_burn_s": 600, "min_spacing_s": 7000}),
    ],
    ids=["short arcs in sunlight", "a descent in sunlight", "long rests"],
)
def test_a_spiral_under_limits_costs_what_edelbaum_says(days, metres_a_day, limits):
    plan = planned(raising(days, metres_a_day, **limits), 25)
    least_m_s = abs(speed_m_s(plan, "before") - speed_m_s(plan, "after"))
    assert plan["total_dv_m_s"] == pytest.approx(least_m_s, rel=5e-3)


def test_a_spiral_with_no_limit_takes_few_arcs():
    assert len(plan_for(raising(14, -1500))["impulses"]) <= 8


def test_a_slow_plane_change_costs_its_closed_form():
    """At each node, an arc of half-angle x costs x / sin x times its impulse."""
    days, turn_deg = 20, 0.2
    request = raising(days, 0, max_burn_s=900)
    request["target"] = {"change": {"inclination_deg": turn_deg}}
    plan, state = planned(request, 10), state_in(request, "satellite")
    rate = speed_m_s(plan, "before") / (1e3 * np.linalg.norm(state[:3]))
    impulses_m_s = speed_m_s(plan, "before") * np.radians(turn_deg)
    half_rad = np.arcsin(impulses_m_s * np.pi / (2 * M_S2 * days * DAY))
    assert 2 * half_rad / rate < 900
    assert plan["total_dv_m_s"] == pytest.approx(impulses_m_s * half_rad / np.sin(half_rad), 5e-3)


def test_a_slow_descent_of_the_perigee_costs_little_more_than_gauss_says():
    request = raising(30, 0, max_burn_s=1800, axes=["transverse"])
    request["target"] = {"change": {"perigee_m": -50e3}}
    plan = planned(request, 25)
    gauss_m_s = 50 / plan["orbit"]["before"]["a_km"] * speed_m_s(plan, "before") / 4
    assert 0.99 * gauss_m_s < plan["total_dv_m_s"] < 1.02 * gauss_m_s


def test_a_duty_cycle_that_leaves_too_little_time_is_told_what_would_do(monkeypatch):
    monkeypatch.delattr(duty_cycle, "solve")  # Each of those solves would take many seconds.
    request = raising(14, -1500, duty_cycle={"on_s": 400, "within_s": 5400})
    with pytest.raises(Refusal, match=r"proved impossible.*N would do") as refusal:
        plan_for(request)
    thrust_n = float(str(refusal.value).split(" N would do")[0].split()[-1])
    needed_m_s = 21 / 6878 * 1e3 * np.sqrt(MU / 6878) / 2
    assert 1 < thrust_n / (12 * needed_m_s / (14 * DAY * 400 / 5400)) < 1.15


@pytest.mark.parametrize("seed", range(4))
def test_long_planted_arcs_refute_no_claim(seed):
    outcome = outcome_of(plant_long_arcs(seed))[0]
    assert outcome.is_good and not outcome.is_false_claim


def test_keep_outs_stay_where_they_are_as_the_satellite_drifts():
    nights = [{"start": when(day * DAY), "stop": when((day + 0.4) * DAY)} for day in range(20)]
    plan = planned(raising(20, 3000, keep_out=nights, sunlit_only=True), 25)
    least_m_s = speed_m_s(plan, "before") - speed_m_s(plan, "after")
    assert least_m_s < plan["certificate"]["lower_bound_m_s"]  # Shadows make it dearer.
    assert plan["certificate"]["relative_gap"] < 0.01


def test_a_floor_that_does_not_bind_changes_no_arc():
    free, floored = (
        plan_for(raising(10, 667, **SHORT, **limit)) for limit in ({}, {"min_altitude_km": 300})
    )
    assert floored["holds"] and floored["held"][0]["worst"] > 480
    assert floored["total_dv_m_s"] == pytest.approx(free["total_dv_m_s"], rel=1e-4)


def test_a_ceiling_that_the_best_arcs_would_break_is_kept():
    request = raising(0.5, 0) | {"target": {"change": {"phase_deg": -0.25}}}
    highest_km = plan_for(request | {"constraints": {"max_altitude_km": 900}})["held"][0]
    limit_km = (highest_km["worst"] + 3 * highest_km["worst_without_burns"]) / 4
    plan = plan_for(request | {"constraints": {"max_altitude_km": limit_km}})
    assert plan["holds"] and plan["held"][0]["worst"] <= limit_km < highest_km["worst"]


def test_a_floor_gives_a_plan_where_the_cheapest_path_dips_into_the_air():
    state = state_of(6638, 0.001, 51, 0, 90, 0)
    request = request_for(
        state, state, 3 * HOUR, 60, dynamics={"model": "j2", "burns": "finite"},
        target={"change": {"phase_deg": 18}}, constraints={"min_altitude_km": 180},
        spacecraft={"mass_kg": 100, "isp_s": 300, "thrust_n": 50},
    )  # fmt: skip
    plan = plan_for(request | {"window": {"max_flights": 80}})
    assert plan["holds"] and plan["held"][0]["worst"] == pytest.approx(180, abs=0.1)
