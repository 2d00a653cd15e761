"""A plan as the JSON reply, from which the table, the CSV and the report are also made."""

import math
from typing import Any

import numpy as np

from app.api.rendering import approaches
from app.api.rendering.command_sheet import commands_of
from app.api.rendering.encounters import conjunctions_of, planes_of, waiting_of
from app.api.rendering.ground import ground_track_of
from app.api.rendering.held import box_of, held_of, held_series_of
from app.api.rendering.margins import margins_of
from app.api.schemas import response as schema
from app.api.translation.spacecraft import as_given
from app.astro.classical import Classical
from app.astro.constants import RADIUS_KM, Floats
from app.astro.time import format_time, format_times
from app.budget import Budget
from app.planning.burn_margins import propellant_left_kg
from app.planning.reports.advice import space_weather_of
from app.planning.reports.drift import what_may_be_meant
from app.planning.result import Deviation, Impulse, Matched, Miss, Orbits, Plan
from app.planning.task import (
    QUANTITY_FIELDS,
    Change,
    Contact,
    MeanOrbit,
    Spacecraft,
    Task,
    Uncertainty,
)


def _verdict(plan: Plan) -> str:
    outcome, aim = plan.outcome, plan.outcome.aim
    if outcome.failures:
        if any(burn.duration_s for burn in plan.burns) and not plan.task.finite_burns:
            return f"Do not fly this: flown as arcs, it {outcome.shortfall}."
        return f"Do not fly this as it is: it {outcome.shortfall}."
    if plan.path is None:
        return "Do not fly this yet: time ran out before the burns could be checked."
    if any(each.after.doubt for each in outcome.passings):
        aim = aim.replace("safely", "within the limit, by a probability that is only a guide")
    if not plan.impulses:
        if plan.task.asks_for_nothing and not plan.is_given:
            return (
                f"This request asks for nothing, so it has no burn. {what_may_be_meant(plan.task)}"
            )
        if aim.endswith("safely"):
            return f"No burn is needed: it is already safe, and the satellite will {aim} as it is."
        if outcome.held or outcome.passings:
            return f"No burn is needed: the satellite will {aim} without one."
        return "No burn is needed: the satellite already meets the target."
    if plan.is_given:
        return f"These burns {aim}, and keep every limit."
    near = "this path" + " and with these margins" * bool(plan.task.uncertainty)
    if plan.status == "optimal":
        return f"These burns {aim}. Near {near}, no plan on these times is over 0.01 % cheaper."
    if plan.lower_bound_m_s == 0:
        return f"These burns {aim}. No bound on their cost was proved."
    return (
        f"These burns {aim}. A cheaper plan may exist, but near {near} it would save at most "
        f"{100 * plan.relative_gap:.3g} % of the fuel."
    )


def _impulses(plan: Plan) -> list[schema.Impulse]:
    epochs = [t for each in plan.impulses for t in (each.epoch, each.arc.epoch, each.arc.cutoff)]
    times, craft = format_times(epochs), plan.task.spacecraft
    return [_impulse(each, craft, times[3 * i : 3 * i + 3]) for i, each in enumerate(plan.impulses)]


def _impulse(impulse: Impulse, craft: Spacecraft, times: list[str]) -> schema.Impulse:
    arc, (epoch, ignition, cutoff) = impulse.arc, times
    is_arc = craft.thrust_n or arc.duration_s
    return schema.Impulse(
        epoch=epoch,
        dv_m_s=impulse.dv_m_s,
        dv_gcrf_m_s=impulse.dv_gcrf_m_s.tolist(),
        dv_rtn_m_s=(impulse.dv_rtn_m_s + 0.0).tolist(),
        firings_m_s=None if impulse.firings_m_s is None else impulse.firings_m_s.tolist(),
        propellant_kg=arc.propellant_kg if craft.isp_s else None,
        duration_s=arc.duration_s if is_arc else None,
        ignition=ignition if is_arc else None,
        cutoff=cutoff if is_arc else None,
    )


def _miss(miss: Miss | None) -> schema.Miss | None:
    return None if miss is None else schema.Miss.model_validate(miss, from_attributes=True)


def _deviation(deviation: Deviation) -> schema.Deviation:
    return schema.Deviation(
        position_rtn_m=(deviation.position_rtn_m.round(6) + 0.0).tolist(),
        velocity_rtn_m_s=(deviation.velocity_rtn_m_s.round(9) + 0.0).tolist(),
    )


def _mean_orbit(mean: Classical) -> schema.MeanOrbit:
    return schema.MeanOrbit(
        a_km=mean.a_km,
        eccentricity=mean.eccentricity,
        inclination_deg=math.degrees(mean.inclination),
        node_deg=math.degrees(mean.node),
        perigee_deg=math.degrees(mean.perigee),
        mean_anomaly_deg=math.degrees(mean.mean_anomaly),
        perigee_km=mean.a_km * (1 - mean.eccentricity) - RADIUS_KM,
        apogee_km=mean.a_km * (1 + mean.eccentricity) - RADIUS_KM,
    )


def _orbits(orbits: Orbits) -> schema.Orbits:
    before, after, nominal = (
        None if each is None else _mean_orbit(each)
        for each in (orbits.before, orbits.after, orbits.nominal)
    )
    return schema.Orbits(before=before, after=after, nominal=nominal)


def _dispersion(covariance: Floats | None) -> schema.Dispersion | None:
    if covariance is None:
        return None
    sigmas = np.sqrt(np.diag(covariance).clip(0)).tolist()
    return schema.Dispersion(
        sigma_position_rtn_m=sigmas[:3],
        sigma_velocity_rtn_m_s=sigmas[3:],
        covariance_rtn_m_m_s=covariance.tolist(),
    )


def _space_weather(task: Task) -> schema.SpaceWeather | None:
    used = space_weather_of(task)
    return None if used is None else schema.SpaceWeather.model_validate(used, from_attributes=True)


def window_of(contact: Contact, budget: Budget) -> schema.WindowUsed:
    aos, los, elapsed_s = contact.aos, contact.los, budget.elapsed_s()
    now = (contact.now or 0.0) + elapsed_s
    return schema.WindowUsed(
        budget_s=budget.seconds,
        elapsed_s=round(elapsed_s, 6),
        aos=None if aos is None else format_time(round(aos, 3)),
        los=None if los is None else format_time(round(los, 3)),
        until_aos_s=None if aos is None else round(aos - now, 3),
        until_los_s=None if los is None else round(los - now, 3),
    )


def _not_zero(figures: Change) -> dict[str, float]:
    return {name: value for name, value in vars(figures).items() if value}


def _uncertainty(asked: Uncertainty | None) -> dict[str, float]:
    figures = {"sigma": asked.sigma, "cycle_s": asked.cycle_s} if asked else {}
    return {name: value for name, value in figures.items() if value < math.inf}


def _scope(plan: Plan) -> schema.Scope:
    task, match = plan.task, plan.task.target.match
    start, stop, *span = format_times(
        [task.start.epoch, task.target.epoch, *task.candidates[[0, -1]]]
    )
    return schema.Scope(
        object_name=task.satellite.name,
        object_id=task.satellite.object_id,
        satellite_epoch=start,
        target_epoch=stop,
        match=[match] if isinstance(match, str) else list(match) or ["none"],
        reference=task.target.reference,
        model=task.model.name,
        model_reason=task.model_reason,
        change=_not_zero(task.target.change) if task.target.change else {},
        orbit={n: v for n, v in vars(task.target.orbit or MeanOrbit()).items() if v is not None},
        offset_m=None if task.target.offset_m is None else list(task.target.offset_m),
        spacecraft=as_given(task.spacecraft),
        uncertainty=_uncertainty(task.uncertainty),
        burn_span=span,
        burns="finite" if task.finite_burns else "impulsive",
        candidates=len(task.candidates),
        passes=len(plan.history),
        assumed=[schema.Assumed(**vars(each)) for each in task.assumed],
        asks_for_nothing=task.asks_for_nothing and not plan.is_given,
    )


def _element_series(matched: Matched, task: Task) -> schema.ElementSeries:
    name, corrected, uncorrected = matched
    return schema.ElementSeries(
        name=QUANTITY_FIELDS[name],
        time_s=(corrected.epochs - task.start.epoch).round(3).tolist(),
        corrected=corrected.values.tolist(),
        uncorrected_time_s=(uncorrected.epochs - task.start.epoch).round(3).tolist(),
        uncorrected=uncorrected.values.tolist(),
        tolerance=task.target.tolerance.get(name),
    )


def series_of(plan: Plan) -> schema.Series | None:
    series, start, stop = plan.series, plan.task.start.epoch, plan.task.horizon
    if series is None:
        return None

    def since_start(spans: object) -> list[tuple[float, float]]:
        times = (np.array(spans).reshape(-1, 2).clip(start, stop) - start).round(6).tolist()
        return [(first, last) for first, last in times if last > first]

    return schema.Series(
        time_s=(series.epochs - start).round(6).tolist(),
        uncorrected_rtn_m=series.uncorrected_rtn_m.round(4).tolist(),
        corrected_rtn_m=series.corrected_rtn_m.round(4).tolist(),
        primer_time_s=(series.primer_epochs - start).round(6).tolist(),
        primer=series.primer.round(8).tolist(),
        eclipses_s=since_start(series.eclipses),
        keep_out_s=since_start(plan.task.constraints.no_burn_spans),
        arcs_s=since_start([(each.arc.epoch, each.arc.cutoff) for each in plan.impulses]),
        held=held_series_of(plan, series),
        elements=[_element_series(each, plan.task) for each in series.elements],
        encounters=planes_of(plan),
        waiting=waiting_of(plan, series),
        separations=approaches.separations_of(plan),
        ground_track=ground_track_of(plan, series.ground),
    )


def summary_of(
    plan: Plan, budget: Budget, provenance: schema.Provenance, history: bool = False
) -> schema.Findings:
    craft = plan.task.spacecraft
    propellant_kg = sum(impulse.arc.propellant_kg for impulse in plan.impulses)
    found: dict[str, Any] = dict(  # noqa: C408
        status=plan.status,
        holds=plan.holds,
        verdict=approaches.with_screening(_verdict(plan), plan),
        total_dv_m_s=plan.total_dv_m_s,
        total_propellant_kg=propellant_kg if craft.isp_s else None,
        impulses=_impulses(plan),
        command_sheet=commands_of(plan),
        propellant_left_kg=propellant_left_kg(plan),
        miss=_miss(plan.miss),
        deviation=None if plan.deviation is None else _deviation(plan.deviation),
        orbit=None if plan.orbits is None else _orbits(plan.orbits),
        box=box_of(plan),
        held=held_of(plan),
        conjunctions=conjunctions_of(plan),
        approaches=approaches.approaches_of(plan),
        screening=approaches.screening_of(plan),
        margins=margins_of(plan),
        finite_burn_miss=_miss(plan.miss) if craft.thrust_n else None,
        dispersion=_dispersion(plan.dispersion_rtn),
        space_weather=_space_weather(plan.task),
        window=window_of(plan.task.contact, budget),
        warnings=[schema.PlanWarning(**vars(each)) for each in plan.notices],
        scope=_scope(plan),
        provenance=provenance,
    )
    if plan.is_given:
        return schema.CheckResponse(**found)
    return schema.PlanResponse(
        **found,
        certificate=schema.Certificate(
            lower_bound_m_s=plan.lower_bound_m_s,
            relative_gap=plan.relative_gap,
            dual_m_s=plan.certificate.dual_m_s,
            allowances_m_s=dict(plan.certificate.allowances_m_s),
        ),
        algorithm=plan.algorithm,
        method=_method(plan),
        history=_history(plan) if history else None,
    )


def _history(plan: Plan) -> list[schema.Iteration]:
    return [
        schema.Iteration(**vars(each) | {"radius_m_s": radius if radius < math.inf else None})
        for each in plan.history
        for radius in [each.radius_m_s]
    ]


def _method(plan: Plan) -> str:
    """Return `algorithm` in the words of the first release, which always began with `skeleton`."""
    used = plan.algorithm.replace("interior-point", "clarabel").split("+")
    helpers = [name for name in ("newton", "search", "clarabel") if name in used]
    return "+".join(["skeleton", *helpers, *["arcs"] * bool(plan.task.finite_burns and helpers)])
