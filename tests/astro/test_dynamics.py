"""Flights against SciPy, and transition matrices against finite differences."""

import numpy as np
import pytest

from app.astro.burns import Burn
from app.astro.full import FullModel
from app.astro.time import parse_time
from app.astro.trajectory import fly
from app.astro.zonal import OBLATE, TWO_BODY
from tests.support.flight import coast
from tests.support.orbits import DAY, HOUR, NOMINALS, rtn_axes, when

START = parse_time(when(0))
STEPS = np.array([1e-2] * 3 + [1e-5] * 3)


def patiently():
    pass


@pytest.mark.parametrize("model", [TWO_BODY, OBLATE], ids=lambda model: model.name)
@pytest.mark.parametrize("name", NOMINALS)
def test_a_day_agrees_with_scipy_to_a_centimetre(model, name):
    path = fly(model, START, NOMINALS[name], START + DAY, patiently)
    for seconds in (12_345.0, DAY):
        apart = path.states(np.array([START + seconds]))[0] - coast(
            NOMINALS[name], 0, seconds, model.name
        )
        assert np.linalg.norm(apart[:3]) < 1e-5


@pytest.mark.parametrize("name", NOMINALS)
def test_burn_effects_agree_with_scipy_differences(name):
    path = fly(OBLATE, START, NOMINALS[name], START + 6 * HOUR, patiently, variations=True)
    effect = path.burn_effects(np.array([START + 5000]), np.eye(6), patiently)[0]
    state = coast(NOMINALS[name], 0, 5000)
    kicks = np.hstack((np.zeros((3, 3)), 1e-5 * rtn_axes(state)))
    ends = coast(np.vstack((state + kicks, state - kicks)), 5000, 6 * HOUR)
    differences = (ends[:3] - ends[3:]).T / 2e-5
    for rows in (slice(3), slice(3, 6)):
        assert np.abs(effect - differences)[rows].max() < 1e-6 * np.abs(differences[rows]).max()


@pytest.mark.parametrize(
    ("model", "error"), [(OBLATE, 1e-7), (FullModel(8, 0.01, 0.01), 1e-4)], ids=["j2", "full"]
)
def test_the_transition_matrix_across_a_burn_agrees_with_differences(model, error):
    burns, stop = [Burn(START + 3000, np.array([0.01, 0.02, -0.03]))], START + 2 * HOUR

    def end(state):
        return fly(model, START, state, stop, patiently, burns).final_state

    state = NOMINALS["leo"]
    matrix = fly(model, START, state, stop, patiently, burns, True).transitions(np.array([stop]))[0]
    differences = np.column_stack(
        [end(state + step) - end(state - step) for step in np.diag(STEPS)]
    )
    scaled = matrix * STEPS / STEPS[:, None]
    assert np.abs(scaled - differences / 2 / STEPS[:, None]).max() < error * np.abs(scaled).max()


def test_flying_back_returns_to_the_start():
    there = fly(OBLATE, START, NOMINALS["molniya"], START + DAY, patiently).final_state
    back = fly(OBLATE, START + DAY, there, START, patiently).final_state
    assert np.linalg.norm((back - NOMINALS["molniya"])[:3]) < 1e-6
