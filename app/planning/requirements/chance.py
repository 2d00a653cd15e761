"""The chance that a path with Gaussian errors passes a limit at any of many epochs.

That is the probability of a union of half-spaces. A likely one is found by plain Monte Carlo, and
a rare one by sampling only errors that pass some limit: the method is ALOE, from Owen, Maximov and
Chertkov, "Importance sampling the union of rare events" (2019). The seed is fixed, so a request
always gets the same figure, which is good to about 5 % of itself.
"""

import math

import numpy as np

from app.astro.constants import Floats

MOST_LIMITS = 300
_SAMPLES = 2000
_NEGLIGIBLE = 1e-12
_RARE = 0.1


def likeliest(rooms: Floats) -> np.ndarray:
    """Choose the epochs that matter, from each one's room in standard deviations, in time order.

    The local minima come first, since the epochs beside them are passed with them.
    """
    padded = np.pad(rooms, 1, constant_values=np.inf)
    is_least = (rooms <= padded[:-2]) & (rooms < padded[2:])
    ranks = np.where(is_least, rooms - 1.0, rooms)
    chosen = np.argsort(ranks, kind="stable")[:MOST_LIMITS]
    return np.asarray(chosen[rooms[chosen] < max(rooms.min(initial=np.inf), 0.0) + 3.0])


def chance_of_passing(loadings: Floats, rooms: Floats) -> float:
    """Return the chance that `loadings @ errors` exceeds `rooms` anywhere, for unit normal errors.

    Each row of `loadings` has unit length, so `rooms` are in standard deviations.
    """
    each = np.array([math.erfc(room / math.sqrt(2)) / 2 for room in rooms.tolist()])
    if each.sum() < _NEGLIGIBLE:
        return 0.0
    from scipy.special import ndtri

    if loadings.shape[1] > len(loadings):
        loadings = np.linalg.qr(loadings.T).R.T
    random = np.random.default_rng(0)
    values = random.standard_normal((_SAMPLES, loadings.shape[1])) @ loadings.T
    if (plain := float((values > rooms).any(axis=1).mean())) > _RARE:
        return plain
    # Move each sample into one half-space, which is chosen in proportion to its chance.
    shares = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    passed = np.cumsum(each).searchsorted(shares * each.sum())
    beyond = -ndtri(each[passed] * random.permutation(shares))
    correlations = (loadings @ loadings.T)[passed]
    values += (beyond - values[np.arange(_SAMPLES), passed])[:, None] * correlations
    return float(each.sum() * (1 / (values > rooms).sum(axis=1).clip(1)).mean())
