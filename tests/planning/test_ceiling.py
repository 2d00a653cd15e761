"""A ceiling on the altitude, measured on a flight by SciPy."""

import numpy as np
import pytest

from app.errors import InvalidRequest, NoPlanExists
from tests.support.flight import coast
from tests.support.measured import altitudes_km
from tests.support.orbits import HOUR, displaced, request_for, seconds_at, state_in, state_of
from tests.support.planning import plan_for, text_for

SPAN_S = 6 * HOUR


def falling_back(**limits):
    """To lose 5 degrees of phase, the satellite must climb."""
    satellite, nominal = (state_of(7000, 0, 0.01, 0, 0, ahead) for ahead in (5, 0))
    dynamics = {"model": "two_body"}
    return request_for(satellite, nominal, SPAN_S, 60, dynamics=dynamics, constraints=limits)


def highest_km(request, plan):
    kicks = {round(seconds_at(each["epoch"])): each["dv_rtn_m_s"] for each in plan["impulses"]}
    seconds, states, state = np.arange(0, SPAN_S + 1, 30), [], state_in(request, "satellite")
    for time in seconds.tolist():
        states.append(state := displaced(state, velocity_m_s=kicks.get(time, (0, 0, 0))))
        state = coast(state, time, time + 30, "two_body")
    return altitudes_km(seconds, np.array(states)).max()


def test_a_ceiling_that_binds_is_kept_for_more_fuel():
    free = plan_for(falling_back())
    limit_km = round(highest_km(falling_back(), free) - 8)
    plan = plan_for(request := falling_back(max_altitude_km=limit_km), "series", "plots")
    assert plan["status"] != "approximate" and "stay below the ceiling" in plan["verdict"]
    assert plan["total_dv_m_s"] > free["total_dv_m_s"]
    assert limit_km - 0.05 < highest_km(request, plan) < limit_km + 1e-3
    (held,), (margin,) = plan["held"], plan["margins"]
    assert (held["lower"], held["upper"]) == (None, limit_km) and "held" in plan["plots"]
    assert (margin["field"], margin["kind"]) == ("constraints.max_altitude_km", "at_most")
    assert "max_altitude_km" in text_for(request, "table")
    assert "Highest altitude (km)" in text_for(request, "html")


def test_a_satellite_that_starts_above_it_is_refused():
    with pytest.raises(NoPlanExists, match=r"constraints\.max_altitude_km: no burn is early"):
        plan_for(falling_back(max_altitude_km=600))


def test_it_must_be_above_the_floor():
    with pytest.raises(InvalidRequest, match="not above min_altitude_km"):
        plan_for(falling_back(min_altitude_km=600, max_altitude_km=500))
