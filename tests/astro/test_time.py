import datetime

import pytest
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st

from app.astro.time import format_time, parse_time, parse_times
from app.errors import InvalidRequest

ORIGIN = Time("2000-01-01T12:00:00", scale="tai")
MOMENTS = st.datetimes(datetime.datetime(1972, 1, 2), datetime.datetime(2027, 6, 1))


@given(MOMENTS, st.sampled_from(["UTC", "TAI", "TT", "TDB"]))
def test_times_agree_with_astropy(moment, scale):
    expected = (Time(moment.isoformat(), scale=scale.lower()).tai - ORIGIN).sec
    assert parse_time(moment.isoformat(), scale) == pytest.approx(expected, abs=5e-7)
    assert parse_times([moment.isoformat()] * 9, scale)[0] == pytest.approx(expected, abs=5e-7)


@given(MOMENTS)
def test_utc_is_written_as_it_was_read(moment):
    text = moment.isoformat(timespec="microseconds") + "Z"
    assert format_time(parse_time(text)) == text


def test_the_leap_second_of_2016():
    before, after = parse_time("2016-12-31T23:59:59Z"), parse_time("2017-01-01T00:00:00Z")
    assert after - before == 2
    assert parse_time("2016-12-31T23:59:60.5Z") == before + 1.5
    assert format_time(before + 1.5) == "2016-12-31T23:59:60.500000Z"


@pytest.mark.parametrize(
    "text",
    [
        "2026-060T12:00:00",
        "2026-03-01 12:00",
        "2026-03-01t13:30:00+01:30",
        " 2026-03-01T07:00:00,0-0500",
    ],
)
def test_other_spellings(text):
    assert parse_time(text) == parse_time("2026-03-01T12:00:00Z")


@pytest.mark.parametrize(
    "text",
    [
        "2026-13-01T00:00:00",
        "2026-02-29",
        "2026-366T00:00:00",
        "2026-03-01T23:59:60",
        "01/03/2026",
        "",
    ],
)
def test_unreal_times_are_refused(text):
    with pytest.raises(InvalidRequest, match="is not a"):
        parse_times([text] * 9)
