"""Each limit of the request, measured on the finished plan."""

import itertools
import math
from collections.abc import Iterator
from typing import Literal, TypeAlias

import numpy as np

from app.api.schemas.response import Margin
from app.astro.constants import Floats
from app.astro.local import AXES
from app.astro.sunlight import sunlit_along
from app.astro.trajectory import Trajectory
from app.planning.result import Plan
from app.planning.task import QUANTITY_FIELDS

_ROUNDING = 1e-6  # Of a limit; or in its unit, where the limit is 0.
_SAMPLES_OF_AN_ARC = 9
_UNITS = {"m_s": "m/s", "m": "m", "km": "km", "deg": "°"}
_WORDS = {"a": "semi-major axis", "transverse": "along the orbit"}

_Kind: TypeAlias = Literal["at_most", "at_least"]
_Measure: TypeAlias = tuple[str, str, float, _Kind, float]  # As `_margin` takes them.


def in_words(name: str) -> str:
    """`ground_track_m` is "ground track (m)"."""
    suffix = next((each for each in _UNITS if name.endswith(f"_{each}")), None)
    if suffix is None:
        return name
    bare = name.removesuffix(f"_{suffix}").removeprefix("min_")
    return f"{_WORDS.get(bare, bare.replace('_', ' '))} ({_UNITS[suffix]})"


def _margin(field: str, quantity: str, planned: float, kind: _Kind, limit: float) -> Margin:
    margin, rounding = limit - planned if kind == "at_most" else planned - limit, limit or 1.0
    return Margin(
        field=field,
        quantity=quantity,
        kind=kind,
        limit=limit,
        planned=planned,
        margin=0.0 if abs(margin) < 1e-9 * rounding else margin,
        is_kept=margin >= -_ROUNDING * rounding,
    )


def _of_path(plan: Plan) -> Iterator[Margin]:
    if (miss := plan.miss) is not None:
        missed = {"position_m": miss.position_m, "velocity_m_s": miss.velocity_m_s}
        missed |= miss.elements or {}
        for quantity, limit in plan.task.target.tolerance.items():
            name = QUANTITY_FIELDS[quantity]
            if (value := missed.get(name)) is not None:
                words = f"Miss in {in_words(name)}"
                yield _margin(f"target.tolerance.{name}", words, value, "at_most", limit)
    for band, found, _ in plan.held:
        words = in_words(band.name)
        if band.upper == math.inf:
            yield _margin(band.field, f"Lowest {words}", found.worst, "at_least", band.lower)
        else:
            yield _margin(band.field, f"Box: {words}", abs(found.worst), "at_most", band.upper)
    for approach, after in plan.passings:
        name, probability = approach.conjunction.secondary.name, min(after.probability, 1.0)
        field, words = f"{approach.field}.max_probability", f"Probability of hitting {name}"
        yield _margin(field, words, probability, "at_most", approach.max_probability)
        if approach.min_distance_m:
            field, words = f"{approach.field}.min_distance_m", f"Distance from {name} (m)"
            yield _margin(field, words, after.distance_m, "at_least", approach.min_distance_m)


def _clearance_s(ignitions: Floats, cutoffs: Floats, spans: Floats) -> float:
    """From the nearest burn to a span. It is negative if they overlap."""
    starts, stops = spans[np.argsort(spans[:, 0])].T
    begun = np.searchsorted(starts, cutoffs, "right")
    latest_stop = np.concatenate(([-math.inf], np.maximum.accumulate(stops)))[begun]
    next_start = np.append(starts, math.inf)[begun]
    return float(np.minimum(ignitions - latest_stop, next_start - cutoffs).min())


def _burns_in_shadow(path: Trajectory, ignitions: Floats, cutoffs: Floats) -> int:
    epochs = np.linspace(ignitions, cutoffs, _SAMPLES_OF_AN_ARC).clip(*path.edges[[0, -1]])
    lit = sunlit_along(path, epochs.ravel(), lambda: None).reshape(epochs.shape)
    return int((~lit.all(axis=0)).sum())


def _most_on_s(ignitions: Floats, cutoffs: Floats, within_s: float) -> float:
    """In any window. One of the fullest opens at an ignition."""
    burnt_s = np.cumsum(cutoffs - ignitions)
    before_s = burnt_s - (cutoffs - ignitions)
    times, totals = (np.ravel(pair, "F") for pair in ((ignitions, cutoffs), (before_s, burnt_s)))
    return float((np.interp(ignitions + within_s, times, totals) - before_s).max())


def _sizes(plan: Plan) -> Iterator[_Measure]:
    limits, burns = plan.task.constraints, plan.impulses
    if most := limits.max_dv_m_s:
        yield "max_dv_m_s", "Largest burn (m/s)", max(b.dv_m_s for b in burns), "at_most", most
    if least := limits.min_dv_m_s:
        smallest = min(math.hypot(*burn.dv_rtn_m_s) for burn in burns)
        yield "min_dv_m_s", "Smallest burn (m/s)", smallest, "at_least", least
    if limits.max_burns:
        yield "max_burns", "Burns", len(burns), "at_most", limits.max_burns
    if barred := [i for i, axis in enumerate(AXES) if limits.axes and axis not in limits.axes]:
        stray = max(np.abs(burn.dv_rtn_m_s[barred]).max() for burn in burns)
        yield "axes", "Largest part off the axes (m/s)", round(stray, 9), "at_most", 0
    if firings := [burn.firings_m_s for burn in burns if burn.firings_m_s is not None]:
        yield "thrusters_rtn", "Least firing (m/s)", round(np.min(firings), 9), "at_least", 0


def _times(plan: Plan) -> Iterator[_Measure]:
    """An impulse that has a thrust keeps out with its whole arc, but is spaced by its epoch."""
    limits = plan.task.constraints
    ignitions, cutoffs = np.array([(each.arc.epoch, each.arc.cutoff) for each in plan.impulses]).T
    if limits.min_spacing_s and len(ignitions) > 1:
        gap_s = min(then.epoch - first.cutoff for first, then in itertools.pairwise(plan.burns))
        yield "min_spacing_s", "Least spacing (s)", gap_s, "at_least", limits.min_spacing_s
    if least_s := limits.min_burn_s:
        yield "min_burn_s", "Shortest arc (s)", min(cutoffs - ignitions), "at_least", least_s
    if most_s := limits.max_burn_s:
        yield "max_burn_s", "Longest arc (s)", max(cutoffs - ignitions), "at_most", most_s
    if duty := limits.duty_cycle:
        on_s = _most_on_s(ignitions, cutoffs, duty.within_s)
        yield "duty_cycle", f"Engine on in any {duty.within_s:g} s (s)", on_s, "at_most", duty.on_s
    if limits.keep_out:
        clear_s = _clearance_s(ignitions, cutoffs, np.array(limits.keep_out))
        yield "keep_out", "Time clear of keep-outs (s)", clear_s, "at_least", 0
    if limits.sunlit_only and plan.path is not None:
        in_shadow = _burns_in_shadow(plan.path, ignitions, cutoffs)
        yield "sunlit_only", "Burns in shadow", in_shadow, "at_most", 0


def _of_burns(plan: Plan) -> Iterator[Margin]:
    for measures, decimals in ((_sizes(plan), 12), (_times(plan), 4)):
        for name, words, value, kind, limit in measures:
            yield _margin(f"constraints.{name}", words, round(float(value), decimals), kind, limit)


def _of_window(plan: Plan) -> Iterator[Margin]:
    if plan.task.earliest_ignition > plan.task.start.epoch:
        wait_s = round(plan.impulses[0].arc.epoch - plan.task.earliest_ignition, 3)
        yield _margin("window", "From the command to ignition (s)", wait_s, "at_least", 0.0)


def margins_of(plan: Plan) -> list[Margin]:
    """With no burn, a limit on the burns has nothing to measure."""
    return [*_of_path(plan), *((*_of_burns(plan), *_of_window(plan)) if plan.impulses else ())]
