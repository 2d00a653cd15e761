"""Each common job takes one line of files and flags, and `--set` reaches any other field."""

import datetime
import json
import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.cli import _RELEASED_PLAN_FLAGS, _parser, _spelt_out, main
from app.commands.assignments import Assignment
from app.errors import InvalidRequest
from tests.commands.test_commands import saved
from tests.commands.test_flags import reply_to
from tests.support import drawn_errors, messages, satkit_oracle
from tests.support.orbits import DAY, MU, START
from tests.support.shared import ROOT

FILES = ROOT / "examples/files"
GEO = ["--satellite", f"{FILES}/geo.opm"]
LEO = ["--satellite", f"{FILES}/leo.tle"]
SLOT = ["--slot", "19.2", "--box", "longitude_deg=0.05,latitude_deg=0.05"]


def test_a_slot(capsys):
    reply = reply_to(capsys, *GEO, *SLOT, "--set", "constraints.max_burns=1")
    assert reply["holds"] and len(reply["impulses"]) == 1 and reply["scope"]["match"] == ["none"]
    assert [each["upper"] for each in reply["held"]] == [0.05, 0.05]


def test_a_slot_replaces_the_nominal_of_a_request(capsys):
    reply = reply_to(capsys, f"{ROOT}/examples/geo_east_west.json", "--slot", "-30")
    moved = reply_to(capsys, f"{ROOT}/examples/geo_east_west.json")
    assert abs(reply["deviation"]["position_rtn_m"][1]) > 1e6 > moved["total_dv_m_s"]


def test_a_reference_with_a_box_asks_for_no_return(capsys):
    track = ["--box", "ground_track_m=100", "--reference", "drag_free", "--stop", "+2d"]
    track += ["--spacecraft", f"{FILES}/leo_spacecraft.json", "--set", "dynamics.degree=4"]
    kept, ended = (reply_to(capsys, *LEO, *track, *more) for more in ([], ["--match", "a"]))
    assert (kept["scope"]["match"], ended["scope"]["match"]) == (["none"], ["a"])
    assert kept["holds"] and 0 < kept["total_dv_m_s"] < ended["total_dv_m_s"]


def test_a_raise_a_descent_and_a_phasing(capsys):
    raised = reply_to(capsys, *LEO, "--change", "a_m=2000")
    rate = math.sqrt(MU / raised["orbit"]["before"]["a_km"] ** 3)
    assert raised["total_dv_m_s"] == pytest.approx(rate * 1000, rel=0.01)
    lowered = reply_to(capsys, *LEO, "--orbit", "perigee_km=500", "--stop", "+4h")
    assert lowered["orbit"]["after"]["perigee_km"] == pytest.approx(500, abs=1e-3)
    ahead = reply_to(capsys, *LEO, "--change", "phase_deg=2", "--change", "a_m=0")
    # Down and up again, with a drift of three times the speed lost for the time between.
    arc_m = math.radians(2) * 1e3 * ahead["orbit"]["before"]["a_km"]
    assert ahead["total_dv_m_s"] == pytest.approx(2 * arc_m / (3 * DAY), rel=0.06)


def test_now_allows_no_burn_before_the_clock(tmp_path, capsys):
    now = datetime.datetime.now(datetime.UTC).replace(tzinfo=None)
    opm = (ROOT / "examples/walkthrough/satellite.opm").read_text()
    epoch = (now - datetime.timedelta(hours=5)).isoformat()
    file = saved(tmp_path / "a.opm", re.sub(r"(?m)^EPOCH.*", f"EPOCH = {epoch}", opm))
    words = "--satellite", file, "--change", "a_m=500"
    study, live = (reply_to(capsys, *words, *more) for more in ([], ["--now", "NOW"]))
    assert study["scope"]["burn_span"][0] < now.isoformat() < live["scope"]["burn_span"][0]


@pytest.mark.parametrize(("now", "is_stale"), [("+13d", False), ("+15d", True)])
def test_a_plan_to_be_flown_from_an_old_orbit_is_warned_of(now, is_stale, capsys):
    reply = reply_to(capsys, *GEO, "--change", "a_m=500", "--now", now)
    assert ("stale_orbit" in [each["code"] for each in reply["warnings"]]) == is_stale


def test_simulate_and_check_take_the_same_flags(capsys):
    craft = "--spacecraft", f"{FILES}/geo_spacecraft.json", "--set", "uncertainty.sigma=3"
    assert main(["simulate", *GEO, *SLOT, *craft, "--days=14", "--runs=1", "--format=json"]) == 0
    assert json.loads(capsys.readouterr().out)["sigma"] == 3
    assert main(["check", *GEO, *SLOT]) == 4  # With no burn it drifts out.


@pytest.mark.parametrize(
    ("text", "document"),
    [
        ("constraints.max_burns=4", {"constraints": {"max_burns": 4}}),
        (" Box.Stop = +14d", {"box": {"stop": "+14d"}}),
        ("satellite.name=25544", {"satellite": {"name": "25544"}}),
        ("satellite.name=A, B=C", {"satellite": {"name": "A, B=C"}}),
        ("constraints.axes=transverse", {"constraints": {"axes": ["transverse"]}}),
        ("constraints.sunlit_only=True", {"constraints": {"sunlit_only": True}}),
        ("target.match=none", {"target": {"match": "none"}}),
        ("target.match=a,phase", {"target": {"match": ["a", "phase"]}}),
        ("target.offset_m=0, -.5e3, +2", {"target": {"offset_m": [0, -500, 2]}}),
        ('window={"budget_s": 3}', {"window": {"budget_s": 3}}),
        ("uncertainty=null", {"uncertainty": None}),
    ],
)
def test_a_value_is_read_as_its_field_wants(text, document):
    Assignment.of(text).apply(found := {})
    assert found == document


def test_an_item_of_a_list_is_set_in_a_copy():
    shared = {"Conjunctions": [{"message": "a"}, {"message": "b"}]}
    Assignment.of("conjunctions[1].max_probability=1e-5").apply(own := dict(shared))
    assert own == {"Conjunctions": [{"message": "a"}, {"message": "b", "max_probability": 1e-5}]}
    assert shared["Conjunctions"][1] == {"message": "b"}


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([*'.=[]{},"0-', "box", "stop", "conjunctions", "nan", "é"])))
def test_any_text_is_set_or_refused(pieces):
    document = {"box": 3, "conjunctions": [{}]}
    try:
        Assignment.of("".join(pieces)).apply(document)
    except InvalidRequest as refusal:
        assert refusal.field == "--set"
    else:
        assert {"box", "conjunctions"} <= set(document)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--box", "longitude_deg=0,05"], "--box: '05' is not a name and a value"),
        (["--box", "longitude=0.05"], "did you mean longitude_deg?"),
        (["--change", "a_m=2km"], "target.change.a_m: '2km' is not allowed; give a number"),
        (["--change", "a_m=1,A_M=2"], "'a_m' is given twice"),
        (["--change", "a_m=nan"], "give a finite number"),
        (["--slot", "inf"], "nominal.geostationary.longitude_deg"),
        (["--set", "constraints.max_burn=4"], "did you mean max_burn"),
        (["--set", "conjunctions[2].max_probability=1"], "conjunctions has no item [2]"),
        (["--set", "box stop=+1d"], "is not a field's path"),
        (["--now", "soon"], "window.now"),
    ],
)
def test_bad_flags(words, said, capsys):
    assert main(["plan", *LEO, *words]) == 2 and said in capsys.readouterr().err


def test_a_shortened_flag_keeps_its_meaning():
    for flags in map(str.split, _RELEASED_PLAN_FLAGS):
        for flag in flags:
            for length in range(1, len(flag) + 1):
                if sum(other.startswith(flag[:length]) for other in flags) == 1:
                    assert _spelt_out(f"--{flag[:length]}=x") == f"--{flag}=x"
    for action in _parser()._subparsers._group_actions[0].choices["plan"]._actions:
        assert list(map(_spelt_out, action.option_strings)) == action.option_strings


@pytest.mark.parametrize(
    ("words", "field", "flags"),
    [
        (GEO, "longitude_deg such as 19.21", "--slot 19.21 --box"),
        ([*GEO, "--box", "longitude_deg=0.05"], "nominal.geostationary", "--slot 19.21"),
        (LEO, "target.reference to drag_free", "--reference drag_free"),
    ],
)
def test_a_request_for_nothing_is_told_so_first(words, field, flags, capsys):
    assert main(["plan", *words, "--format", "json"]) == 0
    printed = capsys.readouterr()
    verdict = json.loads(printed.out)["verdict"]
    assert verdict.startswith("This request asks for nothing") and field in verdict
    assert printed.err.startswith("orbitrim: this asks for nothing") and flags in printed.err


@pytest.mark.parametrize("faster", [0, 1e-3, -2e-3])
def test_inspect_gives_the_longitude_and_drift_that_satkit_flies(faster, tmp_path, capsys):
    state = np.array(drawn_errors.GEO_STATE) * np.repeat([1, 1 + faster], 3)
    assert main(["inspect", saved(tmp_path / "geo.opm", messages.opm(state))]) == 0
    text, days = capsys.readouterr().out, []
    for sign in (-1, 1):
        times = sign * 86164.09 * (np.arange(48) + 0.5) / 48
        forces = drawn_errors._forces({})
        states = np.array([satkit_oracle.coast(forces, state, 0, t) for t in times])
        days.append(drawn_errors.slot_offsets_deg(drawn_errors.to_itrf(times, START), states, 0)[0])
    drift, side = re.search(r"Drift +([\d.]+) deg a day to the (\w+)", text).groups()
    assert float(re.search(r"Longitude +(\S+)", text)[1]) == pytest.approx(np.mean(days), abs=2e-4)
    expected = np.diff(np.mean(days, axis=1))[0] * DAY / 86164.09
    assert float(drift) * (1 if side == "east" else -1) == pytest.approx(expected, abs=2e-4)
