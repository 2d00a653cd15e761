"""Drawn slow encounters, and a Monte Carlo of them that shares no code with the product."""

import numpy as np
from scipy.integrate import solve_ivp

from app.astro.encounter import Body, Conjunction
from tests.support.conjunctions import TCA
from tests.support.orbits import MU, state_of


def _axes(state):
    radial, normal = state[:3], np.cross(state[:3], state[3:])
    return np.array(
        [each / np.linalg.norm(each) for each in (radial, np.cross(normal, radial), normal)]
    )


def _relative_motion(first, second, times):
    """Both states by two-body motion, and both transition matrices, at times on one side of 0."""

    def rates(_, y):
        y = y.reshape(2, 6, 7)
        out = np.empty_like(y)
        for own, rate in zip(y, out, strict=True):
            r = own[:3, 0]
            size = np.linalg.norm(r)
            gradient = MU / size**3 * (3 * np.outer(r, r) / size**2 - np.eye(3))
            rate[:3], rate[3:, 0], rate[3:, 1:] = own[3:], -MU * r / size**3, gradient @ own[:3, 1:]
        return out.ravel()

    start = np.array([np.column_stack((state, np.eye(6))) for state in (first, second)])
    flown = solve_ivp(rates, (0, times[-1]), start.ravel(), "DOP853", times, rtol=1e-12, atol=1e-12)
    assert flown.success
    return flown.y.T.reshape(-1, 2, 6, 7)


def contacts(event, count, rng, steps=120):
    """How many of `count` sampled pairs touch within half an orbit of the closest approach.

    Errors of up to a few hundred metres are carried linearly, and paths are straight between steps.
    """
    bodies = event.primary, event.secondary
    state = event.primary.state
    half_s = np.pi * np.sqrt(
        (2 / np.linalg.norm(state[:3]) - state[3:] @ state[3:] / MU) ** -3 / MU
    )
    earlier, later = (
        _relative_motion(state, event.secondary.state, np.linspace(0, side * half_s, steps + 1))
        for side in (-1, 1)
    )
    both = np.concatenate((earlier[:0:-1], later))
    axes = np.array([_axes(each) for each in both[:, 0, :, 0]])  # Paths curve least in these.
    mean = np.einsum("tij,tj->ti", axes, both[:, 0, :3, 0] - both[:, 1, :3, 0])
    slopes = axes @ np.concatenate((both[:, 0, :3, 1:], -both[:, 1, :3, 1:]), axis=2)
    errors = [
        rng.multivariate_normal(np.zeros(6), b.covariance, count, method="eigh") for b in bodies
    ]
    errors, hit = np.hstack(errors).T, np.zeros(count, bool)
    before = mean[0, :, None] + slopes[0] @ errors
    for middle, slope in zip(mean[1:], slopes[1:], strict=True):
        after = middle[:, None] + slope @ errors
        step = after - before
        share = (-(before * step).sum(0) / (step * step).sum(0)).clip(0, 1)
        hit |= ((before + share * step) ** 2).sum(0) < (event.hard_body_radius_m / 1e3) ** 2
        before = after
    return int(hit.sum())


def drawn(seed):
    """Neighbours in GEO or low orbit, some with thin covariances. They pass each other at the
    closest approach, and two in three come near again up to half an orbit from it."""
    rng = np.random.default_rng(seed)
    a_km = 42_164.0 if seed % 3 else rng.uniform(6900, 7500)
    state = state_of(a_km, rng.uniform(0, 2e-3), rng.uniform(0.02, 60), *rng.uniform(0, 360, 3))
    rate, radius_m = np.sqrt(MU / a_km**3), rng.uniform(4, 25)
    sigmas_m = 10 ** rng.uniform((-0.2, 1.3, -0.3), (1.3, 2.5, 1.2))
    speeds_m_s = rate * 10 ** rng.uniform(-0.5, 0.3, 3) * sigmas_m[[0, 0, 2]]
    near_m = rng.normal(size=3) * (sigmas_m + 0.6 * radius_m)
    velocity_m_s = rate * rng.normal(size=3) * 10 ** rng.uniform(1, 2.3)
    turn = np.kron(np.eye(2), _axes(state))
    when_s = rng.uniform(-0.85, 0.85) * np.pi / rate if seed % 3 != 1 else 1.0
    there = _relative_motion(state, state, np.array([0, when_s]))[-1, 0, :, 0]
    velocity_m_s += rate * np.array([-near_m[1], -near_m[0], 0])  # So that it barely drifts.
    other = there + np.kron(np.eye(2), _axes(there)).T @ np.append(near_m, velocity_m_s) / 1e3
    other = _relative_motion(other, other, np.array([0, -when_s]))[-1, 0, :, 0]
    root = np.diag(np.append(sigmas_m, speeds_m_s)) / 1e3 / np.sqrt(2)
    root[3, 1], root[4, 0] = -rate * root[1, 1], -rate * root[0, 0]
    covariance = turn.T @ root @ root.T @ turn
    bodies = (
        Body(state, covariance, "DEMOSAT", "90001"),
        Body(other, covariance, "NEIGHBOUR", "90002"),
    )
    return Conjunction(TCA, *bodies, radius_m)


def compared(seed, count=10_000):
    """Our probability, the sampled one, its standard deviation, and whether ours is doubtful."""
    event = drawn(seed)
    hits, ours = contacts(event, count, np.random.default_rng([seed, 1])), event.before
    return ours.probability, hits / count, np.sqrt(max(hits, 1)) / count, ours.doubt is not None
