"""Which space weather the density uses on each date, and what the reply says of it."""

import csv
import datetime
import functools
import itertools

import numpy as np
import pymsis
import pytest

from app.astro import space_weather, tables
from app.astro.time import parse_time
from app.errors import InvalidRequest
from tests.support import satkit_oracle
from tests.support.orbits import DAY, HOUR, drifted, when
from tests.support.planning import plan_for, text_for, warnings_of

CRAFT = {"mass_kg": 100, "drag_area_m2": 1}


@functools.cache
def rows():
    with tables.path(tables.SPACE_WEATHER).open() as file:
        return {datetime.datetime.fromisoformat(row["DATE"]): row for row in csv.DictReader(file)}


def last_day(kind, days_on=0):
    day = max(day for day, row in rows().items() if row["F10.7_DATA_TYPE"] == kind)
    return day + datetime.timedelta(days_on)


def request_on(day, spacecraft=CRAFT, **dynamics):
    request = drifted("leo", dynamics=dynamics, spacecraft=spacecraft)
    for role in ("satellite", "nominal"):
        request[role]["state"]["epoch"] = when(0, day)
    return request | {"epochs": {"start": when(0, day), "stop": when(5 * HOUR, day), "step_s": 60}}


def indices_at(day, seconds):
    epoch = parse_time(when(seconds, day))
    table = space_weather.indices(epoch, epoch, None, None)
    return table[table[:, 0] <= epoch][-1]


@pytest.mark.parametrize(
    "day",
    [datetime.datetime(2024, 5, 11), datetime.datetime(2017, 1, 1), last_day("PRD", -10)],
    ids=["a storm", "after a leap second", "a daily forecast"],
)
def test_daily_indices_give_satkits_density(day):
    satkit = satkit_oracle.library()
    place = satkit.itrfcoord(latitude_deg=40, longitude_deg=-70, altitude=450e3)
    for seconds in np.arange(0.5, 24, 3) * HOUR:
        flux, mean, *ap = indices_at(day, seconds)[3:]
        time = day + datetime.timedelta(seconds=seconds)
        ours = pymsis.calculate(
            time, -70, 40, 450, flux, mean, [ap], version=0, geomagnetic_activity=-1
        )
        theirs = satkit.density.nrlmsise(place, satkit_oracle.time_at(seconds, day))[0]
        assert ours.flat[0] == pytest.approx(theirs, rel=1e-3, abs=0)


def test_monthly_flux_is_interpolated_and_ap_is_the_long_mean():
    months = [day for day, row in rows().items() if row["F10.7_DATA_TYPE"] == "PRM"]
    for first, second in itertools.islice(itertools.pairwise(months), 3):
        flux, _, *ap = indices_at(first + datetime.timedelta(11), 0)[3:]
        before, after = (float(rows()[day]["F10.7_OBS"]) for day in (first, second))
        assert flux == pytest.approx(before + (after - before) * 10 / (second - first).days)
        assert ap == [space_weather.TYPICAL_AP] * 7
    observed = [float(row["AP_AVG"]) for row in rows().values() if row["F10.7_DATA_TYPE"] == "OBS"]
    assert np.mean(observed) == pytest.approx(space_weather.TYPICAL_AP, abs=0.5)


def test_a_flare_is_not_taken_for_the_days_flux():
    assert float(rows()[datetime.datetime(2011, 3, 7)]["F10.7_OBS"]) > 900
    assert 140 < indices_at(datetime.datetime(2011, 3, 8), 0)[3] < 170


@pytest.mark.parametrize(
    ("day", "given", "f107", "ap", "warned"),
    [
        (datetime.datetime(2024, 5, 11), {}, "observed", "observed", False),
        (last_day("PRD"), {}, "daily_forecast", "daily_forecast", False),
        (last_day("PRD", 1), {}, "daily_forecast", "constant", True),
        (last_day("PRD", 100), {}, "monthly_forecast", "constant", True),
        (last_day("PRM", 100), {}, "constant", "constant", True),
        (last_day("PRD", 100), {"f107": 180}, "request", "constant", True),
        (last_day("PRD", 100), {"f107": 180, "ap": 0}, "request", "request", False),
    ],
)
def test_the_reply_names_its_sources_and_warns_once_they_are_not_daily(
    day, given, f107, ap, warned
):
    plan = plan_for(request_on(day, model="full", **given))
    weather = plan["space_weather"]
    assert (weather["f107"]["sources"], weather["ap"]["sources"]) == ([f107], [ap])
    used = indices_at(day, 0)[3:6]
    for name, value in zip(("f107", "f107_mean", "ap"), used, strict=True):
        expected = given.get(name.removesuffix("_mean"), value)
        assert weather[name]["lowest"] == weather[name]["highest"] == expected
    assert weather["not_daily_from"] == (day.date().isoformat() if warned else None)
    assert ("space_weather_expired" in warnings_of(plan)) == warned


def test_the_table_shows_celestraks_values():
    text = text_for(request_on(datetime.datetime(2024, 5, 11), model="full"), "table")
    assert "Space weather F10.7 223.4 (observed); its mean 177.1 (observed); Ap 271" in text


def test_the_nominals_flight_from_its_own_epoch_counts():
    request = request_on(last_day("PRD", -1), model="full")
    request["nominal"]["state"]["epoch"] = when(2 * DAY, last_day("PRD", -1))
    request["target"] = {"match": ["a"]}
    assert "space_weather_expired" in warnings_of(plan_for(request))


def test_tides_and_space_weather_reach_the_flight_and_imply_the_full_model():
    day = datetime.datetime(2024, 1, 1)
    plans = [
        plan_for(request_on(day, **dynamics))
        for dynamics in ({"model": "full"}, {"tides": True}, {"f107": 300}, {"ap": 200})
    ]
    assert {plan["scope"]["model"] for plan in plans} == {"full"}
    assert len({plan["total_dv_m_s"] for plan in plans}) == len(plans)


def test_without_drag_there_is_no_space_weather():
    plan = plan_for(request_on(last_day("PRM"), spacecraft={}, f107=100))
    assert plan["space_weather"] is None and "f107" in warnings_of(plan)["figures_unused"]


@pytest.mark.parametrize(
    ("name", "value", "model"),
    [
        *(("tides", True, "j2"), ("f107", 150, "j2"), ("ap", 0, "two_body")),
        *(("tides", "yes", "full"), ("f107", 0, "full"), ("f107", 1e4, "full"), ("ap", -1, "full")),
    ],
)
def test_a_value_that_cannot_be_used_is_refused(name, value, model):
    with pytest.raises(InvalidRequest) as refusal:
        plan_for(drifted("leo", dynamics={"model": model, name: value}))
    assert refusal.value.field == f"dynamics.{name}"
