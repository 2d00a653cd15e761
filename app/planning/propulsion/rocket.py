"""Propellant and duration of each burn, by the rocket equation."""

import itertools
import math
from collections.abc import Iterable, Iterator

from app.astro.burns import Burn, burnt_share
from app.astro.local import gcrf_to_rtn
from app.astro.trajectory import Trajectory
from app.planning.result import Impulse
from app.planning.schedule import Schedule
from app.planning.task import Spacecraft, Task

STANDARD_GRAVITY_M_S2 = 9.80665


def exhaust_m_s(craft: Spacecraft) -> float:
    """Without a specific impulse, the mass is taken not to fall."""
    return (craft.isp_s or math.inf) * STANDARD_GRAVITY_M_S2


def momentum_n_s(craft: Spacecraft, mass_kg: float, size_m_s: float) -> float:
    """Return the thrust times the duration that gives this mass this change of velocity."""
    if craft.isp_s is None:
        return mass_kg * size_m_s
    return mass_kg * burnt_share(size_m_s, exhaust_m_s(craft)) * exhaust_m_s(craft)


def arcs_of(task: Task, schedule: Schedule) -> Iterator[Burn]:
    """Yield each impulse as an arc centred on it.

    An arc is moved if it would ignite before the command is up, or end after the target epoch.
    """
    craft, used_kg = task.spacecraft, 0.0
    for kick, size in zip(schedule.burns(), schedule.sizes.tolist(), strict=True):
        if craft.mass_kg is None:
            yield kick
            continue
        given = (
            b.propellant_kg for b in task.start.burns if task.start.epoch <= b.epoch <= kick.epoch
        )
        mass_kg = max(craft.mass_kg - used_kg - sum(given), 0.0)
        share = burnt_share(size, exhaust_m_s(craft))
        duration_s = momentum_n_s(craft, mass_kg, size) / craft.thrust_n if craft.thrust_n else 0.0
        latest = (task.target.epoch if kick.epoch <= task.target.epoch else math.inf) - duration_s
        ignition = min(kick.epoch - duration_s / 2, latest)
        ignition = max(ignition, task.start.epoch, task.earliest_ignition)
        yield Burn(ignition, kick.dv_km_s, "RTN", duration_s, mass_kg * share, share)
        used_kg += mass_kg * share


def overlap_s(task: Task, schedule: Schedule) -> float:
    """Return 0 if the impulses' arcs are apart, and otherwise the length of the longest."""
    arcs = list(arcs_of(task, schedule)) if task.spacecraft.thrust_n else []
    overlap = any(first.cutoff > then.epoch for first, then in itertools.pairwise(arcs))
    return max(arc.duration_s for arc in arcs) if overlap else 0.0


def impulses_of(
    schedule: Schedule, arcs: Iterable[Burn], path: Trajectory | None
) -> tuple[Impulse, ...]:
    """Without a path, the directions in GCRF are zero."""
    gcrf = 0 * schedule.rtn
    if path is not None:
        axes = gcrf_to_rtn(path.states(schedule.epochs, before_burns=True))
        gcrf = (schedule.rtn[:, None] @ axes)[:, 0]
    firings = [None] * len(gcrf) if schedule.firings is None else schedule.firings
    each = schedule.epochs.tolist(), schedule.sizes.tolist(), schedule.rtn, gcrf, firings, arcs
    return tuple(itertools.starmap(Impulse, zip(*each, strict=True)))
