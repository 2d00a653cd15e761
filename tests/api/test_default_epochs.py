"""Candidates that a request leaves out, and times that count from the satellite's epoch."""

import math

import pytest

from app.api.examples import example
from app.api.schemas.request import PlanRequest
from app.api.schemas.validation import validated
from app.api.translation.candidates import candidates_of
from app.api.translation.tasks import task_of
from app.api.translation.times import seconds_in
from app.astro.time import parse_time
from app.errors import InvalidRequest, WindowClosed
from app.settings import Settings
from tests.api.test_requests import CLEAN, changed
from tests.support.messages import records
from tests.support.orbits import DAY, HOUR, NOMINALS, as_state, when
from tests.support.planning import plan_for

BARE = {key: part for key, part in CLEAN.items() if key != "epochs"}


def grid(request, **limits):
    """Its start, stop and step, in seconds from the satellite's epoch."""
    task = task_of(validated(PlanRequest, request), Settings(**limits), lambda: None)
    times = task.candidates - task.start.epoch
    return pytest.approx((times[0], times[-1], times[1] - times[0]), abs=1e-5)


@pytest.mark.parametrize(
    ("name", "days", "step_s"),
    [
        ("leo", 1, 30),
        ("altitude", 1, 30),
        ("graveyard", 2 * 0.99727, 600),
        ("geo_east_west", 7 * 0.99727, 600),
        ("geo_slot", 28 - 1 / 48, 3600),
        ("ground_track", 7, 180),
    ],
)
def test_the_grid_suits_the_orbit_and_the_job(name, days, step_s):
    start, stop, step = grid(example(name) | {"epochs": None}).expected
    assert (start, step) == (1800, step_s)
    assert (stop - start) / DAY == pytest.approx(days, abs=0.005)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"epochs": {"start": "+2h"}}, (2 * HOUR, 26 * HOUR, 30)),
        ({"epochs": {"step_s": 45}}, (1800, DAY + 1800, 45)),
        ({"epochs": {"stop": "+10m"}}, (0, 600, 30)),
        ({"epochs": {"stop": "+300d"}}, (1800, 300 * DAY, 600)),
        ({"target": {"epoch": "+5h"}}, (1800, 5 * HOUR, 30)),
        ({"window": {"now": "+3d"}}, (3 * DAY + 1800, 4 * DAY + 1800, 30)),
    ],
)
def test_each_part_may_be_left_out(given, expected):
    assert grid(BARE | given | {"dynamics": {"model": "full"}}) == expected


def test_the_defaults_keep_within_the_limits_and_the_nominal():
    assert grid(BARE, max_span_days=0.5).expected[1] == pytest.approx(DAY / 2)
    assert grid(BARE, max_candidates=101).expected[2] == DAY / 100
    rows = records(NOMINALS["leo"], range(0, 4 * 3600 + 1, 200))
    table = {"states": [as_state(state, when(time)) for time, state in rows]}
    assert grid(BARE | {"nominal": table}) == (1800, 4 * HOUR, 30)


def test_a_job_may_have_its_own_end():
    request = validated(PlanRequest, BARE)
    start = task_of(request, Settings(), lambda: None).start
    natural = start.epoch + 3 * DAY, "the eclipse"
    times, end, assumed = candidates_of(request, start, Settings(), lambda: None, natural)
    assert times[-1] == end == natural[0] and assumed[1].reason == "the eclipse"


def test_what_was_assumed_gives_the_same_plan():
    plan = plan_for(BARE)
    epochs = {each["field"][7:]: each["value"] for each in plan["scope"]["assumed"]}
    again = plan_for(BARE | {"epochs": epochs})
    assert plan["status"] == "optimal" and again["impulses"] == plan["impulses"]
    assert again["scope"]["assumed"] == []


def test_every_time_may_be_relative():
    def request(time):
        return CLEAN | {
            "nominal": {"state": CLEAN["nominal"]["state"] | {"epoch": time(0)}},
            "epochs": {"at": [when(60), *(time(300 * i) for i in range(1, 40))]},
            "target": {"epoch": time(4 * HOUR)},
            "box": {"normal_m": 1e5, "start": time(600), "stop": time(5 * HOUR)},
            "dynamics": {"model": "j2"},
            "constraints": {"keep_out": [{"start": time(-HOUR), "stop": time(1000)}]},
            "window": {"now": time(100), "deadline": time(130)},
        }

    dated, relative = plan_for(request(when)), plan_for(request(lambda s: f"{s / 60:+.12f}m"))
    assert relative["impulses"] == dated["impulses"] != []
    assert relative["window"]["budget_s"] == pytest.approx(30)


def test_a_relative_moment_in_an_ephemeris():
    rows = records(NOMINALS["leo"], range(0, 4 * 3600, 200))
    table = {"states": [as_state(state, when(time)) for time, state in rows], "epoch": "+1h"}
    plan = plan_for(BARE | {"satellite": table, "epochs": {"stop": "+2h"}})
    assert parse_time(plan["scope"]["target_epoch"]) == parse_time(when(3 * HOUR))


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("+90s", 90), (" + 1.5 H", 5400), ("-1d 12h", -1.5 * DAY), ("+5min", 300), ("+.5d", DAY / 2)],
)
def test_lengths_of_time(text, seconds):
    assert math.isclose(seconds_in(text), seconds)


@pytest.mark.parametrize(
    ("path", "text", "words"),
    [
        *(("epochs.stop", text, "like .30m") for text in ("+30", "+", "+1 2h", "+1ms", "+1h-5m")),
        ("epochs.stop", "+99999d", "ten years"),
        ("epochs.stop", "-1h", "before the satellite's epoch"),
        ("target.epoch", "-1h", "before the satellite's epoch"),
        ("satellite.state.epoch", "+1h", "give a date"),
    ],
)
def test_a_bad_offset_is_named(path, text, words):
    with pytest.raises(InvalidRequest, match=words) as refusal:
        plan_for(changed(path, text, BARE))
    assert refusal.value.field == path


def test_a_window_after_the_stop_is_closed():
    with pytest.raises(WindowClosed):
        plan_for(BARE | {"epochs": {"stop": "+3h"}, "window": {"now": "+4h"}})
