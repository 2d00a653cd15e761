"""The satellite's deviation at the start, and its mean orbit with and without the burns."""

import contextlib
from dataclasses import replace

import numpy as np

from app.astro import elements
from app.astro.classical import Classical
from app.astro.frames import equinox_of_date
from app.astro.local import curvilinear_offset, gcrf_to_rtn
from app.astro.trajectory import Check, Crash, Trajectory
from app.errors import InvalidRequest
from app.planning.result import Deviation, Orbits, Plan
from app.planning.setup.baseline import Baseline
from app.planning.setup.reference import Reference
from app.planning.task import Task


def with_orbits(plan: Plan, baseline: Baseline, check: Check) -> Plan:
    """A figure that needs a flight through the ground is left out."""
    reference, uncorrected = baseline.reference, baseline.coasting
    with contextlib.suppress(Crash, InvalidRequest):
        plan = replace(plan, deviation=_deviation(plan.task, reference, check))
    if plan.path is None:
        return plan
    task, epoch = plan.task, plan.task.target.epoch
    equator = elements.facing(equinox_of_date(epoch), reference.target_state)

    def mean_of(path: Trajectory | None) -> Classical | None:
        if path is not None and path.edges[-1] < epoch:
            return None
        with contextlib.suppress(Crash, InvalidRequest), np.errstate(invalid="ignore"):
            if path is None:
                mean = reference.mean(equator, check)
            else:
                mean = elements.mean_values(task.model, epoch, path.state_at(epoch), equator, check)
            if np.isfinite(mean).all():
                return Classical.of(mean, elements.is_mirrored(equator))
        return None

    return replace(plan, orbits=Orbits(mean_of(uncorrected), mean_of(plan.path), mean_of(None)))


def _deviation(task: Task, reference: Reference, check: Check) -> Deviation:
    own = task.start.state
    nominal = reference.states_to_show(np.array([task.start.epoch]), check)[0]
    velocity = gcrf_to_rtn(nominal) @ (own - nominal)[3:]
    return Deviation(1e3 * curvilinear_offset(own, nominal), 1e3 * velocity)
