"""A simulation's request, from its JSON to each run and to the figures of them all."""

import functools
import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from app.api import warm
from app.api.decoding import Document
from app.api.rendering.output import Output
from app.api.rendering.provenance import inputs_of, provenance_of
from app.api.schemas import simulation as schema
from app.api.schemas.request import PlanRequest
from app.api.schemas.response import PlanWarning
from app.api.schemas.validation import validated
from app.api.translation.simulation import about_study, refuse_misfits, studies_of
from app.api.translation.tasks import task_of
from app.api.translation.times import seconds_in
from app.astro.constants import DAY_S, Floats
from app.astro.time import brief, format_time
from app.astro.trajectory import Crash
from app.errors import blame
from app.notices import Notice
from app.operations.simulation.study import Study
from app.operations.simulation.tally import Range, tally_of
from app.planning.bounds.infeasibility import in_atmosphere
from app.settings import Settings

_RUNS_WITH_CURVES, _ENOUGH_RUNS = 100, 100
_YEAR_DAYS = 365.25


class Errand(NamedTuple):
    cycle_s: float
    run: int


def options_of(
    days: float, runs: int, seed: int, cycles: Sequence[float | str], horizon: float | str | None
) -> schema.Options:
    """A length of time is a number of seconds, or text such as `3.5d`."""

    def seconds(length: float | str, field: str) -> float:
        with blame(field):
            return seconds_in(length) if isinstance(length, str) else length

    cycles_s = [seconds(each, "cycles") for each in cycles]
    horizon_s = None if horizon is None else seconds(horizon, "horizon")
    given = {"days": days, "runs": runs, "seed": seed, "cycles_s": cycles_s, "horizon_s": horizon_s}
    return validated(schema.Options, given)


@dataclass(frozen=True)
class Simulator:
    """Flies the runs of one request. Only its fields are pickled, so a worker reads it again."""

    document: Document
    options: schema.Options
    settings: Settings

    def __reduce__(self) -> tuple[Any, ...]:
        return Simulator, (self.document, self.options, self.settings)

    @functools.cached_property
    def _request(self) -> PlanRequest:
        refuse_misfits(request := validated(PlanRequest, self.document))
        return request

    @functools.cached_property
    def studies(self) -> dict[float, Study]:
        """One for each length of cycle, by that length. This also loads all that the plans need."""
        warm.order_for(self.document, Output(), self.settings)
        task = task_of(self._request, self.settings, lambda: None)
        each = studies_of(self._request, task, self.options, self.settings)
        return {study.cycle_s: study for study in each}

    @functools.cached_property
    def notices(self) -> list[Notice]:
        """Raises a `Refusal` for a request that no run could fly."""
        try:
            return about_study(next(iter(self.studies.values())), lambda: None)
        except Crash as crash:
            raise in_atmosphere(crash.epoch, None) from None

    @property
    def errands(self) -> list[Errand]:
        return [Errand(own, run) for own in self.studies for run in range(self.options.runs)]

    def fingerprint(self, errand: Errand) -> str:
        """Hash everything that shapes one run's figures."""
        study = self.studies[errand.cycle_s]
        own = self._provenance, *errand, study.span_s, study.horizon_s, study.seed
        return hashlib.sha256(repr(own).encode()).hexdigest()[:32]

    @functools.cached_property
    def _provenance(self) -> str:
        return provenance_of(self._request).model_dump_json()

    def run(self, errand: Errand) -> schema.Run:
        study, has_curves = self.studies[errand.cycle_s], errand.run < _RUNS_WITH_CURVES
        tally, start = tally_of(study, errand.run), study.task.start.epoch
        spent_m_s = np.append(0.0, tally.spent_m_s.cumsum())
        return schema.Run(
            **errand._asdict(),
            total_dv_m_s=spent_m_s[-1],
            normal_dv_m_s=tally.normal_dv_m_s,
            propellant_kg=tally.propellant_kg if study.task.spacecraft.isp_s else None,
            burns=tally.burns,
            cycles_outside=tally.cycles_outside,
            outside_s=round(tally.outside_s),
            failed_cycles=tally.failed_cycles,
            failure=tally.failure and f"{brief(round(tally.failure[0]))}: {tally.failure[1]}",
            fell_at=None if tally.fell is None else format_time(round(tally.fell)),
            held=[_held(each, has_curves) for each in tally.ranges.values()],
            time_s=(tally.edges - start).round().tolist() if has_curves else [],
            spent_m_s=_rounded(spent_m_s) if has_curves else [],
        )

    def reply(
        self, runs: Sequence[schema.Run], lost: Sequence[str] = ()
    ) -> schema.SimulationResponse:
        """Each cycle must have a run. `lost` has the cause for each run that gave no figures."""
        budgets = [
            _budget(study, sorted((r for r in runs if r.cycle_s == own), key=lambda r: r.run))
            for own, study in self.studies.items()
        ]
        task = next(iter(self.studies.values())).task
        notices = [*self.notices, *_about_runs(budgets, task.spacecraft.propellant_kg, lost)]
        return schema.SimulationResponse(
            **dict(budgets[0]),
            verdict=_verdict(budgets[0], self.options.days),
            object_name=task.satellite.name,
            start=format_time(task.start.epoch),
            days=self.options.days,
            seed=self.options.seed,
            sigma=task.uncertainty.sigma if task.uncertainty else 0.0,
            errors={n: v for n, v in vars(task.spacecraft).items() if v and "_error_" in n},
            has_state_error=task.start.covariance is not None,
            other_cycles=budgets[1:],
            warnings=[PlanWarning(**vars(each)) for each in notices],
            provenance=provenance_of(self._request, inputs_of(self._request, task)),
        )


def _rounded(values: Floats) -> list[Any]:
    return [float(f"{each:.6g}") if math.isfinite(each) else None for each in values.tolist()]


def _held(own: Range, has_curves: bool) -> schema.HeldRange:
    band, ends = own.band, (np.nanmin(own.lowest), np.nanmax(own.highest))
    lower, upper = _rounded(np.array([band.lower, band.upper]))
    return schema.HeldRange(
        field=band.field,
        lower=lower,
        upper=upper,
        worst=ends[bool(ends[1] - band.upper > band.lower - ends[0])],
        lowest=_rounded(own.lowest) if has_curves else [],
        highest=_rounded(own.highest) if has_curves else [],
    )


def _spread(values: Sequence[float]) -> schema.Spread:
    p50, p95, p99, worst = np.percentile(values, (50, 95, 99, 100), method="inverted_cdf")
    return schema.Spread(p50=p50, p95=p95, p99=p99, worst=worst)


def _budget(study: Study, runs: list[schema.Run]) -> schema.Budget:
    names = ("total_dv_m_s", "burns", "cycles_outside", "outside_s", "failed_cycles")
    propellant_kg = [run.propellant_kg for run in runs if run.propellant_kg is not None]
    return schema.Budget(
        cycle_s=study.cycle_s,
        horizon_s=study.horizon_s,
        cycles=study.cycles,
        **{name: _spread([getattr(run, name) for run in runs]) for name in names},
        propellant_kg=_spread(propellant_kg) if propellant_kg else None,
        burns_per_year=_spread([run.burns * _YEAR_DAYS / study.days for run in runs]),
        share_of_cycles_outside=sum(run.cycles_outside for run in runs) / len(runs) / study.cycles,
        runs=runs,
    )


def _verdict(own: schema.Budget, days: float) -> str:
    fuel, outside = own.total_dv_m_s, 100 * own.share_of_cycles_outside
    said = (
        f"Over {days:g} days, with a plan every {own.cycle_s / DAY_S:.4g} d, the median run takes "
        f"{fuel.p50:.4g} m/s in {own.burns.p50:.0f} burns, and 99 % of {len(own.runs)} run(s) take "
        f"at most {fuel.p99:.4g} m/s. A limit was passed in {outside:.2g} % of the cycles."
    )
    if any(run.failed_cycles for run in own.runs):
        said += " Some cycles had no plan, so that fuel may be too little."
    if any(run.fell_at for run in own.runs):
        said += " In some runs the satellite re-enters, so their fuel is for a shorter time."
    return said


def _about_runs(
    budgets: Sequence[schema.Budget], tank_kg: float | None, lost: Sequence[str]
) -> Iterator[Notice]:
    for own in budgets:
        cycle = f"With a cycle of {own.cycle_s / DAY_S:.4g} d"
        if failed := [run for run in own.runs if run.failed_cycles]:
            count = sum(run.failed_cycles for run in failed)
            first = f"The first is in run {failed[0].run}, at {failed[0].failure}."
            yield Notice("cycles_failed", f"{cycle}, {count:,} cycle(s) had no plan. {first}")
        if fallen := [run.fell_at for run in own.runs if run.fell_at]:
            message = f"{cycle}, {len(fallen):,} run(s) end early, the first on {min(fallen)[:10]}"
            yield Notice("reentry", f"{message}, when the satellite re-enters.")
        if tank_kg is not None and (
            over := sum((r.propellant_kg or 0) > tank_kg for r in own.runs)
        ):
            message = f"{cycle}, {over:,} run(s) use more than spacecraft.propellant_kg."
            yield Notice("propellant_short", message)
    if lost:
        yield Notice("runs_lost", f"{len(lost):,} run(s) are left out. For the first, {lost[0]}.")
    if len(budgets[0].runs) < _ENOUGH_RUNS:
        message = f"With under {_ENOUGH_RUNS} runs, the 99 % figure is only the worst run's."
        yield Notice("few_runs", message, "note")
