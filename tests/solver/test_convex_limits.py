"""Thrusters, caps and slack, alone and together, against Clarabel on the whole problem."""

import itertools

import numpy as np
import pytest

from solver import Slack, Unreachable, solve
from tests.support.campaign import circular_orbit
from tests.support.conic import clarabel_total

TETRAHEDRON = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(3)


def proved_by(y, P, b, thrusters=None, restricted=True, max_size=None, slack=()):
    """The Lagrangian bound."""
    primer = np.linalg.norm(y @ P, axis=1)
    if thrusters is not None:
        primer = np.where(restricted, (thrusters * (y @ P)[:, None]).sum(2).max(1), primer)
    value = b @ y - sum(radius * np.linalg.norm(y[list(rows)]) for rows, radius in slack)
    return value - max_size * (primer - 1).clip(0).sum() if max_size else value / primer.max()


def limits_for(rng, P, b, thrusters, cap, slack):
    limits = {}
    if thrusters == "everywhere":
        limits["thrusters"] = TETRAHEDRON
    elif thrusters == "per epoch":
        directions = rng.normal(size=(len(P), 2, 3))
        limits["thrusters"] = directions / np.linalg.norm(directions, axis=2, keepdims=True)
        limits["restricted"] = rng.random(len(P)) < 0.8
    if cap:
        limits["max_size"] = solve(P, b).total / rng.uniform(5, 20)
    if slack:
        limits["slack"] = [Slack((0, 1, 2), 0.4), Slack((3, 4, 5), 0.2)][: rng.integers(1, 3)]
    return limits


@pytest.mark.parametrize(
    "kinds",
    list(itertools.product([None, "everywhere", "per epoch"], [False, True], [False, True])),
)
@pytest.mark.parametrize("seed", range(5))
def test_limits_agree_with_clarabel(kinds, seed):
    rng = np.random.default_rng(seed)
    P, b = circular_orbit(240, rng.uniform(1, 6)), rng.normal(size=6) * [1, 5, 1, 1, 1, 1]
    limits = limits_for(rng, P, b, *kinds)
    result, optimum = solve(P, b, 1e-7, **limits), clarabel_total(P, b, **limits)
    assert result.status == "optimal"
    assert result.total == pytest.approx(optimum, rel=1e-6)
    assert result.lower_bound <= proved_by(result.dual, P, b, **limits) * (1 + 1e-10)
    assert result.sizes.sum() == pytest.approx(result.total, rel=1e-12)
    assert result.sizes.max() <= limits.get("max_size", np.inf) * (1 + 1e-12)
    left = np.einsum("imk,ik->m", P, result.impulses) - b
    for rows, radius in limits.get("slack", ()):
        assert np.linalg.norm(left[list(rows)]) <= radius + 1e-6
        left[list(rows)] = 0
    assert np.abs(left).max() < 1e-6
    if "thrusters" in limits:
        restricted = limits.get("restricted", np.ones(len(P), bool))
        fired = (result.firings[:, None] @ limits["thrusters"])[:, 0]
        assert result.firings.min() >= 0
        np.testing.assert_allclose(fired[restricted], result.impulses[restricted], atol=1e-12)
    if not ({"max_size", "slack"} & set(limits)):
        assert result.method == "skeleton"


def test_a_target_inside_its_slack_needs_nothing():
    result = solve(circular_orbit(50, 1.3), [0.1, 0, 0, 0, 0, 0], slack=[Slack((0, 1), 0.2)])
    assert (result.status, result.total) == ("optimal", 0)


def test_one_way_thrusters_that_cannot_reach_are_proved_so():
    P, b, forward = circular_orbit(200, 2.3), np.array([-1.0, 0, 0, 0, 0, 0]), [[0.0, 1, 0]]
    assert clarabel_total(P, b, forward) == np.inf
    with pytest.raises(Unreachable) as proof:
        solve(P, b, thrusters=forward)
    y = proof.value.dual
    assert b @ y > 0 and (y @ P)[:, 1].max() <= 1e-9 * (b @ y)


def test_a_cap_that_is_too_low_is_proved_so():
    P, b = circular_orbit(100, 2.3), np.ones(6)
    with pytest.raises(Unreachable):
        solve(P, b, max_size=solve(P, b).total / 101)
