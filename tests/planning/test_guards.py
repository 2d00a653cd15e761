"""No burn comes before its command, and a nominal of another object is warned of."""

import json

import pytest

from app.api import warm
from app.api.examples import example
from app.api.rendering.output import Output
from app.astro.identity import are_different_objects
from app.astro.orbits import Orbit
from app.astro.time import parse_time
from app.cli import main
from app.errors import InvalidRequest, WindowClosed
from app.formats.reading import read_orbit
from app.settings import Settings
from tests.support.faults import fault_named
from tests.support.messages import opm
from tests.support.orbits import HOUR, NOMINALS, drifted, seconds_at, when
from tests.support.planning import plan_for, warnings_of
from tests.support.shared import shared


def task_for(request):
    return warm.order_for(request, Output(), Settings()).prepare()[0]


def test_the_shared_request_with_past_burns():
    plan = plan_for(fault_named("past_burns"))
    assert seconds_at(plan["impulses"][0]["epoch"]) > 6 * HOUR
    assert "candidates_dropped" in warnings_of(plan)


@pytest.mark.parametrize(
    ("window", "earliest"),
    [
        ({}, 0),
        ({"now": when(-HOUR)}, 0),
        ({"now": when(HOUR)}, HOUR + 10),
        ({"now": when(HOUR), "budget_s": 100}, HOUR + 100),
        ({"now": when(HOUR), "deadline": when(HOUR + 60)}, HOUR + 60),
        ({"now": when(0), "deadline": when(2 * HOUR), "budget_s": 5}, 2 * HOUR),
    ],
)
def test_no_burn_is_before_the_command(window, earliest):
    request = drifted("leo", 6 * HOUR, window=window)
    task, plan = task_for(request), plan_for(request)
    assert task.earliest_ignition == parse_time(when(earliest))
    assert 0 <= task.candidates[0] - task.earliest_ignition < 60
    assert seconds_at(plan["impulses"][0]["epoch"]) >= earliest
    assert ("candidates_dropped" in warnings_of(plan)) == (earliest > 0)


def test_the_later_of_the_pass_and_the_deadline_counts():
    request = json.loads(json.dumps(example("station_pass")))
    task = task_for(request)
    assert task.earliest_ignition == pytest.approx(task.contact.los, abs=1e-6)
    request["window"]["deadline"] = when(15 * HOUR)
    assert task_for(request).earliest_ignition == parse_time(when(15 * HOUR))


@pytest.mark.parametrize(
    ("window", "field"),
    [
        ({"now": when(7 * HOUR)}, "window.now"),
        ({"now": when(0), "deadline": when(7 * HOUR)}, "window.deadline"),
        ({"deadline": "2098-01-01T00:00:00Z"}, "window.deadline"),
    ],
)
def test_a_window_that_leaves_no_candidate_is_closed(window, field):
    with pytest.raises(WindowClosed, match="every candidate is before") as refusal:
        plan_for(drifted("leo", 6 * HOUR, window=window))
    assert refusal.value.field == field


@pytest.mark.parametrize(
    ("name", "field", "cause"),
    [
        ("oem_cut_off", "nominal.message", "cut off"),
        ("oem_wrong_frame_unchecked", "satellite", "Earth-fixed"),
    ],
)
def test_the_shared_damaged_files_are_refused(name, field, cause):
    with pytest.raises(InvalidRequest, match=cause) as refusal:
        plan_for(fault_named(name))
    assert refusal.value.field == field


def test_the_shared_nominal_of_another_object():
    assert (
        "OTHER-SAT / 1999-025B"
        in warnings_of(plan_for(fault_named("other_object")))["other_object"]
    )


@pytest.mark.parametrize(
    ("one", "other", "differ"),
    [
        (("ISS", "1998-067-A"), ("ZARYA", "98067a"), False),
        (("ISS", "25544"), ("ZARYA", "1998-067A", 25544), False),
        (("ISS", "UNKNOWN"), ("ISS (ZARYA)", "1998-067A"), False),
        (("ISS", "N/A"), ("International Space Station", "TBD"), False),
        (("Sentinel-3A", "0000-000A"), ("S3A", "2016-011A"), False),
        (("GOES 9", "1"), ("goes_09 nominal", "2"), False),
        (("Pléiades 1A", ""), ("PLEIADES-1A", ""), False),
        (("DefaultSC", "SatId"), ("JASON-3", "2016-002A"), False),
        (("41240", "2016-002A", 41240), ("JASON-3", "UNKNOWN"), False),
        (("A", "2026-900A", 99999), ("A", "2026-900A", 60001), False),
        (("STARLINK-1", ""), ("STARLINK-12", ""), True),
        (("Sentinel-3A", ""), ("Sentinel-3B", ""), True),
        (("Луч", ""), ("Ямал", ""), True),
        (("DOVE", "2026-900A"), ("DOVE", "2026-900B"), True),
        (("DOVE", "", 60001), ("DOVE", "60002"), True),
    ],
)
def test_objects_are_told_apart_but_spellings_are_not(one, other, differ):
    first, second = (
        Orbit(None, name, object_id, catalogue_number=next(iter(number), None))
        for name, object_id, *number in (one, other)
    )
    assert are_different_objects(first, second) == are_different_objects(second, first) == differ


def test_element_sets_carry_their_catalogue_number():
    assert read_orbit(example("station_pass")["nominal"]["message"]).catalogue_number == 99901
    assert read_orbit(shared("data/odm/glonass_32275.omm").read_text()).catalogue_number == 32275


def test_a_bare_state_is_no_other_object():
    request = drifted("leo", 3 * HOUR) | {"nominal": {"message": opm(NOMINALS["leo"])}}
    assert warnings_of(plan_for(request)) == {}


def test_strict_exits_with_4_and_still_writes(tmp_path):
    requests = {
        "clean": drifted("leo", 3 * HOUR),
        "warned": drifted("leo", 3 * HOUR, window={"now": when(600)}),
        "closed": drifted("leo", 3 * HOUR, window={"now": when(4 * HOUR)}),
        "bad": {},
    }
    for name, request in requests.items():
        (tmp_path / f"{name}.json").write_text(json.dumps(request))

    def status(names, *flags):
        files = [str(tmp_path / f"{name}.json") for name in names.split()]
        return main(["plan", *files, "-j", "1", "-o", str(tmp_path / names), *flags])

    assert (status("clean", "--strict"), status("warned", "--strict")) == (0, 4)
    assert "candidates_dropped" in (tmp_path / "warned").read_text()
    assert (status("warned"), status("warned clean")) == (0, 0)
    fleets = ("clean clean", "clean warned", "warned closed", "warned closed bad")
    assert [status(names, "--strict") for names in fleets] == [0, 4, 3, 2]
    assert json.loads((tmp_path / "clean warned" / "warned.json").read_text())["impulses"]
