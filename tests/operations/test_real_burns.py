"""SPOT-5's precise orbit across two logged burns, the ISS's reboosts, and a pair of TLEs."""

import numpy as np
import pytest

from tests.support.flown import calibration_for
from tests.support.real_burns import ISS_REBOOSTS, iss, spot5
from tests.support.shared import shared


def test_spot5s_burns_are_12_1_mm_s_each():
    reply = calibration_for(spot5())
    assert reply["status"] == "calibrated"
    for burn in reply["burns"]:
        assert 1e3 * np.linalg.norm(burn["dv_rtn_m_s"]) == pytest.approx(12.1, abs=0.3)


@pytest.mark.parametrize("days_later", [-3, -1])
def test_on_a_quiet_day_they_are_missed(days_later):
    for burn in calibration_for(spot5(days_later))["burns"]:
        assert burn["status"] == "missed" and abs(burn["dv_rtn_m_s"][1]) < 1e-4


def test_the_logs_tai_read_as_utc_is_found_out():
    for burn in calibration_for(spot5(scale="UTC"))["burns"]:
        assert burn["delay_s"] == pytest.approx(-34, abs=3)
        assert 1e3 * burn["dv_rtn_m_s"][1] == pytest.approx(12.1, abs=0.3)


@pytest.mark.parametrize("name", ISS_REBOOSTS)
def test_each_reboost_has_its_listed_size(name):
    reply = calibration_for(iss(name))
    (burn,) = reply["burns"]
    assert np.linalg.norm(burn["dv_rtn_m_s"]) == pytest.approx(ISS_REBOOSTS[name][1], abs=0.06)
    assert burn["delay_s"] == pytest.approx(burn["duration_s"] / 2, abs=3)  # It lit at the TIG.
    assert reply["status"] == "calibrated"


def test_sentinel_3as_logged_burn_between_two_element_sets():
    lines = shared("data/tle/Sentinel-3A_2022-08-25.tle").read_text().splitlines()
    history, logged = {"message": "\n".join(lines)}, [0, 0.01796, 2.02764]
    burn = {"epoch": "2022-237T08:21:26", "duration_s": 897, "dv_rtn_m_s": logged}
    (found,) = calibration_for({"before": history, "after": history, "burns": [burn]})["burns"]
    assert abs(found["scale"] - 1) < 2 * found["scale_sigma"] < 0.15
