"""Plans with `uncertainty`, and what is said of errors without it."""

import math
import re

import numpy as np
import pytest

import orbitrim
from app.errors import InvalidRequest, NoPlanExists, Refusal
from tests.planning.test_covariance import by_differences
from tests.support import drawn_errors
from tests.support.drawn_errors import Flights, dodge, floor, ground_track, slot, slot_by_arcs
from tests.support.orbits import DAY, HOUR, drifted, rtn_axes, seconds_at
from tests.support.planning import plan_for, text_for, warnings_of
from tests.support.shared import shared


def without_margins(request):
    return {name: part for name, part in request.items() if name != "uncertainty"}


@pytest.mark.parametrize(
    ("make", "count"), [(slot, 120), (slot_by_arcs, 120), (ground_track, 60), (floor, 40)]
)
def test_drawn_flights_leave_as_often_as_the_reply_says(make, count):
    """At half a sigma a few flights can tell. `benchmarks/uncertainty.py` has thousands."""
    reply = plan_for(request := make(0.5))
    said = reply["held"][0]["leave_probability"]
    assert reply["holds"] and reply["impulses"] and 0.25 < said < 0.8
    error = 3 * math.sqrt(said * (1 - said) / count)
    assert drawn_errors.share_that_leaves(request, reply, count) == pytest.approx(said, abs=error)
    assert "leave_likely" in warnings_of(reply)


@pytest.mark.parametrize("make", [slot, slot_by_arcs])
def test_the_delivered_burns_keep_three_sigma_and_no_more(make):
    reply, times = plan_for(request := make()), np.linspace(0, 7 * DAY, 673)
    covariances, states = by_differences(request, reply, times)
    offsets = drawn_errors.slot_offsets_deg(drawn_errors.to_itrf(times), states, 19.2)
    axes, shares = np.array([rtn_axes(state) for state in states]), []
    for axis, offset, width in zip((1, 2), offsets, request["box"].values(), strict=True):
        along = axes[:, axis]
        sigmas_m = np.sqrt(np.einsum("ni,nij,nj->n", along, covariances[:, :3, :3], along))
        shares.append((np.abs(offset) + 3 * np.degrees(sigmas_m / 42_164e3)).max() / width)
    assert max(shares) == pytest.approx(1, abs=2e-3)
    assert [each["planned"] / each["limit"] for each in reply["margins"][:2]] == pytest.approx(
        shares, abs=3e-3
    )
    assert reply["box"]["leave_probability"] < 0.01 and "by 3 sigma" in reply["verdict"]
    assert reply["certificate"]["relative_gap"] < 0.01
    assert reply["total_dv_m_s"] > plan_for(without_margins(request))["total_dv_m_s"]


def test_a_margin_of_no_sigma_costs_nothing():
    plain = plan_for(without_margins(slot()))["total_dv_m_s"]
    assert plan_for(slot(0))["total_dv_m_s"] == pytest.approx(plain, rel=2e-4)


def test_without_margins_the_chance_of_leaving_is_told():
    reply = plan_for(without_margins(slot()))
    assert reply["status"] == "optimal" and reply["box"]["leave_probability"] > 0.45
    assert "Give uncertainty" in warnings_of(reply)["leave_likely"]
    assert "Chance out" in text_for(without_margins(slot()), "table")


def test_a_check_fails_burns_that_lack_the_margin():
    burns = plan_for(without_margins(slot()))["impulses"]
    assert orbitrim.check(without_margins(slot()), burns=burns).holds
    found = orbitrim.check(slot(), burns=burns)
    assert not found.holds and "comes within 3 sigma" in found.verdict
    assert orbitrim.check(slot(), burns=plan_for(slot())["impulses"]).holds


@pytest.mark.parametrize("constraints", [{}, {"max_burns": 4}])
def test_a_large_burn_with_poor_pointing_moves_to_the_end_of_its_cycle(constraints):
    """A degree of a metre a second drifts by 4.5 km a day, and the box is 37 km wide."""
    request = slot(cycles=4, pointing_error_deg=1) | {"constraints": constraints}
    request["box"] = {"longitude_deg": 0.05, "latitude_deg": 0.04}
    reply, ideal = plan_for(request), plan_for(without_margins(request))
    largest = max(reply["impulses"], key=lambda burn: burn["dv_m_s"])
    left_s = 7 * DAY - seconds_at(largest["epoch"]) % (7 * DAY)
    assert reply["holds"] and 9 * math.radians(1) * largest["dv_m_s"] * left_s < 36_800
    assert reply["total_dv_m_s"] < 1.05 * ideal["total_dv_m_s"]


def test_a_margin_that_fills_the_box_names_the_longest_cycle_and_the_error():
    request = ground_track() | {"box": {"ground_track_m": 60}}
    request["satellite"] = {"state": request["satellite"]["state"]}
    with pytest.raises(
        NoPlanExists, match=r"fills box\.ground_track_m.*drag_error_percent"
    ) as refusal:
        plan_for(request)
    cycle_s = int(re.search(r"cycle_s to (\d+)", refusal.value.cause)[1])
    assert refusal.value.field == "uncertainty.cycle_s"
    assert plan_for(request | {"uncertainty": {"cycle_s": cycle_s}})["holds"]
    with pytest.raises(NoPlanExists):
        plan_for(request | {"uncertainty": {"cycle_s": 1.6 * cycle_s}})


def test_a_limit_that_cannot_be_kept_anyway_is_not_blamed_on_the_margin():
    request = slot() | {"constraints": {"max_dv_m_s": 1e-4}}
    with pytest.raises(Refusal, match="max_dv_m_s") as refusal:
        plan_for(request)
    assert refusal.value.field != "uncertainty.cycle_s"


def test_a_dodge_counts_the_errors_of_its_burns():
    request, event = dodge()
    reply, ideal = plan_for(request), plan_for(without_margins(request))
    found, error = drawn_errors.mean_probability(request, event, reply, 400)
    assert reply["conjunctions"][0]["after"]["probability"] == pytest.approx(found, abs=3 * error)
    assert (
        found - 3 * error
        < 1e-4
        < drawn_errors.mean_probability(request, event, ideal, 400)[0] - 3 * error
    )
    assert "burn_errors_ignored" in warnings_of(ideal) and "burn_errors_ignored" not in warnings_of(
        reply
    )


def test_a_least_distance_is_kept_by_three_sigma_of_the_burns():
    request, _ = dodge()
    request["conjunctions"][0] |= {"max_probability": 1, "min_distance_m": 300}
    request["spacecraft"] = {"shared_error_percent": 5}
    ideal, reply = plan_for(without_margins(request)), plan_for(request)
    assert reply["total_dv_m_s"] == pytest.approx(ideal["total_dv_m_s"] / 0.85, rel=0.01)


def test_uncertainty_needs_an_error_and_something_to_keep():
    with pytest.raises(InvalidRequest, match="uncertainty: no error is known"):
        plan_for(drifted("leo", 2 * HOUR, uncertainty={}))
    request = drifted("leo", 2 * HOUR, uncertainty={}, spacecraft={"pointing_error_deg": 1})
    assert "no effect" in warnings_of(plan_for(request))["figures_unused"]
    with pytest.raises(InvalidRequest, match="drag_area_m2: it is missing"):
        plan_for(drifted("leo", 2 * HOUR, spacecraft={"drag_error_percent": 1}))


def test_the_path_leaves_after_the_box_when_satkit_says():
    reply = plan_for(request := without_margins(slot()))
    times = np.arange(7 * DAY, 9 * DAY, 20.0)
    request |= {"satellite": {"state": request["satellite"]["state"]}}
    request["spacecraft"] = {"mass_kg": 2500, "srp_area_m2": 60}
    states = Flights(request, reply, times).drawn()
    east, north = np.abs(drawn_errors.slot_offsets_deg(drawn_errors.to_itrf(times), states, 19.2))
    expected_s = times[((east > 0.03) | (north > 0.02)).argmax()]
    assert seconds_at(reply["box"]["leaves_after"]) == pytest.approx(expected_s, abs=60)
    assert "box.stop" in warnings_of(reply)["leaves_soon"]
    request["box"] = request["box"] | {"stop": "+9d"}
    assert "leaves_soon" not in warnings_of(plan_for(request))


def test_the_open_cases_are_told_the_truth():
    errors = orbitrim.plan(shared("cases/open/geo_burn_errors_ignored.json"))
    assert errors.box.leave_probability > 0.98
    assert "leave_likely" in [each.code for each in errors.warnings]
    heading = plan_for(shared("cases/open/ground_track_ends_heading_out.json").read_bytes())
    assert heading["box"]["leaves_after"].startswith("2024-10-15T00:06")
    assert "box.stop" in warnings_of(heading)["leaves_soon"]


def test_the_plot_of_a_box_shows_the_band():
    assert "± 3 sigma" in plan_for(slot(days=3), "plots")["plots"]["held"]
