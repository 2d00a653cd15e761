"""The linear problems of real corrections under J2, at any number of epochs."""

import numpy as np

from app.astro.time import parse_time
from app.astro.trajectory import fly
from app.astro.zonal import OBLATE
from tests.support.orbits import DAY, NOMINALS, displaced, when

ORBITS = {"leo": DAY, "geo": 3 * DAY, "molniya": 2 * DAY}


def orbit_problem(name, n, seed=0):
    """P and b, in km and km/s, for a seeded deviation of about a kilometre."""
    rng, start, nominal = np.random.default_rng(seed), parse_time(when(0)), NOMINALS[name]
    stop = start + ORBITS[name]
    satellite = displaced(nominal, rng.normal(0, 1000, 3), rng.normal(0, 0.5, 3))
    path = fly(OBLATE, start, satellite, stop, lambda: None, variations=True)
    b = fly(OBLATE, start, nominal, stop, lambda: None).final_state - path.final_state
    return path.burn_effects(np.linspace(start, stop, n), np.eye(6), lambda: None), b


def whitened(P, b):
    """With orthonormal rows and a unit b, and the factor that restores the total."""
    n, m, k = P.shape
    q, r = np.linalg.qr(P.transpose(0, 2, 1).reshape(-1, m))
    target = np.linalg.solve(r.T, b) * np.sqrt(n)
    unit = np.linalg.norm(target)
    blocks = np.ascontiguousarray(q.reshape(n, k, m).transpose(0, 2, 1)) * np.sqrt(n)
    return blocks, target / unit, unit
