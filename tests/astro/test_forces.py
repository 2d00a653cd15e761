"""The full model against satkit, Orekit and finite differences."""

from dataclasses import replace

import numpy as np
import pytest

from app.astro.full import FullModel, drag_free, earth_only
from app.astro.trajectory import Crash
from app.astro.zonal import OBLATE
from tests.support import orekit_forces, satkit_oracle
from tests.support.forces import (
    EPOCH,
    FORCES,
    ORBITS,
    SUN_SYNCHRONOUS,
    flown,
    matrix_error,
    metres_apart,
)
from tests.support.orbits import DAY, HOUR, displaced, state_of

EVERYTHING = FORCES["all"][0]
SPANS = {"LEO": 6 * HOUR, "GEO": DAY, "Molniya": DAY}
# The share of a force's effect by which each oracle may differ. docs/forces.md has the reasons.
SATKIT = {"drag": 0.02}
OREKIT = {"drag": 0.03, "tides": 0.1, "radiation": 0.01}


def effect_of(force, orbit):
    ends = (flown(model, ORBITS[orbit], SPANS[orbit]).final_state for model in FORCES[force])
    return metres_apart(*ends)


def assert_agreement(oracle, shares, force, orbit, **weather):
    model, state, span = replace(FORCES[force][0], **weather), ORBITS[orbit], SPANS[orbit]
    allowed = sum(
        share * effect_of(name, orbit) for name, share in shares.items() if force in (name, "all")
    )
    theirs = oracle.coast(model, state, 0, span)
    assert metres_apart(flown(model, state, span).final_state, theirs) < 0.005 + allowed


@pytest.mark.parametrize("orbit", ORBITS)
@pytest.mark.parametrize("force", FORCES)
def test_each_force_agrees_with_satkit(force, orbit):
    assert_agreement(satkit_oracle, SATKIT, force, orbit)


@pytest.mark.parametrize("orbit", ORBITS)
@pytest.mark.parametrize("force", ["tides", "radiation", "all"])
def test_the_small_forces_agree_with_orekit(force, orbit):
    assert_agreement(orekit_forces, OREKIT, force, orbit, f107=150, ap=15)


def test_drag_is_orekits_on_the_day_when_true_and_mean_solar_time_agree():
    model, begin = replace(FORCES["drag"][0], f107=200, ap=40), 45 * DAY
    stop, state = begin + 6 * HOUR, ORBITS["LEO"]
    ours, without = (
        flown(m, state, stop, begin=begin).final_state for m in (model, drag_free(model))
    )
    theirs = orekit_forces.coast(model, state, begin, stop)
    assert metres_apart(ours, theirs) < 1e-3 * metres_apart(ours, without)


def test_a_geostationary_month_does_not_drift_from_satkit():
    model, state = FullModel(20, 0, 0.02), ORBITS["GEO"]
    theirs = satkit_oracle.coast(model, state, 0, 30 * DAY)
    assert metres_apart(flown(model, state, 30 * DAY).final_state, theirs) < 0.01


@pytest.mark.parametrize("orbit", ORBITS)
def test_states_and_matrices_within_segments_are_those_of_a_flight_that_ends_there(orbit):
    path = flown(EVERYTHING, ORBITS[orbit], DAY / 2, variations=True)
    times = np.random.default_rng(0).uniform(0, DAY / 2, 5)
    states, matrices = path.states(EPOCH + times), path.transitions(EPOCH + times)
    for time, state, matrix in zip(times, states, matrices, strict=True):
        short = flown(EVERYTHING, ORBITS[orbit], time, variations=True)
        assert metres_apart(state, short.final_state) < 0.01
        assert np.abs(state - short.final_state)[3:].max() < 2e-8
        chained = np.linalg.multi_dot([*short.ends[::-1, :, 1:]])
        assert np.abs(matrix - chained).max() < 1e-6 * np.abs(chained).max()


@pytest.mark.parametrize("orbit", ORBITS)
@pytest.mark.parametrize("force", FORCES)
def test_matrices_agree_with_finite_differences(force, orbit):
    assert matrix_error(FORCES[force][0], ORBITS[orbit], SPANS[orbit]) < 1e-5


def test_matrices_hold_where_drag_is_strong():
    model, state = FullModel(8, 0.02), state_of(6378 + 250, 0.002, 51.6, 40, 90, 20)
    assert matrix_error(model, state, 6 * HOUR) < 1e-3


@pytest.mark.parametrize("height_km", [400, 800])
def test_a_fortnight_with_drag_and_shadows_is_smooth(height_km):
    state = state_of(6378 + height_km, 0.001, 51.6, 40, 90, 20)
    end = flown(EVERYTHING, state, 14 * DAY).final_state
    for nudge in 1e-9 * np.eye(3):
        nudged = flown(EVERYTHING, displaced(state, velocity_m_s=nudge), 14 * DAY).final_state
        assert metres_apart(nudged, end) < 0.01  # Along the track, 3.6 mm of this is real.


@pytest.mark.parametrize("seed", range(8))
def test_any_orbit_flown_there_and_back_returns(seed):
    random = np.random.default_rng(seed)
    perigee, e = 6378 + random.uniform(400, 1500), random.choice([0, 0.01, 0.3, 0.8])
    state = state_of(perigee / (1 - e), e, *random.uniform(0, 180, 4))
    model = FullModel(int(random.integers(2, 40)), 0.01, 0.02, tides=True)
    begin = random.uniform(-3000, 3000) * DAY
    there = flown(model, state, begin + DAY, begin=begin).final_state
    assert metres_apart(flown(model, there, begin, begin=begin + DAY).final_state, state) < 2


def test_a_flight_does_not_depend_on_those_before_it():
    fresh, used = FullModel(8, 0.02), FullModel(8, 0.02)
    for node in range(0, 100, 20):  # Enough to push densities out of the model's memory.
        flown(used, state_of(6928, 0.001, 97.6, node, 90, 20), DAY)
    ends = [flown(model, ORBITS["LEO"], DAY).final_state for model in (fresh, used, used)]
    assert np.array_equal(ends[0], ends[1]) and np.array_equal(ends[0], ends[2])


@pytest.mark.parametrize("weather", [{}, {"f107": 400, "ap": 400}])
def test_a_decaying_orbit_is_followed_to_80_km_in_any_storm(weather):
    model, state = FullModel(8, 0.05, **weather), state_of(6378 + 180, 0.001, 97, 0, 0, 0)
    with pytest.raises(Crash) as crash:
        flown(model, state, 5 * DAY)
    assert 70 < flown(model, state, crash.value.epoch - EPOCH).lowest_point()[1] < 80


def test_models_are_derived_by_leaving_forces_out():
    assert drag_free(EVERYTHING) == FullModel(20, tides=True)
    assert earth_only(EVERYTHING) == FORCES["20 x 20 field"][0]
    assert drag_free(OBLATE) is earth_only(OBLATE) is OBLATE
    lit, bare = (flown(m, SUN_SYNCHRONOUS, HOUR) for m in (EVERYTHING, drag_free(EVERYTHING)))
    assert 0.01 < metres_apart(lit.final_state, bare.final_state) < 10
