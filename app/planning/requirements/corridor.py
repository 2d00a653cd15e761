"""Path constraints: quantities that must stay between limits at all times.

Every sample of `sampling.py` is a constraint. With an `uncertainty`, each limit is drawn in by so
many standard deviations of the quantity, from the errors of the very flight that is judged.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from app.astro.burns import Burn
from app.astro.constants import Floats
from app.astro.elements import period_s
from app.astro.time import brief
from app.astro.trajectory import Check, Trajectory
from app.planning.covariance import Covariance, has_errors
from app.planning.requirements.base import Cause, Evaluation, Kind
from app.planning.requirements.corridor_outcome import outcome_of
from app.planning.requirements.reading import Grace, Margins, Reading, latest_return, limits_m
from app.planning.requirements.sampling import Trace, to_plot
from app.planning.result import Band, Curve, Outcome, Plan, Series
from app.planning.setup.baseline import Baseline
from app.planning.task import Task
from solver.staged.problem import Limits

_SOON = 0.5  # Revolutions after the first candidate. A satellite outside by then starts outside.


@dataclass(frozen=True)
class CorridorEvaluation(Evaluation):
    """`bands` is the index of the band that each value belongs to.

    The values are those of the `readings` that are `kept`, each with its limits relaxed by `slack`.
    """

    bands: np.ndarray
    readings: tuple[Reading, ...]
    margins: Margins | None
    kept: np.ndarray
    slack: Floats

    @property
    def depends_on_burns(self) -> bool:
        return self.margins is not None and self.margins.covariance.errors.are_in_burns


@dataclass(frozen=True)
class Corridor(Kind[CorridorEvaluation]):
    """A plan aims `margin_m`, plus a little of the half-width and the margin, inside each limit.

    A satellite may start within its margin, and if it `returns` even outside. `graces` has the
    bands to which it is being brought back. `aim` is as in `Outcome`, and `fix` as in `Cause`.
    """

    task: Task = field(compare=False)
    bands: tuple[Band, ...]
    margin_m: float
    returns: bool
    graces: Mapping[str, Grace] = field(default_factory=dict, compare=False, kw_only=True)
    aim: ClassVar[str]
    fix: ClassVar[str]

    @abstractmethod
    def traces(self, path: Trajectory, check: Check) -> Iterator[Trace]:
        """Yield one for each band, from its start to its stop or to the end of the path."""

    def evaluate(self, path: Trajectory, check: Check) -> CorridorEvaluation:
        margins, readings, parts = None, [], []
        if (asked := self.task.uncertainty) and asked.sigma:
            margins = Margins(Covariance.along(self.task, path, check).in_cycles(), asked.sigma)
        for i, (band, trace) in enumerate(zip(self.bands, self.traces(path, check), strict=True)):
            check()
            readings.append(own := Reading.of(band, trace, margins, self.graces.get(band.field)))
            epochs, values, slopes = own.epochs, own.values.copy(), own.slopes.copy()
            slack = trace.stabilised(epochs, values, slopes) if trace.stabilised else 0 * epochs
            parts.append((epochs, values, slopes, slack, np.full(len(epochs), i)))
        columns = list(map(np.concatenate, zip(*parts, strict=True)))
        kept = columns[3] < math.inf
        epochs, values, slopes, slack, owners = (each[kept] for each in columns)
        limits, aim = self._limits(readings, kept, slack, owners)
        own_fields = owners, tuple(readings), margins, kept, slack
        return CorridorEvaluation(epochs, values, slopes, limits, aim, limits, *own_fields)

    def _limits(
        self, readings: Sequence[Reading], kept: np.ndarray, slack: Floats, owners: np.ndarray
    ) -> tuple[Limits, Limits]:
        """Return them as asked for and as aimed at. Where they cross, the aim is the middle."""
        each = [limits_m(own.band, own.grace, own.epochs, own.margins_m) for own in readings]
        lower, upper = np.hstack(each)[:, kept] + [-slack, slack]
        gap = self.task.tuning.gap
        half_m = np.array([np.diff(band.limits_m)[0] / 2 for band in self.bands])
        inside = np.minimum(
            self.margin_m + gap / 10 * np.nan_to_num(half_m, posinf=0), 0.01 * half_m
        )
        inside = inside[owners] + gap * np.concatenate([own.margins_m for own in readings])[kept]
        inside = np.minimum(inside, (upper - lower) / 2 - 1e-3 * half_m.clip(0, 1e3)[owners])
        return Limits(lower, upper), Limits(lower + inside, upper - inside)

    def for_burns(self, found: CorridorEvaluation, burns: Sequence[Burn]) -> CorridorEvaluation:
        if found.margins is None:
            return found
        covariance = replace(found.margins.covariance, burns=(*self.task.start.burns, *burns))
        margins = replace(found.margins, covariance=covariance)
        readings = tuple(each.with_margins(margins) for each in found.readings)
        limits, aim = self._limits(readings, found.kept, found.slack, found.bands)
        changes = {"limits": limits, "aim": aim, "accepted": limits}
        return replace(found, readings=readings, margins=margins, **changes)  # type: ignore[arg-type]

    def largest_error(self, found: CorridorEvaluation) -> tuple[float, str, str] | None:
        def share(own: Reading) -> float:
            half_m = np.diff(own.band.limits_m)[0] / 2
            room_m = (
                half_m if half_m < math.inf else -(own.beyond_m - own.margins_m).min(initial=-1.0)
            )
            return float(own.margins_m.max(initial=0.0) / room_m)

        own = max(found.readings, key=share)
        if found.margins is None or own.rows is None or not own.margins_m.any():
            return None
        widest = [int(own.margins_m.argmax())]
        error = found.margins.covariance.largest(own.epochs[widest], own.rows[widest])
        return share(own), own.band.field, error

    def outside_at_first(self, uncorrected: CorridorEvaluation) -> dict[str, float]:
        period = period_s(self.task.start.state)
        soon = self.task.candidates[0] + _SOON * period
        return {
            each.band.field: latest_return(each.band, period)
            for each in uncorrected.readings
            if (each.beyond_m[each.epochs <= soon] > 0).any()
            and (self.returns or (each.excursion.leaves or math.inf) > soon)
        }

    def excused(
        self, uncorrected: CorridorEvaluation, back_by: Mapping[str, float], stretch: float
    ) -> Self:
        period = period_s(self.task.start.state)
        graces = {
            each.band.field: each.grace_until(back_by[each.band.field], period, stretch)
            for each in uncorrected.readings
            if each.band.field in back_by
        }
        if not self.returns:
            graces = {b.field: graces[b.field].within(b) for b in self.bands if b.field in graces}
        return replace(self, graces=graces)

    def readings(self, path: Trajectory) -> list[Reading]:
        pairs = zip(self.bands, self.traces(path, lambda: None), strict=True)
        return [Reading.of(band, trace, None) for band, trace in pairs]

    def values_like(self, found: CorridorEvaluation, path: Trajectory, check: Check) -> Floats:
        traces = enumerate(self.traces(path, check))
        return np.concatenate([each.read(found.epochs[found.bands == i])[0] for i, each in traces])

    def cause(self, found: CorridorEvaluation, direction: Floats) -> Cause:
        matters = np.flatnonzero(np.abs(direction) >= 1e-4 * np.abs(direction).max())
        last = matters[np.lexsort((np.abs(direction[matters]), found.epochs[matters]))[-1]]
        band, when = self.bands[found.bands[last]], brief(round(found.epochs[last]))
        side = band.sides[bool(direction[last] < 0)]
        outside = f"within {found.margins.sigma:g} sigma of it" if found.margins else "outside it"
        what = f"keep {band.field} at {when}, when the satellite is {outside} {side}"
        return Cause(what, self.fix, band.field)

    def outcome(
        self, plan: Plan, found: CorridorEvaluation, uncorrected: CorridorEvaluation
    ) -> Outcome:
        assert plan.path is not None
        covariance = found.margins.covariance if found.margins else None
        if covariance is None and has_errors(self.task):
            covariance = Covariance.along(self.task, plan.path, lambda: None).in_cycles()
        may_be = self.outside_at_first(uncorrected)
        excused = [
            each.band.field
            for each in found.readings
            if each.band.field in may_be and (self.returns or each.excursion.leaves is None)
        ]
        return outcome_of(
            self.aim, self.task, found.readings, uncorrected.readings, covariance, excused
        )

    def with_curves(self, series: Series, plan: Plan, baseline: Baseline, check: Check) -> Series:
        assert plan.path is not None
        covariance = Covariance.along(self.task, plan.path, check).in_cycles()
        known = covariance if has_errors(self.task) else None
        curves = self._curves(plan.path, known, check), self._curves(baseline.coasting, None, check)
        return replace(series, held=(*series.held, *zip(*curves, strict=True)))

    def _curves(
        self, path: Trajectory, covariance: Covariance | None, check: Check
    ) -> Iterator[Curve]:
        for band, trace in zip(self.bands, self.traces(path, check), strict=True):
            values, slopes = trace.read(epochs := to_plot(trace))
            curve = Curve(epochs, values / band.metres)
            if covariance is not None:
                sigmas = np.sqrt(covariance.variances(epochs, covariance.rows(epochs, slopes)))
                curve = curve._replace(sigmas=sigmas / band.metres)
            yield curve
