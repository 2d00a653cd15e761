"""Plans that steer round what screening finds, and screenings that time cuts short."""

import json

import numpy as np
import pytest

from app.api import warm
from app.api.orders import PlanOrder
from app.api.rendering.output import Output
from app.errors import InvalidRequest, TooLarge
from app.settings import Settings
from tests.support import conjunctions, messages
from tests.support.orbits import (
    DAY,
    HOUR,
    MU,
    NOMINALS,
    as_state,
    displaced,
    drifted,
    seconds_at,
    state_of,
    when,
)
from tests.support.planning import Unhurried, plan_for, text_for, warnings_of
from tests.support.screened import J2, check_for, path_of
from tests.support.screening import Delivered, as_csv, as_tles, brute_force, element_set, planted

LEO = {"satellite": {"state": as_state(NOMINALS["leo"])}, "epochs": {"step_s": 120}, **J2}
RAISING = LEO | {"target": {"change": {"a_m": 3000}}, "epochs": {"stop": "+5h", "step_s": 120}}
ENGINE = {"spacecraft": {"mass_kg": 100, "thrust_n": 0.2}}
JOBS = {
    "raise": RAISING,
    "arcs": RAISING | ENGINE | {"dynamics": {"model": "j2", "burns": "finite"}},
    "return": drifted("leo", 5 * HOUR, 120, **J2),
    "geo": drifted("geo", DAY, 600, **J2),
    "molniya": drifted("molniya", DAY, 300, **J2),
}


def screened(request, sets, avoid_m, span_s, **more):
    screening = {"catalogue": as_csv(sets), "avoid_within_m": avoid_m, "stop": when(span_s)}
    return request | {"screening": screening | more}


def in_the_way(request, seconds, miss_m=20, turn_deg=80, number=1):
    state = path_of(request | {"burns": []}, seconds + 60).states(seconds)[0]
    return planted(number, state, seconds, miss_m, turn_deg)


@pytest.mark.parametrize("job", JOBS)
def test_objects_that_only_the_plan_would_hit_are_found_and_avoided(job):
    request, span_s = JOBS[job], DAY
    first = plan_for(request)
    path, coasting = (path_of(request | {"burns": b}, span_s) for b in (first["impulses"], []))
    end_s = seconds_at(first["scope"]["target_epoch"])
    times = end_s * np.array([0.5, 0.7]) if "nominal" in request else np.array([0.4, 0.9]) * span_s
    sets = [planted(1 + i, path.states(t)[0], t, 5, 60 + 50 * i) for i, t in enumerate(times)]
    request = screened(request, sets, 150, span_s)
    hit, spared = brute_force([path, coasting], [0.15] * 2, sets, span_s)
    assert len(hit) >= 2 and not spared
    unchanged = check_for(request | {"burns": first["impulses"]})
    assert not unchanged["holds"] and "passes 5 m from ITEM" in unchanged["verdict"]

    plan = plan_for(request)
    assert plan["holds"] and plan["screening"]["rounds"] > 1 and "keep 150 m" in plan["verdict"]
    delivered = Delivered(text_for(request | {"ephemeris": {"step_s": 10}}, "oem"))
    assert brute_force([delivered], [0.1499], sets, span_s) == [[]]
    assert check_for(request | {"burns": plan["impulses"]})["holds"]
    bounds = [each["certificate"]["lower_bound_m_s"] for each in (first, plan)]
    assert 0.99 * bounds[0] < bounds[1] <= plan["total_dv_m_s"] < 1.05 * bounds[1]


def test_a_dodge_costs_what_hills_equations_say():
    """Met head on, only the height counts. Half an orbit on, a burn has changed it by 4 dv / n."""
    state, rate = state_of(7000, 0, 60, 0, 0, 0), np.sqrt(MU / 7000**3)
    request = {"satellite": {"state": as_state(state)}, "dynamics": {"model": "two_body"}}
    seconds = 600 + np.pi / rate
    sets = [in_the_way(request, seconds, 100, 179.9)]
    limits = {"epochs": {"at": [when(600)]}, "constraints": {"axes": ["transverse"]}}
    plan = plan_for(screened(request | limits, sets, 500, seconds + 600))
    assert plan["impulses"][0]["dv_rtn_m_s"][1] == pytest.approx(-400 * rate / 4, rel=1e-3)
    assert plan["status"] == "optimal"


def test_no_clear_plan_is_cheaper_than_the_bound():
    sets = [in_the_way(LEO, 9000 + 2500 * i, 60 * i - 40, 50 + 40 * i, 1 + i) for i in range(3)]
    request = screened(LEO | {"epochs": {"at": [when(600), when(3300)]}}, sets, 300, 5 * HOUR)
    plan = plan_for(request)
    bound_m_s = plan["certificate"]["lower_bound_m_s"]
    assert plan["holds"] and bound_m_s > 0.99 * plan["total_dv_m_s"]
    for angle in np.linspace(0, 2 * np.pi, 24, endpoint=False):
        sizes = np.array([np.cos(angle), np.sin(angle)])
        sizes *= 0.999 * bound_m_s / np.abs(sizes).sum()
        pairs = zip((600, 3300), sizes.tolist(), strict=True)
        burns = [{"epoch": when(seconds), "dv_rtn_m_s": [0, dv, 0]} for seconds, dv in pairs]
        assert not check_for(request | {"burns": burns})["holds"]


def test_an_element_set_dodges_what_its_sgp4_path_meets():
    ours = as_tles([element_set(9, 15.05, 0.001, 97.6, 40, 90, 20)])
    request = {"satellite": {"message": ours}, "epochs": {"step_s": 120}, **J2}
    sets = [in_the_way(request, 2 * HOUR)]
    near_m = check_for(screened(request, sets, None, 3 * HOUR))["approaches"][0]["distance_m"]
    plan = plan_for(screened(request, sets, near_m + 300, 3 * HOUR))
    assert plan["holds"] and plan["impulses"] and plan["screening"]["path"] == "flown"
    assert plan["approaches"][0]["distance_m"] >= near_m + 300


def test_an_early_approach_is_named_and_the_later_one_is_still_avoided():
    sets = [in_the_way(LEO, 900), in_the_way(LEO, 4 * HOUR, number=2)]
    plan = plan_for(screened(LEO, sets, 500, 5 * HOUR))
    assert not plan["holds"] and plan["verdict"].startswith(
        "Do not fly this as it is: it passes 20"
    )
    assert "ITEM 1 (1) at 2026-03-01T00:15:00Z" in warnings_of(plan)["too_early_to_avoid"]
    assert min(row["distance_m"] for row in plan["approaches"] if row["number"] == 2) >= 500


@pytest.mark.parametrize("code", ["slow_neighbour", "after_the_target", "not_avoided"])
def test_what_cannot_be_avoided_is_said(code):
    request = {
        "slow_neighbour": LEO,
        "after_the_target": LEO | {"nominal": LEO["satellite"], "epochs": {"stop": "+2h"}},
        "not_avoided": LEO | {"epochs": {"at": [when(600)]}, "constraints": {"max_dv_m_s": 1e-4}},
    }[code]
    if code == "slow_neighbour":
        twin = messages.opm(displaced(NOMINALS["leo"], (0, 0, 200)), name="TWIN")
        more = {"catalogue": None, "ephemerides": [twin]}
    else:
        more = {}
    plan = plan_for(screened(request, [in_the_way(LEO, 3 * HOUR)], 500, 4 * HOUR, **more))
    assert code in warnings_of(plan) and not plan["holds"] and plan["screening"]["is_complete"]


@pytest.mark.parametrize("times", [range(0, 9000, 1800), range(-900, -300, 60)])
def test_a_neighbour_that_cannot_be_screened_at_all_is_not_called_clear(times):
    text = messages.oem(messages.oem_segment(messages.records(NOMINALS["circular"], times)))
    screening = {"ephemerides": [text], "avoid_within_m": 100, "stop": "+2h"}
    reply = check_for(LEO | {"screening": screening})
    assert not reply["holds"] and "not be screened at all against TESTSAT" in reply["verdict"]


def test_a_dodge_from_a_cdm_is_screened_and_late_burns_are_named():
    request = {"conjunctions": [{"message": conjunctions.cdm(conjunctions.conjunction())}]}
    other = as_csv([element_set(1, 2, 0, 55, 0, 0, 0)])
    plan = plan_for(request | {"screening": {"catalogue": other, "stop": "+10m"}})
    assert {"burns_not_screened", "stale_catalogue"} <= warnings_of(plan).keys()
    assert plan["holds"] and "not_screened" not in warnings_of(plan)


class Counted(Unhurried):
    """It runs out at a given look, whatever the machine's speed."""

    looks, last = 0, np.inf

    def remaining_s(self):
        self.looks += 1
        return 900.0 if self.looks < self.last else 0.0


@pytest.mark.parametrize("avoid_m", [None, 500])
def test_whenever_time_ends_the_burns_are_there_and_the_reply_says_how_far_it_got(avoid_m):
    first = plan_for(RAISING)
    path = path_of(RAISING | {"burns": first["impulses"]}, 3 * DAY)
    times = [0.5 * DAY, 1.5 * DAY, 2.5 * DAY]
    sets = [planted(1 + i, path.states(t)[0], t, 30, 90) for i, t in enumerate(times)]
    document = screened(RAISING, sets, avoid_m, 3 * DAY)

    def reply_by(look, document):
        request, budget = warm.order_for(document, Output(), Settings()).request(), Counted()
        budget.last = look
        return json.loads(PlanOrder(request, Output(), budget, Settings()).fulfil()), budget.looks

    planned, looks = reply_by(np.inf, RAISING)[1], reply_by(np.inf, document)[1]
    extents = set()
    for look in np.geomspace(planned + 3, looks + 1, 14):
        reply = reply_by(look, document)[0]
        until_s, is_complete = (
            seconds_at(reply["screening"]["until"]),
            reply["screening"]["is_complete"],
        )
        extents.add(until_s)
        assert is_complete == (until_s == 3 * DAY) != ("screening_incomplete" in warnings_of(reply))
        if reply["screening"]["rounds"] == 1:
            assert reply["impulses"] == first["impulses"]
            found = [row for row in reply["approaches"] if abs(row["distance_m"] - 30) < 0.5]
            assert len(found) >= sum(t < until_s for t in times)
        is_clear = is_complete and all(row["distance_m"] >= 500 for row in reply["approaches"])
        assert reply["holds"] == (avoid_m is None or is_clear)
    assert {0, 3 * DAY} < extents


@pytest.mark.parametrize(
    ("screening", "field", "cause"),
    [
        ({}, "screening", "give catalogue or ephemerides"),
        ({"catalogue": "sats.csv"}, "screening.catalogue", "give the text of one"),
        ({"ephemerides": ["CCSDS_CDM_VERS = 1.0"]}, "screening.ephemerides[0]", "a CCSDS CDM"),
        ({"within_m": 10, "avoid_within_m": 20}, "screening.within_m", "less than avoid"),
        ({"within_m": 0}, "screening.within_m", "at least 1"),
        ({"stop": "2020-01-01"}, "screening.stop", "give a later time"),
        ({"start": "2020-01-01"}, "screening.start", "before the satellite's epoch"),
        ({"stop": "+999d"}, "screening.stop", "the limit is 380"),
    ],
)
def test_bad_input_names_its_field(screening, field, cause):
    if screening and screening.keys().isdisjoint({"catalogue", "ephemerides"}):
        screening = screening | {"catalogue": as_csv([element_set(1, 2, 0, 55, 0, 0, 0)])}
    with pytest.raises((InvalidRequest, TooLarge), match=cause) as refusal:
        plan_for(LEO | {"screening": screening})
    assert refusal.value.field == field
