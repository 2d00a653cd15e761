"""Requests made from known arcs, as `planted` makes them from known impulses."""

from dataclasses import dataclass

import numpy as np

from app.astro.burns import Burn
from app.astro.sunlight import sunlit_along
from app.astro.trajectory import fly
from app.astro.zonal import OBLATE, TWO_BODY
from tests.support import planted
from tests.support.orbits import HOUR, request_for, seconds_at, state_in, when
from tests.support.planted import DIRECTIONS, MATCHES, ORIGIN, REGIMES, Planted, patiently
from tests.support.powered import G0, busiest_s, times_of

_OF_ARCS = "min_burn_s", "max_burn_s", "duty_cycle"


def as_burns(craft, starts, durations, directions):
    """Each arc by the rocket equation, and its cost in m/s."""
    burns, sizes, mass_kg = [], [], craft["mass_kg"]
    for start, duration_s, direction in zip(starts, durations, directions, strict=True):
        share = craft["thrust_n"] * duration_s / (G0 * craft["isp_s"] * mass_kg)
        sizes.append(-G0 * craft["isp_s"] * np.log1p(-share))
        burns.append(Burn(ORIGIN + start, sizes[-1] * direction / 1e3, "RTN", duration_s, 0, share))
        mass_kg *= 1 - share
    return burns, np.array(sizes)


def _is_sunlit(path, starts, stops):
    seconds = [np.append(np.arange(a, b, 5.0), b) for a, b in zip(starts, stops, strict=True)]
    return sunlit_along(path, ORIGIN + np.concatenate([[], *seconds]), patiently).all()


@dataclass
class PlantedArcs(Planted):
    """Here `burns` holds `Burn`s."""

    def flown(self):
        return self.burns

    def broken_by(self, plan):
        return broken_limits(self.request, plan)


def broken_limits(request, plan):
    """As for impulses, with the arcs flown from their times and directions alone."""
    limits, (starts, stops) = request["constraints"], times_of(plan)
    durations = np.array([arc["duration_s"] for arc in plan["impulses"]])
    directions = [np.array(arc["dv_rtn_m_s"]) / arc["dv_m_s"] for arc in plan["impulses"]]
    arcs, sizes = as_burns(request["spacecraft"], starts, durations, directions)
    first_s, last_s = (seconds_at(request["epochs"][end]) for end in ("start", "stop"))
    model = OBLATE if plan["scope"]["model"] == "j2" else TWO_BODY
    path = fly(model, ORIGIN, state_in(request, "satellite"), ORIGIN + last_s, patiently, arcs)
    closed = [(seconds_at(s["start"]), seconds_at(s["stop"])) for s in limits.get("keep_out", ())]
    duty = limits.get("duty_cycle")
    kept = {
        "sizes": np.allclose(sizes, [arc["dv_m_s"] for arc in plan["impulses"]], 1e-8, 0),
        "span": (starts >= first_s).all() and (stops <= last_s).all(),
        "rest": (starts[1:] - stops[:-1] >= limits.get("min_spacing_s", 0)).all(),
        "min_burn_s": (durations >= limits.get("min_burn_s", 0)).all(),
        "max_burn_s": (durations <= limits.get("max_burn_s", np.inf)).all(),
        "duty_cycle": not duty or busiest_s(starts, stops, duty["within_s"]) <= duty["on_s"] + 1e-9,
        "arc in keep_out": not any(((starts <= b) & (stops >= a)).any() for a, b in closed),
        "arc in shadow": "sunlit_only" not in limits or _is_sunlit(path, starts, stops),
    }
    shared = {name: limit for name, limit in limits.items() if name not in _OF_ARCS}
    if "min_dv_m_s" in shared:  # It holds for what an arc costs, with thrusters too.
        kept["min_dv_m_s"] = (sizes >= shared.pop("min_dv_m_s") * (1 - 1e-8)).all()
    broken = planted.broken_limits(request | {"constraints": shared}, plan, arcs)
    return broken + [name for name, is_kept in kept.items() if not is_kept]


def _limits_kept_by(starts, stops, sizes, span_s, period_s, rng):
    durations, limits = stops - starts, {}
    wanted = {
        "max_dv_m_s": (0.1, sizes.max() * rng.uniform(1.05, 1.5)),
        "min_dv_m_s": (0.05, sizes.min() * rng.uniform(0.5, 0.95)),
        "max_burn_s": (0.25, durations.max() * rng.uniform(1.02, 1.5)),
        "min_burn_s": (0.2, durations.min() * rng.uniform(0.5, 0.98)),
        "min_spacing_s": (
            0.25,
            (starts[1:] - stops[:-1]).min(initial=span_s / 4) * rng.uniform(0.3, 1),
        ),
    }
    limits = {name: float(limit) for name, (odds, limit) in wanted.items() if rng.random() < odds}
    if rng.random() < 0.2:
        limits["max_burns"] = len(starts) + int(rng.integers(2))
    if rng.random() < 0.35:
        within_s = round(rng.uniform(0.5, 4) * period_s)
        on_s = busiest_s(starts, stops, within_s) * rng.uniform(1.02, 1.3) + 1
        limits["duty_cycle"] = {"on_s": float(min(on_s, within_s)), "within_s": within_s}
    first = rng.uniform(0, span_s)
    last = first + rng.uniform(0.05, 0.3) * span_s
    if rng.random() < 0.4 and not ((starts <= last + 1) & (stops >= first - 1)).any():
        limits["keep_out"] = [{"start": when(first), "stop": when(last)}]
    return limits


def plant_arcs(seed):
    """Up to eight arcs, each from a thousandth of an orbit to a whole one."""
    rng, regime = np.random.default_rng([seed, 2]), REGIMES[seed % 4]
    state, period_s, longest_s = planted.orbit_in(regime, rng)
    shortest_s, longest_s = max(3 * HOUR, period_s), min(longest_s, 30 * period_s)
    span_s = round(np.exp(rng.uniform(np.log(shortest_s), np.log(longest_s))))
    count, free_s = int(rng.integers(1, 9)), span_s - 1802
    durations = period_s * 10 ** rng.uniform(-2.5, 0) * rng.uniform(0.3, 1, count)
    durations *= min(1, 0.7 * free_s / durations.sum())
    rests = rng.dirichlet(np.ones(count + 1))[:-1] * (free_s - durations.sum())
    stops = 1801 + np.cumsum(rests + durations)
    starts, thrust_n = stops - durations, 100 * 10 ** rng.uniform(-1, 1) / durations.sum()
    craft = {"mass_kg": 100, "isp_s": int(rng.choice([70, 220, 1500])), "thrust_n": thrust_n}
    limits = dict(DIRECTIONS[rng.integers(len(DIRECTIONS))])
    directions = [planted.direction_within(limits, rng) for _ in range(count)]
    if rng.random() < 0.4:  # Arcs that all push one way leave an engine little to spare.
        directions = directions[:1] * count
    arcs, sizes = as_burns(craft, starts, durations, directions)

    model = TWO_BODY if rng.random() < 0.25 else OBLATE
    path = fly(model, ORIGIN, state, ORIGIN + span_s, patiently, arcs)
    nominal = fly(model, ORIGIN + span_s, path.final_state, ORIGIN, patiently).final_state
    limits |= _limits_kept_by(starts, stops, sizes, span_s, period_s, rng)
    if rng.random() < 0.5 and _is_sunlit(path, starts - 1, stops + 1):
        limits["sunlit_only"] = True
    match = list(MATCHES)[rng.integers(len(MATCHES))]
    target = {"match": match if isinstance(match, str) else list(match)}
    target |= {"tolerance": MATCHES[match]} if rng.random() < 0.25 else {}
    request = request_for(
        state, nominal, span_s, round(period_s / 30), target=target, constraints=limits,
        spacecraft=craft, dynamics={"model": model.name, "burns": "finite"},
    )  # fmt: skip
    request["epochs"]["start"] = when(1800)
    speed_km_s = np.linalg.norm(state[3:])
    drifts = [arc.dv_km_s[1] / speed_km_s * (ORIGIN + span_s - arc.epoch) for arc in arcs]
    turns = float(abs(3 * sum(drifts) / period_s))
    return PlantedArcs(regime, request, arcs, float(sizes.sum()), turns)


def plant_long_arcs(seed):
    """Hundreds of revolutions in low orbit, with one arc on most. The phase is left free.

    The arcs keep one place on the orbit and one direction, so they are often near the optimum.
    """
    rng = np.random.default_rng([seed, 3])
    state, period_s, _ = planted.orbit_in("LEO", rng)
    turns, length_s = int(rng.integers(40, 250)), period_s * rng.uniform(0.02, 0.3)
    direction = np.array([(0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0.6, 0.8)][seed % 4], float)
    total_m_s = 10 ** rng.uniform(0.3, 1.5)
    used = np.flatnonzero(rng.random(turns - 3) < rng.uniform(0.3, 1))
    slowing = 3 * direction[1] * total_m_s / len(used) / (1e3 * np.linalg.norm(state[3:]))
    periods_s = period_s * (1 + slowing * used.searchsorted(np.arange(turns)))
    starts = 1801 + rng.uniform(0, period_s) + np.append(0, np.cumsum(periods_s))[used]
    span_s, durations = round(periods_s.sum()), np.full(len(used), length_s)
    craft = {"mass_kg": 100, "isp_s": 1500, "thrust_n": 100 * total_m_s / durations.sum()}
    arcs, sizes = as_burns(craft, starts, durations, [direction] * len(used))

    path = fly(OBLATE, ORIGIN, state, ORIGIN + span_s, patiently, arcs)
    nominal = fly(OBLATE, ORIGIN + span_s, path.final_state, ORIGIN, patiently).final_state
    limits = _limits_kept_by(starts, starts + length_s, sizes, span_s, period_s, rng)
    match = ["a", "eccentricity", "inclination", "node"][: int(rng.integers(1, 5))]
    match = match if direction[1] else ["a", "inclination", "node"]
    request = request_for(
        state, nominal, span_s, 120, target={"match": match}, constraints=limits,
        spacecraft=craft, dynamics={"model": "j2", "burns": "finite"},
    )  # fmt: skip
    request["epochs"]["start"] = when(1800)
    drift = abs(periods_s.sum() / period_s - turns)
    return PlantedArcs("LEO", request, arcs, float(sizes.sum()), float(drift))


def plant_any_arcs(seed):
    """One in five also has a box, a floor or both."""
    return planted.plant_in_box(seed, plant_arcs) if seed % 5 == 4 else plant_arcs(seed)
