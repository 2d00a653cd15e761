"""STK, SP3, ITC, EOF, OCM, CSV and gzip give the right states, or are refused with their cause."""

import gzip
import random
import re

import numpy as np
import pytest

from app.astro.time import parse_time
from app.errors import InvalidRequest, TooLarge
from app.formats.choosing import Wanted
from app.formats.reading import read_orbit
from app.formats.text import decode
from tests.support import messages
from tests.support import orbit_files as files
from tests.support.faults import fault_named
from tests.support.flight import coast
from tests.support.orbit_files import ROWS, every_format
from tests.support.orbits import HOUR, MU, NOMINALS, displaced, drifted, when
from tests.support.planning import plan_for, warnings_of
from tests.support.shared import shared

LEO, START, FILES = NOMINALS["leo"], parse_time(when(0)), every_format()
NEW = [kind for kind in FILES if not kind.startswith("oem")]


def state_from(text, seconds=0.0, name=None):
    source = read_orbit(text, wanted=Wanted(name)).source
    return (
        source.state if hasattr(source, "state") else source.states(np.array([START + seconds]))[0]
    )


def codes(text):
    return [notice.code for notice in read_orbit(text).notices]


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize("role", ["satellite", "nominal"])
def test_one_orbit_gives_one_plan_in_every_format(kind, role):
    other = {"message": messages.opm(displaced(LEO, (150, -900, 300), (0.02, -0.05, 0.1)))}
    epochs = {"start": when(0), "stop": when(1200), "step_s": 60}
    request = {"satellite": other, "nominal": other, "epochs": epochs}
    expected, plan = (
        plan_for(request | {role: {"message": text}}) for text in (messages.opm(LEO), FILES[kind])
    )
    print(f"{abs(plan['total_dv_m_s'] - expected['total_dv_m_s']):.1e} m/s")
    assert plan["total_dv_m_s"] == pytest.approx(expected["total_dv_m_s"], abs=1e-4)
    assert plan["total_dv_m_s"] > 0.1 and warnings_of(plan) == warnings_of(expected)


@pytest.mark.parametrize("kind", NEW)
def test_files_as_people_save_them(kind):
    text = FILES[kind]
    expected = state_from(text, 100)
    assert expected[:3] == pytest.approx(coast(LEO, 0, 100)[:3], abs=2e-5)
    for saved in (
        text.encode("utf-16"),
        text.replace("\n", "\r").encode("utf-8-sig"),
        ("\n \n  " + text.replace("\n", " \r\n\r\n\t ")).encode(),
        (text if kind == "gzip" else text.lower()).rstrip().encode(),
        gzip.compress(text[:500].encode()) + gzip.compress(text[500:].encode()) + bytes(9),
    ):
        assert np.array_equal(state_from(decode(saved), 100), expected)


@pytest.mark.parametrize("kind", NEW)
def test_a_file_cut_anywhere_never_gives_a_wrong_state(kind):
    text = FILES[kind]
    for end in range(len(text) - 420, len(text), 7):
        try:
            source = read_orbit(text[:end]).source
            stop = source.segments[-1].stop
            last = source.states(np.array([stop]))[0]
        except InvalidRequest:
            continue
        assert last == pytest.approx(ROWS[round((stop - START) / 60)][1], abs=2e-5)
        assert stop > START + 1199 or kind == "csv" or codes(text[:end]) == ["ephemeris_ends_early"]


def damaged(text, chance):
    pieces = [*'09-+.eE=<>/[]*#,;"PV \n\t\0é²', "nan", "1e29", "0" * 14, "END", "TRAJ_STOP", ""]
    for _ in range(chance.randint(1, 3)):
        lines, at = text.split("\n"), int(len(text) * chance.random() ** 2)
        if chance.random() < 0.3:
            lines.insert(chance.randrange(len(lines)), chance.choice(lines))
            del lines[chance.randrange(len(lines))]
            text = "\n".join(lines)
        else:
            text = text[:at] + chance.choice(pieces) + text[at + chance.choice([0, 1, 1, 5, 60]) :]
    return text


@pytest.mark.parametrize("kind", NEW)
def test_a_damaged_file_is_read_or_refused(kind):
    chance = random.Random(kind)
    for _ in range(120):
        try:
            state = state_from(damaged(FILES[kind], chance), 100)
        except InvalidRequest as refusal:
            assert str(refusal).isprintable() and len(str(refusal)) < 500
        else:
            assert np.isfinite(state).all()


@pytest.mark.parametrize(("name", "step_s"), [("leo", 300), ("geo", 900), ("molniya", 120)])
def test_velocities_are_found_from_positions(name, step_s):
    rows = messages.records(NOMINALS[name], range(0, 12 * step_s, step_s))
    [segment] = read_orbit(files.stk(rows, width=3)).source.segments
    assert segment.states == pytest.approx(np.array([state for _, state in rows]), abs=1e-8)


def test_velocities_are_not_smeared_across_a_burn_or_a_gap():
    kicked = displaced(coast(LEO, 0, 570), velocity_m_s=(0, 1, 0))
    rows = (
        ROWS[:10]
        + messages.records(kicked, [570, *range(600, 1200, 60), *range(4000, 4400, 60)])[1:]
    )
    source = read_orbit(files.stk(rows, width=3)).source
    found = np.vstack([segment.states for segment in source.segments])
    assert found == pytest.approx(np.array([state for _, state in rows]), abs=1e-7)
    [burn] = source.manoeuvres(START, START + 1100, lambda: None)
    assert (burn.epoch - START, burn.dv_m_s) == pytest.approx((570, 1), abs=0.01)


def test_velocities_from_real_positions_agree_with_those_published():
    text = shared("data/other/sentinel3a.sp3").read_text()
    given, found = (
        read_orbit(each).source.segments[0].states for each in (text, re.sub(r"\nV.*", "", text))
    )
    apart_mm_s = 1e6 * np.linalg.norm((given - found)[:, 3:], axis=1)
    print(f"median {np.median(apart_mm_s):.3f} mm/s, worst {apart_mm_s.max():.3f} mm/s")
    assert np.median(apart_mm_s) < 0.1 and apart_mm_s.max() < 0.5


def test_one_satellite_of_an_sp3_without_its_missing_records():
    geo = messages.records(NOMINALS["geo"], range(0, 1201, 60))
    fixed = files.in_itrf(geo)
    fixed[5] = fixed[5][0], np.zeros(6)
    text = files.sp3({"L01": files.in_itrf(ROWS), "C02": fixed}, "P")
    assert state_from(text, 300, "c02") == pytest.approx(geo[5][1], abs=1e-4)
    with pytest.raises(InvalidRequest, match=r"several objects \(2\).*'L01', 'C02'"):
        read_orbit(text)


def test_stk_units_dates_and_burns():
    kilometres = files.stk([(t, x / 1e3) for t, x in ROWS], header="DistanceUnit Kilometers\n")
    dated = re.sub(
        r"(?m)^\d\.\d+e\+\d+",
        lambda time: f"{files.at(time[0]):%d %b %Y %H:%M:%S}",
        files.stk(ROWS, header="TimeFormat UTCG\n"),
    )
    for text in (kilometres, dated):
        assert state_from(text, 600) == pytest.approx(ROWS[10][1], abs=1e-9)
    after = messages.records(displaced(ROWS[10][1], velocity_m_s=(0, 2, 0)), range(600, 900, 60))
    source = read_orbit(files.stk(ROWS[:11] + after)).source
    assert source.manoeuvres(START, START + 800, lambda: None)[0].dv_m_s == pytest.approx(2)


@pytest.mark.parametrize(
    ("kind", "anomaly"), [("KEPLERIAN", 120), ("KEPLERIANMEAN", 90 - 90 / np.pi)]
)
def test_an_ocm_of_elements(kind, anomaly):
    """At an eccentric anomaly of 90 degrees the distance is a, and the speed is circular."""
    text = files.ocm([(0, [20_000, 0.5, 90, 90, 60, anomaly])], TRAJ_TYPE=kind)
    speed = np.sqrt(MU / 20_000)
    expected = [0, -20_000, 0, 0, -speed / 2, -speed * np.sqrt(0.75)]
    assert state_from(text) == pytest.approx(expected, abs=1e-7)


def test_an_ocms_other_blocks():
    blocks = "PHYS_START\nWET_MASS = 24 [kg]\nDRAG_CONST_AREA = 0.3\nPHYS_STOP\n"
    blocks += "MAN_START\nMAN_ID = 1\n500.0 0.001 0 0\nMAN_STOP\n"
    text = files.ocm([(0, 1e3 * LEO)], blocks, TRAJ_UNITS="[m, m, m, m/s, m/s, m/s]")
    assert state_from(text) == pytest.approx(LEO) and codes(text) == ["maneuvers_ignored"]
    assert read_orbit(text).spacecraft == {"MASS": 24, "DRAG_AREA": 0.3}


METRES = [(t, 1e3 * state) for t, state in ROWS]


@pytest.mark.parametrize(
    "text",
    [
        FILES["csv"].replace(",", ";").replace(".", ","),
        files.csv(METRES, "epoch,x,y,z,vx,vy,vz,frame\nUTC,m,m,m,m/s,m/s,m/s,-"),
        f"```csv\n{FILES['csv']}```",
        "My orbit\n\n" + FILES["csv"].replace(",", "\t"),
        "# Reference frame: ICRF\n" + files.csv(ROWS, "# time, X, Y, Z, X_DOT, Y_DOT, Z_DOT", ""),
        files.csv(METRES, '"Time (UTCG)",x (m),y (m),z (m),vx (m/sec),vy [m/s],vz_m_s,Frame'),
        files.csv(METRES, "epoch,x_gcrf,y_gcrf,z_gcrf,vx,vy,vz,remark", ',"a, b"'),
        files.csv([(t + 37, x) for t, x in ROWS], "TAI,rx,ry,rz,vx,vy,vz,ref_frame"),
        files.csv([(t, x[:3]) for t, x in ROWS], "epoch,x,y,z,frame"),
    ],
    ids=range(9),
)
def test_a_csv_as_people_write_it(text):
    assert state_from(text, 600) == pytest.approx(ROWS[10][1], abs=1e-8) and codes(text) == []


def test_a_csv_without_a_frame_is_warned_of():
    assert codes(files.csv(ROWS, "epoch,x,y,z,vx,vy,vz", "")) == ["frame_assumed"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FILES["stk"].replace("Earth", "Moon"), "CentralBody.*MOON"),
        (FILES["stk"].replace("TimePosVel", "LLATimePos"), "EphemerisLLATimePos"),
        (files.stk(ROWS, "TrueOfEpoch"), "needs its epoch"),
        (files.stk(ROWS, "Fixed"), "not Earth-fixed"),
        (files.stk(ROWS[:1], width=3), "no velocities"),
        (FILES["sp3"].replace("GPS", "TCB"), "time system 'TCB'"),
        (FILES["ocm"].replace("TRAJ_STOP", ""), "no TRAJ_STOP"),
        (files.ocm(ROWS, TRAJ_TYPE="DELAUNAY"), "DELAUNAY"),
        (files.ocm(ROWS, TRAJ_TYPE="KEPLERIAN", ORB_AVERAGING="BROUWER"), "BROUWER"),
        (FILES["csv"].replace("vy_km_s", "speed"), "gives the vy"),
        (FILES["csv"].replace("GCRF", "TEME", 1), "both 'GCRF' and 'TEME'"),
        (FILES["csv"].replace(when(60), "01/03/2026 00:01"), "line 3.*day or the month"),
        (FILES["gzip"][:-41], "base64|gzip"),
        ("CCSDS_CDM_VERS = 1.0\nOBJECT = OBJECT1\n", "CDM"),
        ('<?xml version="1.0"?><cdm id="CCSDS_CDM_VERS"></cdm>', "CDM"),
        ("CCSDS_TDM_VERS = 2.0\nDATA_START\n", "TDM"),
        ("H1 CPF  2  XYZ 2026  3  1  0  60 1 testsat\n", "CPF"),
        ("030000000010GIIRV TEST\n", "IIRV"),
        ("<!DOCTYPE html><html>Sign in</html>", "web page"),
    ],
    ids=lambda value: value if len(value) < 26 else "",
)
def test_refusals_name_their_cause(text, cause):
    with pytest.raises(InvalidRequest, match=cause):
        state_from(text, 100)


def test_gzip_is_held_to_the_limit_once_unpacked():
    data = FILES["oem"].encode()
    assert decode(gzip.compress(data), len(data)) == FILES["oem"]
    with pytest.raises(TooLarge, match="unpacked"):
        decode(gzip.compress(data), len(data) - 1)
    request = drifted("leo", HOUR) | {"nominal": {"message": files.packed(" " * 100_000)}}
    with pytest.raises(TooLarge, match=r"nominal\.message: unpacked"):
        plan_for(request, max_body_bytes=50_000)
    for bad, cause in ((gzip.compress(data)[:-3], "cut short"), (b"\x1f\x9d\x90", r"\.Z")):
        with pytest.raises(InvalidRequest, match=cause):
            decode(bad)


# The semi-major axis in km, from each mission's published orbit or the file's own first record.
PUBLIC = {
    "celestrak.csv": 8620,
    "gmat_sample.e": 7192,
    "gnss_gbm.sp3": 26_560,
    "iss.iirv": "IIRV",
    "jason3.cpf": "CPF",
    "ocm_example2.kvn": 6686,
    "sentinel1.EOF": 7071,
    "sentinel3a.sp3": 7178,
    "stk_impulsive.e": 7354,
}


@pytest.mark.parametrize(("name", "expected"), PUBLIC.items())
def test_public_files(name, expected):
    text = decode(shared(f"data/other/{name}").read_bytes())
    if isinstance(expected, str):
        with pytest.raises(InvalidRequest, match=expected):
            read_orbit(text)
        return
    orbit = read_orbit(text, wanted=Wanted(hints=("G05",)))
    source = orbit.source
    state = source.state if hasattr(source, "state") else source.states(np.array([source.epoch]))[0]
    a = 1 / (2 / np.linalg.norm(state[:3]) - state[3:] @ state[3:] / MU)
    assert a == pytest.approx(expected, abs=10)
    is_cut = "ephemeris_ends_early" in [notice.code for notice in orbit.notices]
    assert is_cut == (name in ("gmat_sample.e", "sentinel3a.sp3"))


def test_requests_that_were_once_refused():
    names = "oem_frame_tdr", "stk_ephemeris", "ocm_blamed_on_syntax"
    tdr, stk, ocm = (plan_for(fault_named(name))["total_dv_m_s"] for name in names)
    assert tdr == pytest.approx(0.147, abs=1e-3) and stk == pytest.approx(ocm, abs=1e-4)
    for name in ("opm_local_frame", "nominal_cov_frame_refused", "tle_history", "omm_csv"):
        assert plan_for(fault_named(name))["status"] in ("optimal", "feasible")
