"""Moving each burn to the place on the orbit for which it was chosen.

A linearisation chooses burns by their places on its own flight. Large burns change the period, so
on their flight the later times fall at other places, such as far from the apogee that was meant.
"""

from dataclasses import replace

import numpy as np

from app.astro.elements import period_s, semi_major_axis, size_and_shape
from app.astro.local import unit
from app.astro.trajectory import Crash, fly
from app.planning.schedule import Schedule
from app.planning.scp.flight import Flight
from app.planning.scp.subproblem import Subproblem

_NOTICEABLE_RAD = 0.1


def retimed(schedule: Schedule, subproblem: Subproblem, spacing_s: float) -> Schedule:
    """Fly the burns in turn, each at the allowed epoch that is nearest to its place.

    Return the same schedule if that moves nothing, or cannot be done.
    """
    about, epochs, check = subproblem.flight, subproblem.epochs, subproblem.budget.check
    task, start = about.task, about.task.start
    is_for_a_target = subproblem.problem.is_at_one_epoch and task.tuning.trust_region.retiming
    if start.burns or not is_for_a_target or _drift_rad(schedule, about) < _NOTICEABLE_RAD:
        return schedule
    places = unit(about.path.states(schedule.epochs)[:, :3])
    now, state, earliest, moved = start.epoch, start.state, -np.inf, list[float]()
    for burn, place in zip(schedule.burns(), places, strict=True):
        period = period_s(state)
        first = max(min(burn.epoch - period / 2, epochs[-1] - period), earliest)
        if not len(near := epochs[slice(*epochs.searchsorted([first, first + period]))]):
            return schedule
        try:
            states = fly(task.model, now, state, near[-1], check).states(near)
        except Crash:
            return schedule
        best = int(np.argmax(unit(states[:, :3]) @ place))
        now, state = float(near[best]), burn.applied(states[best], False)[:, 0]
        earliest = now + max(spacing_s, 1e-3)
        moved.append(now)
        if not semi_major_axis(state) > 0:
            return schedule
    is_same = moved == schedule.epochs.tolist()
    return schedule if is_same else replace(schedule, epochs=np.array(moved))


def _drift_rad(schedule: Schedule, about: Flight) -> float:
    """Estimate how far the change from the flight's own burns moves any burn along the orbit."""
    epochs = np.union1d(schedule.epochs, about.schedule.epochs)
    along_m_s = (schedule.rtn_at(epochs) - about.schedule.rtn_at(epochs))[:, 1]
    a_km, eccentricity = size_and_shape(about.task.start.state)
    drift_m = 3 * np.cumsum(np.cumsum(along_m_s)[:-1] * np.diff(epochs))
    return float(np.abs(drift_m).max(initial=0.0) / (1e3 * a_km) / (1 - eccentricity) ** 2)
