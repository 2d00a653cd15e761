"""A user's own burns, in the form in which a plan has them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from app.astro.constants import Floats
from app.astro.local import gcrf_to_rtn, unit
from app.notices import Notice
from app.planning.propulsion.rocket import arcs_of
from app.planning.propulsion.time_steps import Commands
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
    """Return them as they can be commanded, which is in whole time steps if there are any.

    Their directions in GCRF are zero until `with_directions` has a path to take them from.
    """
    exact, thrusters = _exactly(task, burns), task.constraints.thrusters_rtn
    if task.spacecraft.time_step_s is None or not exact:
        return exact
    if thrusters is not None:  # Rounding must not hide a burn that they cannot make.
        made = np.array([each.firings_m_s for each in exact]) @ unit(np.array(thrusters))
        if not np.allclose(made, [each.dv_rtn_m_s for each in exact], 0, 1e-6):
            return exact
    return Commands.of(task, exact).nearest().impulses(None)


def about_rounding(task: Task, burns: Sequence[GivenBurn]) -> Iterator[Notice]:
    if task.spacecraft.time_step_s is None:
        return
    before, after = (
        np.array([(each.arc.epoch, each.arc.duration_s, *each.dv_rtn_m_s) for each in impulses])
        for impulses in (_exactly(task, burns), impulses_of(task, burns))
    )
    if len(after) < len(before) or not np.allclose(before, after, 0, 2e-6):
        gone = len(before) - len(after)
        lost = f" {gone} of them rounded to nothing." if gone else ""
        message = "The burns were rounded to spacecraft.time_step_s, and the verdict is for those"
        yield Notice("burns_rounded", f"{message} in the command sheet, not those given.{lost}")


def _exactly(task: Task, burns: Sequence[GivenBurn]) -> tuple[Impulse, ...]:
    burns = sorted(burns, key=lambda burn: burn.epoch)
    rtn = np.reshape([burn.dv_rtn_m_s for burn in burns], (-1, 3))
    firings = [firings_of(task.constraints.thrusters_rtn, burn) for burn in burns]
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


def firings_of(thrusters_rtn: Sequence[Sequence[float]] | None, burn: GivenBurn) -> Floats | None:
    """Return those given if they make the burn, and otherwise the cheapest that come nearest."""
    if thrusters_rtn is None:
        return None
    directions, given = unit(np.array(thrusters_rtn)), burn.firings_m_s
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
