"""What the report rests on: the margins, the inputs' hashes and the matched elements."""

import copy
import hashlib
import html
import math

import numpy as np
import pytest

from app.api.examples import example
from app.api.rendering import margins
from app.errors import InvalidRequest
from tests.support import messages
from tests.support.orbits import DAY, MU, NOMINALS, as_state, drifted, seconds_at, state_of, when
from tests.support.planning import plan_for, text_for

TWO_BODY = {"model": "two_body"}


def margins_in(plan):
    return {each["field"].rpartition(".")[2]: each for each in plan["margins"]}


def test_each_limit_on_impulses_is_measured():
    limits = {
        "max_dv_m_s": 0.5,
        "min_dv_m_s": 0.02,
        "max_burns": 6,
        "min_spacing_s": 900,
        "keep_out": [{"start": when(7200), "stop": when(9000)}],
        "axes": ["transverse", "normal"],
        "sunlit_only": True,
    }
    plan = plan_for(
        drifted("leo", DAY / 2, 120, constraints=limits, target={"tolerance": {"position_m": 50}})
    )
    times = np.array([seconds_at(burn["epoch"]) for burn in plan["impulses"]])
    sizes, found = [burn["dv_m_s"] for burn in plan["impulses"]], margins_in(plan)
    assert {name: each["margin"] for name, each in found.items()} == pytest.approx(
        {
            "position_m": 50 - plan["miss"]["position_m"],
            "max_dv_m_s": 0.5 - max(sizes),
            "min_dv_m_s": min(sizes) - 0.02,
            "max_burns": 6 - len(sizes),
            "min_spacing_s": np.diff(times).min() - 900,
            "keep_out": np.maximum(7200 - times, times - 9000).min(),
            "axes": 0,
            "sunlit_only": 0,
        },
        abs=1e-4,
    )
    assert all(each["is_kept"] for each in found.values())


def test_each_limit_on_arcs_is_measured():
    limits = {"min_burn_s": 60, "max_burn_s": 900, "duty_cycle": {"on_s": 1500, "within_s": 6000}}
    request = drifted("leo", DAY / 2, constraints=limits, target={"change": {"a_m": 1500}})
    request |= {
        "spacecraft": {"mass_kg": 100, "thrust_n": 0.03},
        "dynamics": TWO_BODY | {"burns": "finite"},
    }
    plan = plan_for(request, "series", "files")
    arcs, found = np.array(plan["series"]["arcs_s"]), margins_in(plan)
    lengths = [burn["duration_s"] for burn in plan["impulses"]]
    assert np.diff(arcs).ravel() == pytest.approx(lengths, abs=1e-3)
    assert found["min_burn_s"]["planned"] == pytest.approx(min(lengths), abs=1e-3)
    assert found["max_burn_s"]["planned"] == pytest.approx(max(lengths), abs=1e-3)
    assert max(lengths) - 1e-3 <= found["duty_cycle"]["planned"] <= 1500
    for asked in (
        "semi-major axis (m) +1500",
        "mass_kg 100, thrust_n 0.03<",
        "to 2026-03-01 12:00",
    ):
        assert asked in plan["files"]["html"]
    assert "Ignition (UTC)" in plan["files"]["html"]
    assert "however it is steered" in plan["files"]["html"]


@pytest.mark.parametrize("seed", range(20))
def test_clearance_and_duty_agree_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    ignitions, cutoffs = np.sort(rng.choice(1000, 12, replace=False)).reshape(-1, 2).T.astype(float)
    starts = rng.uniform(-200, 1200, 3)
    spans = np.column_stack((starts, starts + rng.uniform(0, 60, 3)))
    clear_s = min(
        max(a - off, on - b) for a, b in spans for on, off in zip(ignitions, cutoffs, strict=True)
    )
    found_s = margins._clearance_s(ignitions, cutoffs, spans)
    assert found_s == pytest.approx(clear_s) if clear_s > 0 else found_s <= 0
    is_on = [((ignitions <= t) & (t < cutoffs)).any() for t in range(1000)]
    assert margins._most_on_s(ignitions, cutoffs, 300) == np.convolve(is_on, np.ones(300)).max()


def test_a_broken_limit_is_marked():
    broken = margins._margin("box.radial_m", "", 100.01, "at_most", 100)
    assert (broken.margin, broken.is_kept) == (pytest.approx(-0.01), False)
    assert not margins._margin("", "", 2e-12, "at_most", 1e-12).is_kept


def test_the_report_names_its_inputs_and_the_limits_that_the_bound_ignores():
    text = messages.opm(NOMINALS["leo"] * 1.00001, name="A<b>").replace("\n", "\r\n")
    request = drifted("leo", DAY / 4, constraints={"max_burns": 4})
    report = text_for(request | {"satellite": {"message": text}}, "html")
    assert hashlib.sha256(text.encode()).hexdigest() in report
    assert f"OPM in KVN: {html.escape('A<b>')}" in report
    assert "it does not count max_burns" in report


@pytest.mark.parametrize("name", ["station_pass", "dodge"])
def test_a_message_that_cannot_be_hashed_is_refused(name):
    request = copy.deepcopy(example(name))
    (request.get("satellite") or request["conjunctions"][0])["message"] += "\nCOMMENT \ud800"
    with pytest.raises(InvalidRequest, match=r"message: .* valid Unicode"):
        plan_for(request)


def test_the_elements_of_a_hohmann_transfer_step_at_its_burns():
    request = drifted(
        "circular", DAY / 4, 20, dynamics=TWO_BODY, target={"change": {"a_m": 10_000}}
    )
    request["satellite"] = {"state": as_state(NOMINALS["circular"])}
    plan = plan_for(request, "series")
    axis, eccentricity = plan["series"]["elements"]
    assert (axis["name"], eccentricity["name"]) == ("a_m", "eccentricity")
    assert axis["uncorrected"] == pytest.approx([-10_000] * len(axis["uncorrected"]), abs=1e-3)
    per_m_s = 2 / math.sqrt(MU / 7105**3)  # Gauss's equation for the semi-major axis.
    burns = [(seconds_at(burn["epoch"]), burn["dv_rtn_m_s"][1]) for burn in plan["impulses"]]
    for time, value in zip(axis["time_s"], axis["corrected"], strict=True):
        if all(abs(time - at) > 1e-3 for at, _ in burns):
            raised = per_m_s * sum(dv for at, dv in burns if at < time)
            assert value == pytest.approx(raised - 10_000, abs=15)
    assert max(eccentricity["corrected"]) > 1e-4


@pytest.mark.parametrize("name", ["phasing", "geo_north_south", "drag_make_up"])
def test_the_elements_end_at_the_miss(name):
    plan = plan_for(example(name), "series")
    ends = {each["name"]: abs(each["corrected"][-1]) for each in plan["series"]["elements"]}
    assert ends == pytest.approx(plan["miss"]["elements"], rel=0.05, abs=1e-7)


def test_the_phase_does_not_jump_at_half_a_turn():
    request = drifted("circular", 4 * DAY, 300, dynamics=TWO_BODY, target={"match": ["a", "phase"]})
    request["satellite"] = {"state": as_state(state_of(7150, 0, 51.6, 10, 0, 0))}
    phase = plan_for(request, "series")["series"]["elements"][1]
    rate_deg_s = math.degrees(math.sqrt(MU / 7150**3) - math.sqrt(MU / 7100**3))
    drift = np.array(phase["uncorrected"]) - phase["uncorrected"][0]
    assert drift == pytest.approx(rate_deg_s * np.array(phase["uncorrected_time_s"]), abs=1e-3)
    assert drift[-1] < -180 and phase["corrected"][-1] == pytest.approx(0, abs=1e-4)
