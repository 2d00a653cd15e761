"""Each kind of orbit file gives the right states, or is refused with its cause."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sgp4.api import Satrec
from sgp4.exporter import export_omm
from skyfield.api import EarthSatellite, load

from app.api.examples import example
from app.astro.time import parse_time
from app.errors import InvalidRequest
from app.formats.reading import read_orbit
from app.formats.text import decode
from tests.support import messages
from tests.support.flight import coast
from tests.support.messages import oem, oem_segment, opm
from tests.support.orbits import NOMINALS, displaced, when

LEO, START = NOMINALS["leo"], parse_time(when(0))
ROWS = messages.records(LEO, range(0, 3601, 240))
TLE = example("station_pass")["satellite"]["message"]
OMM = export_omm(Satrec.twoline2rv(*TLE.splitlines()[1:]), "DEMO-9")
OMM_DATA = {key: value for key, value in OMM.items() if key not in messages.metadata()}
SAMPLES = {
    "opm": opm(LEO),
    "opm-xml": messages.ndm_xml("opm", messages.xml("stateVector", messages.vector(when(0), LEO))),
    "oem": oem(oem_segment(ROWS)),
    "oem-xml": messages.oem_xml(ROWS),
    "tle": TLE,
    "two lines": TLE.partition("\n")[2],
    "omm": messages.kvn({"CCSDS_OMM_VERS": "2.0"} | OMM),
    "omm-xml": messages.ndm_xml("omm", messages.xml("meanElements", OMM_DATA), frame="TEME"),
    "omm-json": json.dumps([OMM], indent=1),
}


def state_from(text, seconds=0.0):
    source = read_orbit(text).source
    return (
        source.state if hasattr(source, "state") else source.states(np.array([START + seconds]))[0]
    )


@pytest.mark.parametrize("kind", ["opm", "opm-xml", "oem", "oem-xml"])
def test_state_vectors_are_read(kind):
    assert state_from(SAMPLES[kind]) == pytest.approx(LEO, abs=1e-9)
    assert read_orbit(SAMPLES[kind]).name == "TESTSAT"


@pytest.mark.parametrize("kind", ["tle", "two lines", "omm", "omm-xml", "omm-json"])
def test_element_sets_agree_with_skyfield_in_gcrf(kind):
    seen = EarthSatellite(*TLE.splitlines()[1:]).at(load.timescale().utc(2026, 3, 1, 5))
    state = state_from(SAMPLES[kind], 5 * 3600)
    assert state[:3] == pytest.approx(seen.position.km, abs=1e-4)
    assert state[3:] == pytest.approx(seen.velocity.km_per_s, abs=2e-7)


@pytest.mark.parametrize("kind", SAMPLES)
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.lower().encode(),
        lambda text: ("\n \n  " + text.replace("\n", " \n\n\t ")).encode(),
    ],
    ids=["bom", "utf-16", "utf-16-be", "crlf", "cr", "lower", "spaced"],
)
def test_files_as_people_save_them(kind, save):
    assert np.array_equal(
        state_from(decode(save(SAMPLES[kind])), 100), state_from(SAMPLES[kind], 100)
    )


def test_a_code_page_is_never_guessed():
    assert read_orbit(decode(opm(LEO, tail="COMMENT 5° off\n").encode("cp1252"))).name == "TESTSAT"
    declared = SAMPLES["opm-xml"].replace("UTF-8", "windows-1251").replace("TESTSAT", "Луч")
    assert read_orbit(decode(declared.encode("cp1251"))).name == "Луч"
    with pytest.raises(InvalidRequest, match=r"line 4.*not UTF-8"):
        decode(opm(LEO, name="Луч").encode("cp1251"))


def test_a_stated_unit_of_metres_is_converted():
    text = opm(LEO).replace(f"\nX = {LEO[0]}", f"\nX = {1e3 * LEO[0]} [m]")
    assert "[m]" in text and state_from(text) == pytest.approx(LEO)


@pytest.mark.parametrize(
    "times", [range(0, 3601, 240), [0, 1, 241, 300, 540, 545, 785, 1025, 1265]]
)
@pytest.mark.parametrize("seconds", [100.0, 777.7, 1200.0])
def test_interpolation_is_good_to_a_centimetre(times, seconds):
    text = oem(oem_segment(messages.records(LEO, times), columns=" 0 0 0"))
    assert state_from(text, seconds)[:3] == pytest.approx(coast(LEO, 0, seconds)[:3], abs=1e-5)


def test_interpolation_never_crosses_a_segment_boundary():
    kicked = displaced(ROWS[8][1], velocity_m_s=(0, 5, 0))
    covariance = f"COVARIANCE_START\nEPOCH = {when(0)}\n1.0\n0 1.0\nCOVARIANCE_STOP\n"
    text = oem(
        oem_segment(ROWS[:9]),
        covariance,
        oem_segment(messages.records(kicked, range(1920, 3600, 240))),
    )
    assert state_from(text, 1900)[:3] == pytest.approx(coast(LEO, 0, 1900)[:3], abs=1e-5)
    assert state_from(text, 1950)[:3] == pytest.approx(coast(kicked, 1920, 1950)[:3], abs=1e-5)


BOMB = '<?xml version="1.0"?><!DOCTYPE opm [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><opm>&b;</opm>'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (opm(LEO).replace("EARTH", "MOON"), "centre .* is 'MOON'"),
        (opm(LEO, scale="MRT"), "mission-relative"),
        (opm(LEO, frame="MCI"), "frame 'MCI'"),
        (opm(LEO * 1e3), "evidently in metres"),
        (opm(LEO * [1, 1, 1, 1e3, 1e3, 1e3]), "metres per second"),
        (opm(LEO * 0.5), "inside the Earth"),
        (opm(LEO * [1, 1, 1, 1.5, 1.5, 1.5]), "escape"),
        (opm(LEO, "2026-13-01T00:00:00"), "EPOCH.*not a real time"),
        (opm(LEO).replace("Z_DOT", "COMMENT"), "no Z_DOT"),
        (opm(LEO) + opm(LEO, name="OTHER"), "several objects"),
        (opm(LEO, tail="MAN_DV_1 = 0.001\n"), "no MAN_EPOCH_IGNITION"),
        (oem(oem_segment(ROWS[::6])), "too coarse"),
        (oem(oem_segment(ROWS, {"USEABLE_START_TIME": when(600)})), "does not cover"),
        (oem(oem_segment(ROWS[::-1])), "sort the records"),
        (TLE[:-1] + str((int(TLE[-1]) + 1) % 10), "bad checksum"),
        (TLE + "\n" + TLE, "several element sets"),
        (BOMB, "entity is refused"),
        ("", "empty"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_refusals_name_their_cause(text, cause):
    with pytest.raises(InvalidRequest, match=cause):
        state_from(text, 100)


@settings(max_examples=600)
@given(
    st.sampled_from(list(SAMPLES)),
    st.floats(0, 1),
    st.integers(0, 30),
    st.text("09-+.eE=<>/[] \n\0é", max_size=4),
)
def test_a_damaged_file_is_read_or_refused(kind, place, cut, inserted):
    text = SAMPLES[kind]
    at = int(place * min(len(text), 900))
    try:
        state = state_from(text[:at] + inserted + text[at + cut :], 100)
    except InvalidRequest as refusal:
        assert "\n" not in str(refusal)
    else:
        assert np.isfinite(state).all()
