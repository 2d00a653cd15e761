"""A satellite that starts outside its box is brought back."""

import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orbitrim
from app.errors import NoPlanExists
from tests.support import drawn_errors
from tests.support.drawn_errors import Flights, floor, slot
from tests.support.orbits import DAY, seconds_at
from tests.support.planning import plan_for, warnings_of

TIMES = np.arange(0, 12 * DAY, 600.0)


def outside(by_deg=0.1, if_outside="return", **constraints):
    request = slot()
    return {
        "satellite": {"state": request["satellite"]["state"]},
        "nominal": {"geostationary": {"longitude_deg": 19.2 - by_deg}},
        "epochs": {"start": "+1h", "stop": "+12d", "step_s": 3600},
        "box": {"longitude_deg": 0.05, "if_outside": if_outside},
        "dynamics": {"degree": 4},
        "spacecraft": {"mass_kg": 2500, "srp_area_m2": 60},
        "constraints": constraints,
    }


def east_deg(request, reply):
    """As satkit flies the burns."""
    states, slot_deg = Flights(request, reply, TIMES).drawn(), request["nominal"]["geostationary"]
    return drawn_errors.slot_offsets_deg(turns(), states, slot_deg["longitude_deg"])[0]


@functools.cache
def turns():
    return drawn_errors.to_itrf(TIMES)


@pytest.mark.parametrize("if_outside", [None, "refuse"])
def test_the_refusal_names_the_field(if_outside):
    with pytest.raises(NoPlanExists, match=r"set box\.if_outside to return"):
        plan_for(outside(if_outside=if_outside))


@settings(max_examples=8)
@given(
    st.sampled_from([-0.3, -0.07, 0.08, 0.2]),
    st.sampled_from([{}, {"max_dv_m_s": 0.01}, {"axes": ["transverse"], "max_burns": 4}]),
)
def test_it_is_back_when_the_reply_says_and_never_driven_further_out(by_deg, constraints):
    reply = plan_for(request := outside(by_deg, **constraints))
    found, coasting = (np.abs(east_deg(request, own)) for own in (reply, reply | {"impulses": []}))
    back_s = seconds_at(reply["box"]["back_at"])
    assert reply["holds"] and "outside_at_first" in warnings_of(reply)
    assert TIMES[found > 0.05 + 1e-5].max() == pytest.approx(back_s - 300, abs=400)
    assert found.max() <= coasting[back_s + DAY >= TIMES].max() + 1e-5
    assert back_s < 1.05 * DAY or "max_dv_m_s" in constraints


def test_a_weak_engine_is_back_as_soon_as_it_can_be():
    request = outside(0.3, max_dv_m_s=0.004)
    back_s = seconds_at(plan_for(request)["box"]["back_at"])
    assert back_s > 2 * DAY
    request["box"] = {"longitude_deg": 0.05, "start": f"+{0.9 * back_s:.0f}s"}
    with pytest.raises(NoPlanExists):
        plan_for(request)


def test_uncertainty_returns_by_default():
    request = slot() | {"nominal": {"geostationary": {"longitude_deg": 19.15}}}
    reply = plan_for(request)
    assert reply["holds"] and reply["box"]["back_at"] and reply["box"]["leave_probability"] < 0.01
    assert "by 3 sigma from 2026-03-0" in reply["verdict"]
    assert orbitrim.check(request, burns=reply["impulses"]).box.back_at == reply["box"]["back_at"]
    assert not orbitrim.check(request, burns=[]).holds


def test_burns_that_leave_a_box_that_they_began_in_do_not_hold():
    request = outside(0.0)
    burns = [
        {"epoch": f"+{day}d", "dv_rtn_m_s": [0, dv, 0]}
        for day, dv in ((1, 0.2), (3, -0.4), (5, 0.2))
    ]
    request["epochs"]["stop"] = "+8d"
    found = orbitrim.check(request, burns=burns)
    assert not found.holds and found.box.back_at is None


def test_a_box_that_can_be_reached_but_not_kept_is_refused():
    request = outside(0.0)
    request["box"] |= {"latitude_deg": 0.002, "stop": "+19d"}
    with pytest.raises(NoPlanExists, match=r"box\.latitude_deg"):
        plan_for(request)


def test_a_floor_that_is_passed_at_once_is_refused_but_one_within_the_margin_is_not():
    request = floor()
    request["epochs"]["start"] = "+3h"
    burns_none = orbitrim.check(request | {"epochs": {"stop": "+3h"}}, burns=[])
    lowest_km = burns_none.held[0].worst
    with pytest.raises(NoPlanExists, match="no burn is early enough"):
        plan_for(request | {"constraints": {"min_altitude_km": lowest_km + 0.2}})
    reply = plan_for(request | {"constraints": {"min_altitude_km": lowest_km - 0.005}})
    assert reply["holds"] and reply["held"][0]["worst"] >= lowest_km - 0.005
    assert "nearer to constraints.min_altitude_km" in warnings_of(reply)["outside_at_first"]
