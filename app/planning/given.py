"""A user's own burns, in the form in which a plan has them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from app.astro.constants import Floats
from app.astro.local import gcrf_to_rtn, unit
from app.planning.propulsion.rocket import arcs_of
from app.planning.result import Impulse, Plan
from app.planning.schedule import Schedule
from app.planning.task import Task


class GivenBurn(NamedTuple):
    """Without an `ignition`, it is an impulse, which an engine flies as an arc about its epoch."""

    epoch: float
    dv_rtn_m_s: Floats
    ignition: float | None = None
    duration_s: float = 0.0
    firings_m_s: Floats | None = None


def impulses_of(task: Task, burns: Sequence[GivenBurn]) -> tuple[Impulse, ...]:
    """Their directions in GCRF are zero until `with_directions` has a path to take them from."""
    burns = sorted(burns, key=lambda burn: burn.epoch)
    rtn = np.reshape([burn.dv_rtn_m_s for burn in burns], (-1, 3))
    firings = [_firings(task, burn) for burn in burns]
    sizes = np.linalg.norm(rtn, axis=1)
    if task.constraints.thrusters_rtn and burns:
        sizes = np.maximum(sizes, np.sum(firings, axis=1))  # type: ignore[arg-type]
    schedule, impulses = Schedule(np.array([burn.epoch for burn in burns]), rtn, sizes), []
    for burn, arc, size, fired in zip(burns, arcs_of(task, schedule), sizes, firings, strict=True):
        if burn.ignition is not None:
            arc = replace(arc, epoch=burn.ignition, duration_s=burn.duration_s)
        impulses.append(Impulse(burn.epoch, float(size), burn.dv_rtn_m_s, np.zeros(3), fired, arc))
    return tuple(impulses)


def with_directions(plan: Plan) -> Plan:
    if plan.path is None or not plan.impulses:
        return plan
    epochs = np.array([each.epoch for each in plan.impulses])
    pairs = zip(plan.impulses, gcrf_to_rtn(plan.path.states(epochs, True)), strict=True)
    impulses = (replace(each, dv_gcrf_m_s=each.dv_rtn_m_s @ axes) for each, axes in pairs)
    return replace(plan, impulses=tuple(impulses))


def _firings(task: Task, burn: GivenBurn) -> Floats | None:
    """Return those given if they make the burn, and otherwise the cheapest that come nearest."""
    if task.constraints.thrusters_rtn is None:
        return None
    directions, given = unit(np.array(task.constraints.thrusters_rtn)), burn.firings_m_s
    if (
        given is not None
        and len(given) == len(directions)
        and given.min() >= 0
        and np.allclose(given @ directions, burn.dv_rtn_m_s, 1e-9, 1e-9)
    ):
        return given
    from scipy.optimize import linprog, nnls  # They take a third of a second to import.

    nearest = nnls(directions.T, burn.dv_rtn_m_s)[0]
    scale = nearest.sum() or 1.0
    found = linprog(np.ones(len(directions)), A_eq=directions.T, b_eq=nearest @ directions / scale)
    return np.asarray(scale * found.x if found.success else nearest)
