"""Our OPM, OEM, CSV and report, read back by other software."""

import csv
import io

import ccsds_ndm
import numpy as np
import pytest

from app.astro.time import parse_time
from app.formats.reading import read_orbit
from tests.support import messages
from tests.support.flight import coast, fly_plan
from tests.support.orbits import HOUR, NOMINALS, drifted, state_in, when
from tests.support.planning import plan_for, text_for, warnings_of

ENGINE = {"mass_kg": 450, "isp_s": 220, "thrust_n": 4}


@pytest.mark.parametrize("format", ["opm", "opm-xml"])
@pytest.mark.parametrize("spacecraft", [{}, ENGINE])
def test_a_strict_reader_finds_our_burns_in_the_opm(format, spacecraft):
    request = drifted("leo", 6 * HOUR, spacecraft=spacecraft)
    plan = plan_for(request, "files")
    read = ccsds_ndm.from_str(plan["files"][format]).segment.data.maneuver_parameters
    for burn, written in zip(plan["impulses"], read, strict=True):
        dv = 1e3 * np.array([written.man_dv_1, written.man_dv_2, written.man_dv_3])
        assert dv == pytest.approx(burn["dv_rtn_m_s"], abs=1e-11)
        assert written.man_duration == pytest.approx(burn["duration_s"] or 0, abs=1e-6)
        assert -written.man_delta_mass == pytest.approx(burn["propellant_kg"] or 0, abs=1e-9)


@pytest.mark.parametrize("format", ["opm", "opm-xml"])
def test_a_satellite_given_as_its_own_plan_needs_nothing_more(format):
    request = drifted("leo", 6 * HOUR)
    plan = plan_for(request | {"satellite": {"message": text_for(request, format)}})
    assert plan["impulses"] == [] and "maneuvers_flown" in warnings_of(plan)


def test_a_manoeuvre_in_the_nominal_is_flown():
    nominal = messages.opm(NOMINALS["leo"], tail=messages.manoeuvre(HOUR, (0, 0.4, 0)))
    request = drifted("leo", 6 * HOUR) | {"satellite": {"message": messages.opm(NOMINALS["leo"])}}
    plan = plan_for(request | {"nominal": {"message": nominal}})
    assert plan["total_dv_m_s"] == pytest.approx(0.4, rel=2e-3)


def test_the_oem_follows_the_corrected_path():
    request = drifted("molniya", 12 * HOUR)
    plan = plan_for(request, "files")
    text, times = plan["files"]["oem"], {burn["epoch"] for burn in plan["impulses"]}
    assert len(ccsds_ndm.from_str(text).segments) >= len(times)
    states = read_orbit(text).source.states(parse_time(when(0)) + np.array([0, 12 * HOUR]))
    assert states[1, :3] == pytest.approx(fly_plan(request, plan)[0][:3], abs=1e-4)
    assert states[1, 3:] == pytest.approx(
        coast(state_in(request, "nominal"), 0, 12 * HOUR)[3:], abs=1e-6
    )


@pytest.mark.parametrize("name", ["=1+1", "+cmd", "-2", "@SUM(A1)", "\t=1", '=A1,"x"\r\n=2'])
def test_a_formula_stays_text_in_the_csv(name):
    request = drifted("leo", 3 * HOUR)
    request["satellite"]["name"] = name
    plan = plan_for(request, "files")
    rows = list(csv.DictReader(io.StringIO(plan["files"]["csv"])))
    assert [float(row["dv_t_m_s"]) for row in rows] == [
        b["dv_rtn_m_s"][1] for b in plan["impulses"]
    ]
    assert rows[0]["object_name"] == "'" + " ".join(name.split())


def test_a_name_cannot_add_lines_or_markup():
    request = drifted("leo", 3 * HOUR)
    request["satellite"]["name"] = "<b>x</b>\nMAN_DV_1 = 9 \x1b[2J"
    files = plan_for(request, "files")["files"]
    assert "<b>" not in files["html"] + files["opm-xml"]
    assert "\nMAN_DV_1 = 9" not in files["opm"] + files["oem"]
    assert "\x1b" not in text_for(request, "table")
