"""A verdict is about the burns as they will be flown, and its warnings mean something."""

import datetime
import re
from dataclasses import replace

import numpy as np
import pytest

from app.api.schemas.request import PlanRequest
from app.api.translation.tasks import task_of
from app.errors import BudgetExhausted, InvalidRequest, NoPlanFound
from app.planning.planner import plan as planned
from app.settings import Settings
from tests.planning.test_anytime import Countdown
from tests.support import delivered, slow_encounters
from tests.support.conjunctions import cdm, conjunction
from tests.support.orbits import (
    DAY,
    HOUR,
    MU,
    NOMINALS,
    as_state,
    displaced,
    drifted,
    seconds_at,
    state_in,
    state_of,
    when,
)
from tests.support.planning import plan_for, text_for, warnings_of
from tests.support.planted import ORIGIN

STATE, TCA_S = state_of(7100, 0.001, 98, 30, 60, 90), 10 * HOUR
WEAK = {"mass_kg": 500, "thrust_n": 0.25, "isp_s": 220}


def event(**geometry):
    found = conjunction(delivered.Flown(STATE, TCA_S).at(TCA_S), ORIGIN + TCA_S, **geometry)
    return replace(found, primary=replace(found.primary, name="TESTSAT", object_id=""))


def dodge(message=None, **own):
    return {
        "satellite": {"state": as_state(STATE)},
        "conjunctions": [{"message": message or cdm(event(), created=ORIGIN - HOUR), **own}],
        "epochs": {"start": when(HOUR), "step_s": 120},
    }


def miss_as_commanded_m(request, plan):
    stop_s, (start, burns) = (
        seconds_at(request["epochs"]["stop"]),
        delivered.read_opm(plan["files"]["opm"]),
    )
    paths = (
        delivered.Flown(start, stop_s, burns),
        delivered.Flown(state_in(request, "nominal"), stop_s),
    )
    return 1e3 * np.linalg.norm((paths[0].at(stop_s) - paths[1].at(stop_s))[:3])


def test_long_burns_are_corrected_on_their_candidates():
    request = drifted("leo", DAY / 2, 60, spacecraft=WEAK, dynamics={"model": "full"})
    plan = plan_for(request, "files")
    assert plan["holds"] and miss_as_commanded_m(request, plan) < 1.1
    assert max(each["duration_s"] for each in plan["impulses"]) > 300
    for each in plan["impulses"]:
        ignition, epoch, cutoff = (
            seconds_at(each[name]) for name in ("ignition", "epoch", "cutoff")
        )
        assert epoch % 60 == 0 and cutoff - ignition == pytest.approx(each["duration_s"], abs=1e-5)
        assert (ignition + cutoff) / 2 == pytest.approx(epoch, abs=1e-5)
    assert "Ignition (UTC)" in (table := text_for(request, "text")) and "Cutoff" in table


def hopeless(**dynamics):
    """Each of two candidates would burn for over a revolution."""
    craft = WEAK | {"thrust_n": 0.02}
    request = drifted(
        "leo", DAY, 12 * HOUR, spacecraft=craft, dynamics={"model": "full"} | dynamics
    )
    request["epochs"] |= {"start": when(0), "step_s": 8.1 * HOUR}
    return request


def test_where_no_impulses_hold_as_arcs_the_plan_is_of_finite_burns():
    plan = plan_for(request := hopeless(), "files")
    assert "plan of finite burns" in warnings_of(plan)["finite_burns"]
    assert plan["holds"] and miss_as_commanded_m(request, plan) < 1.1


def test_impulses_that_fail_as_arcs_say_so_first():
    plan = plan_for(request := hopeless(burns="impulsive"), "files")
    assert not plan["holds"] and plan["status"] == "approximate"
    assert plan["miss"]["position_m"] == pytest.approx(miss_as_commanded_m(request, plan), rel=1e-3)
    assert re.match(r"[^.]*\barcs\b[^.]*misses the target", plan["verdict"])


def test_listed_times_cannot_become_finite_burns():
    request = hopeless() | {"epochs": {"at": [when(8.1 * HOUR), when(16.2 * HOUR), when(DAY)]}}
    with pytest.raises(NoPlanFound, match=r"give epochs\.start"):
        plan_for(request)


def lowering(**target):
    return {
        "satellite": {"state": as_state(state_of(6900, 0.001, 97, 0, 0, 0))},
        "spacecraft": {"mass_kg": 100, "drag_area_m2": 2},
        "epochs": {"start": when(0), "stop": when(2 * DAY), "step_s": 300},
        "target": target,
    }


def test_the_default_model_has_the_drag_at_the_bottom_of_a_descent():
    assert plan_for(lowering(change={"a_m": -220e3}))["scope"]["model"] == "full"


def test_a_change_from_a_decaying_nominal_is_warned_of_and_an_orbit_is_absolute():
    request = lowering(change={"a_m": 50e3})
    request["satellite"] = {"state": as_state(state_of(6700, 0.001, 97, 0, 0, 0))}
    assert "target.orbit" in warnings_of(plan_for(request))["nominal_drifts"]
    plan = plan_for(request | {"target": {"orbit": {"altitude_km": 400, "inclination_deg": 97.1}}})
    after = plan["orbit"]["after"]
    assert (after["perigee_km"], after["apogee_km"]) == pytest.approx((400, 400), abs=2e-3)
    assert after["inclination_deg"] == pytest.approx(97.1, abs=1e-5)
    assert "nominal_drifts" not in warnings_of(plan)


def test_an_orbit_costs_what_hohmann_says():
    request = lowering(orbit={"altitude_km": 700}) | {"dynamics": {"model": "two_body"}}
    request |= {"satellite": {"state": as_state(state_of(6900, 0, 97, 0, 0, 0))}, "spacecraft": {}}
    request["epochs"] |= {"stop": when(4 * HOUR), "step_s": 20}
    low, high = 6900, 6378.1366 + 700
    speeds = np.sqrt(MU * (2 / np.array([low, high]) - 2 / (low + high)))
    hohmann = 1e3 * np.abs(speeds - np.sqrt(MU / np.array([low, high]))).sum()
    assert plan_for(request)["total_dv_m_s"] == pytest.approx(hohmann, rel=1e-4)


def test_a_perigee_in_the_atmosphere_is_named_as_the_cause():
    with pytest.raises(InvalidRequest, match="nothing is planned below 100 km") as refusal:
        plan_for(lowering(change={"perigee_m": -470e3}))
    assert "new value" not in str(refusal.value)


def test_an_approach_that_passes_inside_its_hold_point_is_warned_of():
    """From behind to a point ahead, the cheapest way leads past the other satellite."""
    nominal = NOMINALS["circular"]
    request = drifted("circular", 4 * HOUR, 60, dynamics={"model": "full"})
    request["satellite"] = {"state": as_state(state_of(7100, 0, 51.6, 10, 0, -0.008))}
    plan = plan_for(request | {"target": {"offset_m": [0, 500, 0]}}, "files")
    start, burns = delivered.read_opm(plan["files"]["opm"])
    ours, theirs = delivered.Flown(start, 4 * HOUR, burns), delivered.Flown(nominal, 4 * HOUR)
    least_m = min(1e3 * np.linalg.norm((ours.at(t) - theirs.at(t))[:3]) for t in range(0, 14400, 5))
    said = re.search(r"passes (\d+) m", warnings_of(plan)["close_to_nominal"])
    assert int(said[1]) == pytest.approx(least_m, abs=1)
    assert "close_to_nominal" not in warnings_of(
        plan_for(request | {"target": {"offset_m": [0, -500, 0]}})
    )


def test_a_dodge_is_in_the_full_model_and_its_ephemeris_runs_on():
    plan = plan_for(dodge(), "files")
    times, records = delivered.read_oem(plan["files"]["oem"])
    start, burns = delivered.read_opm(plan["files"]["opm"])
    assert plan["scope"]["model"] == "full" and times[-1] == TCA_S + 3 * DAY
    assert delivered.Flown(start, times[-1], burns).at(times[-1]) == pytest.approx(
        records[-1], abs=2e-4
    )
    assert [(each["code"], each["severity"]) for each in plan["warnings"]] == [
        ("not_screened", "note")
    ]


def test_an_ephemeris_has_the_frame_the_step_the_stop_and_the_covariance_asked_for():
    asked = {"frame": "ITRF", "step_s": 60, "stop": "+12h", "covariance": True}
    request = dodge() | {"ephemeris": asked, "spacecraft": {"magnitude_error_percent": 5}}
    text = plan_for(request, "files")["files"]["oem"]
    times, records = delivered.read_oem(text)
    assert "REF_FRAME = ITRF" in text and "COVARIANCE_START" in text
    assert times[-1] == 12 * HOUR and set(np.diff(times).round(3)) == {0, 60}
    satkit = delivered.satkit_oracle.library()
    fixed = satkit.frametransform.qgcrf2itrf(delivered.satkit_oracle.time_at(0)) * STATE[:3]
    assert records[0, :3] == pytest.approx(fixed, abs=1e-3)


def test_no_burn_falls_in_the_quiet_time():
    """The way back starts soon after the closest approach, if it may."""
    back = {
        "target": {"match": "state"},
        "epochs": {"start": when(HOUR), "stop": when(TCA_S + 4 * HOUR)},
    }
    for quiet_s in (None, 2 * HOUR):
        plan = plan_for(dodge(quiet_s=quiet_s) | back)
        nearest_s = min(abs(seconds_at(each["epoch"]) - TCA_S) for each in plan["impulses"])
        assert plan["holds"] and (nearest_s >= 2 * HOUR) == bool(quiet_s)


@pytest.mark.parametrize("form", ["opm", "oem"])
@pytest.mark.parametrize("is_flown", [False, True])
def test_a_dodge_that_is_planned_or_flown_already_is_not_ordered_again(form, is_flown):
    request = dodge(max_probability=0.8e-6)
    first = plan_for(request, "files")
    request = dodge() | {"satellite": {"message": first["files"][form]}}
    if is_flown:
        now = seconds_at(first["impulses"][-1]["epoch"]) + HOUR
        request["epochs"] = {"start": when(now)}
        request["satellite"] |= {"epoch": when(now)} if form == "oem" else {}
    again = plan_for(request)
    assert again["impulses"] == [] and "burn_after_cdm" in warnings_of(again)
    assert again["conjunctions"][0]["after"]["probability"] == pytest.approx(0.8e-6, rel=0.1)
    request["conjunctions"][0]["includes_burns"] = True
    assert plan_for(request)["impulses"]


def with_comments(*lines):
    """The first goes in the header, and the others under each object."""
    text, places = (
        cdm(event(), radius=False),
        ("TCA =", "OBJECT_NAME = TESTSAT", "OBJECT_NAME = DEMO DEB"),
    )
    for place, comments in zip(places, lines, strict=True):
        text = text.replace(place, "".join(f"COMMENT {each}\n" for each in comments) + place)
    return text


@pytest.mark.parametrize(
    ("comments", "radius_m", "source"),
    [
        ((["EFFECTIVE_HBR = 25"], [], []), 25, "EFFECTIVE_HBR"),
        ((["HBR = 5", "EFFECTIVE_HBR = 25 [m]"], [], []), 25, "EFFECTIVE_HBR"),
        (
            (
                [],
                ["Operator Hard Body Radius = 11 [m]", "Exclusion Volume Radius = 5 [m]"],
                ["Exclusion Volume Radius = 1 [m]"],
            ),
            12,
            "operator",
        ),
    ],
)
def test_every_stated_radius_is_read_and_the_one_used_is_named(comments, radius_m, source):
    [found] = plan_for(dodge(with_comments(*comments)))["conjunctions"]
    assert found["hard_body_radius_m"] == radius_m and source in found["hard_body_radius_source"]


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [("= CALCULATED", "= DEFAULT", "covariance_default"), ("= YES", "= NO", "not_maneuverable")],
)
def test_a_message_that_undermines_its_own_dodge_is_warned_of(old, new, code):
    assert code in warnings_of(plan_for(dodge(cdm(event()).replace(old, new, 1))))


def test_one_satellites_messages_may_disagree_with_each_other():
    later = conjunction(displaced(delivered.Flown(STATE, DAY).at(DAY), (0, 20e3, 0)), ORIGIN + DAY)
    later = replace(later, primary=replace(later.primary, name="TESTSAT", object_id=""))
    request = {"conjunctions": [{"message": cdm(each)} for each in (event(), later)]}
    assert "far_from_cdm" not in warnings_of(plan_for(request))
    assert "far_from_cdm" in warnings_of(
        plan_for(request | {"satellite": {"state": as_state(STATE)}})
    )


@pytest.mark.parametrize("seed", [2, 5, 7])
def test_a_slow_dodge_leaves_no_contact(seed):
    slow, rng = slow_encounters.drawn(seed), np.random.default_rng(seed)
    assert slow_encounters.contacts(slow, 4000, rng) >= 4
    request = {"conjunctions": [{"message": cdm(slow)}], "dynamics": {"model": "two_body"}}
    plan = plan_for(request | {"ephemeris": {"stop": f"+{DAY:.0f}s", "step_s": 3600}}, "files")
    last = delivered.read_oem(plan["files"]["oem"])[1][-1]
    moved = replace(slow, primary=replace(slow.primary, state=last))
    assert plan["holds"] and slow_encounters.contacts(moved, 20_000, rng) == 0


def test_a_first_burn_in_the_past_is_warned_of_if_the_span_includes_today():
    now = datetime.datetime.now(datetime.UTC).replace(tzinfo=None, microsecond=0)
    request = drifted("leo", DAY, 300, target={"epoch": "+2d"})
    request["epochs"] = {"start": "+0s", "stop": "+12h"}
    assert "burn_in_past" not in warnings_of(plan_for(request))
    for role in ("satellite", "nominal"):
        request[role]["state"]["epoch"] = when(-DAY, now)
    assert "burn_in_past" in warnings_of(plan_for(request))


def troubled():
    text = cdm(event()).replace("= CALCULATED", "= DEFAULT").replace("= YES", "= NO")
    request = dodge(text) | {"dynamics": {"model": "j2"}}
    request["satellite"] = {"state": as_state(displaced(STATE, (300, 0, 0))), "name": "OTHERSAT"}
    return request


def falling():
    return drifted("leo", 3 * HOUR, 60) | {"target": {"change": {"perigee_m": -410e3}}}


@pytest.mark.parametrize(
    "make", [troubled, falling, lambda: drifted("leo", DAY / 4, 60, spacecraft=WEAK)]
)
def test_cut_at_any_point_a_plan_has_every_warning_or_claims_nothing(make):
    task, whole = (
        task_of(PlanRequest.model_validate(make()), Settings(), lambda: None),
        Countdown(10**6),
    )
    codes = {each.code for each in planned(task, whole).notices if each.severity == "warning"}
    looks, claims = 10**6 - whole.looks, 0
    for allowed in range(1, looks + 1, looks // 60 + 1):
        try:
            cut = planned(task, Countdown(allowed))
        except BudgetExhausted:
            continue
        claims += cut.holds
        assert not cut.holds or codes <= {each.code for each in cut.notices}
    assert claims
