"""Every file in ../shared/data is read, or refused with its cause."""

import numpy as np
import pytest

from app.astro.ephemeris import Ephemeris
from app.errors import InvalidRequest
from app.formats.reading import read_orbit
from app.formats.text import decode
from tests.support.shared import shared

REFUSED = {
    "mgs_oem_g13.kvn": "MARS BARYCENTER",
    "mgs_oem_g14.xml": "MARS BARYCENTER",
    "moon_EME2000.opm": "MOON",
    "orekit_OEMExample2.txt": "mission-relative",
    "orekit_OEMExample9.txt": "mission-relative",
    "orekit_OEMExample5.txt": "too coarse",
    "orekit_OEMExample5ITRF.txt": "too coarse",
    "orekit_OPMExample6.txt": "GMST",
    "orekit_OMMExample5.txt": "SGP4-XP",
    "gmat_DemoLEO-1.oem": "not a smooth orbit",
    "stations.tle": r"several objects \(27\)",
    "Jason-3_2022-04-07.tle": "several element sets",
    "Sentinel-3A_2022-08-25.tle": "several element sets",
}


def state_in(path):
    source = read_orbit(decode(path.read_bytes())).source
    if hasattr(source, "state"):
        return source.state
    return source.states(np.array([source.epoch + 25 * isinstance(source, Ephemeris)]))[0]


@pytest.mark.parametrize("folder", ["iss", "non_earth", "odm", "tle", "tools"])
def test_each_file_is_read_or_refused(folder):
    for path in sorted(shared(f"data/{folder}").iterdir()):
        if path.name in REFUSED:
            with pytest.raises(InvalidRequest, match=REFUSED[path.name]):
                state_in(path)
        else:
            assert 6400 < np.linalg.norm(state_in(path)[:3]) < 50_000, path.name


@pytest.mark.parametrize(
    "twins",
    [
        ("iss/ISS_2024-02-16.oem", "iss/ISS_2024-02-16.xml"),
        ("odm/glonass_32275.omm", "odm/glonass_32275.xml"),
    ],
)
def test_kvn_and_xml_twins_agree(twins):
    first, second = (state_in(shared(f"data/{name}")) for name in twins)
    assert first == pytest.approx(second, abs=1e-8)


def test_thinned_records_are_recovered():
    text = shared("data/tools/stk_LEO_10s.oem").read_text()
    whole = read_orbit(text).source.segments[0]
    lines = text.splitlines()
    rows = [line for line in lines if line[:1].isdigit()]
    thin = read_orbit("\n".join([line for line in lines if line not in rows] + rows[::24])).source
    apart_km = np.linalg.norm((thin.states(whole.epochs) - whole.states)[:, :3], axis=1)
    print(f"at a 240 s step the worst is {1e3 * apart_km.max():.3f} m")
    assert apart_km.max() < 1e-4
