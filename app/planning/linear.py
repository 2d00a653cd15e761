"""The problem linearised about one flight, and its solutions."""

import math
from dataclasses import dataclass, replace

import numpy as np

import solver
from app.astro.burns import Burn
from app.astro.constants import Floats
from app.budget import Budget
from app.planning.actuators import Actuators
from app.planning.goals import Goal
from app.planning.task import Constraints
from solver.problem import SCATTERED, scattered_epochs

_GAP = 1e-7
# What a burn of 1 m/s does in a direction of the rows, in metres: too little to be worth the fuel
# if the miss can take the rest, and no more than the integrator's error.
_WEAK_M, _DEAD_M = 20.0, 0.02
SPARE_M = 0.3  # What may be left of the rows, out of the metre that the miss allows.


@dataclass(frozen=True)
class Firing:
    """Impulses at some epochs, in m/s. `left` is the rows that the linear model expects."""

    epochs: Floats
    rtn: Floats
    sizes: Floats
    firings: Floats | None = None
    method: str = "skeleton"
    left: Floats | None = None

    @classmethod
    def none(cls) -> "Firing":
        return cls(np.zeros(0), np.zeros((0, 3)), np.zeros(0))

    @property
    def total(self) -> float:
        return float(self.sizes.sum())

    def burns(self) -> list[Burn]:
        return [
            Burn(epoch, dv / 1e3) for epoch, dv in zip(self.epochs.tolist(), self.rtn, strict=True)
        ]


@dataclass(frozen=True)
class Solution:
    """A convex optimum. `out_of_reach` is the part of the rows that no impulse changes."""

    firing: Firing
    lower_bound: float
    dual: Floats
    out_of_reach: Floats
    problem: solver.Problem
    result: solver.Result


@dataclass(frozen=True)
class Linearisation:
    """sum P_i u_i = b over `epochs`, for whole impulses u_i and not changes to those flown."""

    epochs: Floats
    P: Floats
    b: Floats
    goal: Goal
    actuators: Actuators
    constraints: Constraints
    budget: Budget
    radii_m: dict[tuple[int, ...], float]  # Rows that need only come this near.

    def at(self, epochs: Floats) -> "Linearisation":
        """On fewer epochs. Any that are not among this one's are left out."""
        chosen = np.searchsorted(self.epochs, epochs).clip(0, len(self.epochs) - 1)
        chosen = chosen[self.epochs[chosen] == epochs]
        return replace(self, epochs=self.epochs[chosen], P=self.P[chosen])

    def _authority(self, P: Floats, rows: list[int]) -> tuple[Floats, Floats]:
        """The principal directions of these rows, and the metres that 1 m/s moves along each."""
        P = P[:, rows]
        if self.actuators.directions is not None:
            P = P @ self.actuators.directions.T
        columns = np.vstack((P.transpose(0, 2, 1).reshape(-1, len(rows)), np.zeros((6, len(rows)))))
        _, strength, directions = np.linalg.svd(columns, full_matrices=False)
        return strength / math.sqrt(len(P)), directions

    def solve(self) -> Solution:
        """Rows that impulses can barely move are left out if the miss can take what is left there.

        The solver cannot do this itself: it does not know a small row from a row in small units.
        """
        if len(self.epochs) == 0:
            raise solver.Unreachable("no epoch is left")
        loose = [row for rows in self.radii_m for row in rows]
        exact = [row for row in range(len(self.b)) if row not in loose]
        whole = np.eye(len(self.b))
        if not exact:
            return self._solve_rows(whole[loose], whole[:0])
        few = self.P if len(self.P) <= SCATTERED else self.P[scattered_epochs(len(self.P))]
        strength, directions = self._authority(few, exact)
        if strength[-1] > _WEAK_M:
            return self._solve_rows(whole[loose + exact], whole[:0])
        strength, directions = self._authority(self.P[:: len(self.P) // 20_001 + 1], exact)
        directions = directions @ whole[exact]
        for least in (_WEAK_M, _DEAD_M):
            kept = strength > least
            rows = np.vstack((whole[loose], directions[kept]))
            solution = self._solve_rows(rows, directions[~kept])
            if (
                np.linalg.norm(solution.out_of_reach) <= SPARE_M
                or (kept == (strength > _DEAD_M)).all()
            ):
                break
        return solution

    def _solve_rows(self, rows: Floats, dropped: Floats) -> Solution:
        """`rows` combines the goal's rows into the solver's, those with a radius first."""
        rows = rows if len(rows) else np.zeros((1, len(self.b)))
        P = self.P if np.array_equal(rows, np.eye(len(self.b))) else rows @ self.P
        slack, first = [], 0
        for ball, radius in self.radii_m.items():
            slack.append(solver.Slack(tuple(range(first, first + len(ball))), radius))
            first += len(ball)
        if slack:  # A row that holds only the integrator's error must not look like a lever.
            P = P * (np.abs(P).max(axis=(0, 2)) > _DEAD_M)[:, None]
        problem = solver.Problem.of(
            P, rows @ self.b, self.actuators.directions, None, self.constraints.max_dv_m_s, slack
        )
        try:
            result = solver.solve_problem(problem, _GAP, self.budget.spent)
        except solver.Unreachable as error:
            error.dual = None if error.dual is None else error.dual @ rows
            raise
        firing, dual = self.firing(result), result.dual @ rows
        bound = result.lower_bound
        for each in self.goal.quantities:  # The bound must hold for the whole of a tolerance.
            if each.has_tolerance:
                bound -= (each.limit_m - self.radii_m[each.rows]) * each.distance_m(dual)
        assert firing.left is not None
        return Solution(
            firing, max(bound, 0.0), dual, dropped @ firing.left @ dropped, problem, result
        )

    def firing(self, result: solver.Result) -> Firing:
        """A solver's result on these epochs, as impulses."""
        used = np.unique(np.flatnonzero(result.impulses) // result.impulses.shape[1])
        impulses, firings = result.impulses[used], None
        sizes = np.linalg.norm(impulses, axis=1)
        if result.firings is not None and self.actuators.mixes is not None:
            firings = result.firings[used] @ self.actuators.mixes
            sizes = firings.sum(axis=1)
        for limit in filter(None, (self.constraints.min_dv_m_s, self.constraints.max_dv_m_s)):
            sizes[np.abs(sizes / limit - 1) < 1e-12] = limit  # Not a rounding error beyond it.
        left = np.einsum("nmk,nk->m", self.P[used], impulses) - self.b
        rtn = self.actuators.in_rtn(impulses)
        return Firing(self.epochs[used], rtn, sizes, firings, result.method, left)
