"""Each bound on which screening drops an object, or a span of time, against dense samples."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.astro.burns import Burn
from app.astro.compiled.sieve import SLICES, sieve
from app.astro.screening.search import STRETCH, least_distances
from app.astro.screening.tracks import Track, Tracks
from app.astro.time import parse_time
from app.astro.trajectory import fly
from app.astro.zonal import OBLATE, TWO_BODY
from app.formats.reading import reading_of
from tests.support.orbits import DAY, MU, state_of, when
from tests.support.screening import as_csv, by_sgp4, crowd, record_of

EPOCH = parse_time(when(0))
SETS = crowd(np.random.default_rng(1), 600)
ORBITS = [(6928, 0.001, 53), (6700, 0.02, 98), (24_400, 0.72, 7), (42_164, 2e-4, 0.05)]


@pytest.fixture(scope="module")
def catalogue():
    return reading_of(as_csv(SETS)).finished().catalogues[0]


def flown(model, state, burns=()):
    return Track.of(fly(model, EPOCH, state, EPOCH + DAY, lambda: None, burns))


@pytest.mark.parametrize("day", [-3, 0, 25])
def test_sgp4_keeps_within_its_envelopes(catalogue, day):
    start = EPOCH + day * DAY
    envelopes, gaps = catalogue.envelopes(np.arange(len(SETS)), start, start + DAY)
    assert {*envelopes["object"], *(gap.object for gap in gaps)} == set(range(len(SETS)))
    assert 0 < len(gaps) < 100
    for own in envelopes:
        times = np.linspace(own["start"] + 4, own["stop"] - 4, 300) - EPOCH
        record = record_of(SETS[own["object"]])
        before, now, after = (by_sgp4(record, times + step) for step in (-4, 0, 4))
        radii = [np.linalg.norm(each[:, :3], axis=1) for each in (before, now, after)]
        gravity, noise = MU / radii[1] ** 2, 2e-7
        assert own["low"] < radii[1].min() and radii[1].max() < own["high"]
        assert np.abs(radii[2] - radii[0]).max() / 8 < own["climb"]
        bend = np.abs(radii[2] + radii[0] - 2 * radii[1]) / 16
        assert (bend < (own["eccentricity"] + own["perturbation"]) * gravity + noise).all()
        assert np.linalg.norm((after - before)[:, :3] / 8 - now[:, 3:], axis=1).max() < own["kick"]
        other = (after + before - 2 * now)[:, :3] / 16 + (gravity / radii[1])[:, None] * now[:, :3]
        assert (np.linalg.norm(other, axis=1) < own["perturbation"] * gravity + noise).all()


@settings(max_examples=40)
@given(
    st.integers(0, 2**32),
    st.sampled_from(ORBITS),
    st.sampled_from([30.0, 400.0, 3000.0, 6000.0, 30_000.0]),
    st.sampled_from([0.0, 0.001, 0.3]),
    st.sampled_from([0.0, 900.0]),
)
def test_the_sieve_keeps_every_time_that_is_within_reach(
    catalogue, seed, orbit, half_s, dv_km_s, duration_s
):
    """With the reach set to the distance at some time, that time must survive."""
    rng = np.random.default_rng(seed)
    middle = EPOCH + rng.uniform(half_s, DAY - half_s)
    ignition = max(middle + half_s * rng.uniform(-1, 1), EPOCH + 1)
    burn = Burn(ignition, dv_km_s * np.array([0.1, 0.9, 0.4]), "RTN", duration_s)
    track = flown(OBLATE, state_of(*orbit, *rng.uniform(0, 360, 3)), [burn])
    own = track.envelopes(EPOCH, EPOCH + DAY)[0]
    envelopes = catalogue.envelopes(np.arange(len(SETS)), EPOCH, EPOCH + DAY)[0]
    envelopes = envelopes[envelopes["stop"] == EPOCH + DAY]
    times = np.linspace(-half_s, half_s, 41)
    ours, theirs = track.states(middle + times), catalogue.grid(envelopes["object"], middle + times)
    distances = np.linalg.norm((theirs - ours)[..., :3], axis=2)
    cells, parts, dropped = np.empty(SLICES, np.intp), np.empty((SLICES, 2)), 0
    for row, k in enumerate(distances.argmin(axis=1)):
        cell = ours[20:21], theirs[row, 20:21], np.array([half_s]), np.array([row]), own, envelopes
        kept = parts[: sieve(*cell, distances[row, k], cells, parts)]
        assert ((kept[:, 0] - 1e-9 <= times[k]) & (times[k] <= kept[:, 1] + 1e-9)).any()
        dropped += not sieve(*cell, 5.0, cells, parts)
    assert dropped > 0.15 * len(envelopes), "a sieve that keeps everything is safe, but of no use"


def test_a_tracks_envelope_counts_its_burns_and_jumps():
    state, dv = state_of(7000, 0.01, 50, 0, 0, 0), np.array([0.0, 0.05, 0.0])
    quiet, burning = flown(OBLATE, state), flown(OBLATE, state, [Burn(EPOCH + 4321.5, dv)])
    moved = Track(((EPOCH + 999, EPOCH + DAY, lambda t: quiet.states(t) + np.eye(6)[2] * 40),))
    calm, kicked, jumped = (
        track.envelopes(EPOCH, EPOCH + DAY)[0][0] for track in (quiet, burning, quiet + moved)
    )
    assert calm["kick"] == 0 and calm["jump"] < 3
    assert 0.048 < kicked["kick"] < 0.05 and jumped["jump"] > 40
    radii = np.linalg.norm(burning.states(EPOCH + np.arange(DAY))[:, :3], axis=1)
    assert radii.min() - 6 < kicked["low"] < radii.min() < radii.max() < kicked["high"]


@pytest.mark.parametrize("tilt_deg", [0.001, 1, 90, 179])
def test_two_circles_that_cross_are_their_difference_in_radius_apart(tilt_deg):
    """Both are on the line of their nodes at 4,321 s."""
    ours, theirs = (
        flown(TWO_BODY, state_of(a, 0, i, 0, 0, -np.degrees(4321 * np.sqrt(MU / a**3))))
        for a, i in ((7000, 0), (7000.01, tilt_deg))
    )
    span = np.array([(0, EPOCH + 3500, EPOCH + 5000, 0, 0)], STRETCH)
    [found] = least_distances(ours.states, Tracks([], [theirs]), span, 16.0, lambda: None)
    assert found["distance"] == pytest.approx(0.01, abs=1e-6)
    assert found["tca"] - EPOCH == pytest.approx(4321, abs=1e-4 if tilt_deg >= 1 else 0.1)
