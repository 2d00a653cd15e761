"""The matched mean elements over time, as their distance from what is aimed at."""

import contextlib
from collections.abc import Callable

import numpy as np

from app.astro import elements
from app.astro.constants import Floats
from app.astro.trajectory import Check, Crash, Trajectory
from app.errors import InvalidRequest
from app.planning.reference import Reference
from app.planning.requirements.goals import ElementGoal
from app.planning.result import Curve, Matched, Plan

# Each point costs a flight of two revolutions on each path, so there are few. Mean elements are
# smooth but for the burns, and up to this many burns get a point on either side.
_POINTS, _MOST_BURNS = 13, 16
_ASIDE_S = 0.01


def _epochs(plan: Plan) -> Floats:
    start, stop = plan.task.start.epoch, plan.task.target.epoch
    if len(plan.impulses) > _MOST_BURNS:
        return np.linspace(start, stop, _POINTS + 2 * _MOST_BURNS)
    sides = [t for burn in plan.burns for t in (burn.epoch - _ASIDE_S, burn.cutoff + _ASIDE_S)]
    return np.union1d(np.linspace(start, stop, _POINTS), np.clip(sides, start, stop))


def _means(mean_at: Callable[[float], Floats], epochs: Floats) -> dict[float, Floats]:
    """At those epochs that have one. An orbit that falls within a revolution has none."""
    means = {}
    for epoch in epochs.tolist():
        with contextlib.suppress(Crash, InvalidRequest), np.errstate(invalid="ignore"):
            if np.isfinite(mean := mean_at(epoch)).all():
                means[epoch] = mean
    return means


def matched_curves(
    plan: Plan, reference: Reference, goal: ElementGoal, coasting: Trajectory, check: Check
) -> tuple[Matched, ...]:
    """The aim is the nominal's mean orbit at each time, plus the change asked for at the end."""
    assert plan.path is not None
    task, epochs, equator = plan.task, _epochs(plan), goal.equator
    nominal = _means(lambda epoch: reference.mean(equator, check, epoch), epochs)
    if task.target.epoch not in nominal:
        return ()

    def apart(path: Trajectory) -> tuple[Floats, Floats]:
        def mean_at(epoch: float) -> Floats:
            return elements.mean_values(task.model, epoch, path.state_at(epoch), equator, check)

        own = _means(mean_at, np.array([epoch for epoch in nominal if epoch <= path.edges[-1]]))
        rows = [goal.from_aim(own[t], nominal[t], nominal[task.target.epoch]) for t in own]
        values = np.reshape(rows, (-1, 8))
        values[:, goal.ANGLES] = np.unwrap(values[:, goal.ANGLES], axis=0)
        return np.array(list(own)), values

    (epochs, after), (coasting_epochs, before) = apart(plan.path), apart(coasting)
    if not len(epochs):
        return ()
    turns = after[-1, goal.ANGLES] - elements.wrapped(after[-1, goal.ANGLES])
    after[:, goal.ANGLES] -= turns
    before[:, goal.ANGLES] -= turns
    uncorrected = goal.in_units(before)
    return tuple(
        Matched(name, Curve(epochs, values), Curve(coasting_epochs, uncorrected[name]))
        for name, values in goal.in_units(after).items()
    )
