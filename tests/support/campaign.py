"""Seeded awkward problems, and a check of any answer in plain NumPy."""

import numpy as np


def circular_orbit(n, revolutions):
    """The Clohessy-Wiltshire velocity blocks, from n even epochs to the last of them."""
    angle = np.linspace(2 * np.pi * revolutions, 0, n)
    s, c, zero = np.sin(angle), np.cos(angle), np.zeros(n)
    rows = [
        [s, 2 * (1 - c), zero],
        [2 * (c - 1), 4 * s - 3 * angle, zero],
        [zero, zero, s],
        [c, 2 * s, zero],
        [-2 * s, 4 * c - 3, zero],
        [zero, zero, c],
    ]
    return np.ascontiguousarray(np.transpose(rows, (2, 0, 1)))


def _blocks(rng, kind):
    n = int(rng.choice([2, 3, 10, 50, 300, 2000]))
    m, k = int(rng.integers(1, 7)), int(rng.integers(1, 5))
    if kind == "circular":
        revolutions = rng.choice([1, 2, 10, 50, 200]) * rng.choice([1, rng.uniform(0.5, 1)])
        P = circular_orbit(int(rng.choice([101, 401, 1000, 5001])), revolutions + 0.013)
        return P[:, :, 1:] if rng.random() < 0.2 else P
    if kind == "commensurate":
        revolutions = int(rng.choice([1, 3, 20, 100]))
        return circular_orbit(revolutions * int(rng.choice([4, 8, 12, 36])) + 1, revolutions)
    if kind == "single":
        return rng.normal(size=(1, m, k))
    if kind == "repeated":
        return rng.normal(size=(8, m, k))[rng.integers(8, size=n)]
    if kind == "zeros":
        P = rng.normal(size=(n, m, k))
        P[1:][rng.random(n - 1) < 0.9] = 0
        return P
    if kind == "integers":
        return np.concatenate((np.ones((1, m, k)), rng.integers(-1, 2, size=(n, m, k))))
    if kind == "deficient":
        rank = int(rng.integers(1, 6))
        return rng.normal(size=(6, rank)) @ rng.normal(size=(n, rank, k))
    if kind == "polynomial":
        return np.vander(np.linspace(-1, 1, 201), int(rng.integers(2, 13)))[:, :, None]
    if kind == "large":
        return rng.normal(size=(min(n, 300), int(rng.integers(7, 37)), int(rng.integers(1, 7))))
    return rng.normal(size=(n, m, k))


KINDS = (
    *["circular"] * 3,
    *["commensurate"] * 2,
    *("single", "repeated", "zeros", "integers", "deficient", "polynomial", "large", "dense"),
)


def make_problem(seed):
    """Its kind, P and b. b is within reach, and its rows may be scaled by 1e-12 to 1e12."""
    rng = np.random.default_rng(seed)
    kind = KINDS[seed % len(KINDS)]
    P = _blocks(rng, kind)
    _, m, k = P.shape
    live = np.flatnonzero(P.any(axis=(1, 2)))
    aim = rng.choice(["column", "axis", "few", "many"])
    if aim == "axis" and np.linalg.matrix_rank(np.hstack(list(P))) == m:
        b = np.eye(m)[rng.integers(m)]
    elif aim == "column":
        b = P[rng.choice(live)] @ np.eye(k)[rng.integers(k)]
    else:
        chosen = rng.choice(live, size=2 if aim == "few" else 3 * m)
        b = np.einsum("imk,ik->m", P[chosen], rng.normal(size=(len(chosen), k)))
    if rng.random() < 0.5:
        rows = 10.0 ** rng.uniform(-12, 12, size=m)
        P, b = P * rows[:, None], b * rows * 10.0 ** rng.uniform(-12, 12)
    return kind, P, b


def check_answer(P, b, result, gap=1e-8):
    """Feasible, sparse, and with a bound that its own dual proves, within `gap` of the total."""
    u = result.impulses
    assert u.shape == (len(P), P.shape[2])
    assert np.count_nonzero(u.any(axis=1)) <= len(b)
    assert np.isclose(np.linalg.norm(u, axis=1).sum(), result.total, rtol=1e-12, atol=0)
    size = np.abs(P).max(axis=(0, 2))
    size[size == 0] = 1
    residual = np.einsum("imk,ik->m", P, u) - b
    assert np.abs(residual / size).max() <= 1e-9 * np.abs(b / size).max() + 1e-13 * result.total
    assert 0 <= result.lower_bound <= result.total
    if result.lower_bound > 0:
        proved = b @ result.dual / np.linalg.norm(result.dual @ P, axis=1).max()
        assert result.lower_bound <= proved * (1 + 1e-11)
        assert proved <= result.total * (1 + 1e-9)
    if gap is not None:
        assert result.status == "optimal"
        assert result.total - result.lower_bound <= gap * result.total
