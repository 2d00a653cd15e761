"""What a calibration finds in orbits that satkit has flown, and what it declines to say."""

import functools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.api.calibration import CalibrationOrder
from app.api.examples import example
from app.budget import Budget, OutOfTime
from app.errors import BudgetExhausted, InvalidRequest
from app.settings import Settings
from tests.support import messages
from tests.support.flown import (
    Forces,
    Push,
    calibration_for,
    determined,
    errors_in_sigmas,
    noisy,
    oem_of,
    plant,
    states_along,
)
from tests.support.orbits import HOUR, NOMINALS, as_state, displaced, seconds_at, when
from tests.support.planning import warnings_of

LEO, PERIOD_S = NOMINALS["leo"], 5739.0
PLAIN = Forces()
SIGMAS = np.array([0.3, 1, 0.5, 1e-3, 3e-4, 5e-4])
TIMES = np.arange(0, 5 * HOUR, 180.0)
FIRST = Push(7000, 0, np.array([0, 0.2, 0]))
SECOND = Push(7000 + PERIOD_S / 2, 0, np.array([0, 0.2, 0]))


def scaled(push, factor):
    return push._replace(dv_rtn_m_s=factor * push.dv_rtn_m_s)


def across(flown, commanded, times=TIMES, forces=PLAIN, **parts):
    states = noisy(states_along(LEO, flown, times, forces), SIGMAS, np.random.default_rng(1))
    burns = [each.as_burn() for each in commanded]
    orbit = {"message": oem_of((times, states))}
    return {"orbit": orbit, "burns": burns, "dynamics": {"degree": 20}, **parts}


def either_side(flown, commanded, times=(6000, 11_000), **parts):
    states, random = states_along(LEO, flown, times, Forces(70)), np.random.default_rng(1)
    before, after = (determined(*pair, SIGMAS, random) for pair in zip(states, times, strict=True))
    return {"before": before, "after": after, "burns": [b.as_burn() for b in commanded], **parts}


def assert_found(burn, push, sigmas=4):
    assert (
        np.abs(burn["dv_rtn_m_s"] - push.dv_rtn_m_s) < sigmas * np.array(burn["sigma_rtn_m_s"])
    ).all()
    assert max(burn["sigma_rtn_m_s"]) < 0.02 * np.linalg.norm(push.dv_rtn_m_s)


def test_planted_burns_lie_within_their_sigmas():
    """A slice of benchmarks/calibration.py, with two of each kind."""
    errors = []
    for case in map(plant, range(16)):
        reply = calibration_for(case.request)
        assert reply["status"] == "calibrated", reply["verdict"]
        errors += [z for parts, scale in errors_in_sigmas(case, reply) for z in parts + scale]
    assert len(errors) > 80 and np.abs(errors).max() < 4.5
    assert 0.6 < np.std(errors) < 1.3  # Neither too sure, nor hiding behind wide sigmas.


def test_scale_and_angle_are_those_planted():
    turned = FIRST._replace(dv_rtn_m_s=0.93 * 0.2 * np.array([0, np.cos(0.05), np.sin(0.05)]))
    (burn,) = (reply := calibration_for(across([turned], [FIRST])))["burns"]
    assert burn["scale"] == pytest.approx(0.93, abs=1e-3) and burn["scale_sigma"] < 1e-3
    assert burn["angle_deg"] == pytest.approx(math.degrees(0.05), abs=0.2)
    assert (burn["status"], burn["undetermined"], burn["delay_s"]) == ("flown", [], None)
    assert (
        reply["verdict"].startswith(f"The burn gave {100 * burn['scale']:.3f} ±")
        and not reply["warnings"]
    )


def test_a_missed_burn_is_reported_and_uses_no_propellant():
    craft = {"mass_kg": 500, "isp_s": 220, "propellant_kg": 10}
    reply = calibration_for(across([FIRST], [FIRST, SECOND], spacecraft=craft))
    assert [burn["status"] for burn in reply["burns"]] == ["flown", "missed"]
    assert reply["status"] == "anomaly" and "no sign of burn 2" in reply["verdict"]
    assert reply["burns"][1]["propellant_kg"] == 0 and reply["burns"][1]["angle_deg"] is None
    assert reply["spacecraft"]["thrust_scale"] == pytest.approx(1, abs=2e-3)
    assert 10 - reply["spacecraft"]["propellant_kg"] == pytest.approx(500 * 0.2 / 2157.5, rel=2e-3)


@pytest.mark.parametrize("factor", [-1, 0.4, 3])
def test_a_burn_far_from_its_command_teaches_the_engine_nothing(factor):
    reply = calibration_for(across([scaled(FIRST, factor)], [FIRST]))
    (burn,) = reply["burns"]
    assert burn["status"] == "anomalous" and burn["scale"] == pytest.approx(abs(factor), abs=5e-3)
    assert burn["angle_deg"] == pytest.approx(180 * (factor < 0), abs=1)
    assert "thrust_scale" not in reply["spacecraft"] and reply["scale"] is None


def test_an_arc_that_was_cut_short_is_not_taken_for_a_weak_engine():
    arc = Push(7000, 1500, np.array([0, 0.5, 0]))
    reply = calibration_for(across([scaled(arc, 0.8)._replace(duration_s=1200)], [arc]))
    (burn,) = reply["burns"]
    assert burn["status"] == "anomalous" and burn["duration_s"] == pytest.approx(1200, abs=30)
    assert "thrust_scale" not in reply["spacecraft"]


def test_burns_that_nobody_commanded_are_found_near_and_far():
    near, far = Push(9100, 0, np.array([0, -0.03, 0.02])), Push(30_000, 900, np.array([0, 0, 0.3]))
    reply = calibration_for(across([FIRST, near, far], [FIRST], np.arange(0, 11 * HOUR, 180.0)))
    assert reply["status"] == "anomaly" and "2 burns that nobody commanded" in reply["verdict"]
    assert_found(reply["burns"][0], FIRST)
    for found, push in zip(reply["uncommanded"], (near, far), strict=True):
        assert found["dv_rtn_m_s"] == pytest.approx(push.dv_rtn_m_s, abs=3e-3)
        apart_s = seconds_at(found["epoch"]) - push.ignition_s - push.duration_s / 2
        assert abs(apart_s) < 4 * found["epoch_sigma_s"] < 60


def test_a_late_burn_is_fitted_at_its_own_time():
    reply = calibration_for(across([FIRST._replace(ignition_s=7120)], [FIRST]))
    assert_found(reply["burns"][0], FIRST)
    assert reply["burns"][0]["delay_s"] == pytest.approx(120, abs=5) and not reply["uncommanded"]
    assert "late" in warnings_of(reply)["burn_mistimed"]


def test_drag_is_fitted_whether_or_not_the_spacecraft_has_an_area():
    real = Forces(20, 1.4 * 2.2 * 20 / 500)
    request = across([FIRST], [FIRST], forces=real)
    assert_found(calibration_for(request)["burns"][0], FIRST)
    (fit,) = calibration_for(request | {"spacecraft": {"mass_kg": 500, "drag_area_m2": 20}})["fits"]
    assert fit["drag_scale"] == pytest.approx(1.4, abs=0.1) and fit["srp_scale"] is None


def test_a_jump_between_two_orbit_solutions_is_no_burn():
    early, late = TIMES[:41], TIMES[40:]
    first = states_along(LEO, [FIRST], early)
    second = states_along(displaced(first[-1], (1, 8, -3), (-0.008, -0.001, 0.002)), [], late)
    request = across([], [FIRST]) | {"orbit": {"message": oem_of((early, first), (late, second))}}
    reply = calibration_for(request)
    (burn,) = reply["burns"]
    assert not reply["uncommanded"] and abs(burn["scale"] - 1) < 3 * burn["scale_sigma"] < 0.15


def test_two_states_do_not_invent_the_parts_that_cancel():
    """Across the track, two burns half a revolution apart undo each other."""
    aside = [each._replace(dv_rtn_m_s=np.array([0, 0.19, 0.01])) for each in (FIRST, SECOND)]
    reply = calibration_for(either_side(aside, [FIRST, SECOND]))
    for burn in reply["burns"]:
        assert "normal" in burn["undetermined"] and burn["angle_deg"] is None
        assert abs(burn["dv_rtn_m_s"][2]) < 0.02 and burn["sigma_rtn_m_s"][2] > 0.01
        assert abs(burn["scale"] - 0.95) < 3 * burn["scale_sigma"] < 0.1
    assert "direction_undetermined" in warnings_of(reply)


def test_two_states_show_the_common_scale_of_many_arcs_but_not_each():
    arcs = [Push(7000 + i * PERIOD_S, 600, np.array([0, 0.1, 0])) for i in range(10)]
    reply = calibration_for(either_side([scaled(a, 0.92) for a in arcs], arcs, (6000, 62_000)))
    assert reply["status"] == "partial" and {b["scale"] for b in reply["burns"]} == {None}
    assert reply["scale"] == pytest.approx(0.92, abs=3 * reply["scale_sigma"])
    assert reply["spacecraft"]["thrust_scale"] == pytest.approx(0.92, abs=0.01)


def test_a_burn_below_the_noise_gets_no_scale():
    tiny = scaled(FIRST, 1e-3)
    reply = calibration_for(either_side([tiny], [tiny]))
    assert [(b["status"], b["scale"]) for b in reply["burns"]] == [("undetermined", None)]
    assert reply["scale"] is None and "thrust_scale" not in reply["spacecraft"]


def test_two_states_with_a_burn_too_many_are_unexplained():
    other = Push(9000, 0, np.array([0, 0.05, 0.1]))
    reply = calibration_for(either_side([FIRST, other], [FIRST]))
    assert reply["status"] == "anomaly" and "orbits_unexplained" in warnings_of(reply)
    assert reply["burns"][0]["scale"] is None and "thrust_scale" not in reply["spacecraft"]
    (found,) = calibration_for(either_side([FIRST], []))["uncommanded"]
    assert found["dv_rtn_m_s"][1] == pytest.approx(0.2, abs=2e-3)


def test_an_ephemeris_or_an_opm_will_do_on_either_side_and_its_errors_are_said_to_be_assumed():
    early, weak = np.arange(0, 7000, 120.0), scaled(FIRST, 0.9)
    states = states_along(LEO, [weak], [*early, 20_000], Forces(70))
    before = oem_of((early, noisy(states[:-1], 5 * SIGMAS, np.random.default_rng(2))))
    after = messages.opm(states[-1], when(20_000), name="DEMO-24").replace("900A", "924A")
    orbits = {"before": {"message": before}, "after": {"message": after}}
    reply = calibration_for(orbits | {"burns": [FIRST.as_burn()]})
    assert reply["burns"][0]["scale"] == pytest.approx(0.9, abs=5e-3)
    assert [each["code"] for each in reply["warnings"]].count("covariance_assumed") == 2


def test_a_burn_beyond_the_orbit_is_left_for_later():
    later = Push(10 * HOUR, 0, np.array([0, 1.0, 0]))
    reply = calibration_for(across([FIRST], [later, FIRST], spacecraft={"mass_kg": 9, "isp_s": 70}))
    assert (reply["burns"][0]["status"], reply["burns"][0]["dv_rtn_m_s"]) == ("not_covered", None)
    assert reply["status"] == "partial" and len(reply["spacecraft"]["flown_burns"]) == 1


class Looks(Budget):
    """Runs out at a given look, whatever the machine's speed."""

    left, made = math.inf, 0

    def check(self):
        self.made += 1
        if self.made > self.left:
            raise OutOfTime


def test_out_of_time_the_burns_come_first_and_the_rest_is_said_to_be_unsearched():
    request = across([FIRST], [FIRST], np.arange(0, 20 * HOUR, 240.0))
    whole, short, none = Looks(), Looks(), Looks()
    assert CalibrationOrder(request, whole, Settings()).reply().status == "calibrated"
    short.left, none.left = whole.made - 5, 3
    reply = CalibrationOrder(request, short, Settings()).reply()
    assert reply.burns[0].status == "flown" and "No other" not in reply.verdict
    assert (reply.status, reply.warnings[0].code) == ("partial", "not_searched")
    with pytest.raises(BudgetExhausted, match="budget_s"):
        CalibrationOrder(request, none, Settings()).reply()


def test_a_burn_in_a_long_gap_of_the_ephemeris_is_refused():
    states, later = states_along(LEO, [], TIMES), 6 * 24 * HOUR
    orbit = {"message": oem_of((TIMES, states), (TIMES + later, states))}
    burn = FIRST._replace(ignition_s=later / 2).as_burn()
    with pytest.raises(InvalidRequest, match="only 0 records around 2026-03-04") as caught:
        calibration_for({"orbit": orbit, "burns": [burn]})
    assert caught.value.field == "orbit"


@functools.cache
def sound():
    return across([FIRST], [FIRST])


STATE = {"state": as_state(LEO)}
TWO = {"orbit": None, "before": STATE, "after": {"state": as_state(LEO, when(9000))}}


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"orbit": None}, "orbit", "before and after"),
        ({"before": STATE}, "request", "either orbit"),
        ({"orbit": STATE}, "orbit", "no ephemeris"),
        ({"start": "+1h", "stop": "+70m"}, "orbit", "too few"),
        ({"burns": [Push(1e6, 0, np.ones(3)).as_burn()]}, "burns", "span"),
        ({"burns": [FIRST.as_burn()] * 2}, "burns[1]", "overlaps"),
        ({"burns": [scaled(FIRST, -2e4).as_burn()]}, "orbit", "units"),
        ({"dynamics": {"model": "j2"} | {"degree": 4}}, "dynamics.degree", "remove"),
        ({"window": {"max_flights": 3}}, "window.max_flights", "remove"),
        ({"spacecraft": {"from_message": True}}, "spacecraft.from_message", "OPM"),
        ({"spacecraft": {"flown_burns": [{"ignition": "x"}]}}, "spacecraft.flown_burns", "x"),
        (TWO | {"after": STATE}, "after", "later"),
        (TWO | {"after": TWO["after"] | {"epoch": "+1h"}}, "after.epoch", "one state"),
    ],
)
def test_bad_input_names_the_field_and_the_fix(change, field, words):
    with pytest.raises(InvalidRequest, match=words) as caught:
        calibration_for(sound() | change)
    assert caught.value.field == field


@settings(max_examples=25)
@given(
    st.lists(st.sampled_from([0, 1e-9, -0.01, 0.5, 30, -900]), min_size=3, max_size=3),
    st.sampled_from([0, 1e-6, 61, 2000]),
    st.sampled_from([0, 1e-6, 10, 1e6]),
    st.sampled_from([{}, {"mass_kg": 1, "isp_s": 1, "thrust_n": 1, "propellant_kg": 0.1}]),
)
def test_any_command_gets_finite_figures_or_a_refusal(dv, duration_s, sigma, craft):
    request = dict(example("after_the_burn/calibration"), spacecraft=craft)
    spread = {
        "frame": "RTN",
        "sigma_position_m": [sigma] * 3,
        "sigma_velocity_m_s": [sigma / 1e3] * 3,
    }
    request |= {role: request[role] | {"covariance": spread} for role in ("before", "after")}
    request["burns"] = [{"ignition": when(7200), "duration_s": duration_s, "dv_rtn_m_s": dv}]
    try:
        reply = calibration_for(request | {"dynamics": {"model": "j2"}})
    except InvalidRequest as refusal:
        assert refusal.field in ("after", "burns")
    else:  # The reply's schema allows no NaN. What was really flown is 0.515 m/s along the track.
        assert reply["status"] != "calibrated" or dv[1] == 0.5, reply["verdict"]


def test_a_wild_record_is_left_out_and_is_no_burn():
    states = noisy(states_along(LEO, [FIRST], TIMES), SIGMAS, np.random.default_rng(1))
    states[[0, 60], :3] += 0.3
    reply = calibration_for(sound() | {"orbit": {"message": oem_of((TIMES, states))}})
    assert reply["status"] == "calibrated" and reply["fits"][0]["rms_m"] < 1


def test_thrust_for_many_revolutions_is_told_from_an_unknown_drag():
    arc, times = Push(6000, 60_000, np.array([0, 3.0, 0])), np.arange(0, 72_000, 480.0)
    reply = calibration_for(across([scaled(arc, 0.95)], [arc], times, Forces(20, 0.02)))
    assert_found(reply["burns"][0], scaled(arc, 0.95))
