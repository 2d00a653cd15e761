"""Requests made from a known plan: draw limits and burns that keep them; ask for where they end.

The planted plan proves that the request can be met, and at what cost. It is flown by the product's
own integrator, which other tests compare with SciPy and Orekit.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from app.astro.burns import Burn
from app.astro.sunlight import sunlit_along
from app.astro.time import parse_time
from app.astro.trajectory import fly
from app.astro.zonal import OBLATE, TWO_BODY
from app.errors import Refusal
from tests.support import measured
from tests.support.measured import period_of
from tests.support.orbits import DAY, HOUR, MU, request_for, seconds_at, state_of, when
from tests.support.planning import plan_for

ORIGIN = parse_time(when(0))
# Seeds that are hard to get right, out of many thousands.
AWKWARD = 109, 165, 1060, 1816, 1908, 2037, 3204, 4615, 4688, 4866, 5655
AXES = ("radial", "transverse", "normal")
REGIMES = ("LEO", "MEO", "GEO", "Molniya")
MATCHES = {
    "state": {"position_m": 100, "velocity_m_s": 0.1},
    "position": {"position_m": 200},
    "orbit": {"a_m": 20, "inclination_deg": 1e-3},
    ("a",): {"a_m": 10},
    ("a", "phase"): {"phase_deg": 0.01},
    ("a", "eccentricity"): {"eccentricity": 1e-5},
    ("a", "eccentricity", "phase"): {"a_m": 10, "phase_deg": 0.01},
    ("inclination", "node"): {"inclination_deg": 1e-4},
    ("a", "eccentricity", "inclination", "node", "phase"): {"a_m": 5},
}
BOXES = (
    ("transverse_m",),
    ("radial_m", "transverse_m", "normal_m"),
    ("radial_m", "normal_m"),
    ("longitude_deg", "latitude_deg"),
    ("ground_track_m",),
)
DIRECTIONS = (
    *[{}] * 4,
    {"axes": ["transverse", "normal"]},
    {"axes": ["transverse"]},
    {"thrusters_rtn": [[0, 1, 0]]},
    {"thrusters_rtn": [[0, 1, 0.5], [0, 1, -0.5], [0.3, -1, 0.5], [-0.3, -1, -0.5]]},
)


def patiently():
    pass


@dataclass
class Planted:
    regime: str
    request: dict
    burns: list  # Of (seconds, RTN m/s).
    total_m_s: float
    turns: float  # How far the uncorrected satellite drifts from the planted path.

    def flown(self):
        return [Burn(ORIGIN + time, dv / 1e3) for time, dv in self.burns]

    def broken_by(self, plan):
        return broken_limits(self.request, plan)


def orbit_in(regime, rng):
    """A state, and the longest span."""
    a, e, i, days = {
        "LEO": (rng.uniform(6950, 7800), rng.choice([0, 0.001, 0.01]), rng.uniform(0, 110), 21),
        "MEO": (rng.uniform(20_000, 30_000), rng.choice([0, 0.01]), rng.uniform(40, 65), 28),
        "GEO": (42_164.17, 0.0002, rng.choice([0.02, 0.1, 3]), 28),
        "Molniya": (26_560, rng.uniform(0.6, 0.72), 63.4, 14),
    }[regime]
    return state_of(a, e, i, *rng.uniform(0, 360, 3)), 2 * np.pi * np.sqrt(a**3 / MU), days * DAY


def direction_within(limits, rng):
    """A velocity change whose cost is 1."""
    if "thrusters_rtn" in limits:
        thrusters = np.array(limits["thrusters_rtn"], dtype=float)
        thrusters /= np.linalg.norm(thrusters, axis=1, keepdims=True)
        return thrusters[rng.integers(len(thrusters))]
    dv = rng.normal(size=3) * [0.3, 1, 0.5] * [name in limits.get("axes", AXES) for name in AXES]
    return dv / np.linalg.norm(dv)


def _limits_kept_by(times, sizes, span_s, is_sunlit, rng):
    limits = {}
    if rng.random() < 0.3:
        limits["max_dv_m_s"] = float(sizes.max() * rng.uniform(1.05, 1.5))
    if rng.random() < 0.2:
        limits["min_dv_m_s"] = float(sizes.min() * rng.uniform(0.5, 0.95))
    if rng.random() < 0.25:
        limits["max_burns"] = len(times) + int(rng.integers(2))
    if rng.random() < 0.2:
        limits["min_spacing_s"] = float(
            np.diff(times).min(initial=span_s / 4) * rng.uniform(0.3, 1)
        )
    if rng.random() < 0.2:
        first = rng.uniform(0, span_s)
        last = first + rng.uniform(0.05, 0.3) * span_s
        if not ((times >= first) & (times <= last)).any():
            limits["keep_out"] = [{"start": when(first), "stop": when(last)}]
    if rng.random() < 0.2 and is_sunlit:
        limits["sunlit_only"] = True
    return limits


def plant(seed, is_sharp=False):
    """One seed in eight is a long drift in low orbit, of up to several turns.

    A sharp plan is one burn along the track, or along a thruster, with no limit but directions.
    It is nearly always the true optimum, so it refutes a bound that is even slightly high.
    """
    rng, is_long = np.random.default_rng(seed), seed % 8 == 4
    regime = REGIMES[seed % 4]
    state, period_s, longest_s = orbit_in(regime, rng)
    shortest_s = longest_s / 3 if is_long else max(3 * HOUR, period_s / 2)
    span_s = round(np.exp(rng.uniform(np.log(shortest_s), np.log(longest_s))))
    step_s = round(max(period_s / rng.uniform(20, 100), span_s / 3000))
    grid = np.arange(1800, span_s, step_s)
    times = np.sort(
        rng.choice(grid, min(rng.integers(1, 5), 1 if is_sharp else len(grid)), replace=False)
    )
    scale = rng.uniform(5, 15) if is_long else 10 ** rng.uniform(-1.3, 0.8)
    sizes = scale * (2.5 if seed % 64 == 36 else 1) * rng.uniform(0.3, 1, len(times))
    limits = dict(DIRECTIONS[rng.integers(len(DIRECTIONS))])
    used = limits | {"axes": ["transverse"]} if is_sharp else limits
    burns = [
        (int(t), size * direction_within(used, rng)) for t, size in zip(times, sizes, strict=True)
    ]

    model = TWO_BODY if rng.random() < 0.25 else OBLATE
    kicks = [Burn(ORIGIN + time, dv / 1e3) for time, dv in burns]
    path = fly(model, ORIGIN, state, ORIGIN + span_s, patiently, kicks)
    nominal = fly(model, ORIGIN + span_s, path.final_state, ORIGIN, patiently).final_state
    is_sunlit = sunlit_along(path, ORIGIN + times, patiently).all()
    limits |= {} if is_sharp else _limits_kept_by(times, sizes, span_s, is_sunlit, rng)
    match = list(MATCHES)[rng.integers(len(MATCHES))]
    target = {"match": match if isinstance(match, str) else list(match)}
    target |= {"tolerance": MATCHES[match]} if rng.random() < 0.25 else {}
    request = request_for(
        state, nominal, span_s, step_s, target=target, constraints=limits,
        dynamics={"model": model.name}, window={"budget_s": 30},
    )  # fmt: skip
    request["epochs"]["start"] = when(1800)
    speed_m_s = 1e3 * np.linalg.norm(state[3:])
    turns = sum(3 * dv[1] / speed_m_s * (span_s - time) / period_s for time, dv in burns)
    return Planted(regime, request, burns, float(sizes.sum()), abs(turns))


def _period_s(request):
    return min(period_of(_state(request[role])) for role in ("satellite", "nominal"))


def _samples(path, first_s, last_s):
    count = 150 * len(path.edges) * (last_s - first_s) / (path.edges[-1] - ORIGIN)
    return np.linspace(first_s, last_s, int(min(count / 4, 100_000)) + 100)


def _widths(path, nominal, first_s, last_s, however_far=False):
    seconds = _samples(path, first_s, last_s)
    both = (each.states(ORIGIN + seconds) for each in (path, nominal))
    return measured.widths(seconds, *both, however_far=however_far)


def _lowest_km(path):
    seconds = _samples(path, 0.0, path.edges[-1] - ORIGIN)

    def heights_km(seconds):
        return measured.altitudes_km(seconds, path.states(ORIGIN + seconds))

    heights = heights_km(seconds)
    dips = np.flatnonzero((heights[1:-1] <= heights[:-2]) & (heights[1:-1] <= heights[2:]))
    near = seconds[dips, None] + np.linspace(0, 2 * seconds[1], 400)
    return min(heights.min(), heights_km(near.ravel()).min(initial=np.inf))


def plant_in_box(seed, maker=plant):
    """The same plans, with a box that they only just keep, a floor just under them, or both."""
    planted, rng = maker(seed), np.random.default_rng([seed, 1])
    request = planted.request
    model = OBLATE if request["dynamics"]["model"] == "j2" else TWO_BODY
    span_s, period_s = seconds_at(request["epochs"]["stop"]), _period_s(request)
    kicks = planted.flown()
    path, nominal = (
        fly(model, ORIGIN, _state(request[role]), ORIGIN + span_s + 1.1 * period_s, patiently, own)
        for role, own in (("satellite", kicks), ("nominal", ()))
    )
    if rng.random() < 0.8:
        first_s = round(rng.uniform(0.3 if planted.turns > 0.2 else -0.3, 0.95) * span_s)
        first_s, last_s = max(first_s, 0), round(span_s + rng.choice([0, 0.9]) * period_s)
        widths = _widths(path, nominal, first_s, last_s)
        names = BOXES[rng.integers(len(BOXES))]
        names = names if set(names) <= set(widths) else BOXES[0]
        request["box"] = {"start": when(first_s), "stop": when(last_s)} | {
            name: float(max(widths[name], 1e-3 if "deg" in name else 100) * rng.uniform(1.02, 1.5))
            for name in names
        }
        if rng.random() < 0.5:
            request["target"] = {"match": "none"}
    if "box" not in request or rng.random() < 0.2:
        request["constraints"]["min_altitude_km"] = float(_lowest_km(path) - rng.uniform(0.01, 0.2))
    return planted


def broken_limits(request, plan, arcs=None):
    """The names of the limits that the plan's burns break, and "target" if its flight misses."""
    limits, burns = request["constraints"], plan["impulses"]
    times = np.array([seconds_at(burn["epoch"]) for burn in burns])
    sizes = np.array([burn["dv_m_s"] for burn in burns])
    rtn = np.array([burn["dv_rtn_m_s"] for burn in burns]).reshape(-1, 3)
    model = OBLATE if plan["scope"]["model"] == "j2" else TWO_BODY
    stop = parse_time(plan["scope"]["target_epoch"])
    beyond_s = _period_s(request) if "box" in request or "min_altitude_km" in limits else 0.0
    kicks = arcs or [Burn(ORIGIN + time, dv / 1e3) for time, dv in zip(times, rtn, strict=True)]
    path, nominal = (
        fly(model, ORIGIN, _state(request[role]), stop + beyond_s, patiently, own)
        for role, own in (("satellite", kicks), ("nominal", ()))
    )
    is_rough = plan["status"] == "approximate"
    kept = {
        "max_dv_m_s": lambda most: (sizes <= most).all(),
        "min_dv_m_s": lambda least: (np.linalg.norm(rtn, axis=1) >= least * (1 - 1e-9)).all(),
        "max_burns": lambda most: len(burns) <= most,
        "min_spacing_s": lambda least: all(b - a >= least for a, b in itertools.pairwise(times)),
        "axes": lambda axes: not rtn[:, [name not in axes for name in AXES]].any(),
        "sunlit_only": lambda _: sunlit_along(path, ORIGIN + times, patiently).all(),
        "keep_out": lambda spans: not any(_holds(span, t) for span in spans for t in times),
        "min_altitude_km": lambda least: is_rough or _lowest_km(path) >= least - 1e-3,
        "thrusters_rtn": lambda thrusters: all(_is_fired(burn, thrusters) for burn in burns),
    }  # fmt: skip
    broken = [name for name, limit in limits.items() if not kept[name](limit)]
    target = request["target"]
    for each in plan["conjunctions"] * (not is_rough):
        broken += ["max_probability"] * (each["after"]["probability"] > each["max_probability"])
        broken += ["min_distance_m"] * (each["after"]["distance_m"] < (each["min_distance_m"] or 0))
    if "box" in request and not is_rough:
        box = dict(request["box"])
        span_s = seconds_at(box.pop("start")), seconds_at(box.pop("stop"))
        worst = _widths(path, nominal, *span_s, however_far=True)
        broken += [name for name, width in box.items() if worst[name] > width * 1.001]
    if target.get("match") in ("state", "position") and not is_rough:
        apart_m = 1e3 * np.linalg.norm((path.state_at(stop) - nominal.state_at(stop))[:3])
        broken += ["target"] * bool(
            apart_m > target.get("tolerance", {}).get("position_m", 1) + 0.01
        )
    return broken


def _holds(span, seconds):
    return seconds_at(span["start"]) <= seconds <= seconds_at(span["stop"])


def _state(source):
    return np.array(source["state"]["position_km"] + source["state"]["velocity_km_s"])


def _is_fired(burn, thrusters):
    directions = np.array(thrusters) / np.linalg.norm(thrusters, axis=1, keepdims=True)
    firings = np.array(burn["firings_m_s"])
    return firings.min() >= 0 and np.allclose(firings @ directions, burn["dv_rtn_m_s"], atol=1e-9)


@dataclass
class Outcome:
    """`status` is the plan's, or the refusal's code. Costs are in units of the planted plan's."""

    status: str
    cost: float = np.inf
    bound: float = 0.0
    broken: tuple = ()

    @property
    def is_false_claim(self):
        return self.status == "unreachable" or self.bound > 1 + 1e-6 or bool(self.broken)

    @property
    def is_good(self):
        return self.status in ("optimal", "feasible") and self.cost <= 1.05


def outcome_of(planted):
    try:
        plan = plan_for(planted.request)
    except Refusal as refusal:
        return Outcome(refusal.code), None
    cost, bound = plan["total_dv_m_s"], plan["certificate"]["lower_bound_m_s"]
    broken = tuple(planted.broken_by(plan))
    return Outcome(
        plan["status"], cost / planted.total_m_s, bound / planted.total_m_s, broken
    ), plan
