"""Crossover: from an interior-point solution, which fires a little everywhere, to a sparse plan."""

import numpy as np

from solver.conditioning import Whitening
from solver.core.finish import RESIDUAL
from solver.core.workspace import Floats
from solver.problem import Problem
from solver.result import Result

# An amount below this share of the total is interior-point residue, and not a burn.
_RESIDUE = 1e-10
# Controls held at a limit cannot absorb a residual, so limited plans are allowed this much of one.
_LIMITED_RESIDUAL = 1e-7


class Controls:
    """Each epoch's controls: its impulse if it is free, or else its thrusters' firings."""

    def __init__(
        self, problem: Problem, whitening: Whitening, impulses: Floats, firings: Floats
    ) -> None:
        n, m, k = problem.P.shape
        self._problem, self._whitening, self._free = problem, whitening, problem.free()
        width = max(k, problem.thrusters.shape[1])
        self._controls, self._blocks = np.zeros((n, width)), np.zeros((n, m, width))
        self._controls[self._free, :k] = impulses
        self._blocks[self._free, :, :k] = problem.P[self._free]
        if problem.one_way:
            d, restricted = firings.shape[1], ~self._free
            residue = _RESIDUE * np.abs(firings).sum()
            self._controls[restricted, :d] = np.where(firings > residue, firings, 0.0)
            self._blocks[restricted, :, :d] = problem.thruster_columns()[restricted]

    def tidied(self, goal: Floats, floors: Floats | None, sparse: bool) -> Result | None:
        """The plan, or None if it does not meet `goal` to rounding."""
        if not np.isfinite(self._controls).all():
            return None
        problem, sizes = self._problem, self._sizes()
        self._controls[sizes <= _RESIDUE * sizes.sum()] = 0.0
        if sparse:
            self._move_to_vertex()
        for _ in range(2):
            self._absorb_residual(goal, floors)
        self._controls *= np.minimum(1.0, problem.caps / self._sizes().clip(1e-100))[:, None]
        if floors is not None:
            reach = np.linalg.norm(self._impulses(), axis=1) * np.linalg.norm(floors, axis=1)
            self._controls /= reach.clip(1e-300, 1.0)[:, None]
        total = float(self._sizes().sum())
        allowed = _LIMITED_RESIDUAL if problem.limited or not sparse else 10 * RESIDUAL
        if not (np.abs(self._residual(goal)) <= allowed * total * self._whitening.row_size).all():
            return None
        plan = problem.empty_plan("clarabel")
        plan.status, plan.total, plan.impulses = "feasible", total, self._impulses()
        if plan.firings is not None:
            plan.firings[~self._free] = self._controls[~self._free, : plan.firings.shape[1]]
        return plan

    def _sizes(self) -> Floats:
        lengths = np.hypot.reduce(np.abs(self._controls), axis=1)
        return np.where(self._free, lengths, self._controls.sum(axis=1))

    def _impulses(self) -> Floats:
        _, d, k = self._problem.thrusters.shape
        if not self._problem.one_way:
            return self._controls.copy()
        fired = (self._controls[:, None, :d] @ self._problem.thrusters)[:, 0]
        return np.where(self._free[:, None], self._controls[:, :k], fired)

    def _residual(self, goal: Floats) -> Floats:
        residual: Floats = goal - np.einsum("nmw,nw->m", self._blocks, self._controls)
        return residual

    def _move_to_vertex(self) -> None:
        """Reduce the support by Caratheodory's method, until dependent burns are empty or full."""
        caps, before = self._problem.caps, self._sizes()
        images = np.einsum("nmw,nw->nm", self._blocks, self._controls) @ self._whitening.frame.T
        columns, sizes = images / before.clip(1e-300)[:, None], before.copy()
        open_: list[int] = []
        for epoch in np.flatnonzero((sizes > 0) & (sizes < caps * (1 - 1e-9))).tolist():
            open_.append(epoch)
            _, strength, axes = np.linalg.svd(columns[open_].T)
            if len(open_) <= len(strength) and strength[-1] > 1e-13 * strength[0]:
                continue
            trade = axes[-1] if axes[-1].sum() <= 0 else -axes[-1]
            ends = np.where(trade < 0, 0.0, caps[open_])
            with np.errstate(divide="ignore", invalid="ignore"):
                room = np.abs((ends - sizes[open_]) / trade)
            first = int(np.nanargmin(room))
            sizes[open_] = (sizes[open_] + room[first] * trade).clip(0.0, caps[open_])
            sizes[open_.pop(first)] = ends[first]
        self._controls *= (sizes / before.clip(1e-300))[:, None]

    def _absorb_residual(self, goal: Floats, floors: Floats | None) -> None:
        """Remove the residual by weighted least squares, over the burns that are not at a limit."""
        sizes, frame = self._sizes(), self._whitening.frame
        loose = sizes < self._problem.caps * (1 - 1e-6)
        if floors is not None:
            loose &= np.sum(floors * self._impulses(), axis=1) > 1 + 1e-6
        loose &= sizes > 0
        if not loose.any():
            return
        roots = np.sqrt(np.where(self._free[:, None], sizes[:, None], self._controls))[loose]
        columns = np.hstack(list(frame @ self._blocks[loose] * roots[:, None, :]))
        change = np.linalg.lstsq(columns, frame @ self._residual(goal), rcond=1e-7)[0]
        if np.abs(change).max() * roots.max() <= 1e-6 * sizes.sum():
            self._controls[loose] += roots * change.reshape(roots.shape)
            self._controls[~self._free] = self._controls[~self._free].clip(0.0)
