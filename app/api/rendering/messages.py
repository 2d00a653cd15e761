"""A plan as orbit files: its burns as an OPM, and the corrected trajectory as an OEM or for STK."""

import textwrap
import time
from collections.abc import Sequence

import numpy as np

from app.api.schemas.response import Findings
from app.astro.frames import from_gcrf_matrices
from app.astro.time import from_unix
from app.astro.trajectory import Crash, Trajectory, fly
from app.build import full_version
from app.errors import BudgetExhausted
from app.formats.odm_writing import Heading, Opm, oem_of
from app.formats.sampling import Records, oem_step_s, segments_of
from app.formats.stk_writing import write_stk
from app.planning.covariance import Covariance
from app.planning.result import Plan
from app.planning.setup.model_choice import path_error_km
from app.planning.task import Task

_RECORD_S = 3e-5  # To fly and write one of an OEM, with room for a busy machine.
_WITH_COVARIANCE = 4  # Times as long.
_RUN_ON_S = 10.0


def _heading(plan: Plan, reply: Findings, more: Sequence[str] = (), frame: str = "GCRF") -> Heading:
    bound = "" if plan.is_given else f"lower bound {plan.lower_bound_m_s:.6f} m/s, "
    comments = [
        f"Orbitrim {full_version()}, status {reply.status}. {reply.verdict}",
        f"Total {reply.total_dv_m_s:.6f} m/s, {bound}"
        f"force model {reply.scope.model}, target epoch {reply.scope.target_epoch}",
        f"Input SHA-256 {reply.provenance.input_sha256}",
        *more,
        *(f"{each.label}: {each.message}" for each in reply.warnings),
    ]
    lines = [line for comment in comments for line in textwrap.wrap(comment, 160)]
    return Heading(plan.task.satellite, from_unix(round(time.time())), lines, frame)


def opm_of(plan: Plan, reply: Findings) -> Opm:
    craft, start = plan.task.spacecraft, plan.task.start
    figures = {
        "MASS": craft.mass_kg,
        "SOLAR_RAD_AREA": craft.srp_area_m2,
        "SOLAR_RAD_COEFF": craft.srp_area_m2 and craft.reflectivity,
        "DRAG_AREA": craft.drag_area_m2,
        "DRAG_COEFF": craft.drag_area_m2 and craft.drag_coefficient,
    }
    given = [burn for burn in start.burns if burn.epoch + burn.duration_s >= start.epoch]
    burns = [(burn, "Given with the satellite, and not part of this plan") for burn in given]
    for number, impulse in enumerate(plan.impulses, 1):
        burns.append(
            (impulse.arc, f"Burn {number} of {len(plan.impulses)}, {impulse.dv_m_s:.6f} m/s")
        )
    known = {key: value for key, value in figures.items() if value is not None}
    carried = dict(plan.task.satellite.spacecraft)
    own = start.epoch, start.state, carried | known, burns, start.covariance
    return Opm(_heading(plan, reply), *own)


def oem_writing_s(task: Task) -> float:
    asked = task.ephemeris
    span_s = (asked.stop or task.horizon) - task.start.epoch
    records = span_s / (asked.step_s or oem_step_s(task.start.state))
    return _RECORD_S * records * (_WITH_COVARIANCE if asked.covariance else 1)


def _path(plan: Plan) -> tuple[Trajectory, list[str]]:
    """Return the flight that was checked, flown on or cut short as asked; and any comment."""
    task, path = plan.task, plan.path
    if path is None:
        cause = "time ran out before the burns were flown, so there is no trajectory"
        if plan.outcome.failures:
            cause = f"there is no trajectory, for the satellite {plan.outcome.shortfall}"
        raise BudgetExhausted(f"{cause}; allow more time, or change the burns", "window")
    stop, comments = task.ephemeris.stop or float(path.edges[-1]), list[str]()
    if any(abs(burn.cutoff - stop) < 1e-3 for burn in plan.burns) or stop == task.start.epoch:
        stop += _RUN_ON_S  # One record would be no segment.
    start, burns = task.start, [*task.start.burns, *plan.burns]
    while stop != path.edges[-1]:
        try:
            own = task.model, start.epoch, start.state, stop, lambda: None, burns
            path = fly(*own, variations=task.ephemeris.covariance)
        except Crash as crash:
            stop = min(crash.epoch, stop - 1.0)
            comments = ["This ephemeris ends early, where the satellite re-enters."]
    return path, comments


def _about_forces(task: Task, path: Trajectory) -> list[str]:
    span_s = float(path.edges[-1]) - task.start.epoch
    return [
        f"Its force model ({task.model.name}) leaves out {forces}. For that alone it may be about "
        f"{float(f'{km:.1g}'):g} km off by its end."
        for forces, km in path_error_km(task.model, task.start.state, span_s).items()
    ]


def _ephemeris(plan: Plan, reply: Findings, has_covariance: bool) -> tuple[Heading, list[Records]]:
    task, asked, (path, comments) = plan.task, plan.task.ephemeris, _path(plan)
    breaks = [t for burn in (*task.start.burns, *plan.burns) for t in (burn.epoch, burn.cutoff)]
    segments = segments_of(path, breaks, asked.step_s)
    covariance = Covariance.along(task, path, lambda: None) if has_covariance else None
    for i, (epochs, states, spread) in enumerate(segments):
        if covariance is not None:
            spread = covariance.of_states(epochs, epochs == epochs[-1])
        if asked.frame != "GCRF":
            turns = from_gcrf_matrices(asked.frame, epochs)
            states = np.einsum("nij,nj->ni", turns, states)
            spread = None if spread is None else turns @ spread @ turns.mT
        segments[i] = Records(epochs, states, spread)
    if covariance is not None:
        errors = ", ".join(covariance.errors.each_alone())
        comments.append(f"The covariance comes from {errors}, with no later orbit determination.")
    return _heading(plan, reply, [*_about_forces(task, path), *comments], asked.frame), segments


def as_oem(plan: Plan, reply: Findings) -> str:
    return oem_of(*_ephemeris(plan, reply, plan.task.ephemeris.covariance))


def as_stk(plan: Plan, reply: Findings) -> str:
    return write_stk(*_ephemeris(plan, reply, plan.task.ephemeris.stk_covariance))
