"""Long, large and awkward jobs get good plans in few flights. Their speed is in `benchmarks/`."""

import functools

import numpy as np
import pytest

from app.errors import Refusal
from tests.support import jobs as own
from tests.support.orbits import DAY, MU, drifted
from tests.support.planning import plan_for, warnings_of
from tests.support.planted import outcome_of
from tests.support.planted_arcs import plant_any_arcs

jobs = functools.cache(own.jobs)


def hohmann_m_s(plan):
    low, high = (plan["orbit"][each]["a_km"] for each in ("before", "after"))
    return 1e3 * abs(np.sqrt(MU / low) - np.sqrt(MU / high))


@pytest.mark.parametrize(
    "limit",
    [
        {"box": {"transverse_m": 1e6, "radial_m": 1e5}},
        {"constraints": {"min_altitude_km": 200, "max_altitude_km": 900}},
    ],
    ids=["box", "floor"],
)
def test_a_limit_that_does_not_bind_leaves_the_plan_to_the_skeleton(limit):
    request = drifted("leo", dynamics={"model": "j2"}, target={"match": "state"})
    free, limited = plan_for(request), plan_for(request | limit)
    assert (
        limited["algorithm"] == free["algorithm"] == "skeleton" and limited["status"] == "optimal"
    )
    assert limited["total_dv_m_s"] == pytest.approx(free["total_dv_m_s"], rel=1e-6)
    assert limited["certificate"]["dual_m_s"] == pytest.approx(
        free["certificate"]["dual_m_s"], rel=1e-6
    )


def test_of_many_messages_only_the_one_that_binds_costs_anything():
    request = jobs()["dodge_6_messages"]
    plan = plan_for(request)
    singles = [plan_for(request | {"conjunctions": [each]}) for each in request["conjunctions"]]
    assert plan["status"] == "optimal" and plan["scope"]["passes"] <= 5
    assert plan["total_dv_m_s"] == pytest.approx(
        max(each["total_dv_m_s"] for each in singles), rel=1e-3
    )


@pytest.mark.parametrize(
    ("name", "most_arcs"), [("electric_raise_120km_10d", 8), ("electric_raise_70km_duty", 450)]
)
def test_hundreds_of_revolutions_of_thrust_cost_what_edelbaum_says(name, most_arcs):
    plan = plan_for(jobs()[name])
    assert plan["holds"] and plan["total_dv_m_s"] == pytest.approx(hohmann_m_s(plan), rel=5e-3)
    assert len(plan["impulses"]) <= most_arcs and plan["scope"]["passes"] < 15


def test_short_arcs_in_a_slot_cost_little_more_than_impulses():
    request = jobs()["geo_chemical_arcs"]
    impulses = request | {"dynamics": {}, "constraints": {}, "spacecraft": own.COMSAT}
    plan = plan_for(request)
    assert plan["holds"] and plan["total_dv_m_s"] < 1.01 * plan_for(impulses)["total_dv_m_s"]


def test_capped_burns_follow_the_orbit_as_its_period_changes():
    plan = plan_for(jobs()["raise_to_950km"])
    assert plan["holds"] and plan["total_dv_m_s"] == pytest.approx(hohmann_m_s(plan), rel=5e-3)


def test_an_eccentric_orbits_floor_costs_what_one_burn_at_apogee_does():
    request = jobs()["science_orbit_floor_100d"]
    request = request | {"epochs": {"stop": "+60d"}, "constraints": {"min_altitude_km": 1650}}
    plan = plan_for(request)
    [floor], orbit = plan["held"], plan["orbit"]["before"]
    rise_m = 1e3 * (1650 - floor["worst_without_burns"])
    rate, e = np.sqrt(MU / orbit["a_km"] ** 3), orbit["eccentricity"]
    gauss_m_s = rise_m * rate / 4 * np.sqrt((1 + e) / (1 - e))
    assert plan["holds"] and plan["total_dv_m_s"] == pytest.approx(gauss_m_s, rel=0.1)
    assert plan["certificate"]["relative_gap"] < 0.1


@pytest.mark.parametrize("worth_m_s", [3e-4, 0.02])
def test_the_cost_of_a_burn_is_weighed_against_its_fuel(worth_m_s):
    request = drifted("leo", DAY / 2, 120, dynamics={"model": "j2"}, target={"match": "orbit"})

    def score(**constraints):
        plan = plan_for(request | {"constraints": constraints})
        assert plan["holds"]
        return plan["total_dv_m_s"] + worth_m_s * len(plan["impulses"])

    assert score(burn_cost_m_s=worth_m_s) < 1.002 * min(score(max_burns=n) for n in (2, 3, 4, 5))


def test_a_dear_burn_makes_fewer_arcs():
    request = jobs()["electric_make_up_330km"]
    usual, dear = (
        plan_for(request | {"constraints": {"burn_cost_m_s": worth}}) for worth in (0, 0.1)
    )
    scores = [each["total_dv_m_s"] + 0.1 * len(each["impulses"]) for each in (usual, dear)]
    assert (
        dear["holds"] and len(dear["impulses"]) < len(usual["impulses"]) and scores[1] < scores[0]
    )


def test_far_fewer_burns_are_told_of_and_can_be_had():
    request = jobs()["geo_east_west_only"] | {"constraints": {}}
    plan = plan_for(request)
    words = warnings_of(plan)["fewer_burns"].split()
    count, said_m_s = int(words[words.index("with") + 1]), float(words[words.index("costs") + 1])
    asked = plan_for(request | {"constraints": {"max_burns": count}})
    assert 3 * count <= len(plan["impulses"]) and said_m_s < 1.03 * plan["total_dv_m_s"]
    assert asked["holds"] and asked["total_dv_m_s"] < 1.005 * said_m_s


def test_too_little_thrust_in_sunlight_is_told_what_would_do():
    request = own.job(
        "2025-03-03",
        own.low(560, 43),
        5,
        target=own.change(a_m=42e3),
        spacecraft=own.HALL,
        dynamics=own.FINITE | own.J2,
        constraints={"sunlit_only": True},
    )
    with pytest.raises(Refusal, match="N would do") as refusal:
        plan_for(request)
    thrust_n = float(str(refusal.value).split(" N would do")[0].split()[-1])
    plan = plan_for(request | {"spacecraft": own.HALL | {"thrust_n": thrust_n}})
    assert plan["holds"]


def test_the_least_size_of_an_arc_is_that_of_its_firings():
    """Two canted thrusters fire together, so the net change of velocity is less than the limit."""
    outcome, plan = outcome_of(plant_any_arcs(247))
    assert outcome.is_good and not outcome.is_false_claim and plan["holds"]
