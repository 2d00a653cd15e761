"""Station-keeping problems about a circular orbit, with the drifts of real satellites."""

import math
from dataclasses import replace

import numpy as np

from solver.problem import Slack
from solver.staged import Anchor, Burns, Limits, Staged

DAY, YEAR = 86400.0, 365.25 * 86400.0
GEO_RATE, GEO_RADIUS, LEO_RATE = 7.292115e-5, 42_164e3, 1.04e-3


def transitions(rate, times):
    """Clohessy-Wiltshire transition matrices over these times, in RTN, metres and m/s."""
    angle = rate * np.asarray(times, float)
    c, s, o = np.cos(angle), np.sin(angle), np.zeros_like(angle)
    rows = [
        [4 - 3 * c, o, o, s / rate, 2 * (1 - c) / rate, o],
        [6 * (s - angle), o + 1, o, 2 * (c - 1) / rate, (4 * s - 3 * angle) / rate, o],
        [o, o, c, o, o, s / rate],
        [3 * rate * s, o, o, c, 2 * s, o],
        [6 * rate * (c - 1), o, o, -2 * s, 4 * c - 3, o],
        [o, o, -rate * s, o, o, c],
    ]
    return np.moveaxis(np.array(rows), -1, 0)


def box(rate, epochs, times, axes, offset, half_width, price=0.003, ripple=0.0):
    """Rows that hold these RTN axes at these times, with every axis's rows in a run of their own.

    `ripple` varies an impulse's effect round the orbit and over weeks, as eccentricity and J2 do.
    Without it many epochs are equally good, and the optimum is flat.
    """
    end = times[-1]
    gain = 1 + ripple * (np.cos(rate * epochs) + 0.1 * np.sin(epochs / (9 * DAY)))
    P = transitions(rate, end - epochs)[:, :, 3:] * gain[:, None, None]
    back = transitions(rate, times - end)
    G = np.concatenate([back[:, axis] for axis in axes])
    seen = np.tile(np.searchsorted(epochs, times), len(axes))
    widths = np.full(len(G), half_width)
    return Staged(P, G, seen, np.concatenate(offset), Limits(-widths, widths), price)


def geo(days, step_s, rows_per_step=1, ripple=2e-4, half_width=36_800.0, **more):
    """A slot of 0.05 degrees, under triaxiality, radiation pressure, the Sun and the Moon."""
    count = round(days * DAY / step_s)
    epochs = step_s * np.arange(count + 1)
    t = np.linspace(0.0, epochs[-1], rows_per_step * count + 1)
    angle, sun, moon = GEO_RATE * t, 2 * math.pi * t / YEAR, 2 * math.pi * t / (27.32 * DAY)
    triaxiality = 0.5 * math.radians(0.0011) / DAY**2 * t**2
    eccentricity = 3.5e-4 * (np.exp(1j * sun) - 1) + 3e-5 * (np.exp(1j * moon) - 1)
    tilt = math.radians(0.88) * t / YEAR + 4e-4 * (np.exp(2j * sun) - 1)
    tilt += 6e-5 * (np.exp(2j * moon) - 1)
    along = triaxiality + 2 * (eccentricity * np.exp(-1j * angle)).imag
    across = (tilt * np.exp(0.4j - 1j * angle)).imag
    offset = GEO_RADIUS * along, GEO_RADIUS * across
    return box(GEO_RATE, epochs, t, (1, 2), offset, half_width, ripple=ripple, **more)


def leo(days, candidates, rows, half_width=2000.0, drag=1.5e-7, ripple=1e-3, **more):
    """Drag make-up within a limit along the track. The drag swells and fades every 27 days."""
    epochs, t = np.linspace(0, days * DAY, candidates), np.linspace(0, days * DAY, rows)
    swell = 2 * math.pi / (27 * DAY)
    along = 3 * drag * (t**2 / 2 + 0.4 * (t - np.sin(swell * t) / swell) / swell)
    along += 20 * np.sin(LEO_RATE * t)
    return box(LEO_RATE, epochs, t, (1,), [along], half_width, ripple=ripple, **more)


def with_target(staged, miss, radii=(0.0, 0.0), seconds=1e3):
    """Add balls on the final position and on the final velocity times `seconds`."""
    count, free = len(staged.G), np.full(6, math.inf)
    balls = [Slack(tuple(range(count + 3 * i, count + 3 * i + 3)), radii[i]) for i in range(2)]
    lower, upper = np.append(staged.limits.lower, -free), np.append(staged.limits.upper, free)
    return replace(
        staged,
        G=np.vstack((staged.G, np.diag([1, 1, 1, seconds, seconds, seconds]))),
        seen=np.append(staged.seen, [len(staged.P)] * 6),
        offset=np.append(staged.offset, miss),
        limits=Limits(lower, upper, (*staged.limits.balls, *balls)),
    )


def geo_with_target(days, step_s, radii=(0.0, 0.0), **more):
    """The slot, and a return to its centre at the end."""
    staged = geo(days, step_s, **more)
    along, across = staged.offset.reshape(2, -1)[:, -1]
    return with_target(staged, [-900.0, along, across, 300.0, 2000.0, -9000.0], radii, 1 / GEO_RATE)


def arrival_over_floor(candidates, floor=-300.0):
    """Gain 10 km along the track within four orbits, without dipping below `floor` metres."""
    t = np.linspace(0, 8 * math.pi / LEO_RATE, candidates)
    staged = box(LEO_RATE, t, t, (0,), [np.zeros(len(t))], math.inf, price=1.0)
    staged = replace(staged, limits=Limits(np.full(len(t), floor), staged.limits.upper))
    return with_target(staged, [0.0, -10e3, 500.0, 0.0, 0.0, 100.0])


def capped(staged, cap):
    return replace(staged, caps=np.full(len(staged.P), cap))


def capped_arrival(candidates, on):
    """A target a day ahead, under caps that keep about `on` of the epochs burning."""
    t = np.linspace(0, DAY, candidates)
    P, none = transitions(LEO_RATE, DAY - t)[:, :, 3:].copy(), np.zeros(0)
    staged = Staged(P, np.zeros((0, 6)), np.zeros(0, int), none, Limits(none, none), 0.05)
    return capped(with_target(staged, [400.0, -30e3, 500.0, 200.0, -300.0, 600.0]), 1 / on)


def dodge(candidates):
    """Be a kilometre beyond a line of the encounter plane at midday, and back within balls."""
    t = np.linspace(0, DAY, candidates)
    P, back = transitions(LEO_RATE, DAY - t)[:, :, 3:].copy(), transitions(LEO_RATE, [-DAY / 2])
    G, limits = (
        np.array([[0.8, 0.6, 0, 0, 0, 0]]) @ back[0],
        Limits(np.full(1, 1e3), np.full(1, math.inf)),
    )
    staged = Staged(P, G, np.array([candidates // 2]), np.array([50.0]), limits, 0.05)
    return with_target(staged, np.zeros(6), (100.0, 50.0))


AXES = np.vstack((np.eye(3), -np.eye(3)))

USUAL = {
    "GEO month": lambda: geo(28, 1800, 2),
    "GEO year": lambda: geo(365, 7200, 3),
    "LEO week": lambda: leo(7, 2017, 3500),
    "LEO year": lambda: leo(365, 50_000, 11_000, half_width=14e3),
    "GEO month and a target": lambda: geo_with_target(28, 1800),
    "Arrival over a floor": lambda: arrival_over_floor(1000),
    "GEO year, electric": lambda: capped(geo(365, 7200, 2), 0.025),
    "GEO month, six thrusters": lambda: replace(geo(28, 1800, 2), thrusters=AXES),
}


def random_problem(seed):
    """A small problem with every kind of limit mixed, its rows shuffled, and perhaps no way to
    meet them."""
    rng = np.random.default_rng(seed)
    n, rows = rng.choice([1, 2, 7, 40, 120]), rng.choice([1, 5, 30, 150])
    span = rng.uniform(1, 60) / LEO_RATE
    epochs, times = np.sort(rng.uniform(0, span, n)), rng.uniform(-0.05, 1.1, rows) * span
    P = transitions(LEO_RATE, span - epochs)[:, :, 3:].copy()
    G = transitions(LEO_RATE, times - span)[np.arange(rows), rng.integers(3, size=rows)]
    lower, upper = rng.uniform(100, 2000, (2, rows)) * [[-1], [1]]
    kind = rng.choice(5, rows, p=[0.65, 0.15, 0.15, 0.03, 0.02])
    lower[kind == 1], upper[kind == 2] = -math.inf, math.inf
    lower[kind == 3], upper[kind == 3] = -math.inf, math.inf
    lower[kind == 4] = upper[kind == 4]
    balls = []
    for _ in range(rng.integers(4)):
        count, when = rng.integers(1, 4), rng.uniform(0.3, 1.1) * span
        balls.append(Slack(tuple(range(len(G), len(G) + count)), rng.choice([0.0, 1.0, 200.0])))
        G = np.vstack((G, transitions(LEO_RATE, [when - span])[0, rng.permutation(3)[:count]]))
        times, free = np.append(times, [when] * count), np.full(count, math.inf)
        lower, upper = np.append(lower, -free), np.append(upper, free)
    thrusters = caps = None
    if rng.random() < 0.35:
        thrusters = rng.normal(size=(rng.choice([1, 4, 12, 30]), 3))
        thrusters /= np.linalg.norm(thrusters, axis=1, keepdims=True)
    elif rng.random() < 0.3:
        P[:, :, rng.integers(3)] = 0.0
    if rng.random() < 0.4:
        caps = np.where(rng.random(n) < 0.8, 10 ** rng.uniform(-2.5, 0.5), math.inf)
    limits, price = Limits(lower, upper, tuple(balls)), 10 ** rng.uniform(-2.5, 1.7)
    seen = np.searchsorted(epochs, times)
    staged = Staged(P, G, seen, np.zeros(len(G)), limits, price, thrusters, caps)
    if seed % 5 == 0:
        staged = replace(staged, weights=rng.uniform(0.5, 3, n))
    cure = rng.normal(size=(n, 3)) * (rng.random((n, 1)) < 3 / n) * 0.3
    offset = rng.choice([0, 30, 1000]) * rng.normal(size=len(G))
    return replace(staged, offset=offset - staged.values(Burns(np.arange(n), cure)))


def random_anchor(staged, seed):
    """Impulses that the problem allows, with any stiffness, and perhaps a least size."""
    rng, n = np.random.default_rng([seed, 1]), len(staged.P)
    if staged.thrusters is None:
        along = rng.normal(size=(n, 3)) * staged.P.any(axis=1)
    else:
        along = staged.thrusters[rng.integers(len(staged.thrusters), size=n)]
    sizes = np.minimum(rng.uniform(0.01, 0.3, n), math.inf if staged.caps is None else staged.caps)
    impulses = along * (sizes / np.linalg.norm(along, axis=1))[:, None]
    stiffness = rng.choice([0.0, 1e-2, 1.0, 1e2, 1e5, 1e8])
    return Anchor(impulses, stiffness, rng.choice([0.0, 0.0, 0.5, 1.0]) * sizes.min())
