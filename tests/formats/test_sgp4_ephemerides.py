"""An ephemeris that SGP4 made holds no burn, and a true burn in an eccentric orbit is seen."""

import numpy as np
import pytest
from sgp4.api import WGS72, Satrec

from app.astro.burn_finding import burns_in
from app.astro.element_set import ElementSet
from app.astro.record_models import AlongSgp4
from app.astro.zonal import OBLATE
from app.formats.reading import read_orbit
from tests.formats.test_records import START, source_of
from tests.formats.test_records import burns_in as manoeuvres_in
from tests.support import messages
from tests.support import orbit_files as files
from tests.support.orbits import MU, displaced
from tests.support.shared import shared

TIMES = np.arange(0, 3 * 3600, 180)


def drawn(seed):
    """An orbit with its perigee from 350 to 1,200 km high, reached within the first two hours."""
    rng = np.random.default_rng(seed)
    e = (0.02, 0.08, 0.2, 0.45, 0.72)[seed % 5]
    motion = 60 * np.sqrt(MU / ((6378 + rng.uniform(350, 1200)) / (1 - e)) ** 3)
    perigee, inclination, node = rng.uniform(0, [6.2, 2.0, 6.2])
    anomaly, record = -motion * rng.uniform(20, 120) % (2 * np.pi), Satrec()
    record.sgp4init(
        WGS72, "i", 1, 27819, 5e-5, 0, 0, e, perigee, inclination, anomaly, motion, node
    )
    return ElementSet(record)


def rows_of(elements):
    return list(zip(TIMES.tolist(), elements.states(START + TIMES), strict=True))


@pytest.mark.parametrize("seed", range(15))
def test_one_arc_of_sgp4_has_no_burn(seed):
    elements = drawn(seed)
    rows, between = rows_of(elements), START + TIMES[:-1] + 50.0
    for part in (rows, rows[:12], rows[25:40]):
        assert manoeuvres_in(source_of(part)) == []
    source = source_of(rows)
    assert burns_in(source, START, START + TIMES[-1], OBLATE, lambda: None) == []
    assert source.states(between) == pytest.approx(elements.states(between), abs=1e-3)
    assert manoeuvres_in(read_orbit(files.stk(rows, width=3)).source) == []


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("is_sgp4", [False, True])
def test_a_burn_at_perigee_is_found_with_its_size(seed, is_sgp4):
    rows = rows_of(drawn(seed))
    at = int(np.argmin([np.linalg.norm(state[:3]) for _, state in rows[:-10]]))
    rows, at = rows[max(at - 10, 0) : at + 12], min(at, 10)
    rows = rows if is_sgp4 else messages.records(rows[0][1], [t for t, _ in rows])
    after = [t for t, _ in rows[at:]]
    kicked = messages.records(displaced(rows[at][1], velocity_m_s=(0, 0.3, 0)), after)
    for i, (_, without) in enumerate(messages.records(rows[at][1], after)):
        rows[at + i] = after[i], rows[at + i][1] + kicked[i][1] - without
    source = source_of(rows)
    (burn,) = manoeuvres_in(source)
    assert (burn.epoch - START, burn.dv_m_s) == pytest.approx((after[0], 0.3), rel=0.03)
    assert isinstance(source.segments[0].model, AlongSgp4) == is_sgp4


def test_the_open_case():
    text = shared("cases/open/sgp4_ephemeris_false_burn.oem").read_text()
    assert manoeuvres_in(read_orbit(text).source) == []
