"""Each limit on the burns themselves, measured on the burns as they are delivered."""

import math
from collections.abc import Iterator
from typing import Literal, TypeAlias

import numpy as np

from app.astro.constants import Floats
from app.astro.local import AXES, unit
from app.astro.sunlight import sunlit_along
from app.astro.trajectory import Trajectory
from app.planning.result import Margin, Plan

_SAMPLES_OF_AN_ARC = 9

_Measure: TypeAlias = tuple[str, str, float, Literal["at_most", "at_least"], float]


def clearance_s(ignitions: Floats, cutoffs: Floats, spans: Floats) -> float:
    """Return the least time between a burn and a span, which is negative if they overlap."""
    starts, stops = spans[np.argsort(spans[:, 0])].T
    begun = np.searchsorted(starts, cutoffs, "right")
    latest_stop = np.concatenate(([-math.inf], np.maximum.accumulate(stops)))[begun]
    next_start = np.append(starts, math.inf)[begun]
    return float(np.minimum(ignitions - latest_stop, next_start - cutoffs).min())


def sunlit_shares(path: Trajectory, ignitions: Floats, cutoffs: Floats) -> Floats:
    """Return the share of each burn's samples that are in full sunlight."""
    epochs = np.linspace(ignitions, cutoffs, _SAMPLES_OF_AN_ARC).clip(*path.edges[[0, -1]])
    lit = sunlit_along(path, epochs.ravel(), lambda: None).reshape(epochs.shape)
    return np.asarray(lit.mean(axis=0))


def most_on_s(ignitions: Floats, cutoffs: Floats, within_s: float) -> float:
    """Return the most time on in any window. One of the fullest windows opens at an ignition."""
    burnt_s = np.cumsum(cutoffs - ignitions)
    before_s = burnt_s - (cutoffs - ignitions)
    times, totals = (np.ravel(pair, "F") for pair in ((ignitions, cutoffs), (before_s, burnt_s)))
    return float((np.interp(ignitions + within_s, times, totals) - before_s).max())


def _sizes(plan: Plan) -> Iterator[_Measure]:
    limits, burns = plan.task.constraints, plan.impulses
    if most := limits.max_dv_m_s:
        yield "max_dv_m_s", "Largest burn (m/s)", max(b.dv_m_s for b in burns), "at_most", most
    if least := limits.min_dv_m_s:
        # With thrusters, it limits an impulse's net change of velocity, but an arc's cost.
        is_arc = plan.task.finite_burns
        smallest = min(b.dv_m_s if is_arc else math.hypot(*b.dv_rtn_m_s) for b in burns)
        yield "min_dv_m_s", "Smallest burn (m/s)", smallest, "at_least", least
    if limits.max_burns:
        yield "max_burns", "Burns", len(burns), "at_most", limits.max_burns
    if barred := [i for i, axis in enumerate(AXES) if limits.axes and axis not in limits.axes]:
        stray = max(np.abs(burn.dv_rtn_m_s[barred]).max() for burn in burns)
        yield "axes", "Largest part off the axes (m/s)", round(stray, 9), "at_most", 0
    if firings := [burn.firings_m_s for burn in burns if burn.firings_m_s is not None]:
        yield "thrusters_rtn", "Least firing (m/s)", round(np.min(firings), 9), "at_least", 0
        made = firings @ unit(np.array(limits.thrusters_rtn))
        if (stray := np.abs(made - [burn.dv_rtn_m_s for burn in burns]).max()) > 1e-6:
            yield "thrusters_rtn", "Largest part that no thruster gives (m/s)", stray, "at_most", 0


def _times(plan: Plan) -> Iterator[_Measure]:
    """An impulse that has a thrust keeps out with its whole arc, but is spaced by its epoch."""
    limits = plan.task.constraints
    ignitions, cutoffs = np.array([(each.arc.epoch, each.arc.cutoff) for each in plan.impulses]).T
    if limits.min_spacing_s and len(ignitions) > 1:
        gap_s = np.diff([each.epoch for each in plan.impulses]).min()
        if plan.task.finite_burns:
            gap_s = (ignitions[1:] - cutoffs[:-1]).min()
        yield "min_spacing_s", "Least spacing (s)", gap_s, "at_least", limits.min_spacing_s
    if least_s := limits.min_burn_s:
        yield "min_burn_s", "Shortest arc (s)", min(cutoffs - ignitions), "at_least", least_s
    if most_s := limits.max_burn_s:
        yield "max_burn_s", "Longest arc (s)", max(cutoffs - ignitions), "at_most", most_s
    if duty := limits.duty_cycle:
        on_s = most_on_s(ignitions, cutoffs, duty.within_s)
        yield "duty_cycle", f"Engine on in any {duty.within_s:g} s (s)", on_s, "at_most", duty.on_s
    if limits.keep_out:
        clear_s = clearance_s(ignitions, cutoffs, np.array(limits.keep_out))
        yield "keep_out", "Time clear of keep-outs (s)", clear_s, "at_least", 0
    if limits.sunlit_only and plan.path is not None:
        in_shadow = int((sunlit_shares(plan.path, ignitions, cutoffs) < 1).sum())
        yield "sunlit_only", "Burns in shadow", in_shadow, "at_most", 0


def propellant_margin(plan: Plan) -> Margin | None:
    """The burns that came with the satellite draw on the same tank."""
    left_kg, start = plan.task.spacecraft.propellant_kg, plan.task.start
    if left_kg is None:
        return None
    burns = [*(burn for burn in start.burns if burn.epoch >= start.epoch), *plan.burns]
    used_kg = float(sum(burn.propellant_kg for burn in burns))
    return Margin("spacecraft.propellant_kg", "Propellant (kg)", used_kg, "at_most", left_kg)


def propellant_left_kg(plan: Plan) -> float | None:
    """Return what remains after the burns, which is negative if they need more than there is."""
    margin = propellant_margin(plan)
    return None if margin is None else margin.margin


def burn_margins(plan: Plan) -> Iterator[Margin]:
    """With no burn, there is nothing to measure."""
    if not plan.impulses:
        return
    for measures, decimals in ((_sizes(plan), 12), (_times(plan), 4)):
        for name, words, value, kind, limit in measures:
            yield Margin(f"constraints.{name}", words, round(float(value), decimals), kind, limit)
    if (propellant := propellant_margin(plan)) is not None:
        yield propellant
    if plan.task.earliest_ignition > plan.task.start.epoch:
        wait_s = round(plan.impulses[0].arc.epoch - plan.task.earliest_ignition, 3)
        yield Margin("window", "From the command to ignition (s)", wait_s, "at_least", 0.0)
