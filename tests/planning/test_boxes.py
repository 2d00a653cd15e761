"""Boxes and floors: held at all times when satkit flies the plan, and for the least fuel."""

import json

import numpy as np
import pytest

from app.api.examples import example
from app.errors import Refusal
from tests.support.kept import flown_widths, lowest_km
from tests.support.orbits import (
    DAY,
    HOUR,
    MU,
    NOMINALS,
    displaced,
    request_for,
    seconds_at,
    state_of,
    when,
)
from tests.support.planning import plan_for, text_for, warnings_of
from tests.support.planted import outcome_of, plant_in_box
from tests.support.shared import shared

TWO_BODY = {"dynamics": {"model": "two_body"}}
CIRCLE = state_of(7000, 0, 50, 10, 0, 0)
RATE = np.sqrt(MU / 7000**3)


def drifting(box, up_m=100, span_s=DAY, **parts):
    """On a circle a little above the nominal's, so that it falls behind at a steady rate."""
    satellite = state_of(7000 + up_m / 1e3, 0, 50, 10, 0, 0)
    return request_for(satellite, CIRCLE, span_s, 60, box=box, **TWO_BODY | parts)


def refusal_for(request):
    with pytest.raises(Refusal) as caught:
        plan_for(request)
    return caught.value


@pytest.mark.parametrize("name", ["box_geo_month", "box_leo_week"])
def test_a_published_case_costs_what_it_should_and_holds_in_satkit(name):
    case = json.loads(shared(f"cases/{name}.json").read_text())
    plan = plan_for(case["request"])
    assert plan["status"] == "optimal" or plan["certificate"]["relative_gap"] < 1e-3
    assert plan["total_dv_m_s"] == pytest.approx(case["total_dv_m_s"], rel=0.02)
    flown = flown_widths(case["request"], plan)
    for field, width in case["request"]["box"].items():
        assert plan["box"]["worst"][field] <= width
        assert flown[field] == pytest.approx(plan["box"]["worst"][field], rel=0.01)


@pytest.mark.parametrize("name", ["geo_slot", "ground_track"])
def test_an_example_holds_its_box_in_satkit(name):
    request = example(name)
    plan = plan_for(request)
    assert plan["status"] != "approximate" and plan["impulses"]
    flown = flown_widths(request, plan)
    for field, worst in plan["box"]["worst"].items():
        assert worst <= request["box"][field]
        assert flown[field] == pytest.approx(worst, rel=0.01)


def test_a_steady_drift_is_slowed_just_enough():
    """By Hill's equations, a burn dv along the track changes the drift by 3 dv."""
    plan, drift_m_s = plan_for(drifting({"transverse_m": 5000})), 1.5 * RATE * 100
    assert plan["status"] == "optimal"
    assert plan["total_dv_m_s"] == pytest.approx((drift_m_s - 5000 / DAY) / 3, rel=0.02)
    assert plan["box"]["worst"]["transverse_m"] == pytest.approx(5000, rel=1e-4)
    assert seconds_at(plan["box"]["leaves_without_burns"]) == pytest.approx(5000 / drift_m_s, abs=2)
    assert plan["held"][0]["leaves_side"] == "behind"
    assert plan["scope"]["match"] == ["none"] and "keep the box" in plan["verdict"]


def test_a_box_holds_between_the_candidates_and_after_the_last():
    """A tilt swings the satellite across the track. Candidates a turn apart never see that."""
    period_s, tilt_m_s = 2 * np.pi / RATE, 1.0
    satellite = displaced(CIRCLE, velocity_m_s=(0, 0, tilt_m_s))
    box = {"normal_m": 300, "stop": when(DAY)}
    request = request_for(satellite, CIRCLE, 3 * period_s, period_s, box=box, **TWO_BODY)
    plan = plan_for(request)
    assert plan["total_dv_m_s"] == pytest.approx(tilt_m_s - 300 * RATE, rel=1e-3)
    assert seconds_at(plan["held"][0]["stop"]) == DAY


def test_a_later_stop_makes_the_plan_last():
    short, lasting = (
        plan_for(drifting({"transverse_m": 5000, "stop": when(stop_s)}))
        for stop_s in (DAY, 3 * DAY)
    )
    assert lasting["total_dv_m_s"] == pytest.approx((150 * RATE - 5000 / (3 * DAY)) / 3, rel=0.02)
    assert lasting["total_dv_m_s"] > 1.3 * short["total_dv_m_s"]


def test_a_satellite_that_stays_inside_gets_no_burns():
    plan = plan_for(drifting({"transverse_m": 20_000, "radial_m": 150}))
    assert (plan["status"], plan["impulses"]) == ("optimal", [])
    assert plan["box"]["leaves_without_burns"] is None
    assert plan["box"]["worst"]["radial_m"] == pytest.approx(100, abs=0.01)


def test_a_box_and_a_target_hold_together():
    plan = plan_for(drifting({"transverse_m": 300}, target={"match": "state"}))
    assert plan["status"] == "optimal" and plan["miss"]["position_m"] < 1
    assert plan["box"]["worst"]["transverse_m"] <= 300
    assert plan["total_dv_m_s"] >= 50 * RATE


def test_a_start_outside_says_when_and_where_and_how_to_return():
    behind = state_of(7000, 0, 50, 10, 0, -np.degrees(20 / 7000))
    request = request_for(behind, CIRCLE, DAY, 60, box={"transverse_m": 5000}, **TWO_BODY)
    refusal = refusal_for(request)
    assert (refusal.code, refusal.field) == ("unreachable", "box.transverse_m")
    assert all(word in str(refusal) for word in ("2026-03-01T00:00:00", "behind", "box.start"))
    request["box"]["start"] = when(12 * HOUR)
    plan = plan_for(request)
    assert plan["status"] == "optimal" and plan["box"]["worst"]["transverse_m"] <= 5000


def test_a_box_that_cannot_be_held_says_until_when():
    keep_out = [{"start": when(0), "stop": when(12 * HOUR)}]
    refusal = refusal_for(drifting({"transverse_m": 5000}, constraints={"keep_out": keep_out}))
    assert (refusal.code, refusal.field) == ("unreachable", "constraints.keep_out")
    assert "behind" in str(refusal) and "2026-03-01T08:" in str(refusal)


def test_a_return_to_the_box_takes_the_cheaper_count_of_revolutions():
    """By the box's start it has drifted 0.7 turns. It must stop, so it is cheaper to stop first."""
    span_s = 10 * DAY
    up_m = 0.7 * 2 * np.pi / (1.5 * RATE * 9 * DAY) * 7e6
    request = drifting({"transverse_m": 10_000, "start": when(9 * DAY)}, up_m, span_s)
    request["epochs"]["step_s"] = 600
    plan = plan_for(request)
    assert plan["certificate"]["lower_bound_m_s"] <= plan["total_dv_m_s"] <= RATE * up_m / 2


@pytest.mark.parametrize(
    "limits",
    [{"max_burns": 3}, {"min_dv_m_s": 0.25}, {"min_spacing_s": 5 * DAY}, {"max_dv_m_s": 0.1}],
)
def test_limits_on_the_burns_hold_in_a_box(limits):
    request = example("geo_slot") | {"constraints": limits}
    plan = plan_for(request)
    sizes = np.array([burn["dv_m_s"] for burn in plan["impulses"]])
    times = [seconds_at(burn["epoch"]) for burn in plan["impulses"]]
    assert plan["status"] != "approximate" and plan["certificate"]["relative_gap"] < 0.1
    assert len(sizes) <= limits.get("max_burns", np.inf)
    assert limits.get("min_dv_m_s", 0) <= sizes.min() <= sizes.max() <= limits.get("max_dv_m_s", 99)
    assert np.diff(times).min(initial=np.inf) >= limits.get("min_spacing_s", 0)


def test_a_floor_holds_a_phasing_orbit_up():
    """To catch up it would dip, and over the floor it must make do with less."""
    behind = state_of(6778, 0, 0, 0, 0, -2)
    request = request_for(behind, state_of(6778, 0, 0, 0, 0, 0), DAY / 2, 60, **TWO_BODY)
    free = plan_for(request)
    request["constraints"] = {"min_altitude_km": 396}
    plan = plan_for(request)
    assert plan["status"] == "optimal" and plan["total_dv_m_s"] > free["total_dv_m_s"]
    assert lowest_km(request, free) < 395.5
    assert 396 - 1e-3 <= (flown_km := lowest_km(request, plan)) < 396.01
    assert plan["held"][0]["worst"] == pytest.approx(flown_km, abs=1e-3)


def test_a_floor_holds_for_a_revolution_past_the_target():
    request = request_for(CIRCLE, state_of(7000, 0.01, 50, 10, 300, 60), HOUR, 60, **TWO_BODY)
    request |= {"target": {"match": ["a", "eccentricity"]}, "constraints": {"min_altitude_km": 600}}
    assert refusal_for(request).code in ("unreachable", "budget_exhausted")


def test_a_satellite_that_would_reenter_is_kept_up():
    request = request_for(
        state_of(6620, 0.001, 51.6, 10, 0, 0), CIRCLE, 6 * DAY, 300,
        spacecraft={"mass_kg": 20, "drag_area_m2": 0.4}, constraints={"min_altitude_km": 220},
        dynamics={"degree": 4, "f107": 150, "ap": 15},
    )  # fmt: skip
    del request["nominal"]
    plan = plan_for(request, "series")
    assert plan["status"] != "approximate" and plan["held"][0]["worst"] >= 220
    assert "falls_without_burns" in warnings_of(plan) and plan["orbit"]["before"] is None
    assert len(plan["series"]["uncorrected_rtn_m"]) < len(plan["series"]["time_s"])


def test_a_model_too_simple_for_the_box_is_warned_of():
    plan = plan_for(example("geo_slot") | {"dynamics": {"model": "j2"}})
    assert "box.l" in warnings_of(plan)["model_mismatch"]


def test_each_output_shows_the_box_with_and_without_the_burns():
    request = drifting({"transverse_m": 5000, "radial_m": 200})
    curves = {each["field"]: each for each in plan_for(request, "series")["series"]["held"]}
    along = curves["box.transverse_m"]
    assert min(along["corrected"]) >= along["lower"] == -5000
    assert min(along["uncorrected"]) == pytest.approx(-150 * RATE * DAY, rel=1e-3)
    assert "transverse_m  +/-5000" in text_for(request, "table")
    assert "against its limits" in text_for(request, "html")


@pytest.mark.parametrize(
    ("parts", "field"),
    [
        ({"box": {}}, "box"),
        ({"box": {"radial_m": -1}}, "box.radial_m"),
        ({"box": {"radial_m": 500, "start": when(-60)}}, "box.start"),
        ({"box": {"radial_m": 500, "start": when(2 * DAY)}}, "box.stop"),
        ({"box": {"radial_m": 500, "stop": when(900 * DAY)}}, "box.stop"),
        ({"box": {"longitude_deg": 1}}, "box.longitude_deg"),
        ({"box": {"ground_track_m": 500, "stop": when(60)}}, "box.ground_track_m"),
        ({"target": {"match": "none"}}, "target.match"),
        (
            {"box": {"radial_m": 5}, "target": {"match": "none", "offset_m": [1, 1, 1]}},
            "target.offset_m",
        ),
    ],
)
def test_a_bad_box_is_refused_by_its_field(parts, field):
    polar = NOMINALS["leo"]
    assert refusal_for(request_for(polar, polar, DAY, 60, **TWO_BODY | parts)).field == field


def test_planted_boxes_and_floors_meet_no_false_claim():
    outcomes = [outcome_of(plant_in_box(seed))[0] for seed in (*range(1, 12), 1022, 1372)]
    assert not [each for each in outcomes if each.is_false_claim or not each.is_good]
