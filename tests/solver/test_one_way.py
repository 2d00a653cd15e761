"""A thruster never fires backwards, even where that would be cheaper."""

import numpy as np
import pytest

from solver import Slack, solve

THRUSTERS = np.array([[0, 1, 0.5], [0, 1, -0.5], [0.3, -1, 0.5], [-0.3, -1, -0.5]])
THRUSTERS /= np.linalg.norm(THRUSTERS, axis=1, keepdims=True)


def few_epochs_and_a_priced_miss(seed, n=4):
    """The last two epochs are free, and move the rows directly at a high price."""
    rng = np.random.default_rng(seed)
    P = np.zeros((n + 2, 6, 3))
    P[:n], P[n, :3], P[n + 1, 3:] = rng.normal(size=(n, 6, 3)), np.eye(3) / 100, np.eye(3) / 100
    b = sum(P[i] @ THRUSTERS[rng.integers(4)] for i in rng.choice(n, 3))
    return P, b + rng.choice([0, 1e-6, 1e-2, 1]) * rng.normal(size=6), np.arange(n + 2) < n


def test_firings_are_never_negative_and_their_dual_proves_them():
    for seed in range(3000):
        P, b, restricted = few_epochs_and_a_priced_miss(seed)
        result = solve(P, b, thrusters=THRUSTERS, restricted=restricted)
        assert result.firings.min() >= 0, seed
        impulses = np.where(restricted[:, None], result.firings @ THRUSTERS, result.impulses)
        assert np.abs(np.einsum("nmk,nk->m", P, impulses) - b).max() < 1e-8, seed
        primers = result.dual @ P
        peaks = (primers[:-2] @ THRUSTERS.T).max(), np.linalg.norm(primers[-2:], axis=1).max()
        cost = result.firings.sum() + np.linalg.norm(impulses[-2:], axis=1).sum()
        assert cost == pytest.approx(b @ result.dual / max(peaks), rel=1e-5), seed


def test_nor_are_they_under_caps_and_slack():
    for seed in range(300):
        P, b, restricted = few_epochs_and_a_priced_miss(seed)
        limits = {"max_size": np.where(restricted, 0.8, np.inf), "slack": [Slack((0, 1, 2), 0.1)]}
        result = solve(P, b, thrusters=THRUSTERS, restricted=restricted, **limits)
        assert result.status == "optimal" and result.firings.min() >= 0, seed
        assert result.firings.sum(axis=1).max() <= 0.8, seed
