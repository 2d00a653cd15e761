"""Arcs of steady thrust, against SciPy, trains of impulses and finite differences."""

import numpy as np
import pytest

from app.astro.burns import Burn
from app.astro.full import FullModel
from app.astro.time import parse_time
from app.astro.trajectory import fly
from app.astro.zonal import OBLATE
from tests.support import powered
from tests.support.flight import coast
from tests.support.orbits import HOUR, NOMINALS, rtn_axes, when

START, DIRECTION = parse_time(when(0)), np.array([0.36, 0.8, -0.48])
FULL = FullModel(8, 0.02, 0.02)
AXES = {"RTN": rtn_axes, "TNW": powered.tnw_axes, "GCRF": lambda _: np.eye(3)}


def end_of(model, state, span_s, burns, start=0.0):
    return fly(model, START + start, state, START + span_s, lambda: None, burns).final_state


def metres(a, b):
    return 1e3 * np.linalg.norm((a - b)[:3])


@pytest.mark.parametrize(
    ("orbit", "frame", "thrust_n", "isp_s", "duration_s"),
    [
        ("leo", "RTN", 0.05, 1500, 5 * HOUR),
        ("leo", "GCRF", 0.05, 1500, 2 * HOUR),
        ("molniya", "TNW", 100, 300, 900),  # A third of the mass goes.
        ("geo", "RTN", 1e4, 220, 0.02),
    ],
)
def test_an_arc_agrees_with_scipy(orbit, frame, thrust_n, isp_s, duration_s):
    exhaust_m_s, state = powered.G0 * isp_s, coast(NOMINALS[orbit], 0, 600)
    theirs, left_kg = powered.burn(
        state, 600, duration_s, thrust_n * DIRECTION, 100, thrust_n / exhaust_m_s, axes=AXES[frame]
    )
    dv_km_s = exhaust_m_s * np.log(100 / left_kg) * DIRECTION / 1e3
    arc = Burn(START + 600, dv_km_s, frame, duration_s, burnt_share=1 - left_kg / 100)
    ours = end_of(OBLATE, NOMINALS[orbit], 6 * HOUR, [arc])
    assert metres(ours, coast(theirs, 600 + duration_s, 6 * HOUR)) < 0.01


@pytest.mark.parametrize("model", [OBLATE, FULL])
def test_arcs_that_overlap_agree_with_trains_of_impulses(model):
    burns = [
        Burn(START + 100, 0.02 * DIRECTION, "RTN", 1500, burnt_share=0.1),
        Burn(START + 400, 0.005 * DIRECTION[::-1], "TNW", 300),
        Burn(START + 1000, 0.001 * DIRECTION),
    ]
    kicks = [kick for burn in burns for kick in burn.impulses()]
    halves = [Burn(kick.epoch, kick.dv_km_s / 2, kick.frame) for kick in kicks[:-1]] * 2
    ours, coarse, fine = (
        end_of(model, NOMINALS["leo"], 2 * HOUR, each)
        for each in (burns, kicks, [*halves, burns[-1]])
    )
    # A kick ignores that its axes turn as it is given. Half kicks err half as much.
    assert metres(ours, 2 * fine - coarse) < 0.05


def test_an_arc_flown_in_parts_ends_in_the_same_place():
    arc, state = Burn(START + 100, 0.05 * DIRECTION, "RTN", 3000, 30.0, 0.3), NOMINALS["leo"]
    whole, parts = end_of(OBLATE, state, HOUR, [arc]), arc.within(0, START + 1234)
    parts += arc.within(START + 1234, np.inf)
    halfway = end_of(OBLATE, state, 1234, [arc])
    assert metres(end_of(OBLATE, halfway, HOUR, [arc], start=1234), whole) < 1e-3
    assert metres(end_of(OBLATE, state, HOUR, parts), whole) < 1e-3
    assert sum(part.propellant_kg for part in parts) == pytest.approx(30)


@pytest.mark.parametrize("model", [OBLATE, FULL])
def test_the_matrices_feel_the_thrust_turn(model):
    state, arcs = NOMINALS["leo"], [Burn(START + 100, 0.1 * DIRECTION, "RTN", 2 * HOUR, 0, 0.05)]
    path = fly(model, START, state, START + 3 * HOUR, lambda: None, arcs, variations=True)
    steps = np.array([1e-2] * 3 + [1e-5] * 3)
    columns = [
        end_of(model, state + step, 3 * HOUR, arcs) - end_of(model, state - step, 3 * HOUR, arcs)
        for step in np.diag(steps)
    ]
    ours = path.transitions(path.edges[-1:])[0] * steps / steps[:, None]
    assert ours == pytest.approx(np.transpose(columns) / 2 / steps[:, None], abs=2e-4)
