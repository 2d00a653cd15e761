"""Even arcs for a plan that drifts far along its orbit.

Arcs that spend the fuel at another pace than the relaxation are soon radians from its flight, so a
linearisation about that flight cannot place them. They are placed about the flight without burns
instead, and each is then put off by as long as the earlier ones have delayed the satellite.
"""

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from app.astro.trajectory import Crash
from app.planning.propulsion.allowed_time import AllowedTime
from app.planning.propulsion.finite.controls import ArcSchedule, rates_at
from app.planning.propulsion.finite.engine import Engine
from app.planning.propulsion.finite.guesses import Rounding
from app.planning.propulsion.finite.shadows import lateness_s
from app.planning.propulsion.finite.steered import Steered
from app.planning.scp.alternative import Alternative, Iterate
from app.planning.scp.flight import Flight

_FAR_RAD = 3.0


@dataclass(frozen=True)
class Drifting:
    steered: Steered
    relaxed: Iterate
    initial: Flight

    @functools.cached_property
    def is_needed(self) -> bool:
        """A limit at a fixed time would not move with the arcs, so there must be none."""
        task, cells = self.steered.task, self.relaxed.flight.schedule
        is_free = self.relaxed.subproblem.problem.is_at_one_epoch and len(cells.epochs) > 0
        if not is_free or task.constraints.no_burn_spans or not task.tuning.arcs.retiming:
            return False
        late_s = lateness_s(cells, self.initial, cells.epochs)
        return bool(np.abs(late_s * rates_at(self.initial.path, cells.epochs)).max() > _FAR_RAD)

    def flights(self, arcs: Alternative, count: int) -> Iterator[Flight]:
        """Fly the best few choices of so many arcs."""
        engine, check = Engine.of(self.steered.task), self.relaxed.subproblem.budget.check
        for each in self._rounding.even(count):
            later = replace(each, epochs=each.epochs + lateness_s(each, self.initial, each.epochs))
            with contextlib.suppress(Crash):
                yield arcs.fly(ArcSchedule.fitted(engine, later), check)

    @functools.cached_property
    def _rounding(self) -> Rounding:
        """The span ends early by the delay that the whole change would cause from its start."""
        task, cells, own = self.steered.task, self.relaxed.flight.schedule, self.relaxed.subproblem
        first, last = self.steered.allowed.span
        delay = min(max(3 * cells.rtn[:, 1].sum() / task.speed_m_s, 0.0), 0.5)
        allowed = AllowedTime(replace(task, burn_span=(first, last - delay * (last - first))))
        about = self.relaxed.alternative.rejudge(self.initial, own.budget.check)
        steered = replace(self.steered, allowed=allowed).subproblem(about, own.penalty, own.budget)
        return Rounding(steered, cells, 0)
