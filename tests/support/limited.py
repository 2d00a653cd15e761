"""The campaign's awkward problems again, with caps, slack and thrusters, and a check of each."""

import numpy as np
import pytest

from solver import Slack, Unreachable, solve
from tests.support.campaign import make_problem
from tests.support.conic import clarabel_total


def limited_problem(seed):
    """P, b and the limits. About one in eight is out of reach."""
    _, P, b = make_problem(seed)
    rng, (n, m, k) = np.random.default_rng([seed, 2]), P.shape
    limits, kind = {}, rng.integers(3)
    if kind != 0:
        limits["max_size"] = solve(P, b).total / np.exp(rng.uniform(0, np.log(n / 4 + 1)))
    if kind != 1:
        size = np.abs(P).max(axis=(0, 2))
        size[size == 0] = 1
        P, b, rows = P / size[:, None], b / size, rng.permutation(m).tolist()
        radii = (np.abs(b).max() or 1) * 10 ** rng.uniform(-4, -0.3, 2)
        groups = [group for group in (rows[: rng.integers(1, 4)], rows[3:6]) if group]
        limits["slack"] = [Slack(tuple(g), r) for g, r in zip(groups, radii, strict=False)]
    if rng.random() < 0.3:
        axes = np.linalg.qr(rng.normal(size=(k, k)))[0]
        limits["thrusters"] = np.vstack((axes, -axes))[: 2 * k - rng.integers(2)]
        limits["restricted"] = rng.random(n) < rng.choice([0.7, 1])
    return P, b, limits


def _worth(y, P, b, thrusters=None, restricted=None, max_size=None, slack=()):
    """What y says must be bought, and the most that a unit of cost buys at each epoch."""
    primer = np.linalg.norm(y @ P, axis=1)
    if thrusters is not None:
        primer = np.where(restricted, (y @ P @ thrusters.T).max(axis=1).clip(0), primer)
    return b @ y - sum(radius * np.linalg.norm(y[list(rows)]) for rows, radius in slack), primer


def check_limited(P, b, limits, peer=True):
    """Solve, check the answer or the refusal in plain NumPy, and give its method and status."""
    size, cap = np.abs(P).max(axis=(0, 2)), limits.get("max_size")
    size[size == 0] = 1
    try:
        result = solve(P, b, 1e-7, **limits)
    except Unreachable as proof:
        needed, primer = _worth(proof.dual, P, b, **limits)
        assert needed > 0
        is_too_weak = cap and cap * primer.sum() < needed
        assert is_too_weak or needed > 1e6 * primer.max() * np.abs(b / size).max()
        return "a checked dual", "unreachable"
    sizes, left = result.sizes, np.einsum("imk,ik->m", P, result.impulses) - b
    for rows, radius in limits.get("slack", ()):
        left[list(rows)] *= 1 - radius / max(np.linalg.norm(left[list(rows)]), radius)
    assert (
        np.abs(left / size).max() <= (1e-7 if "clarabel" in result.method else 1e-9) * sizes.sum()
    )
    assert sizes.sum() == pytest.approx(result.total, rel=1e-12, abs=0)
    assert sizes.max() <= (cap or np.inf) * (1 + 1e-12)
    assert np.count_nonzero((sizes > 0) & (sizes < (cap or np.inf) * (1 - 1e-4))) <= 2 * len(b)
    if result.lower_bound:
        needed, primer = _worth(result.dual, P, b, **limits)
        proved = needed / primer.max()
        if cap:
            proved = max(proved, needed - cap * (primer - 1).clip(0).sum())
        assert result.lower_bound <= proved * (1 + 1e-9)
    if peer and result.total:
        unit = result.total  # Clarabel is given a problem whose optimum is about 1.
        scaled = limits | {"max_size": cap and cap / unit}
        scaled["slack"] = [(rows, radius / unit) for rows, radius in limits.get("slack", ())]
        assert clarabel_total(P, b / unit, **scaled) == pytest.approx(1, rel=1e-6)
    return result.method, result.status
