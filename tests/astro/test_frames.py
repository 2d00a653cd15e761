"""One state, spelt in each frame and time scale by astropy, gives one plan."""

import datetime

import erfa
import numpy as np
import pytest
from astropy import coordinates, units
from astropy.time import Time

from tests.support.flight import coast
from tests.support.orbits import HOUR, NOMINALS, as_state, drifted, state_in, when
from tests.support.planning import plan_for, warnings_of

MOMENT = Time(when(0)[:-1], precision=6)


def spelt_in(frame, state):
    if frame in ("EME2000", "J2000", "ICRF"):
        turn = np.eye(3) if frame == "ICRF" else erfa.bp06(2451545.0, 0)[0]
        return (state.reshape(2, 3) @ turn.T).ravel()
    kinds = {
        "TEME": coordinates.TEME(obstime=MOMENT),
        "TOD": coordinates.TETE(obstime=MOMENT),
        "MOD": coordinates.PrecessedGeocentric(obstime=MOMENT, equinox=MOMENT),
    }
    velocity = coordinates.CartesianDifferential(state[3:] * units.km / units.s)
    vector = coordinates.CartesianRepresentation(state[:3] * units.km, differentials=velocity)
    seen = coordinates.GCRS(vector, obstime=MOMENT).transform_to(
        kinds.get(frame, coordinates.ITRS(obstime=MOMENT))
    )
    return np.append(seen.cartesian.xyz.to_value("km"), seen.velocity.d_xyz.to_value("km/s"))


def assert_same_plan(request, other):
    """Within the planner's own optimality tolerance and the 1 mm/s that a miss may be."""
    first, second = plan_for(request), plan_for(other)
    assert second["status"] == "optimal"
    assert second["total_dv_m_s"] == pytest.approx(first["total_dv_m_s"], abs=3e-4)


@pytest.mark.parametrize(
    "frame", ["ICRF", "EME2000", "J2000", "TEME", "TOD", "MOD", "ITRF", "itrf-93", "ITRF2014"]
)
def test_each_frame(frame):
    request = drifted("leo", 6 * HOUR)
    state = as_state(spelt_in(frame, state_in(request, "satellite")), frame=frame)
    assert_same_plan(request, request | {"satellite": {"state": state}})


@pytest.mark.parametrize("scale", ["TAI", "TT", "TDB", "GPS"])
def test_each_time_scale(scale):
    request = drifted("leo", 6 * HOUR)
    moment = MOMENT.tai - 19 * units.s if scale == "GPS" else getattr(MOMENT, scale.lower())
    state = as_state(state_in(request, "satellite"), moment.isot, time_scale=scale)
    assert_same_plan(request, request | {"satellite": {"state": state}})


def test_an_arc_across_the_leap_second_of_2016():
    """The nominal is given two hours by the clock, and so 7,201 s, after the satellite."""
    eve, request = (
        datetime.datetime(2016, 12, 31, 23),
        drifted("leo", 6 * HOUR, dynamics={"model": "two_body"}),
    )
    later = coast(NOMINALS["leo"], 0, 7201, "two_body")
    leaping = request | {
        "satellite": {"state": as_state(state_in(request, "satellite"), when(0, eve))},
        "nominal": {"state": as_state(later, when(2 * HOUR, eve))},
        "epochs": {"start": when(0, eve), "stop": when(6 * HOUR - 1, eve), "step_s": 60},
    }
    assert_same_plan(request, leaping)


def test_tables_that_have_run_out_are_warned_of():
    far, craft = datetime.datetime(2060, 1, 1), {"mass_kg": 100, "drag_area_m2": 1}
    request = drifted("leo", dynamics={"model": "full"}, spacecraft=craft)
    for role in ("satellite", "nominal"):
        request[role]["state"]["epoch"] = when(0, far)
    request["epochs"] = {"start": when(0, far), "stop": when(3 * HOUR, far), "step_s": 60}
    plan = plan_for(request)
    assert plan["status"] == "optimal"
    assert set(warnings_of(plan)) == {"earth_orientation_expired", "space_weather_expired"}
