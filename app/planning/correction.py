"""The nonlinear loop: solve the linear problem, fly its impulses, and linearise again."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

import solver
from app.astro.constants import ATMOSPHERE_KM, Floats
from app.astro.elements import period_s
from app.astro.sunlight import sunlit_along
from app.astro.trajectory import Crash
from app.budget import Budget
from app.errors import NoPlanExists
from app.planning.actuators import Actuators
from app.planning.flights import Flight
from app.planning.goals import Goal
from app.planning.linear import Firing, Linearisation, Solution
from app.planning.obstacles import Obstacles, in_atmosphere
from app.planning.propulsion import impulses_of
from app.planning.refitting import Brake
from app.planning.result import OPTIMAL_GAP, Plan
from app.planning.selection import CombinatorialSelection, ConvexSelection
from app.planning.task import COMBINATORIAL_LIMITS, Task

_MOST_PASSES = 30
_FREE_PASSES = 4  # After these, burn times move only from a flight that has settled.
_MOST_LANDINGS = 5  # Settled flights, after which other burn times are not worth trying.
_SETTLED_M = 0.1
_COARSE_ABOVE, _COARSE_PER_ORBIT = 6000, 12


def _coarse_grid(task: Task) -> Floats:
    """Enough candidates for a first plan, where there are many and no limit needs them all."""
    candidates = task.candidates
    if len(candidates) <= _COARSE_ABOVE or task.constraints.given(
        "max_dv_m_s", *COMBINATORIAL_LIMITS
    ):
        return candidates
    orbits = (candidates[-1] - candidates[0]) / period_s(task.start.state)
    count = int(max(_COARSE_ABOVE / 4, _COARSE_PER_ORBIT * orbits))
    return candidates.take(np.unique(np.linspace(0, len(candidates) - 1, count).astype(int)))


def _rank(plan: Plan, flight: Flight | None) -> tuple[int, float]:
    """Lower is better."""
    if flight is None:
        return 3, 0.0
    if plan.status == "feasible":
        return 1, plan.total_dv_m_s
    return (
        (0, 0.0) if plan.status == "optimal" else (2, float(np.linalg.norm(flight.offset.values)))
    )


class Correction:
    """`run` improves `best` until it is done or out of time, and tells `report` of each."""

    def __init__(
        self, task: Task, goal: Goal, budget: Budget, report: Callable[[Plan], object]
    ) -> None:
        self._task, self._goal, self._budget, self._report = task, goal, budget, report
        self._actuators = Actuators.of(task.constraints)
        self.obstacles = Obstacles(task, goal, budget)
        self.best: Plan | None = None
        self._best_rank = (4, 0.0)
        self._passes = 0

    def run(self, uncorrected: Flight) -> None:
        if uncorrected.offset.miss.within_tolerance:
            self._offer(uncorrected)
            self._refuse_if_too_low(uncorrected)
        elif not self._task.constraints.given(*COMBINATORIAL_LIMITS):
            self._iterate(uncorrected, ConvexSelection(self._task), loosely=False)
        else:
            try:
                self._iterate(uncorrected, CombinatorialSelection(self._task), loosely=False)
            except (NoPlanExists, solver.NotFound):
                # Too few burns to meet every row exactly may still come within the usual miss.
                if all(each.has_tolerance for each in self._goal.quantities):
                    raise
                self._iterate(uncorrected, CombinatorialSelection(self._task), loosely=True)

    def _iterate(
        self, flight: Flight, selection: ConvexSelection | CombinatorialSelection, loosely: bool
    ) -> None:
        epochs, stranded_m = _coarse_grid(self._task), math.inf
        brake, landings, was_held = Brake(), 0, False
        plan: Plan | None = None  # Of `flight`, if it is one.
        for turn in range(_MOST_PASSES + 1):
            flown, is_on_target = flight.firing, flight.offset.miss.within_tolerance
            settled = is_on_target and flight.surprise_m <= _SETTLED_M
            if is_on_target or turn >= _FREE_PASSES - 1:
                epochs = self._task.candidates
            linear, relaxed = self._relax(flight, epochs, self._radii(turn, loosely))
            bound = relaxed if epochs is self._task.candidates else None
            if plan is not None and bound is not None:
                self._keep(_bounded(plan, flown, flight, bound), flight)
            landings += settled
            is_proved = settled and _is_close(flown.total, relaxed.lower_bound, OPTIMAL_GAP)
            if is_proved or landings == _MOST_LANDINGS or turn == _MOST_PASSES:
                break
            stranded_m = self._refuse_if_out_of_reach(flight, linear, relaxed, stranded_m)
            may_move = settled or turn < _FREE_PASSES
            try:
                firing = selection.choose(linear, relaxed, flown, may_move)
            except solver.Unreachable as proof:
                raise self.obstacles.combinatorial(proof, relaxed.firing.total) from None
            is_held = settled and np.array_equal(firing.epochs, flown.epochs)
            if is_held and (was_held or _is_close(flown.total, firing.total, 0.1 * OPTIMAL_GAP)):
                break
            if may_move:
                brake = Brake()
            else:
                firing = brake.applied(linear, relaxed, flown, flight.surprise_m, firing)
            if self.best is None and stranded_m <= 1:
                self._offer_unflown(firing, flight, bound)
            flight, was_held = self._fly(firing, flight), is_held
            plan = self._offer(flight)
        if self.best is None or self.best.status == "approximate":
            self._refuse_if_too_low(flight)

    def _refuse_if_out_of_reach(
        self, flight: Flight, linear: Linearisation, relaxed: Solution, stranded_before_m: float
    ) -> float:
        """Give the part of the rows that no burn changes. It may be only the linearisation's."""
        stranded_m = float(np.linalg.norm(relaxed.out_of_reach))
        if stranded_m > max(1.0, 0.5 * stranded_before_m):
            raise self.obstacles.convex(flight, relaxed.out_of_reach)
        if self.obstacles.is_absurd(flight, relaxed.firing.total):
            raise self.obstacles.convex(flight, relaxed.dual * linear.b, relaxed.firing.total)
        return stranded_m

    def _radii(self, turn: int, loosely: bool) -> dict[tuple[int, ...], float]:
        """A little inside each tolerance, and further in the longer that flights fall outside."""
        margin_m = 1e-3 * 3.0 ** max(turn - _FREE_PASSES, 0)
        return {
            each.rows: each.limit_m - min(margin_m, 0.1 * each.limit_m)
            for each in self._goal.quantities
            if each.has_tolerance or loosely
        }

    def _relax(
        self, flight: Flight, epochs: Floats, radii: dict[tuple[int, ...], float]
    ) -> tuple[Linearisation, Solution]:
        task = self._task
        linear = flight.linearised(
            epochs, self._goal, task.constraints, self._actuators, radii, self._budget
        )
        try:
            return linear, linear.solve()
        except solver.Unreachable as proof:
            if epochs is not task.candidates:
                return self._relax(flight, task.candidates, radii)
            direction = None if proof.dual is None else proof.dual * linear.b
            raise self.obstacles.convex(flight, direction) from None

    def _fly(self, firing: Firing, before: Flight) -> Flight:
        """If the step is so long that the flight crashes or escapes, take less of it."""
        self._passes += 1
        for _ in range(8):
            try:
                return Flight.of(self._task, self._goal, firing, self._budget)
            except Crash as crash:
                firing, epoch = _halfway(before.firing, firing), crash.epoch
        raise in_atmosphere(epoch, None)

    def _plan(self, firing: Firing, flight: Flight) -> Plan:
        """With no bound yet."""
        impulses = impulses_of(self._task, firing, flight.path)
        return Plan(self._task, impulses, 0.0, firing.method, passes=self._passes)

    def _offer(self, flight: Flight) -> Plan | None:
        """Only a flight that keeps every limit is a plan."""
        firing = flight.firing
        if firing.left is None and (len(firing.epochs) or not flight.offset.miss.within_tolerance):
            return None
        if flight.lowest_point[1] < ATMOSPHERE_KM:
            return None
        if (
            self._task.constraints.sunlit_only
            and not sunlit_along(flight.path, firing.epochs, self._budget.check).all()
        ):
            return None
        plan = replace(self._plan(firing, flight), miss=flight.offset.miss, path=flight.path)
        self._keep(plan, flight)
        return plan

    def _offer_unflown(self, firing: Firing, flight: Flight, bound: Solution | None) -> None:
        if flight.lowest_point[1] >= ATMOSPHERE_KM:
            plan = self._plan(firing, flight)
            self._keep(plan if bound is None else _bounded(plan, firing, flight, bound), None)

    def _keep(self, plan: Plan, flight: Flight | None) -> None:
        if (rank := _rank(plan, flight)) <= self._best_rank:
            self.best, self._best_rank = plan, rank
            self._report(plan)

    def _refuse_if_too_low(self, flight: Flight) -> None:
        if flight.lowest_point[1] < ATMOSPHERE_KM:
            raise in_atmosphere(*flight.lowest_point)


def _bounded(plan: Plan, firing: Firing, about: Flight, bound: Solution) -> Plan:
    lower_bound, prices = min(bound.lower_bound, firing.total), bound.dual @ about.offset.jacobian
    return replace(plan, lower_bound_m_s=lower_bound, prices=prices)


def _is_close(total: float, other: float, share: float) -> bool:
    return abs(total - other) <= share * total


def _halfway(start: Firing, end: Firing) -> Firing:
    """A place to linearise about, and no plan: it has no `left`."""
    epochs = np.union1d(start.epochs, end.epochs)
    rtn = np.zeros((len(epochs), 3))
    for firing in (start, end):
        rtn[np.searchsorted(epochs, firing.epochs)] += firing.rtn / 2
    return Firing(epochs, rtn, np.linalg.norm(rtn, axis=1), method=end.method)
