"""A plan's request and a simulation's options, as studies."""

from dataclasses import replace

import numpy as np

from app.api.schemas.request import PlanRequest
from app.api.schemas.simulation import Options
from app.api.schemas.validation import folded
from app.astro.constants import DAY_S
from app.astro.ephemeris import Ephemeris
from app.astro.trajectory import Check
from app.errors import InvalidRequest, TooLarge, blame
from app.notices import Notice
from app.operations.simulation.study import Study
from app.planning.covariance import has_errors
from app.planning.reports.advice import about_inputs
from app.planning.scenario import Scenario
from app.planning.setup.onward import keeping_on
from app.planning.task import ALTITUDE_LIMITS, Task, Uncertainty
from app.settings import Settings

_CYCLE_S, _LEAST_HORIZON_S, _CYCLES_AHEAD = 7 * DAY_S, 28 * DAY_S, 4


def refuse_misfits(request: PlanRequest) -> None:
    """Only what holds at all times can be kept cycle after cycle."""
    if not (request.box or request.constraints.given(*ALTITUDE_LIMITS)):
        fix = "give a box, or constraints.min_altitude_km"
        raise InvalidRequest(f"a simulation needs something to keep; {fix}", "box")
    if request.target.quantities:
        raise InvalidRequest(
            "each plan would put off a target at its own end for ever; set it to none, and hold "
            "the same with a box, such as box.inclination_deg",
            "target.match",
        )
    for name in ("conjunctions", "screening"):
        if getattr(request, name):
            raise InvalidRequest("a simulation has no other objects; remove it", name)
    if request.epochs.start is None and folded(request.window.now) == "now":
        cause = "a simulation must repeat, so its first burn time cannot come from the clock"
        raise InvalidRequest(f"{cause}; give a date, or remove it", "window.now")
    if request.epochs.at is not None:
        cause = "each cycle needs candidates of its own; give start and step_s in its place"
        raise InvalidRequest(cause, "epochs.at")


def studies_of(
    request: PlanRequest, task: Task, options: Options, settings: Settings
) -> list[Study]:
    """Return one for each length of cycle. A satellite that is outside returns, unless refused."""
    if task.box is not None and request.box is not None:
        task = replace(task, box=replace(task.box, returns=request.box.if_outside != "refuse"))
    task = replace(task, uncertainty=replace(task.uncertainty or Uncertainty(0.0), returns=True))
    span_s = options.days * DAY_S
    if isinstance(task.nominal.source, Ephemeris) and task.target.absolute:
        with blame("nominal"):
            task.nominal.source.require(task.start.epoch + span_s)
    if len(task.candidates) < 2:
        raise InvalidRequest("it leaves no time to burn; make it later", "epochs.stop")
    step_s, lead_s = task.candidates[1] - task.candidates[0], task.candidates[0] - task.start.epoch
    own_s, studies = request.uncertainty and request.uncertainty.cycle_s, []
    # A plan burns only enough to last to its horizon, and an inclination needs few, large burns.
    least_s = _LEAST_HORIZON_S * (2 if request.box and request.box.inclination_deg else 1)
    for cycle_s in dict.fromkeys(options.cycles_s or [own_s or _CYCLE_S]):
        horizon_s = options.horizon_s or max(_CYCLES_AHEAD * cycle_s, least_s)
        if horizon_s < cycle_s:
            raise InvalidRequest("it is shorter than the cycle; lengthen it", "horizon")
        if lead_s >= cycle_s:
            cause = (
                "the first candidate is a whole cycle after the state, so nothing would be flown"
            )
            raise InvalidRequest(f"{cause}; make it earlier, or the cycle longer", "epochs.start")
        ahead_s = min(horizon_s, span_s)
        if ahead_s > settings.max_span_days * DAY_S or ahead_s / step_s > settings.max_candidates:
            cause = "each plan would be over ORBITRIM_MAX_SPAN_DAYS or ORBITRIM_MAX_CANDIDATES"
            raise TooLarge(f"{cause}; shorten it, or give a longer epochs.step_s", "horizon")
        studies.append(Study(task, span_s, cycle_s, horizon_s, float(step_s), options.seed))
    return studies


def about_study(study: Study, check: Check) -> list[Notice]:
    """Return the warnings about the inputs over the whole study, or refuse a box that cannot be."""
    task, end = study.task, study.epoch_of(study.cycles)
    Scenario.of(study.task_of(task.start, task.nominal, 0.0), check)
    whole = keeping_on(task, task.start, task.nominal, np.array([task.start.epoch]), end)
    notices = [*task.notices, *about_inputs(whole, [])]
    if task.spacecraft.time_step_s is not None:
        message = "A simulation does not round its burns to spacecraft.time_step_s."
        fix = "If a step is not small beside a burn, allow for it in magnitude_error_percent."
        notices.append(Notice("figures_unused", f"{message} {fix}", "note"))
    if not has_errors(task):
        message = "No error is given, so every run is the same. docs/uncertainty.md lists them."
        notices.append(Notice("no_errors", message))
    elif task.uncertainty and not task.uncertainty.sigma:
        message = "The plans keep no margin, so errors will often take the satellite outside."
        notices.append(Notice("no_margin", f"{message} Give uncertainty."))
    return notices
