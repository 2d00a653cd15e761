"""Which impulses to fly next, given a linearisation and its convex optimum."""

import contextlib
from dataclasses import replace

import numpy as np

import solver
from app.astro.constants import Floats
from app.planning.linear import SPARE_M, Firing, Linearisation, Solution
from app.planning.obstacles import ABSURD_M_S, ABSURD_RATIO
from app.planning.refitting import refitted, smallest_burn
from app.planning.result import OPTIMAL_GAP
from app.planning.task import Task

# Shares of the optimality tolerance that may go on fewer burns, and then on keeping their times.
_MERGE_WITHIN, _HOLD_WITHIN = 1 + 0.7 * OPTIMAL_GAP, 1 + 0.9 * OPTIMAL_GAP
_MOST_SEARCHES = 4
_SEARCH_SHARE = 0.6  # Of the time left: the rest is for flying what the search finds.


def _resolve(linear: Linearisation, epochs: Floats, relaxed: Solution) -> Solution | None:
    """The optimum on these epochs alone, if they reach as much of the target as all of them do."""
    with contextlib.suppress(solver.Unreachable, solver.NotFound):
        solution = linear.at(epochs).solve()
        if np.linalg.norm(solution.out_of_reach - relaxed.out_of_reach) <= SPARE_M:
            return solution
    return None


def _is_lost(held: Firing, flown: Firing, relaxed: Solution) -> bool:
    """Whether the burn times have grown so dear that they must not be kept."""
    return held.total > 3 * max(flown.total, relaxed.firing.total)


class ConvexSelection:
    """The optimum, with split and negligible burns merged, and its times kept while good."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._abandoned: set[bytes] = set()

    def choose(
        self, linear: Linearisation, relaxed: Solution, flown: Firing, may_move: bool
    ) -> Firing:
        """Near-equal optima swap between passes, and each swap costs a pass: hence `may_move`."""
        held = _resolve(linear, flown.epochs, relaxed) if len(flown.epochs) else None
        if held is not None and _is_lost(held.firing, flown, relaxed):
            held = None
        if held is not None and (
            not may_move or held.firing.total <= _HOLD_WITHIN * relaxed.lower_bound
        ):
            return replace(held.firing, method=flown.method)
        best = self._merged(linear, relaxed)
        if held is not None and best.epochs.tobytes() in self._abandoned:
            return replace(held.firing, method=flown.method)
        self._abandoned.add(flown.epochs.tobytes())
        return best

    def _merged(self, linear: Linearisation, relaxed: Solution) -> Firing:
        firing, tried = relaxed.firing, set()
        while spare := [epoch for epoch in self._spare_epochs(firing) if epoch not in tried]:
            linear.budget.check()
            tried.add(spare[0])
            fewer = _resolve(linear, firing.epochs[firing.epochs != spare[0]], relaxed)
            if fewer is not None and fewer.firing.total <= _MERGE_WITHIN * relaxed.lower_bound:
                firing = replace(fewer.firing, method=firing.method)
        return firing

    def _spare_epochs(self, firing: Firing) -> list[float]:
        """Burns that are negligible or have a neighbour to take them over, smallest first."""
        sizes, constraints = firing.sizes, self._task.constraints
        spare = sizes < 1e-3 * firing.total / max(len(sizes), 1)
        if constraints.merge_neighbours:
            split = np.diff(np.searchsorted(self._task.candidates, firing.epochs)) == 1
            split &= sizes[1:] + sizes[:-1] <= (constraints.max_dv_m_s or np.inf)
            spare[1:] |= split
            spare[:-1] |= split
        order = np.argsort(sizes, kind="stable")
        return list(firing.epochs[order[spare[order]]].tolist())


class CombinatorialSelection:
    """Search for burn times, then keep them for as long as they stay as good as they seemed."""

    def __init__(self, task: Task) -> None:
        self._constraints, self._convex = task.constraints, ConvexSelection(task)
        self._searches, self._ratio_found = 0, 0.0

    def _rules(self, epochs: Floats) -> solver.Rules:
        limits = self._constraints
        # Times are written to the microsecond, and a float holds them to a tenth of one.
        spacing = max((limits.min_spacing_s or 0.0) - 4e-7, 0.0)
        return solver.Rules(smallest_burn(limits), limits.max_burns, spacing, epochs)

    def choose(
        self, linear: Linearisation, relaxed: Solution, flown: Firing, may_move: bool
    ) -> Firing:
        if self._searches == 0:
            convex = self._convex.choose(linear, relaxed, flown, may_move)
            if self._rules(convex.epochs).allow(convex.rtn):
                return convex
        held = refitted(linear, relaxed, flown, flown.epochs) if len(flown.epochs) else None
        if held is not None and _is_lost(held, flown, relaxed):
            held = None
        if held is not None and (
            held.total <= 1.01 * self._ratio_found * relaxed.firing.total
            or self._searches >= _MOST_SEARCHES
            or not may_move
        ):
            return held
        try:
            found = self._search(linear, relaxed)
        except solver.NotFound:
            if held is None:
                raise
            found = held
        best = found if held is None or found.total < held.total else held
        self._searches, self._ratio_found = self._searches + 1, best.total / relaxed.firing.total
        return best

    def _search(self, linear: Linearisation, relaxed: Solution) -> Firing:
        budget = linear.budget
        keep_s = (1 - _SEARCH_SHARE) * min(budget.remaining_s(), 1e6)
        rules = self._rules(linear.epochs)
        result = solver.search(
            relaxed.problem, rules, relaxed.result, lambda: budget.remaining_s() <= keep_s
        )
        if result.total > max(ABSURD_M_S, ABSURD_RATIO * relaxed.firing.total):
            raise solver.NotFound("the only plan found is too large to be a correction")
        return linear.firing(result)
