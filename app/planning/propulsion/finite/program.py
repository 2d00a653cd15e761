"""The constraints on a step of given arcs, as a conic program in their variables."""

import clarabel
import numpy as np

from app.astro.constants import Floats
from app.planning.propulsion.finite.controls import FARTHEST_RAD, Controls
from app.planning.propulsion.finite.shadows import Timing
from app.planning.propulsion.finite.timetable import limits_on, overrun_s
from solver.conic.program import Program

_PINNED = 0.99  # Where the least size is this near the largest, a cone leaves no room to turn.


class ArcProgram:
    """The program's variables are in multiples of `unit` m/s. `moves` are those of `Controls`.

    A first guess may violate a limit on the times, so each limit has a slack among `overruns`, in
    multiples of `overrun_unit_s`. Arcs that `are_pinned` to one size turn to first order only.
    """

    def __init__(self, controls: Controls, timing: Timing) -> None:
        arcs = controls.arcs
        self._controls, self.program, self.unit = controls, Program(), float(arcs.sizes.mean())
        self.moves = self.program.new_variables(len(arcs.epochs), len(controls.costs))
        self._sizes, self._shifts = self.moves[:, controls.costs > 0], self.moves[:, -1]
        self._shift_s, self._growth_s = 1 / controls.levers, 1 / controls.last_m_s2
        self.overrun_unit_s = float(np.median(self._shift_s))
        self.are_pinned = self._limit_sizes()
        self._limit_moves()
        self.overruns, self._margins_s = self._limit_times(timing)

    def overrun_s(self, x: Floats) -> float:
        """Return how far a solution, in m/s, violates the limits on the times."""
        return overrun_s(self._margins_s - self.overrun_unit_s * x[self.overruns])

    def _at_most(self, m_s: Floats) -> np.ndarray:
        return self.program.at_most(m_s / self.unit)

    def _limit_sizes(self) -> bool:
        controls, arcs, put = self._controls, self._controls.arcs, self.program.put
        least, most = np.transpose(list(map(controls.engine.size_limits_m_s, controls.first_m_s2)))
        growth = np.minimum(most - arcs.sizes, 100 * arcs.total)
        put(self._at_most(growth[:, None]), self._sizes, 1.0)
        enough = self._at_most((arcs.sizes - least)[:, None])
        if (fired := controls.fired) is not None:
            put(enough, self._sizes, -1.0)
            put(self._at_most(fired), self._sizes, -1.0)
            return False
        count, changes = len(arcs.epochs), self.moves[:, 1:-1]
        put(enough, changes, -controls.directions)
        if are_pinned := bool((least > _PINNED * most).all()):
            rows = self.program.new_rows(np.zeros((count, 1)), [clarabel.ZeroConeT(count)])
            put(rows, self._sizes, 1.0)
            put(rows, changes, -controls.directions)
        else:
            now = np.column_stack((arcs.sizes, arcs.rtn)) / self.unit
            put(
                self.program.new_rows(now, [clarabel.SecondOrderConeT(4)] * count),
                self.moves[:, :-1],
                -1.0,
            )
        return are_pinned

    def _limit_moves(self) -> None:
        """Keep each end within the reach of the linearisation. A shrinking arc may shift less."""
        controls, put = self._controls, self.program.put
        for sign in (1, -1):
            for half in (0.5, -0.5):
                rows = self._at_most(FARTHEST_RAD / controls.rates / self._shift_s)
                put(rows, self._shifts, sign)
                put(rows[:, None], self._sizes, (half * self._growth_s / self._shift_s)[:, None])
            rows = self._at_most(FARTHEST_RAD * controls.arcs.sizes)
            put(rows, self._shifts, sign)
            put(rows[:, None], self._sizes, -FARTHEST_RAD)

    def _lateness(self, slowing: Floats) -> np.ndarray:
        """Add variables for how much later the satellite is at each arc."""
        controls, scale = self._controls, np.abs(slowing).max()
        rates = self.program.running_sum(self.moves, slowing @ controls.pushes / scale)
        gaps = scale * np.diff(controls.arcs.epochs)
        put_off = -np.vecdot(slowing, controls.arcs.rtn) * self._shift_s  # It slows for less time.
        variables = np.column_stack((rates[1:-1], self._shifts[:-1]))
        factors = np.column_stack((gaps, put_off[:-1])) / self.overrun_unit_s
        return self.program.running_sum(variables, factors)

    def _limit_times(self, timing: Timing) -> tuple[np.ndarray, Floats]:
        program, arcs, unit_s = self.program, timing.arcs, self.overrun_unit_s
        shift, growth = self._shift_s / unit_s, self._growth_s[:, None] / unit_s
        before, overruns, margins_s = program.running_sum(self._sizes, growth), [], []
        is_needed = timing.follow or timing.is_shadow.any()
        late = self._lateness(timing.slowing) if is_needed else np.arange(0)
        for limit in limits_on(arcs, timing.windows, self._controls.engine.task.constraints):
            rows = self._at_most((limit.room_s - limit.margin_s) / unit_s)
            for edges, factor in limit.edges if len(late) else ():
                program.put(rows, late, factor * timing.is_shadow.ravel()[edges])
            for own, factor in limit.centres:
                program.put(rows, self._shifts[own], factor * shift[own])
                if timing.follow:
                    program.put(rows, late[own], factor)
            for own, factor in limit.durations:
                program.put(rows[:, None], self._sizes[own], factor * growth[own])
            for own, factor in limit.before:
                program.put(rows, before[own], factor)
            overruns.append(program.new_variables(len(rows)))
            margins_s.append(np.full(len(rows), limit.margin_s))
            program.put(rows, overruns[-1], -1.0)
            program.put(program.at_most(np.zeros(len(rows))), overruns[-1], -1.0)
        return np.concatenate(overruns), np.concatenate(margins_s)
