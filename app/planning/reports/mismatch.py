"""What the force model's error is worth to a finished plan.

The error is measured against something better: the nominal's own path if the target is absolute,
or else flights in the model that would have been the default. Two figures follow from the linear
problem about the plan: how its total would change, and what its miss would cost to correct.
"""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import solver
from app.astro import elements
from app.astro.constants import Floats
from app.astro.element_set import ElementSet
from app.astro.ephemeris import Ephemeris, Manoeuvre
from app.astro.orbits import Point
from app.astro.shifting import shifted
from app.astro.trajectory import Check, Crash, ForceModel, fly
from app.errors import InvalidRequest
from app.notices import Notice
from app.planning.check import check_burns
from app.planning.result import Plan
from app.planning.scenario import Scenario
from app.planning.setup.baseline import Baseline, goal_for
from app.planning.setup.goals import Goal
from app.planning.setup.reference import Reference, follow
from app.planning.task import Task

_SMALLEST_M_S = 0.005
_SHARE_IN_FULL, _SHARE = 0.1, 0.02  # Of the total. Only a poorer model can simply be replaced.
_MOST_EPOCHS = 2000
_MOST_REVOLUTIONS = 250  # Beyond this, flights in the full model take far longer than the plan.
_ASTRAY_RAD = 0.005
_UNMEASURED = "Time ran out before the effect of that on this plan could be measured."


class ModelError(NamedTuple):
    """`rows` is the miss that the error causes. `found` and `fix` are sentences."""

    rows: Floats
    found: str
    fix: str


def unmeasured(task: Task) -> Iterator[Notice]:
    """Return the warning for a draft, wherever `about_model` might still find an error."""
    if task.better_model is not None:
        yield Notice("model_mismatch", f"{task.model_reason} {_UNMEASURED}")
    elif isinstance(task.nominal.source, Ephemeris | ElementSet):
        message = f"The {task.model.name} model may not follow the nominal's own path."
        yield Notice("model_mismatch", f"{message} {_UNMEASURED}")


def about_model(
    plan: Plan, baseline: Baseline, manoeuvres: list[Manoeuvre], check: Check
) -> Iterator[Notice]:
    """Warn where the force model's error is not small beside the plan."""
    if plan.path is None:
        return
    plan = replace(plan, path=plan.path.until(plan.task.target.epoch))
    with contextlib.suppress(InvalidRequest, Crash, solver.Unreachable, solver.NotFound):
        message = _box_message(plan, check)
        if not message and baseline.goal.quantities:
            message = _message(plan, baseline.reference, baseline.goal, manoeuvres, check)
        if message:
            yield Notice("model_mismatch", message)


def _is_too_long(task: Task, better: ForceModel) -> bool:
    source = task.nominal.source
    epochs = [task.start.epoch, task.horizon]
    if isinstance(source, Point):
        epochs.append(source.epoch)
    revolutions = (max(epochs) - min(epochs)) / elements.period_s(task.start.state)
    return better.name == "full" and revolutions > _MOST_REVOLUTIONS


def _box_message(plan: Plan, check: Check) -> str | None:
    """Fly the plan in the better model, and see whether the box and the floor still hold."""
    task, better = plan.task, plan.task.better_model
    if better is None or not plan.outcome.held:
        return None
    fix = f"Use dynamics.model {better.name}, or leave it out."
    if _is_too_long(task, better):
        return f"{task.model_reason} {fix}"
    there = check_burns(Scenario.of(replace(task, model=better), check), plan.impulses, check)
    for band, found, *_ in there.outcome.held:
        beyond = max(band.lower - found.worst, found.worst - band.upper)
        if beyond > _SHARE * min(band.upper - band.lower, 1e4 / band.metres) / 2:
            return (
                f"The {task.model.name} model is too simple here. Flown in the {better.name} "
                f"model, this plan takes {band.field} to {found.worst:.4g}. {fix}"
            )
    return None


def _message(
    plan: Plan, reference: Reference, goal: Goal, manoeuvres: list[Manoeuvre], check: Check
) -> str | None:
    task, source, better = plan.task, plan.task.nominal.source, plan.task.better_model
    if task.target.absolute and isinstance(source, Ephemeris):
        return _in_fuel(plan, goal, _against_ephemeris(reference, goal, manoeuvres, check), check)
    if better is None:
        return None if manoeuvres else _astray(plan, reference)
    if _is_too_long(task, better):
        return f"{task.model_reason} That is an estimate. Use dynamics.model full."
    return _in_fuel(plan, goal, _against_model(plan, goal, better, check), check)


def _better_forces(task: Task) -> str:
    if task.model.name == "full":
        return "Check the drag and radiation figures in spacecraft"
    return "Use dynamics.model full"


def _against_ephemeris(
    reference: Reference, goal: Goal, manoeuvres: list[Manoeuvre], check: Check
) -> ModelError:
    """Fly the nominal itself in the force model, adding what each of its manoeuvres does to it."""
    task = reference.task
    source, epoch, stop = task.nominal.source, task.start.epoch, task.target.epoch
    assert isinstance(source, Ephemeris)
    state, own = source.states(np.array([epoch, stop]))

    def flown(state: Floats, first: float, last: float) -> Floats:
        return follow(Point(first, state), task.model, first, last, check).final_state

    for manoeuvre in manoeuvres:
        first, last = np.clip(manoeuvre.span, epoch, stop).tolist()
        before, after = source.states(np.array([first, last]))
        coasted = flown(before, first, last), flown(state, epoch, last)
        epoch, state = last, shifted(after, *coasted, elements.equator_for(last, after))
    state = flown(state, epoch, stop)
    offset = goal.offset(reference.target_for(state, check), check)
    return ModelError(
        np.zeros_like(offset.values) if offset.miss.within_tolerance else -offset.values,
        f"Flown in the {task.model.name} model{', with its manoeuvres' * bool(manoeuvres)}, the "
        f"nominal ends {math.dist(state[:3], own[:3]):.3g} km from its own state.",
        f"{_better_forces(task)}, or set target.reference to relative.",
    )


def _against_model(plan: Plan, goal: Goal, better: ForceModel, check: Check) -> ModelError:
    """Fly the plan and the nominal in the better model, and see how they end beside each other."""
    assert plan.path is not None
    task, start, stop = plan.task, plan.task.start, plan.task.target.epoch
    burns = [*start.burns, *plan.burns]
    end, there = plan.path.final_state, replace(task, model=better)
    true_end = fly(better, start.epoch, start.state, stop, check, burns).final_state
    true_goal = goal_for(there, Reference.of(there, check).target_state, check)
    rows = goal.model_error(end, true_goal, true_end, check)
    moved = end + np.linalg.lstsq(goal.offset(end, check).jacobian, rows)[0]
    if task.target.tolerance and goal.offset(moved, check).miss.within_tolerance:
        rows = np.zeros_like(rows)
    return ModelError(
        rows,
        f"The {task.model.name} model is too simple here, judged by the {better.name} model.",
        f"Use dynamics.model {better.name}, or leave it out.",
    )


def _in_fuel(plan: Plan, goal: Goal, error: ModelError, check: Check) -> str | None:
    assert plan.path is not None
    task, total = plan.task, plan.total_dv_m_s
    offset = goal.offset(plan.path.final_state, check)
    burn_epochs = np.array([impulse.epoch for impulse in plan.impulses])
    epochs = np.append(burn_epochs, task.candidates[:: len(task.candidates) // _MOST_EPOCHS + 1])
    effects = plan.path.burn_effects(epochs, offset.jacobian / 1e3, check)

    def cost(rows: Floats) -> float:
        return solver.solve(effects, rows, 1e-3).total

    worth = cost(error.rows)
    if worth <= max(
        _SMALLEST_M_S, total * (_SHARE_IN_FULL if task.model.name == "full" else _SHARE)
    ):
        return None
    done = np.zeros_like(error.rows)
    own = plan.path.effects_of(plan.burns, offset.jacobian / 1e3, check)
    for effect, impulse in zip(own, plan.impulses, strict=True):
        done += effect @ impulse.dv_rtn_m_s
    change = max(cost(done - error.rows) - cost(done), -total)
    return (
        f"{error.found} About {abs(change):.3g} m/s "
        f"{'is missing from this plan' if change > 0 else 'of this plan answers only that error'}: "
        f"without the error it would cost near {total + change:.3g} m/s. If this one is flown, the "
        f"miss that is left takes {worth:.3g} m/s to correct. {error.fix}"
    )


def _astray(plan: Plan, reference: Reference) -> str | None:
    """A relative plan cancels the model's error, but its burns still fall at the wrong place."""
    task, source = plan.task, plan.task.nominal.source
    if isinstance(source, Point) or task.target.reference != "relative":
        return None
    own = source.states(np.array([task.target.epoch]))[0]
    apart_km = math.dist(reference.states(np.array([task.target.epoch]))[0, :3], own[:3])
    angle = apart_km / math.hypot(*own[:3])
    if angle < _ASTRAY_RAD or angle * plan.total_dv_m_s < _SMALLEST_M_S:
        return None
    return (
        f"Flown in the {task.model.name} model, the nominal ends {apart_km:.3g} km from its own "
        "state. A relative plan cancels that, but its burns may fall as far from their places, "
        f"which is worth up to {angle * plan.total_dv_m_s:.2g} m/s. {_better_forces(task)}."
    )
