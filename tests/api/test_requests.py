"""Bad requests name the field, the cause and the fix; untidy ones give the same plan."""

import copy
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.api.examples import example
from app.errors import InvalidRequest, Refusal, TooLarge
from tests.support.messages import records
from tests.support.orbits import DAY, HOUR, NOMINALS, as_state, drifted, when
from tests.support.planning import plan_for, text_for

CLEAN = drifted("leo", 3 * HOUR, target={"match": "state"})


def changed(path, value, request=CLEAN):
    request = part = copy.deepcopy(request)
    *parents, last = path.split(".")
    for key in parents:
        part = part.setdefault(key, {})
    part[last] = value
    return request


@pytest.mark.parametrize(
    ("path", "value", "field", "words"),
    [
        ("epochs.steps", 60, None, "did you mean step_s"),
        ("colour", None, None, "unknown"),
        ("satellite.state.frame", None, None, "missing"),
        ("satellite.state.frame", "ECI", None, "use GCRF"),
        ("satellite.state.time_scale", "UT2", None, "use one of UTC"),
        ("satellite.state.epoch", "yesterday", None, "ISO 8601"),
        ("satellite.state.position_km", [7000, 0], None, "at least 3"),
        (
            "satellite.state.position_km",
            [7000, "0", 0],
            "satellite.state.position_km[1]",
            "a number",
        ),
        ("satellite.state.position_km", [7e6, 0, 0], "satellite.state", "in metres"),
        ("satellite.state.position_km", [0, 0, 0], "satellite.state", "inside the Earth"),
        ("nominal.state.velocity_km_s", [0, 12, 0], "nominal.state", "escape"),
        ("satellite.message", "x", "satellite", "exactly one"),
        ("satellite.epoch", when(5), None, "remove it"),
        ("nominal", {"message": "hello"}, "nominal.message", "not an OPM"),
        ("epochs.start", when(-1), None, "before the satellite's epoch"),
        ("epochs.stop", when(-1), None, "before start"),
        ("epochs.step_s", 0, None, "at least 0.001"),
        ("epochs.step_s", True, None, "a number"),
        ("epochs.step_s", float("nan"), None, "finite"),
        ("epochs.at", [when(0)], "epochs", "either"),
        ("target.epoch", when(HOUR), "epochs.stop", "after target.epoch"),
        ("target.match", ["a", "perigee"], None, "a list from a,"),
        ("target.tolerance.a_m", 5, None, "use position_m"),
        ("dynamics.model", "j4", None, "one of"),
        ("dynamics.degree", 8, None, "set dynamics.model to full"),
        ("window.budget_s", -1, None, "above 0"),
        ("window.budget_s", float("inf"), None, "finite"),
        ("spacecraft.isp_s", 220, "spacecraft.mass_kg", "isp_s needs it"),
        ("constraints.thrusters_rtn", [[0, 0, 0]], "constraints.thrusters_rtn[0]", "zero"),
        ("constraints", {"min_dv_m_s": 2, "max_dv_m_s": 1}, "constraints.min_dv_m_s", "above"),
        ("constraints.max_burns", 2.5, None, "whole number"),
    ],
)
def test_a_fault_is_named(path, value, field, words):
    with pytest.raises(InvalidRequest, match=words) as refusal:
        plan_for(changed(path, value))
    assert refusal.value.field == (field or path)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (b"", "not valid JSON"),
        (b"[]", "JSON object"),
        (b'{"epochs": 1, "epochs": 2}', "given twice"),
        (b'{"epochs": 1, "EPOCHS": 2}', "given twice"),
        (b"[" * 100_000, "nested too deeply"),
        (b"[" * 2_000_000, "not valid JSON"),
        (b"\x1f\x8b\x08", "compressed"),
    ],
    ids=range(7),
)
def test_a_bad_body_is_named(body, words):
    with pytest.raises(InvalidRequest, match=words):
        plan_for(body)


@pytest.mark.parametrize(
    ("request_", "limits", "variable"),
    [
        (changed("epochs.step_s", 0.001), {}, "MAX_CANDIDATES"),
        (changed("epochs", {"at": [when(0)] * 11}), {"max_candidates": 10}, "MAX_CANDIDATES"),
        (changed("target.epoch", when(400 * DAY)), {}, "MAX_SPAN_DAYS"),
        (changed("nominal.state.epoch", when(-400 * DAY)), {}, "MAX_SPAN_DAYS"),
        (changed("epochs.at", [[]] * 2_400_000), {}, "MAX_BODY_BYTES"),
        (CLEAN, {"max_body_bytes": 100}, "MAX_BODY_BYTES"),
    ],
)
def test_a_limit_names_its_setting(request_, limits, variable):
    with pytest.raises(TooLarge, match=f"ORBITRIM_{variable}"):
        plan_for(request_, **limits)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: ("\r\n  " + text.replace("\n", "\r\n\r\n")).encode(),
        lambda text: text.upper().encode(),
        lambda text: text.lower().encode(),
    ],
)
def test_json_as_people_save_it(save):
    assert plan_for(save(json.dumps(CLEAN, indent=1)))["impulses"] == plan_for(CLEAN)["impulses"]


def test_a_table_of_states_serves_as_either_orbit():
    rows = records(NOMINALS["leo"], range(-600, 4 * 3600, 200))
    table = {"states": [as_state(state, when(time)) for time, state in rows]}
    plan = plan_for(CLEAN | {"satellite": table | {"epoch": when(-130)}, "nominal": table})
    assert plan["impulses"] == [] and plan["scope"]["satellite_epoch"].startswith(when(-130)[:-1])
    with pytest.raises(InvalidRequest, match="nominal: the ephemeris does not cover"):
        plan_for(changed("target.epoch", when(5 * HOUR)) | {"nominal": table})


def test_an_off_grid_stop_is_included():
    scope = plan_for(changed("epochs.stop", when(3 * HOUR + 7)))["scope"]
    assert (scope["candidates"], scope["target_epoch"]) == (182, "2026-03-01T03:00:07.000000Z")


def numbers_in(part, path=()):
    if isinstance(part, dict | list):
        for key, value in part.items() if isinstance(part, dict) else enumerate(part):
            yield from numbers_in(value, (*path, key))
    elif not isinstance(part, str):
        yield path


@settings(max_examples=150)
@given(st.sampled_from(["limits", "molniya", "station_pass", "frozen_orbit"]), st.data())
def test_any_one_number_gives_a_finite_plan_or_a_refusal(name, data):
    request = part = copy.deepcopy(example(name))
    *parents, last = data.draw(st.sampled_from(list(numbers_in(request))))
    for key in parents:
        part = part[key]
    part[last] *= data.draw(st.sampled_from([0, -1, 1e-300, 1e-6, 0.02, 0.9, 1.1, 40, 1e6, 1e300]))
    try:
        text = text_for(request, "json", "series", max_budget_s=0.5)
    except Refusal as refusal:
        assert refusal.field and ";" in refusal.cause
    else:
        assert json.loads(text, parse_constant=pytest.fail)["total_dv_m_s"] >= 0
