"""Frames and dates, as other tools spell them."""

import numpy as np
import pytest
from astropy.time import Time

from app.astro.frames import frame_named, to_gcrf
from app.astro.time import parse_time
from app.astro.trajectory import fly
from app.astro.zonal import TWO_BODY
from app.errors import InvalidRequest
from app.formats.local_frames import local_or_fixed_frame
from app.formats.reading import read_orbit
from tests.support import messages, orekit
from tests.support.orbits import MU, NOMINALS, when

LEO = NOMINALS["leo"]


@pytest.mark.parametrize(
    "text",
    [
        *("1 Mar 2026 15:00:00.000", "01-MAR-2026 15:00", "Mar 01 2026 15:00:00.000000000"),
        *("March 1, 2026 3:00:00 PM", "2026-Mar-01 15:00", "2026/03/01 15:00:00", "2026-3-1 15:00"),
        *("20260301T150000Z", "20260301150000", "2026060150000.000", "2026:060:15:00:00"),
        *("2026/060 15:00:00", "UTC=2026-03-01T15:00:00", "2026-03-01 15:00:00 UTC"),
        *("1 Mar 2026 15:00:00 UTCG", "JD 2461101.125", "MJD 61100.625", "01.03.2026 15:00"),
    ],
)
def test_dates(text):
    assert parse_time(text) == parse_time("2026-03-01T15:00:00Z")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("03/01/2026 15:00", "day or the month"),
        ("2026-03-01T15:00:00 TAI", "names TAI"),
        ("30 Feb 2026", "not a real time"),
        ("61100.625", "not an ISO"),
    ],
)
def test_doubtful_dates_are_refused(text, cause):
    with pytest.raises(InvalidRequest, match=cause):
        parse_time(text)


def test_ut1_agrees_with_astropy():
    text = "2019-06-01T00:00:00"
    expected = parse_time(Time(text, scale="ut1", precision=6).utc.isot)
    assert parse_time(text, "UT1") == pytest.approx(expected, abs=1e-4)


def test_frames():
    for frame, names in {
        "EME2000": ["EarthMJ2000Eq", "MEME", "Mean of J2000"],
        "GCRF": ["EarthICRF", "ICRF3"],
        "TOD": ["TrueOfDate", "TOD_EARTH"],
        "ITRF": ["TDR", "ECEF", "EARTH_FIXED", "IGb14", "WGS-84"],
        "PEF": ["EFG", "GTOD"],
    }.items():
        assert {frame_named(name) for name in names} == {frame}
    for name, cause in (("ECI", "any of several"), ("EarthMJ2000Ec", "unsupported")):
        with pytest.raises(InvalidRequest, match=cause):
            frame_named(name)
    with pytest.raises(InvalidRequest, match="use RTN"):
        read_orbit(messages.opm(LEO, tail=messages.manoeuvre(60, (0, 1, 0), "LVLH")))


def test_a_far_orbit_is_not_called_metres():
    with pytest.raises(InvalidRequest, match="too far from the Earth") as refusal:
        read_orbit(messages.opm([2e6, 0, 0, 0, 0.3, 0]))
    assert "metres" not in str(refusal.value)


def orekit_state(state):
    org = orekit.java()
    vectors = (
        org.hipparchus.geometry.euclidean.threed.Vector3D(*v) for v in 1e3 * state.reshape(2, 3)
    )
    date = org.orekit.time.AbsoluteDate(when(0), org.orekit.time.TimeScalesFactory.getUTC())
    return date, org.orekit.utils.PVCoordinates(*vectors)


def numbers(motion):
    return np.array([*motion.getPosition().toArray(), *motion.getVelocity().toArray()]) / 1e3


def test_the_frame_without_polar_motion_agrees_with_orekit():
    java, (date, motion) = orekit.java().orekit, orekit_state(LEO)
    frames = java.frames.FramesFactory
    fixed = frames.getTIRF(java.utils.IERSConventions.IERS_2010, True)
    expected = numbers(fixed.getTransformTo(frames.getGCRF(), date).transformPVCoordinates(motion))
    found = to_gcrf("PEF", np.array([parse_time(when(0))]), LEO[None])[0]
    assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("axes", ["RSW", "TNW", "NTW", "VNC", "LVLH"])
@pytest.mark.parametrize("motion", ["ROTATING", "INERTIAL"])
def test_local_frames_agree_with_orekit(axes, motion):
    java, state, name = orekit.java().orekit, NOMINALS["molniya"], f"{axes}_{motion}"
    date, given = orekit_state(state)
    orbit = java.orbits.CartesianOrbit(given, java.frames.FramesFactory.getGCRF(), date, 1e9 * MU)
    kind = java.files.ccsds.definitions.OrbitRelativeFrame.valueOf(name).getLofType()
    turn = kind.transformFromInertial(date, orbit.getPVCoordinates())
    offset = np.array([0.3, -0.5, 0.2, 1e-4, 2e-4, -3e-4])
    local = numbers(turn.transformPVCoordinates(orekit_state(state + offset)[1]))
    if motion == "INERTIAL":
        local[3:] = np.array(turn.getRotation().getMatrix()) @ offset[3:]
    assert local_or_fixed_frame(name).state_to_gcrf(state) @ local == pytest.approx(
        offset, abs=1e-9
    )
    text = messages.opm(state, tail=messages.manoeuvre(0, 1e3 * local[:3], name))
    point = read_orbit(text).source
    after = fly(TWO_BODY, point.epoch, state, point.epoch, lambda: None, point.burns).final_state
    assert after[3:] - state[3:] == pytest.approx(offset[:3], abs=1e-9)
