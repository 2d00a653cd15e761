"""Constraints and tolerances hold in the flown plan, and an obstacle is named."""

import itertools

import numpy as np
import pytest
from astropy.coordinates import get_sun
from astropy.time import Time

from app.errors import BudgetExhausted, NoPlanExists
from tests.support.conic import clarabel_total
from tests.support.flight import RADIUS, coast, miss_of
from tests.support.orbits import (
    HOUR,
    NOMINALS,
    displaced,
    drifted,
    request_for,
    rtn_axes,
    seconds_at,
    state_in,
    state_of,
    when,
)
from tests.support.planning import plan_for

CANTED = [[0, 1, 0.5], [0, 1, -0.5], [0.3, -1, 0.5], [-0.3, -1, -0.5]]
KEEP_OUT = [{"start": when(0), "stop": when(1.5 * HOUR)}]
OPERATIONAL = {
    "axes": ["transverse", "normal"],
    "min_dv_m_s": 0.02,
    "max_dv_m_s": 0.3,
    "min_spacing_s": 1800,
    "keep_out": [{"start": when(8 * HOUR), "stop": when(13 * HOUR)}],
}


def in_sunlight(request, seconds):
    """By a cylindrical shadow, which lies inside the penumbra."""
    position = coast(state_in(request, "satellite"), 0, seconds)[:3]
    sun = get_sun(Time(when(seconds)[:-1])).cartesian.xyz.value
    sun /= np.linalg.norm(sun)
    return position @ sun > 0 or np.linalg.norm(np.cross(position, sun)) > RADIUS


def assert_limits_hold(request, plan):
    limits, burns = request["constraints"], plan["impulses"]
    times = [seconds_at(burn["epoch"]) for burn in burns]
    assert plan["status"] in ("optimal", "feasible")
    assert plan["status"] == "feasible" or plan["certificate"]["relative_gap"] <= 1e-4
    assert len(burns) <= limits.get("max_burns", np.inf)
    assert all(b - a >= limits.get("min_spacing_s", 0) for a, b in itertools.pairwise(times))
    for burn, time in zip(burns, times, strict=True):
        assert limits.get("min_dv_m_s", 0) <= burn["dv_m_s"] <= limits.get("max_dv_m_s", np.inf)
        for axis, dv in zip(("radial", "transverse", "normal"), burn["dv_rtn_m_s"], strict=True):
            assert dv == 0 or axis in limits.get("axes", [axis])
        for span in limits.get("keep_out", ()):
            assert not seconds_at(span["start"]) <= time <= seconds_at(span["stop"])
        assert not limits.get("sunlit_only") or in_sunlight(request, time)
        if "thrusters_rtn" in limits:
            directions = np.array(limits["thrusters_rtn"])
            directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)
            assert min(burn["firings_m_s"]) >= 0
            assert sum(burn["firings_m_s"]) == pytest.approx(burn["dv_m_s"])
            assert burn["firings_m_s"] @ directions == pytest.approx(burn["dv_rtn_m_s"], abs=1e-9)


def linear_problem(request, plan, times):
    """P and b about the corrected path, by differences of SciPy's flights."""
    burns = {seconds_at(burn["epoch"]): np.array(burn["dv_rtn_m_s"]) for burn in plan["impulses"]}
    states = state_in(request, "satellite")[None]
    for before, time in zip([0, *times], times, strict=False):
        states = coast(states, before, time)
        kicks = np.hstack((np.zeros((3, 3)), 2e-5 * rtn_axes(states[0])))
        if time in burns:
            states[:, 3:] += [burns[time] @ rtn_axes(state) / 1e3 for state in states]
        states = np.vstack((states, states[0] + kicks, states[0] - kicks))
    P = np.subtract(*states[1:].reshape(-1, 2, 3, 6).transpose(1, 0, 3, 2)) / 0.04
    left = states[0] - coast(state_in(request, "nominal"), 0, times[-1])
    return P, sum(P[list(times).index(time)] @ dv for time, dv in burns.items()) - left


@pytest.mark.parametrize(
    "limits",
    [
        {"axes": ["transverse", "normal"]},
        {"thrusters_rtn": CANTED},
        {"keep_out": KEEP_OUT},
        {"max_dv_m_s": 0.05},
        {"thrusters_rtn": CANTED, "keep_out": KEEP_OUT, "max_dv_m_s": 0.1},
    ],
    ids="+".join,
)
def test_convex_limits_cost_what_clarabel_finds_on_scipys_matrices(limits):
    request = drifted("leo", 4 * HOUR, 120, constraints=limits | {"merge_neighbours": False})
    plan, times = plan_for(request), np.arange(0, 4 * HOUR + 1, 120)
    P, b = linear_problem(request, plan, times)
    P = P[times > 1.5 * HOUR] if "keep_out" in limits else P
    P = P[:, :, 1:] if "axes" in limits else P
    thrusters = np.array(CANTED) / np.linalg.norm(CANTED, axis=1, keepdims=True)
    optimum = clarabel_total(
        P, b, thrusters if "thrusters_rtn" in limits else None, max_size=limits.get("max_dv_m_s")
    )
    assert_limits_hold(request, plan)
    assert plan["status"] == "optimal"
    bound = min(optimum, plan["total_dv_m_s"])
    assert plan["certificate"]["lower_bound_m_s"] == pytest.approx(bound, rel=1e-6)
    assert plan["total_dv_m_s"] == pytest.approx(optimum, rel=1e-4)


@pytest.mark.parametrize(
    "limits",
    [
        OPERATIONAL,
        {"sunlit_only": True},
        {"max_burns": 2},
        {"max_burns": 3, "thrusters_rtn": CANTED},
        {"min_dv_m_s": 0.2},
        {"min_dv_m_s": 0.1, "max_dv_m_s": 0.1},
        {"min_spacing_s": 5 * HOUR},
        {"max_dv_m_s": 0.01},
        {"max_dv_m_s": 0.05, "min_spacing_s": 600},
        {"axes": ["transverse", "normal"], "thrusters_rtn": [*CANTED, [1, 0, 0], [-1, 0, 0]]},
        OPERATIONAL | {"sunlit_only": True, "max_burns": 5},
    ],
    ids="+".join,
)
def test_limits_hold_and_the_plan_arrives(limits):
    request = drifted("circular", constraints=limits)
    plan = plan_for(request)
    assert_limits_hold(request, plan)
    position_m, velocity_m_s = miss_of(request, plan)
    assert position_m < 1 and velocity_m_s < 1e-3


@pytest.mark.parametrize("model", ["two_body", "j2", "full"])
@pytest.mark.parametrize(
    "target",
    [
        {"match": "position"},
        {"match": "state", "tolerance": {"position_m": 50, "velocity_m_s": 0.05}},
        {"match": "orbit", "tolerance": {"a_m": 5, "inclination_deg": 1e-4}},
        {"match": ["a", "phase"]},
    ],
    ids=lambda target: str(target["match"]),
)
def test_limits_work_with_every_match_and_model(target, model):
    limits = OPERATIONAL | {"keep_out": KEEP_OUT}
    request = drifted("leo", 6 * HOUR, constraints=limits, target=target, dynamics={"model": model})
    assert_limits_hold(request, plan_for(request))


def test_passes_that_would_swing_for_ever_are_braked():
    nominal = NOMINALS["equatorial"]
    target = {"match": "position", "tolerance": {"position_m": 3000}}
    satellite = displaced(nominal, (-11969, -4719, 8256), (-6.105, 10.32, 3.516))
    parts = {"constraints": {"thrusters_rtn": CANTED}, "dynamics": {"model": "two_body"}}
    request = request_for(satellite, nominal, 89_308, 62, target=target, **parts)
    plan = plan_for(request)
    assert_limits_hold(request, plan)
    assert miss_of(request, plan)[0] < 3000.01


def test_a_tolerance_is_used_up_and_saves_fuel():
    request = drifted("leo", target={"tolerance": {"position_m": 200, "velocity_m_s": 0.1}})
    plan = plan_for(request)
    position_m, velocity_m_s = miss_of(request, plan)
    assert (plan["status"], plan["method"]) == ("optimal", "skeleton+clarabel")
    assert 199 < position_m < 200.01 and 0.099 < velocity_m_s < 0.10001
    assert plan["total_dv_m_s"] < 0.8 * plan_for(drifted("leo"))["total_dv_m_s"]


def test_inside_its_tolerance_a_satellite_gets_no_burns():
    target = {"tolerance": {"position_m": 1e5, "velocity_m_s": 100}}
    plan = plan_for(drifted("leo", target=target, constraints=OPERATIONAL))
    assert (plan["status"], plan["impulses"]) == ("optimal", [])


def test_a_split_impulse_is_merged_unless_that_is_switched_off():
    def closest_s(**limits):
        plan = plan_for(drifted("leo", 12 * HOUR, 10, constraints=limits))
        assert plan["status"] == "optimal"
        return np.diff([seconds_at(burn["epoch"]) for burn in plan["impulses"]]).min()

    assert closest_s(merge_neighbours=False) == 10 < closest_s()


@pytest.mark.parametrize(
    ("limits", "field", "words"),
    [
        ({"axes": ["transverse"]}, "constraints.axes", "normal"),
        ({"thrusters_rtn": [[0, 1, 0]]}, "constraints.thrusters_rtn", "relax thrusters_rtn"),
        ({"max_dv_m_s": 1e-4}, "constraints.max_dv_m_s", "proved impossible"),
        ({"keep_out": [{"start": when(0), "stop": when(1e5)}]}, "constraints.keep_out", "proved"),
        ({"max_burns": 1}, "constraints.max_burns", "proved impossible"),
        ({"max_burns": 2, "max_dv_m_s": 0.1}, "constraints", "too few at the maximum size"),
    ],
)
def test_the_obstacle_is_named(limits, field, words):
    with pytest.raises(NoPlanExists, match=words) as refusal:
        plan_for(drifted("leo", 6 * HOUR, constraints=limits))
    assert refusal.value.field == field


def test_one_candidate_cannot_restore_a_state():
    with pytest.raises(NoPlanExists, match="epochs: proved impossible"):
        plan_for(drifted("leo", epochs={"at": [when(600)]}, target={"epoch": when(HOUR)}))


def test_not_found_in_time_is_not_called_impossible():
    with pytest.raises(BudgetExhausted, match="does not prove"):
        plan_for(drifted("leo", window={"budget_s": 1e-9}))


def test_a_path_into_the_atmosphere_is_refused():
    low = state_of(6560, 0.016, 50, 0, 0, 180)
    request = request_for(
        low, state_of(6670, 0, 50, 0, 0, 180), 3 * HOUR, 60, target={"match": "orbit"}
    )
    request["epochs"]["start"] = when(HOUR)
    with pytest.raises(NoPlanExists, match="atmosphere"):
        plan_for(request)
