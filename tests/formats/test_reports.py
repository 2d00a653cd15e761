"""Tables in aligned columns, dates with the year last, and laser-ranging centres' SP3."""

import datetime
import random
import re

import numpy as np
import pytest

from app.api.burn_files import burns_in_file
from app.astro.time import parse_time
from app.errors import InvalidRequest
from app.formats.choosing import Wanted
from app.formats.reading import read_orbit
from app.settings import Settings
from tests.formats.samples import gmat, gmat_state, gregorian, intelsat, stk_report
from tests.formats.test_other_formats import START, codes, damaged, state_from
from tests.support import messages
from tests.support import orbit_files as files
from tests.support.orbit_files import ROWS, every_format
from tests.support.orbits import NOMINALS, when
from tests.support.screening import as_csv, crowd

FIXED, EME2000 = files.in_itrf(ROWS), files.in_eme2000(ROWS)
TIMES = {"Sat.UTCGregorian": [gregorian(t) for t, _ in ROWS]}
STATE = gmat_state("Sat.EarthMJ2000Eq", EME2000)
# 1 March 2026 is JD 2461100.5, GMAT counts from JD 2430000, and A.1 leads UTC by 37.0343817 s.
A1 = {"Sat.A1ModJulian": [f"{31100.5 + (t + 37.0343817) / 86400:.11f}" for t, _ in ROWS]}
PLAIN = files.csv(ROWS)
REPORTS = {
    "gmat": gmat(TIMES | STATE),
    "gmat in narrow columns": gmat(TIMES | STATE, width=21),
    "gmat with single spaces": gmat(TIMES | STATE, width=1),
    "gmat with commas": re.sub(" {2,}", ",", gmat(TIMES | STATE)),
    "gmat by default": gmat(A1 | gmat_state("Sat", EME2000)),
    "gmat of much": gmat(
        TIMES | gmat_state("Sat.Moonish", ROWS) | A1 | gmat_state("Sat.EarthFixed", FIXED)
    ),
    "gmat of two runs": gmat(TIMES | STATE).replace(
        gregorian(300), f"{gmat(TIMES | STATE).splitlines()[0]}\n{gregorian(300)}"
    ),
    "stk": stk_report(EME2000, "J2000"),
    "stk fixed": stk_report(FIXED, "Fixed"),
    "stk inertial": stk_report(ROWS, "Inertial"),
    "plain": PLAIN.replace(",", " "),
    "date and time": PLAIN.replace("epoch", "date time").replace("T", " ").replace(",", " "),
    "markdown": re.sub("(?m)^|$|,", "|", PLAIN.strip()).replace("\n", "\n|---|---|\n", 1) + "\n",
}


@pytest.mark.parametrize("kind", REPORTS)
def test_a_report_gives_its_states(kind):
    assert state_from(REPORTS[kind], 600) == pytest.approx(ROWS[10][1], abs=2e-5)
    assert codes(REPORTS[kind]) == []


def test_intelsats_earth_fixed_positions():
    rows = messages.records(NOMINALS["geo"], range(0, 20_000, 1800))
    text = intelsat(files.in_itrf(rows))
    assert state_from(text, 9000) == pytest.approx(rows[5][1], abs=1e-4)
    assert (read_orbit(text).name, read_orbit(text).frame, codes(text)) == ("IS-99", "ITRF", [])


def test_one_spacecraft_of_a_gmat_report():
    geo = messages.records(NOMINALS["geo"], range(0, 1201, 60))
    text = gmat(TIMES | STATE | gmat_state("Far.EarthICRF", geo))
    assert state_from(text, 600, "far") == pytest.approx(geo[10][1], abs=1e-9)
    with pytest.raises(InvalidRequest, match=r"several objects.*'Sat', 'Far'"):
        read_orbit(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (gmat(TIMES | gmat_state("Sat.LunaFixed", ROWS)), "coordinate system 'LunaFixed'"),
        (REPORTS["gmat"].replace(".VY", ".SMA"), "gives the vy; report"),
        (REPORTS["gmat"].rstrip()[:-30], "line 22 has 6 cells"),
        (stk_report(ROWS, "B1950"), "frame 'B1950'"),
        (REPORTS["stk"].replace("(km)", "(nm)"), "gives the x"),
        (REPORTS["stk"].replace("UTCG", "EpSec"), "gives the time"),
    ],
    ids=range(6),
)
def test_a_doubtful_report_is_refused(text, cause):
    with pytest.raises(InvalidRequest, match=cause):
        read_orbit(text)


@pytest.mark.parametrize("kind", ["gmat", "gmat by default", "stk"])
def test_a_damaged_report_is_read_or_refused(kind):
    chance = random.Random(kind)
    for _ in range(80):
        try:
            assert np.isfinite(state_from(damaged(REPORTS[kind], chance), 100)).all()
        except InvalidRequest as refusal:
            assert str(refusal).isprintable()


def test_a_quoted_cell_may_hold_a_line_break_and_a_comment_is_no_header():
    text = files.csv(ROWS, "epoch,x,y,z,vx,vy,vz,frame,remark", ',GCRF,"two\nlines"')
    assert state_from(f"# time x y z\n{text}", 600) == pytest.approx(ROWS[10][1], abs=1e-9)


def dated(start, layout):
    times = [start + datetime.timedelta(seconds=t) for t, _ in ROWS]
    text = PLAIN
    for (t, _), time in zip(ROWS, times, strict=True):
        text = text.replace(when(t), time.strftime(f"{layout} %H:%M:%S"))
    return text


@pytest.mark.parametrize("layout", ["%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y"])
def test_dates_are_read_if_the_file_settles_their_order_and_else_refused(layout):
    chance = random.Random(layout)
    for _ in range(60):
        day = datetime.datetime(2026, chance.randint(1, 12), chance.randint(1, 15))
        at_night = chance.random() < 0.5
        start = day + datetime.timedelta(minutes=23 * 60 + 50 if at_night else 600)
        if at_night or day.day > 12 or day.day == day.month:
            assert read_orbit(dated(start, layout)).source.epoch == parse_time(start.isoformat())
        else:
            with pytest.raises(InvalidRequest, match=r"line 2.*day or the month"):
                read_orbit(dated(start, layout))


def test_a_burn_files_dates_are_settled_together():
    text = "epoch,dv_r_m_s,dv_t_m_s,dv_n_m_s\n01/03/2026 10:00,0,1,0\n13/03/2026 10:00,0,1,0\n"
    for each in (text, text.replace("_", " ").upper()):
        assert burns_in_file(each, Settings())[0]["epoch"] == "2026-03-01 10:00"


def test_a_catalogues_dates_are_settled_together():
    sets = crowd(np.random.default_rng(1), 2)
    text = as_csv(
        [s | {"EPOCH": f"{day}/03/2026 10:00"} for s, day in zip(sets, (2, 13), strict=True)]
    )
    epoch = read_orbit(text, wanted=Wanted("10000")).source.epoch
    assert epoch == pytest.approx(parse_time("2026-03-02T10:00"), abs=1e-5)


@pytest.mark.parametrize(
    "epoch",
    [
        "2026  3  1  0  0   .00000000",
        "2026  2 28 23 60  0.00000000",
        "2026  2 28 24  0  0.00000000",
        "2026  2 28 23 59 60.00000000",
        "2026  3  0 24  0  0.00000000",
    ],
)
def test_an_sp3_epoch_carries_over(epoch):
    text = files.sp3({"L01": [(t - 18, x) for t, x in FIXED]})
    odd = text.replace("2026  3  1  0  0  0.00000000", epoch)
    assert odd != text and read_orbit(odd).source.epoch == START - 18
    assert np.array_equal(state_from(odd, 100), state_from(text, 100))


def test_an_sp3s_impossible_epoch_is_refused():
    for epoch in ("2026  2 30  0  1", "2026  3  1  0 61", "2026  3  1 25  1"):
        with pytest.raises(InvalidRequest, match="is not an epoch of SP3"):
            read_orbit(every_format()["sp3"].replace("*  2026  3  1  0  1", f"*  {epoch}", 1))


def test_glonass_time_in_an_sp3_is_utc():
    text = files.sp3({"R01": [(t - 18, x) for t, x in FIXED]}).replace("GPS", "GLO")
    assert state_from(text, 600) == pytest.approx(ROWS[10][1], abs=2e-5)
    assert [n.code for n in read_orbit(text, wanted=Wanted("R01")).notices] == ["time_assumed"]


@pytest.mark.parametrize("unit", ["mi", "nmi", "ft"])
def test_a_row_of_units_that_are_not_metric_is_refused(unit):
    """In nautical miles, this geostationary state is also an orbit in km."""
    units = ",".join(["UTC", *[unit] * 3, *[f"{unit}/s"] * 3])
    with pytest.raises(InvalidRequest, match="no column of the table gives the x"):
        read_orbit(f"time,x,y,z,vx,vy,vz\n{units}\n{when(0)},22767,0,0,0,1.6602,0\n")
