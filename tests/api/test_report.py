"""The report's order, colour and words, and the ground track in it."""

import json
import re

import numpy as np
import pytest

from app.api.examples import example
from app.api.rendering import report
from app.api.rendering.field_names import with_fields_in_words
from app.api.rendering.wording import axis_for
from app.api.schemas.response import CheckResponse, PlanResponse
from tests.support import messages, satkit_oracle
from tests.support.orbits import HOUR, NOMINALS, as_state, displaced, drifted, seconds_at, state_in
from tests.support.planning import plan_for, warnings_of
from tests.support.screened import check_for, path_of

CRAFT = {"mass_kg": 450, "isp_s": 220, "thrust_n": 4, "propellant_kg": 20}
REQUEST = drifted("leo", 3 * HOUR, spacecraft=CRAFT)


@pytest.fixture(scope="module")
def plan():
    return plan_for(REQUEST, "series", "files")


def html_of(reply):
    kind = PlanResponse if "certificate" in reply else CheckResponse
    return report.as_html(kind.model_validate_json(json.dumps(reply)), {})


def tones(reply):
    return set(re.findall(r'class="note (?:verdict )?(holds|caution|fails)"', html_of(reply)))


def test_the_verdict_and_the_sheet_come_first_and_the_signatures_last(plan):
    text = plan["files"]["html"].partition("<body>")[2]
    marks = (
        "Holds.",
        "Propellant left",
        "Command sheet",
        "before and after",
        "Where the satellite",
    )
    marks += ("Annex", "Lower bound", "Why these times", "Signatures", "Approved by")
    places = [text.index(mark) for mark in marks]
    assert places == sorted(places) and text.rindex("<h2") < places[-2]
    assert not re.search(r"\d\d:\d\d:\d\d\.\d{4}", text)
    words = re.sub(r"<[^>]*>", " ", text[: text.index("Annex")])
    assert "_" not in words


def test_green_follows_whether_it_holds(plan):
    assert tones(plan) == tones(plan | {"status": "feasible"}) == {"holds"}
    assert tones(plan | {"status": "approximate", "holds": False}) == {"fails"}
    limited = REQUEST | {"constraints": {"max_dv_m_s": 0.01}, "burns": plan["impulses"]}
    assert tones(failed := check_for(limited)) == {"fails"}
    assert ": do not fly" in html_of(failed) and "max_dv_m_s" not in html_of(failed)


def test_warnings_name_fields_in_words():
    burn = {"epoch": "+1h", "dv_rtn_m_s": [0, 0.01, 0], "dv_m_s": 5}
    craft = {"mass_kg": 450, "drag_area_m2": 2, "thrust_scale": 0.9}
    check = check_for(REQUEST | {"spacecraft": craft, "dynamics": {"model": "j2"}, "burns": [burn]})
    warnings = " ".join(re.findall(r"<strong>Warning.</strong>(.*)", html_of(check)))
    assert "“Given burn 1: Δv (m/s)”: this does not fit" in warnings
    assert "Without “Spacecraft: thrust (N)”" in warnings and "use “Drag area (m²)”" in warnings
    assert "_" not in warnings


@pytest.mark.parametrize(
    ("text", "reworded"),
    [
        ("Give a later epochs.start.", "Give a later “Burn window: start”."),
        ("set conjunctions[1].includes_burns", "set “CDM 2: includes burns”"),
        ("Give dynamics.f107", "Give “Forces: F10.7”"),
        ("lower constraints.max_dv_m_s, or", "lower “Largest burn (m/s)”, or"),
        *((own, own) for own in ("satellite.opm", "my_sat", "'step_s'", "docs/box.stop")),
    ],
)
def test_only_the_requests_fields_are_reworded(text, reworded):
    assert with_fields_in_words(text, {"constraints.max_dv_m_s": "Largest burn (m/s)"}) == reworded


def test_what_was_not_asked_to_be_safe_is_not_green():
    alone = {"satellite": {"state": as_state(NOMINALS["leo"])}, "dynamics": {"model": "j2"}}
    assert tones(plan_for(alone)) == {"caution"}
    twin = messages.opm(displaced(NOMINALS["leo"], (0, 2000, 0)), name="B").replace("900A", "901A")
    for within_m, tone in ((5000, "caution"), (10, "holds")):
        screening = {"ephemerides": [twin], "stop": "+2h", "within_m": within_m}
        assert tones(check_for(alone | {"screening": screening})) == {tone}


@pytest.mark.parametrize(
    ("name", "largest", "axis"),
    [
        ("a_m", 900, ("Semi-major axis (m)", 1)),
        ("a_m", 3e5, ("Semi-major axis (km)", 1e3)),
        ("inclination_deg", 2e-4, ("Inclination (0.001°)", 1e-3)),
        ("eccentricity", 1e-4, ("Eccentricity (millionths)", 1e-6)),
    ],
)
def test_an_axis_has_a_unit_that_suits_it(name, largest, axis):
    assert axis_for(name, largest) == axis


def test_the_ground_track_is_where_satkit_puts_the_delivered_path(plan):
    satkit, ground = satkit_oracle.library(), plan["series"]["ground_track"]
    path = path_of(REQUEST | {"burns": plan["impulses"]})
    assert ground["uncorrected"] is None and ground["slot"] is None
    ignitions = [seconds_at(burn["ignition"]) for burn in plan["impulses"]]
    assert [each["time_s"][0] for each in ground["burns"]] == pytest.approx(ignitions, abs=1e-5)
    for track in (*ground["stretches"], *ground["burns"]):
        longitudes = np.array(track["longitude_deg"], dtype=float)
        assert not (np.abs(np.diff(longitudes)) > 90).any()  # No line runs back across the map.
        for i in np.flatnonzero(np.abs(longitudes) < 180)[::7]:
            turn = satkit.frametransform.qgcrf2itrf(satkit_oracle.time_at(track["time_s"][i]))
            place = satkit.itrfcoord(turn * (1e3 * path.states(track["time_s"][i])[0, :3]))
            found = track["latitude_deg"][i], longitudes[i]
            assert found == pytest.approx((place.latitude_deg, place.longitude_deg), abs=1e-3)
    assert None in ground["stretches"][0]["longitude_deg"]


def test_a_slot_on_the_date_line_is_drawn_whole():
    state = example("geo_slot")["satellite"]["state"]
    turn = np.radians(180 - 19.2)
    about_pole = np.array(
        [[np.cos(turn), -np.sin(turn), 0], [np.sin(turn), np.cos(turn), 0], [0, 0, 1]]
    )
    moved = (state_in({"own": {"state": state}}, "own").reshape(2, 3) @ about_pole.T).ravel()
    request = {
        "satellite": {"state": as_state(moved)},
        "nominal": {"geostationary": {"longitude_deg": 180}},
        "box": {"longitude_deg": 0.5},
        "epochs": {"stop": "+2d"},
        "dynamics": {"model": "j2"},
    }
    check = check_for(request, "series")
    ground = check["series"]["ground_track"]
    [track], slot = ground["stretches"], ground["slot"]
    assert (abs(slot["longitude_deg"]), slot["half_longitude_deg"]) == (180, 0.5)
    off_deg = np.abs(np.array(track["longitude_deg"]) - slot["longitude_deg"])
    assert off_deg.max() == pytest.approx(check["box"]["worst"]["longitude_deg"], abs=1e-3)


def test_burns_that_outlast_the_plan_are_drawn_and_those_that_fall_say_why_they_are_not():
    burn = {"epoch": "+1h", "dv_rtn_m_s": [0, 0.5, 0]}
    weak = REQUEST | {"spacecraft": CRAFT | {"thrust_n": 0.001}, "burns": [burn]}
    series = check_for(weak, "series")["series"]
    assert len(series["time_s"]) == len(series["corrected_rtn_m"])
    assert series["ground_track"]["burns"][0]["time_s"][-1] <= series["time_s"][-1] == 3 * HOUR
    fall = REQUEST | {"spacecraft": {}, "burns": [burn | {"dv_rtn_m_s": [0, 20_000, 0]}]}
    check = check_for(fall, "series")
    assert "could not be flown" in warnings_of(check)["left_out"] and tones(check) == {"fails"}
