"""A plan as orbit files: its burns as an OPM, and the corrected trajectory as an OEM or for STK."""

import contextlib
import textwrap
import time

from app.api.schemas.response import PlanResponse
from app.astro.time import from_unix
from app.astro.trajectory import Crash, fly
from app.build import full_version
from app.errors import BudgetExhausted
from app.formats.odm_writing import Heading, Opm, oem_of
from app.formats.sampling import Records, oem_step_s, segments_of
from app.formats.stk_writing import write_stk
from app.planning.result import Plan
from app.planning.task import Task

_RECORD_S = 2e-5  # To write one of an OEM, with room for a busy machine.
_RUN_ON_S = 10.0


def _heading(plan: Plan, reply: PlanResponse) -> Heading:
    comments = [
        f"Orbitrim {full_version()}, status {reply.status}. {reply.verdict}",
        f"Total {reply.total_dv_m_s:.6f} m/s, lower bound {plan.lower_bound_m_s:.6f} m/s, "
        f"force model {reply.scope.model}, target epoch {reply.scope.target_epoch}",
        f"Input SHA-256 {reply.provenance.input_sha256}",
        *(f"Warning ({each.code}): {each.message}" for each in reply.warnings),
    ]
    lines = [line for comment in comments for line in textwrap.wrap(comment, 160)]
    return Heading(plan.task.satellite, from_unix(round(time.time())), lines)


def opm_of(plan: Plan, reply: PlanResponse) -> Opm:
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
    return Opm(_heading(plan, reply), start.epoch, start.state, carried | known, burns)


def oem_writing_s(task: Task) -> float:
    return _RECORD_S * (task.horizon - task.start.epoch) / oem_step_s(task.start.state)


def _segments(plan: Plan) -> list[Records]:
    """After a burn at the target the path runs on a little, for one record is no segment."""
    if plan.path is None:
        raise BudgetExhausted(
            "time ran out before the burns were flown, so there is no trajectory; allow more time",
            "window",
        )
    breaks = [
        t for burn in (*plan.task.start.burns, *plan.burns) for t in (burn.epoch, burn.cutoff)
    ]
    segments, end = segments_of(plan.path, breaks), float(plan.path.edges[-1])
    if not segments or any(abs(epoch - end) < 1e-3 for epoch in breaks):
        with contextlib.suppress(Crash):
            onward = fly(plan.task.model, end, plan.path.final_state, end + _RUN_ON_S, lambda: None)
            segments += segments_of(onward, [])
    return segments


def as_oem(plan: Plan, reply: PlanResponse) -> str:
    return oem_of(_heading(plan, reply), _segments(plan))


def as_stk(plan: Plan, reply: PlanResponse) -> str:
    return write_stk(_heading(plan, reply), _segments(plan))
