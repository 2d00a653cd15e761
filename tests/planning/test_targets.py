"""Targets in operators' terms, against closed forms and independent flights."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from skyfield.api import load, wgs84
from skyfield.positionlib import Geocentric

from app.api.examples import example
from app.api.schemas.request import PlanRequest
from app.api.translation.tasks import task_of
from app.astro.classical import Classical, mean_anomaly
from app.astro.elements import equinoctial, facing, is_mirrored
from app.astro.time import parse_time
from app.errors import InvalidRequest
from app.planning.reference import Reference
from app.planning.task import Box
from app.settings import Settings
from tests.support.faults import fault_named
from tests.support.flight import J2, RADIUS, coast, fly_plan
from tests.support.messages import oem, oem_segment, records
from tests.support.orbits import (
    DAY,
    HOUR,
    MU,
    NOMINALS,
    as_state,
    drifted,
    request_for,
    rtn_axes,
    seconds_at,
    state_of,
    when,
)
from tests.support.planning import plan_for, text_for, warnings_of

TWO_BODY, FULL = {"model": "two_body"}, {"model": "full", "degree": 4}
SLOT = {"geostationary": {"longitude_deg": 19.2}}
CRAFT = {"mass_kg": 100, "drag_area_m2": 1.0}


def alone(state, span_s, step_s, **parts):
    request = request_for(state, state, span_s, step_s, **parts)
    del request["nominal"]
    return request


@functools.cache
def leo_records():
    return records(NOMINALS["leo"], range(0, 15_000, 200))


def task_for(request):
    return task_of(PlanRequest.model_validate(request), Settings(), lambda: None)


def as_elements(a, e, i, node, perigee, anomaly, frame="GCRF", **more):
    angles = {"inclination_deg": i, "node_deg": node, "perigee_deg": perigee}
    shape = {"a_km": a, "eccentricity": e, **angles, "true_anomaly_deg": anomaly}
    return {"elements": {"epoch": when(0), "frame": frame, **shape, **more}}


def at_rest(longitude_deg):
    east = np.radians(longitude_deg)
    return as_state(42164.695 * np.array([np.cos(east), np.sin(east), 0, 0, 0, 0]), frame="ITRF")


ANGLE = st.floats(0, 360)


@settings(max_examples=100)
@given(st.floats(0, 0.95), st.floats(0, 180), ANGLE, ANGLE, ANGLE)
def test_classical_elements_and_states_turn_into_each_other(e, i, node, perigee, anomaly):
    state = state_of(2e5, e, i, node, perigee, anomaly)
    angles = (*np.radians([i, node, perigee]), mean_anomaly(np.radians(anomaly), e))
    assert Classical(2e5, e, *angles).state() == pytest.approx(state, abs=1e-5)
    equator = facing(np.eye(3), state)
    again = Classical.of(equinoctial(state, equator), is_mirrored(equator))
    assert again.state() == pytest.approx(state, abs=1e-4)


@pytest.mark.parametrize("frame", ["GCRF", "EME2000", "TOD", "TEME"])
def test_osculating_elements_are_their_state(frame):
    elements = (26560, 0.72, 63.4, 120, 270, 150)
    first, second = (
        task_for(drifted("molniya") | {"satellite": satellite}).start.state
        for satellite in (
            as_elements(*elements, frame),
            {"state": as_state(state_of(*elements), frame=frame)},
        )
    )
    assert first == pytest.approx(second, abs=1e-6)


@pytest.mark.parametrize("latitude_deg", [0, 45, 90])
def test_a_mean_semi_major_axis_lacks_the_short_period_term_of_j2(latitude_deg):
    satellite = as_elements(7000, 0, 98, 40, 0, latitude_deg, "TOD", kind="mean")
    state = task_for(alone(NOMINALS["leo"], HOUR, 60) | {"satellite": satellite}).start.state
    osculating = 1 / (2 / np.linalg.norm(state[:3]) - state[3:] @ state[3:] / MU)
    term = 1.5 * J2 * RADIUS**2 / 7000 * np.sin(np.radians(98)) ** 2
    assert osculating - 7000 == pytest.approx(term * np.cos(np.radians(2 * latitude_deg)), abs=0.03)


@pytest.mark.parametrize("dynamics", [TWO_BODY, {}, FULL])
@pytest.mark.parametrize("name", ["leo", "geo", "molniya", "equatorial", "retrograde"])
def test_the_replys_mean_orbit_can_be_given_back(name, dynamics):
    request = drifted(name, 6 * HOUR, 300, dynamics=dynamics, target={"match": "orbit"})
    plan = plan_for(request)
    mean = {k: v for k, v in plan["orbit"]["nominal"].items() if not k.endswith("gee_km")}
    mean |= {"epoch": when(6 * HOUR), "frame": "TOD", "kind": "mean"}
    dynamics = dynamics or {"model": plan["scope"]["model"]}
    again = plan_for(request | {"nominal": {"elements": mean}, "dynamics": dynamics})
    assert again["total_dv_m_s"] == pytest.approx(plan["total_dv_m_s"], abs=3e-4)
    assert again["deviation"]["position_rtn_m"] == pytest.approx([180, -900, 250], abs=0.6)


def hohmann_m_s(low, high):
    a = (low + high) / 2
    return [1e3 * abs(np.sqrt(MU * (2 / r - 1 / a)) - np.sqrt(MU / r)) for r in (low, high)]


@pytest.mark.parametrize("dynamics", [TWO_BODY, {}, FULL])
def test_a_graveyard_raise_costs_what_hohmann_says(dynamics):
    plan = plan_for(example("graveyard") | {"dynamics": dynamics})
    before, after = plan["orbit"]["before"], plan["orbit"]["after"]
    assert plan["status"] == "optimal" and warnings_of(plan) == {}
    assert plan["scope"]["match"] == ["a", "eccentricity"]
    assert plan["total_dv_m_s"] == pytest.approx(sum(hohmann_m_s(42165, 42465)), rel=2e-3)
    assert after["perigee_km"] - before["perigee_km"] == pytest.approx(300, abs=2e-3)


SPEED = 1e3 * np.sqrt(MU / 7000)


@pytest.mark.parametrize("inclination_deg", [10, 50, 98])
@pytest.mark.parametrize(
    ("change", "field", "size", "cost"),
    [
        ({"a_m": -2000}, "a_km", -2, SPEED / 7000),
        ({"apogee_m": 8000}, "apogee_km", 8, SPEED * 2 / 7000),
        ({"perigee_m": -8000}, "perigee_km", -8, SPEED * 2 / 7000),
        ({"inclination_deg": 0.02}, "inclination_deg", 0.02, SPEED * np.radians(0.02)),
        ({"node_deg": -0.02}, "node_deg", -0.02, None),
        ({"phase_deg": 0.5}, "mean_anomaly_deg", 0.5, None),
    ],
)
def test_each_change_is_made_at_the_cost_that_gauss_gives(
    inclination_deg, change, field, size, cost
):
    state = state_of(7000, 0.001, inclination_deg, 30, 0, 100)
    plan = plan_for(alone(state, 3 * HOUR, 20, target={"change": change}, dynamics=TWO_BODY))
    before, after = plan["orbit"]["before"], plan["orbit"]["after"]
    assert after[field] - before[field] == pytest.approx(size, rel=0.01)
    if "node_deg" in change:
        cost = SPEED * np.radians(0.02) * np.sin(np.radians(before["inclination_deg"]))
    assert cost is None or plan["total_dv_m_s"] == pytest.approx(cost, rel=0.01)


@pytest.mark.parametrize("name", ["leo", "molniya"])
def test_an_offset_is_reached_at_rest(name):
    request = drifted(name, 12 * HOUR, 120, target={"offset_m": [200, -1000, 300]})
    ends = np.array(fly_plan(request, plan_for(request)))

    def offset_m(seconds):
        own, nominal = coast(ends, 12 * HOUR, 12 * HOUR + seconds)
        return 1e3 * rtn_axes(nominal) @ (own - nominal)[:3]

    assert offset_m(0) == pytest.approx([200, -1000, 300], abs=1.1)
    assert np.linalg.norm(offset_m(1) - offset_m(-1)) / 2 < 1.1e-3


def test_a_far_offset_lies_along_the_orbit():
    request = alone(NOMINALS["circular"], DAY, 120, target={"offset_m": [0, -1e5, 0]})
    plan = plan_for(request | {"dynamics": TWO_BODY}, "series")
    assert plan["series"]["corrected_rtn_m"][-1] == pytest.approx([0, -1e5, 0], abs=1)
    assert plan["orbit"]["after"]["a_km"] == pytest.approx(7100, abs=0.005)
    assert plan["total_dv_m_s"] == pytest.approx(2 * 1e5 / (3 * DAY), rel=0.08)


@pytest.mark.parametrize("dynamics", [TWO_BODY, {"model": "j2"}])
def test_a_slot_needs_nothing_where_nothing_pulls_it_away(dynamics):
    request = alone(NOMINALS["geo"], 5 * DAY, 3600, dynamics=dynamics) | {"nominal": SLOT}
    start = Reference.of(task := task_for(request), lambda: None).states(task.candidates[:1])[0]
    plan = plan_for(request | {"satellite": {"state": as_state(start)}})
    assert plan["total_dv_m_s"] < 0.02 and "model_mismatch" in warnings_of(plan)


def longitudes_deg(request, seconds):
    """Of the nominal, by Skyfield's Earth rotation."""
    task = task_for(request)
    states = Reference.of(task, lambda: None).states(parse_time(when(0)) + seconds)
    times = load.timescale().utc(2026, 3, 1, 0, 0, seconds)
    place = Geocentric(states[:, :3].T / 149_597_870.7, t=times)
    return wgs84.latlon_of(place)[1].degrees


@pytest.mark.parametrize("longitude_deg", [19.2, -30.0, 200.0])
def test_a_slot_is_fixed_to_the_earth(longitude_deg):
    request = drifted("geo") | {"nominal": {"geostationary": {"longitude_deg": longitude_deg}}}
    found = longitudes_deg(request, np.array([0, 5 * HOUR, DAY]))
    assert found % 360 == pytest.approx(longitude_deg % 360, abs=2e-3)
    fixed = task_for(request | {"satellite": {"state": at_rest(longitude_deg)}})
    apart = fixed.nominal.source.states(np.array([fixed.start.epoch]))[0] - fixed.start.state
    assert np.linalg.norm(apart[:3]) < 1e-3 and np.linalg.norm(apart[3:]) < 1e-7


@pytest.mark.parametrize("days", [7, 10, 14])
def test_a_satellite_on_station_has_no_drift(days):
    """Near 75 degrees east the field has no pull along the ring, so any drift is the target's."""
    request = alone(NOMINALS["geo"], days * DAY, 1800, target={"match": ["a", "phase"]})
    request |= {"satellite": {"state": at_rest(75.2)}}
    request |= {"nominal": {"geostationary": {"longitude_deg": 75.0}}}
    plan = plan_for(request, "files")
    assert (plan["scope"]["model"], plan["scope"]["reference"]) == ("full", "absolute")
    last, *end = plan["files"]["oem"].split()[-7:]
    onwards = alone(list(map(float, end)), (days + 14) * DAY, DAY, dynamics={"model": "full"})
    onwards["satellite"]["state"]["epoch"] = onwards["epochs"]["start"] = last
    seconds = seconds_at(last) + np.arange(0, 14 * DAY, HOUR)
    daily = longitudes_deg(onwards, seconds).reshape(-1, 24).mean(axis=1)
    assert np.abs(daily[:2] - 75).max() < 0.002
    assert np.abs(daily - 75).max() < 0.05  # The Moon swings it to and fro in a fortnight.


@pytest.mark.parametrize("name", ["geo_slot_zero", "geo_slot_table_zero"])
def test_the_shared_slots(name):
    request = fault_named(name)
    assert "nominal.geostationary" in warnings_of(plan_for(request))["nominal_drifts"]
    plan = plan_for(request | {"nominal": SLOT})
    # Sunlight stretches the orbit, and undoing that costs more than the drift does.
    stretch_m_s = 3074.7 * plan["orbit"]["before"]["eccentricity"] / 2
    assert stretch_m_s == pytest.approx(0.75 * 4.56e-6 * 1.3 * 60 / 2500 * 14 * DAY, rel=0.15)
    assert plan["total_dv_m_s"] == pytest.approx(stretch_m_s, rel=0.01) and warnings_of(plan) == {}


def test_the_shared_drag_make_up():
    request = fault_named("drag_zero")
    assert "drag_free" in warnings_of(plan_for(request))["nominal_drifts"]
    request["target"]["reference"] = "drag_free"
    plan = plan_for(request)
    assert plan["total_dv_m_s"] == pytest.approx(0.19, rel=0.05) and warnings_of(plan) == {}


def test_a_drag_make_up_costs_what_the_lost_height_does():
    request = example("drag_make_up") | {"target": {"match": ["a"], "reference": "drag_free"}}
    plan = plan_for(request)
    lost_km = plan["orbit"]["nominal"]["a_km"] - plan["orbit"]["before"]["a_km"]
    assert (plan["scope"]["model"], plan["scope"]["reference"]) == ("full", "drag_free")
    assert plan["orbit"]["nominal"]["a_km"] == pytest.approx(6828, abs=0.02) and lost_km > 0.05
    assert plan["total_dv_m_s"] == pytest.approx(500 * np.sqrt(MU / 6828**3) * lost_km, rel=0.02)


def test_earth_only_undoes_the_sun_and_moon():
    """They tilt the geostationary ring by 0.75 to 0.95 degrees a year, the most in 2025."""
    target = {"match": ["inclination"], "reference": "earth_only"}
    plan = plan_for(alone(NOMINALS["geo"], 182.6 * DAY, 4 * HOUR, target=target))
    assert plan["scope"]["model"] == "full"
    assert plan["total_dv_m_s"] == pytest.approx(3075 * np.radians(0.95) / 2, rel=0.06)


@pytest.mark.parametrize(
    ("request_", "code", "words"),
    [
        (alone(NOMINALS["leo"], HOUR, 60), "nominal_drifts", "target.change"),
        (alone(NOMINALS["geo"], DAY, 600), "nominal_drifts", "nominal.geostationary"),
        (
            request_for(NOMINALS["leo"], NOMINALS["leo"], HOUR, 60, spacecraft=CRAFT),
            "nominal_drifts",
            "drag_free",
        ),
        (
            drifted("geo", DAY, 600)
            | {"satellite": {"state": at_rest(-30.01)}, "nominal": {"state": at_rest(-30)}},
            "nominal_drifts",
            "such as -30.00",
        ),
        (drifted("leo", target={"reference": "drag_free"}), "reference_unused", "drag_area_m2"),
        (
            drifted("leo", target={"reference": "earth_only"}, dynamics={"model": "j2"}),
            "reference_unused",
            "dynamics.model full",
        ),
    ],
)
def test_a_newcomer_is_told_the_field_that_they_want(request_, code, words):
    assert words in warnings_of(plan_for(request_))[code]


def test_a_plan_that_corrects_a_real_deviation_is_quiet():
    assert warnings_of(plan_for(drifted("geo", DAY, 600))) == {}
    assert warnings_of(plan_for(drifted("leo", 3 * HOUR, spacecraft=CRAFT, dynamics=FULL))) == {}


def test_a_change_is_no_model_error():
    text = oem(oem_segment(leo_records()))
    target = {"reference": "absolute", "change": {"a_m": 5000}}
    request = drifted("leo", 3 * HOUR, target=target, dynamics={"model": "j2"})
    assert warnings_of(plan_for(request | {"nominal": {"message": text}})) == {}


@pytest.mark.parametrize("format", ["table", "opm", "opm-xml", "oem", "csv", "html"])
@pytest.mark.parametrize("name", ["graveyard", "geo_north_south"])
def test_every_output_is_written(name, format):
    assert example(name)["satellite"]["name"] in text_for(example(name), format)


@pytest.mark.parametrize(
    ("parts", "field", "cause"),
    [
        ({"target": {"change": {}}}, "target.change", "empty"),
        ({"target": {"change": {"perigee_m": -5e5}}}, "target.change", "height of 40"),
        ({"target": {"change": {"a_m": 1e9}}}, "target.change", "no longer"),
        (
            {"target": {"change": {"node_deg": 1}, "match": ["a"]}},
            "target.change.node_deg",
            "add node",
        ),
        ({"target": {"offset_m": [-1e6, 0, 0]}}, "target.offset_m", "not in orbit"),
        ({"target": {"offset_m": [1e7, 0, 0]}}, "target.offset_m", "not in orbit"),
        ({"nominal": SLOT | {"message": "x"}}, "nominal", "exactly one"),
        ({"satellite": SLOT}, "satellite.geostationary", "unknown"),
        ({"nominal": as_elements(550, 0, 50, 0, 0, 0)}, "nominal.elements.a_km", "altitude"),
        ({"nominal": as_elements(7e6, 0, 50, 0, 0, 0)}, "nominal.elements.a_km", "metres"),
        ({"nominal": as_elements(7e3, 0, 50, 0, 0, 0, "ITRF")}, "nominal.elements.frame", "turn"),
        (
            {"nominal": as_elements(7e3, 0, 50, 0, 0, 0, mean_anomaly_deg=0)},
            "nominal.elements",
            "exactly one",
        ),
    ],
)
def test_a_bad_target_is_refused(parts, field, cause):
    with pytest.raises(InvalidRequest, match=cause) as refusal:
        plan_for(drifted("leo", 3 * HOUR) | parts)
    assert refusal.value.field == field


@pytest.mark.parametrize("reference", ["relative", "absolute"])
@pytest.mark.parametrize("first_s", [0, 3000])
def test_the_nominal_is_given_in_any_order_up_to_the_horizon(reference, first_s):
    rows = [row for row in leo_records() if reference == "relative" or row[0] >= first_s]
    request = drifted("leo", 2 * HOUR, target={"reference": reference}, dynamics={"model": "j2"})
    task = task_for(request | {"nominal": {"message": oem(oem_segment(rows))}})
    seconds = np.array([4 * HOUR, 0, 777.5, 3100, 2 * HOUR])
    box = Box({"radial_m": 100}, task.start.epoch, task.start.epoch + 4 * HOUR)
    found = Reference.of(replace(task, box=box), lambda: None)
    expected = [coast(dict(leo_records())[t - t % 200], t - t % 200, t) for t in seconds.tolist()]
    assert found.states(task.start.epoch + seconds) == pytest.approx(np.array(expected), abs=1e-3)
    assert found.target_state == pytest.approx(expected[-1], abs=1e-3)
