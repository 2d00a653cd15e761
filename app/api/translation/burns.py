"""A check's `burns`, as the planner takes them."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from app.api.schemas.check import Burn
from app.api.translation.times import is_relative, time_of
from app.astro.time import SAME_EPOCH_S, brief
from app.errors import InvalidRequest
from app.notices import Notice
from app.planning.given import GivenBurn
from app.planning.task import Task

_STALE_S, _STALE_SHARE = 1.0, 0.02  # A figure that differs by more was left over from an edit.


def first_dated(burns: Sequence[Burn]) -> float:
    """Return the earliest time that does not count from the satellite's epoch, or infinity."""
    times = ((burn.ignition or burn.epoch or "", f"burns[{i}]") for i, burn in enumerate(burns))
    return min((time_of(*each) for each in times if not is_relative(each[0])), default=math.inf)


def burns_of(given: Sequence[Burn], task: Task) -> tuple[list[GivenBurn], list[Notice]]:
    """A burn that the satellite's own OPM has already is not flown a second time."""
    burns: list[GivenBurn] = []
    stale: list[str] = []
    for i, each in enumerate(given):
        burn = _burn(each, f"burns[{i}]", task)
        start = burn.epoch if burn.ignition is None else burn.ignition
        if not any(
            abs(own.epoch - start) < 1e-3 and np.allclose(1e3 * own.dv_km_s, burn.dv_rtn_m_s)
            for own in task.start.burns
        ):
            _check_span(start, burn.duration_s, f"burns[{i}]", task)
            burns.append(burn)
            stale += _stale_fields(each, burn, f"burns[{i}]", task)
    message = (
        f"{', '.join(stale[:3])}{' and others' * (len(stale) > 3)}: this does not fit the burn's "
        "dv_rtn_m_s, ignition and duration_s, which are what is flown. Check the edit."
    )
    return burns, [Notice("burn_inconsistent", message)] * bool(stale)


def _burn(given: Burn, field: str, task: Task) -> GivenBurn:
    origin, rtn = task.start.epoch, np.array(given.dv_rtn_m_s, dtype=float)
    firings = np.array(given.firings_m_s, dtype=float) if given.firings_m_s else None
    epoch = None if given.epoch is None else time_of(given.epoch, f"{field}.epoch", origin)
    if given.duration_s is None:
        assert epoch is not None
        return GivenBurn(epoch, rtn, firings_m_s=firings)
    if given.ignition is not None:
        ignition = time_of(given.ignition, f"{field}.ignition", origin)
    else:
        assert epoch is not None
        ignition = epoch - given.duration_s / 2
    middle = ignition + given.duration_s / 2
    # An arc at either end of the span is not centred on its epoch.
    cutoff = ignition + given.duration_s
    is_at_end = min(ignition - task.earliest_ignition, task.target.epoch - cutoff) < 1e-3
    if epoch is None or not (is_at_end and abs(epoch - middle) <= given.duration_s / 2 + 1e-3):
        epoch = middle
    return GivenBurn(epoch, rtn, ignition, given.duration_s, firings)


def _check_span(start: float, duration_s: float, field: str, task: Task) -> None:
    if start < task.start.epoch - SAME_EPOCH_S:
        raise InvalidRequest(
            f"it starts before the satellite's epoch, {brief(task.start.epoch)}; leave it out if "
            "the satellite's state holds it already, or give an earlier state",
            field,
        )
    if start + duration_s > task.horizon + 1e-3:
        raise InvalidRequest(
            f"it ends after all that is checked, at {brief(task.horizon)}; give a later "
            "target.epoch or epochs.stop",
            field,
        )


def _stale_fields(given: Burn, burn: GivenBurn, field: str, task: Task) -> Iterator[str]:
    """Yield the fields that disagree with what is flown, as they do after a partial edit."""
    size_m_s = math.hypot(*burn.dv_rtn_m_s)
    times = {"epoch": burn.epoch}
    if burn.ignition is not None:
        times["cutoff"] = burn.ignition + burn.duration_s
    for name in given.given(*times):
        stated = time_of(getattr(given, name), f"{field}.{name}", task.start.epoch)
        if abs(stated - times[name]) > _STALE_S:
            yield f"{field}.{name}"
    sizes = {"dv_gcrf_m_s": given.dv_gcrf_m_s and math.hypot(*given.dv_gcrf_m_s)}
    sizes["dv_m_s"] = None if task.constraints.thrusters_rtn else given.dv_m_s
    for name, stated_m_s in sizes.items():
        if isinstance(stated_m_s, float) and abs(stated_m_s - size_m_s) > _STALE_SHARE * size_m_s:
            yield f"{field}.{name}"
