import csv
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from app.astro.constants import MU_KM3_S2
from app.astro.encounter import Body, Conjunction, Plane, Region, slow
from app.astro.local import state_gcrf_to_rtn
from app.astro.trajectory import Crash, fly
from app.astro.zonal import TWO_BODY
from app.formats.cdm import read_cdms
from tests.support.conjunctions import STATE, TCA, conjunction, monte_carlo, random_conjunction
from tests.support.shared import shared

ANGLES = np.linspace(0, math.tau, 57)


def plane(miss_m, sigmas_m, angle=0.0):
    turn = np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
    covariance = turn @ np.diag(np.square(sigmas_m, dtype=float)) @ turn.T
    return Plane(TCA, np.eye(3)[:2], turn @ miss_m, covariance, np.zeros((2, 6)), 1e4)


def shift(*rtn_m):
    return state_gcrf_to_rtn(STATE).T @ np.array(rtn_m) / 1e3


def test_both_probabilities_match_caras_on_real_events():
    folder = shared("data/cdm/real")
    rows = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    assert len(rows) >= 40
    for row in rows:
        event = read_cdms((folder / row["file"]).read_text())[0].conjunction()
        before = event.before
        assert event.hard_body_radius_m == float(row["hard_body_radius_m"])
        assert before.probability_2d / float(row["probability_2d"]) == pytest.approx(1, abs=1e-5)
        assert before.probability / float(row["probability_3d"]) == pytest.approx(1, abs=0.005)
        assert before.doubt is None
        assert before.is_slow or float(row["relative_speed_m_s"]) > 50
        by_rate = slow.integrate(before.pair, event.hard_body_radius_m / 1e3).probability
        assert by_rate / float(row["probability_3d"]) == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize("sigma_m", [0.05, 1, 10, 3000])
@pytest.mark.parametrize("sigmas_out", [-3, 0, 2, 7])
def test_a_round_gaussian_gives_the_noncentral_chi_square(sigma_m, sigmas_out):
    miss_m = abs(10 + sigmas_out * sigma_m)
    expected = stats.ncx2.cdf((10 / sigma_m) ** 2, 2, (miss_m / sigma_m) ** 2)
    for angle in (0, 0.7, math.pi / 2):
        miss = miss_m * np.array([math.cos(angle), math.sin(angle)])
        assert plane(miss, (sigma_m, sigma_m)).probability(10) / expected == pytest.approx(1, 1e-5)


def test_a_long_gaussian_agrees_with_adaptive_quadrature():
    rng = np.random.default_rng(1)
    for _ in range(25):
        narrow = 10 ** rng.uniform(-2, 1)
        wide = narrow * 10 ** rng.uniform(0, 4)
        x, y = rng.uniform(0, 1 + 4 * wide), rng.uniform(0, 1 + 4 * narrow)

        def chord(at, x=x, y=y, wide=wide, narrow=narrow):
            ends = stats.norm.sf(x + math.sqrt(1 - at * at) * np.array([-1, 1]), 0, wide)
            return math.exp(-0.5 * ((at - y) / narrow) ** 2) * (ends[0] - ends[1])

        area, error = integrate.quad(chord, -1, 1, points=[min(y, 0.99)], epsabs=0, epsrel=1e-7)
        assert error < 1e-6 * area
        found = plane((x, y), (wide, narrow), rng.uniform(0, 7)).probability(1.0)
        assert found * narrow * math.sqrt(math.tau) / area == pytest.approx(1, 1e-5)


def test_the_unsafe_regions_edge_has_the_limits_probability_and_its_support_holds_it():
    rng = np.random.default_rng(2)
    for _ in range(60):
        narrow = 10 ** rng.uniform(-0.7, 3)
        own = plane((0, 0), (narrow * 10 ** rng.uniform(0, 3.5), narrow), rng.uniform(0, 7))
        limit = own.probability(10) * 10 ** -rng.uniform(0.01, 9)
        region = own.unsafe(10, limit)
        normals, outline = region.normals(ANGLES), region.outline(721)
        touching, support = region.touching(normals), region.support(normals)
        for point in touching:
            assert replace(own, miss_m=point).probability(10) / limit == pytest.approx(1, 2e-3)
        assert (normals * touching).sum(axis=1) == pytest.approx(support, 1e-9)
        assert (normals @ outline.T).max(axis=1) == pytest.approx(support, 1e-4)


def test_a_small_bodys_unsafe_region_is_the_ellipse_of_the_closed_form():
    own = plane((0, 0), (9000, 400), 0.4)
    region = own.unsafe(1.0, 1e-9)
    normals = region.normals(ANGLES)
    sigmas = math.sqrt(2 * math.log(1 / (2 * 9000 * 400) / 1e-9))
    expected = sigmas * np.sqrt((normals @ own.covariance_m2 * normals).sum(axis=1))
    assert region.support(normals) == pytest.approx(expected, 1e-5)
    assert own.unsafe(1.0, 1e-6) is None


def test_a_least_distance_is_a_disc():
    disc = Region.disc(500)
    assert disc.support(disc.normals(ANGLES)) == pytest.approx(500)
    assert np.hypot(*disc.outline().T) == pytest.approx(500)


def test_a_shift_moves_the_closest_approach_as_flown_orbits_do():
    event, moved = conjunction(crossing_deg=20), shift(150, -9000, 40, 9, -0.1, 0.2)
    after = event.after(moved)
    states = event.primary.state + moved, event.secondary.state
    paths = [fly(TWO_BODY, 0.0, state, 20.0, lambda: None) for state in states]
    best = optimize.minimize_scalar(
        lambda time: math.dist(*(path.states(np.array([time]))[0, :3] for path in paths)),
        bounds=(0, 20),
    )
    assert after.distance_m == pytest.approx(1e3 * best.fun, abs=0.01)
    assert after.closest.epoch - TCA == pytest.approx(best.x, abs=1e-3)
    assert math.hypot(*after.closest.miss_m) == pytest.approx(after.distance_m)


@pytest.mark.parametrize(("crossing_deg", "climb_m_s"), [(0.1, 30), (30, 0), (175, 0)])
def test_the_jacobians_give_the_slopes_of_the_probability_and_the_distance(crossing_deg, climb_m_s):
    event = conjunction(crossing_deg=crossing_deg, climb_m_s=climb_m_s)
    moved, step = shift(40, -300, 5, 0.3, -0.02, 0), shift(0.1, 0.2, -0.1, -2e-4, -1e-4, 1e-4)
    middle, ends = event.after(moved), [event.after(moved + sign * step) for sign in (1, -1)]
    for own, figure, tolerance, expected in (
        (middle.closest, lambda p: math.hypot(*p.miss_m), 1e-3, [e.distance_m for e in ends]),
        (
            middle.curved,
            lambda p: math.log(p.probability(15)),
            0.05,
            np.log([e.probability for e in ends]),
        ),
    ):
        a, b = (replace(own, miss_m=own.miss_m + s * own.jacobian @ step) for s in (1, -1))
        assert figure(a) - figure(b) == pytest.approx(expected[0] - expected[1], tolerance)


def test_a_miss_is_in_the_unsafe_region_just_when_the_probability_is_too_high():
    rng = np.random.default_rng(3)
    for crossing_deg in (None, None, 179.9, 0.01) * 6:
        before = random_conjunction(rng, crossing_deg).before
        for factor in (0.9, 1.1) if before.probability > 1e-15 else ():
            region, inside = before.unsafe(factor * before.probability), False
            if region is not None:
                normals = region.normals(np.linspace(0, math.tau, 720))
                inside = (normals @ before.curved.miss_m < region.support(normals)).all()
            assert inside == (factor < 1)


def test_where_one_plane_is_used_it_agrees_with_the_rates_integral():
    rng, compared = np.random.default_rng(4), 0
    for crossing_deg in (None, 179.5, 1.0, 0.3) * 10:
        event = random_conjunction(rng, crossing_deg)
        if not event.before.is_slow and event.before.probability > 1e-15:
            by_rate = slow.integrate(event.before.pair, event.hard_body_radius_m / 1e3)
            assert event.before.probability / by_rate.probability == pytest.approx(1, 0.02)
            compared += 1
    assert compared > 15


def test_a_curved_encounter_agrees_with_a_monte_carlo_where_the_usual_figure_does_not():
    sigmas_m = (30, 500, 30), (30, 150_000, 30)
    event = conjunction(crossing_deg=179, miss_m=(220, 2000), sigmas_m=sigmas_m, radius_m=180)
    sampled = monte_carlo(event, 100_000, np.random.default_rng(5))
    assert event.before.probability == pytest.approx(sampled, abs=4 * math.sqrt(sampled / 1e5))
    assert abs(event.before.probability_2d - sampled) > 8 * math.sqrt(sampled / 1e5)


@pytest.mark.parametrize(
    ("crossing_deg", "climb_m_s", "faster_m_s", "miss_m"),
    [(0.0005, 0.3, 0.1, (60, 20)), (0.001, 0.05, -0.4, (-100, 10))],
)
def test_slow_encounters_agree_with_a_monte_carlo(crossing_deg, climb_m_s, faster_m_s, miss_m):
    sigmas_m = (10, 150, 20), (30, 700, 30)
    event = conjunction(STATE, TCA, crossing_deg, miss_m, sigmas_m, 25.0, climb_m_s, faster_m_s)
    sampled = monte_carlo(event, 40_000, np.random.default_rng(6), (-1200, 0, 1200))
    before = event.before
    assert before.is_slow
    assert before.doubt is None
    assert before.probability == pytest.approx(sampled, abs=4 * math.sqrt(sampled / 4e4))


def test_objects_that_stay_together_get_a_doubt():
    primary = conjunction().primary
    before = Conjunction(TCA, primary, primary, 15.0).before
    assert before.doubt is not None
    assert 0 < before.probability <= 1
    assert before.distance_m == 0
    assert np.isfinite(before.curved.jacobian).all()


def test_a_covariance_of_the_position_alone_bends_with_the_orbit():
    circular = np.array([7000.0, 0, 0, 0, 0, math.sqrt(MU_KM3_S2 / 7000)])
    event = conjunction(circular, TCA, 170, (60, 4000), ((9, 90, 9), (20, 5e4, 20)))
    bare = event.secondary.covariance.copy()
    bare[3:], bare[:, 3:] = 0, 0
    found = replace(event, secondary=Body(event.secondary.state, bare)).before
    assert found.probability == pytest.approx(event.before.probability, 0.01)


def test_a_huge_dodge_is_safe_and_an_escape_is_a_crash():
    after = conjunction().after(shift(30e3, -200e3, 0, 200, -20, 0))
    assert (after.probability, after.probability_2d, after.doubt) == (0, 0, None)
    with pytest.raises(Crash):
        conjunction().after(shift(0, 0, 0, 0, 4000, 0))
