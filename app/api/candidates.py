"""A request's `epochs` and `target.epoch`, checked against the satellite and the limits."""

import math

import numpy as np

from app.api.request_schema import Epochs, Target
from app.astro.constants import DAY_S, Floats
from app.astro.time import SAME_EPOCH_S, brief, parse_time, parse_times
from app.astro.trajectory import Check
from app.errors import InvalidRequest, TooLarge, blame
from app.settings import Settings

_TIMES_AT_ONCE = 4096


def time_of(text: str, field: str) -> float:
    with blame(field):
        return parse_time(text)


def check_span(epoch: float, origin: float, field: str, settings: Settings) -> None:
    days = abs(epoch - origin) / DAY_S
    if days > settings.max_span_days:
        raise TooLarge(
            f"{brief(epoch)} is {days:,.0f} days from the satellite's epoch, {brief(origin)}, and "
            f"the limit is {settings.max_span_days:g}; bring them closer, or raise "
            "ORBITRIM_MAX_SPAN_DAYS",
            field,
        )


def check_count(count: int, field: str, settings: Settings) -> None:
    if count > settings.max_candidates:
        raise TooLarge(
            f"it gives {count:,} candidates, and the limit is {settings.max_candidates:,}; give "
            "fewer, or raise ORBITRIM_MAX_CANDIDATES",
            field,
        )


def _listed(texts: list[str], settings: Settings, check: Check) -> Floats:
    check_count(len(texts), "epochs.at", settings)
    parts = []
    with blame("epochs.at"):
        for first in range(0, len(texts), _TIMES_AT_ONCE):
            parts.append(parse_times(texts[first : first + _TIMES_AT_ONCE]))
            check()
    return np.unique(np.concatenate(parts).round(6))


def _grid(start: float, stop: float, step_s: float, settings: Settings) -> Floats:
    if stop < start:
        raise InvalidRequest(f"it is before start, {brief(start)}; swap them", "epochs.stop")
    steps = max(math.ceil((stop - start - SAME_EPOCH_S) / step_s), 0)
    check_count(steps + 1, "epochs", settings)
    return np.append(start + step_s * np.arange(steps), stop).round(6)


def candidates_and_target(
    epochs: Epochs, target: Target, origin: float, settings: Settings, check: Check
) -> tuple[Floats, float]:
    """`origin` is the satellite's epoch."""
    if epochs.at is not None:
        times, first, last = _listed(epochs.at, settings, check), "epochs.at", "epochs.at"
    else:
        assert epochs.start is not None and epochs.stop is not None and epochs.step_s is not None
        first, last = "epochs.start", "epochs.stop"
        span = time_of(epochs.start, first), time_of(epochs.stop, last)
        times = _grid(*span, epochs.step_s, settings)
    if times[0] < origin - SAME_EPOCH_S:
        raise InvalidRequest(
            f"the candidate {brief(times[0])} is before the satellite's epoch, {brief(origin)}; "
            "start at or after that",
            first,
        )
    end = float(times[-1]) if target.epoch is None else time_of(target.epoch, "target.epoch")
    if times[-1] > end + SAME_EPOCH_S:
        raise InvalidRequest(
            f"the candidate {brief(times[-1])} is after target.epoch, {brief(end)}; stop at or "
            "before that, or move the target",
            last,
        )
    check_span(end, origin, last if target.epoch is None else "target.epoch", settings)
    end = max(end, origin)
    return times.clip(origin, end), end
