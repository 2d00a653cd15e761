"""A check's `burns`, as the planner takes them."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from app.api.schemas.check import Burn
from app.api.translation.times import is_relative, time_of
from app.astro.time import SAME_EPOCH_S, brief
from app.errors import InvalidRequest
from app.notices import Notice
from app.planning.given import GivenBurn, about_rounding
from app.planning.task import Task

_STALE_S, _STALE_SHARE = 1.0, 0.02  # A figure that differs by more was left over from an edit.
_STALE_DEG = 0.1


def first_dated(burns: Sequence[Burn]) -> float:
    """Return the earliest time that does not count from the satellite's epoch, or infinity."""
    times = ((burn.ignition or burn.epoch or "", f"burns[{i}]") for i, burn in enumerate(burns))
    return min((time_of(*each) for each in times if not is_relative(each[0])), default=math.inf)


def burns_of(given: Sequence[Burn], task: Task) -> tuple[list[GivenBurn], list[Notice]]:
    """A burn that the satellite's own OPM has already is not flown a second time."""
    burns: list[GivenBurn] = []
    stale: list[str] = []
    is_mixed = bool(task.constraints.thrusters_rtn)
    for i, each in enumerate(given):
        burn = _burn(each, f"burns[{i}]", task)
        start = burn.epoch if burn.ignition is None else burn.ignition
        if not any(
            abs(own.epoch - start) < 1e-3 and np.allclose(1e3 * own.dv_km_s, burn.dv_rtn_m_s)
            for own in task.start.burns
        ):
            _check_span(start, burn.duration_s, f"burns[{i}]", task)
            burns.append(burn)
            stale += stale_fields(each, burn, f"burns[{i}]", task.start.epoch, is_mixed)
    return burns, [*about_stale(stale), *about_rounding(task, burns)]


def about_stale(stale: Sequence[str]) -> list[Notice]:
    message = (
        f"{', '.join(stale[:3])}{' and others' * (len(stale) > 3)}: this does not fit the burn's "
        "dv_rtn_m_s, ignition and duration_s, which are what is flown. Check the edit."
    )
    return [Notice("burn_inconsistent", message)] * bool(stale)


def given_burn(given: Burn, field: str, origin: float) -> GivenBurn:
    """Its times may count from `origin`. An arc's epoch is its middle."""
    rtn = np.array(given.dv_rtn_m_s, dtype=float)
    firings = np.array(given.firings_m_s, dtype=float) if given.firings_m_s else None
    if given.ignition is not None:
        ignition = time_of(given.ignition, f"{field}.ignition", origin)
    else:
        epoch = time_of(given.epoch or "", f"{field}.epoch", origin)
        if given.duration_s is None:
            return GivenBurn(epoch, rtn, firings_m_s=firings)
        ignition = epoch - given.duration_s / 2
    duration_s = given.duration_s or 0.0
    return GivenBurn(ignition + duration_s / 2, rtn, ignition, duration_s, firings)


def _burn(given: Burn, field: str, task: Task) -> GivenBurn:
    """An arc at either end of the span is not centred on its epoch."""
    burn = given_burn(given, field, task.start.epoch)
    if burn.ignition is None or given.epoch is None:
        return burn
    epoch = time_of(given.epoch, f"{field}.epoch", task.start.epoch)
    cutoff = burn.ignition + burn.duration_s
    is_at_end = min(burn.ignition - task.earliest_ignition, task.target.epoch - cutoff) < 1e-3
    is_within = abs(epoch - burn.epoch) <= burn.duration_s / 2 + 1e-3
    return burn._replace(epoch=epoch) if is_at_end and is_within else burn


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


def stale_fields(
    given: Burn, burn: GivenBurn, field: str, origin: float, is_mixed: bool, off_centre_s: float = 0
) -> Iterator[str]:
    """Yield the fields that disagree with what is flown, as they do after a partial edit.

    A burn that `is_mixed` from several thrusters costs more than its size.
    """
    size_m_s = math.hypot(*burn.dv_rtn_m_s)
    times = {"epoch": burn.epoch}
    if burn.ignition is not None:
        times["cutoff"] = burn.ignition + burn.duration_s
    for name in given.given(*times):
        stated = time_of(getattr(given, name), f"{field}.{name}", origin)
        if abs(stated - times[name]) > _STALE_S + off_centre_s * (name == "epoch"):
            yield f"{field}.{name}"
    if given.yaw_deg is not None and given.pitch_deg is not None:
        yaw, pitch = math.radians(given.yaw_deg), math.radians(given.pitch_deg)
        level = math.cos(pitch)
        along = burn.dv_rtn_m_s @ (math.sin(pitch), level * math.cos(yaw), level * math.sin(yaw))
        if along < size_m_s * math.cos(math.radians(_STALE_DEG)):
            yield f"{field}.yaw_deg or pitch_deg"
    sizes = {"dv_gcrf_m_s": given.dv_gcrf_m_s and math.hypot(*given.dv_gcrf_m_s)}
    sizes["dv_m_s"] = None if is_mixed else given.dv_m_s
    for name, stated_m_s in sizes.items():
        if isinstance(stated_m_s, float) and abs(stated_m_s - size_m_s) > _STALE_SHARE * size_m_s:
            yield f"{field}.{name}"
