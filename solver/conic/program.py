"""A conic program for Clarabel, assembled a block of rows at a time."""

import copy
import math

import clarabel
import numpy as np
import scipy.sparse

from solver.core.workspace import Floats
from solver.problem import Indices, Stop

METHOD = "clarabel"
_ACCURACY = 1e-11


class Program:
    """Clarabel's `A x + s = rhs, s in cones`, assembled a block of rows at a time."""

    def __init__(self) -> None:
        self.variables = 0
        self.rows = 0
        self.cones: list[object] = []
        self._rhs: list[Floats] = []
        self._entries: list[Floats] = []

    def new_variables(self, *shape: int) -> Indices:
        first, self.variables = self.variables, self.variables + math.prod(shape)
        return np.arange(first, self.variables).reshape(shape)

    def new_rows(self, rhs: Floats, cones: list[object]) -> Indices:
        first, self.rows = self.rows, self.rows + rhs.size
        self._rhs.append(rhs.ravel())
        self.cones += cones if rhs.size else []
        return np.arange(first, self.rows).reshape(rhs.shape)

    def at_most(self, limit: Floats) -> Indices:
        return self.new_rows(limit, [clarabel.NonnegativeConeT(limit.size)])

    def put(self, rows: Indices, variables: Indices, values: Floats | float) -> None:
        """Add entries to A. The three arguments broadcast together, and duplicates are summed."""
        entries = np.empty((3, *np.broadcast(rows, variables, values).shape))
        entries[0], entries[1], entries[2] = rows, variables, values
        self._entries.append(entries.reshape(3, -1))

    def running_sum(self, variables: Indices, factors: Floats) -> Indices:
        """Add variables for the cumulative sums of factors times variables, starting from 0."""
        sums = self.new_variables(len(variables) + 1)
        rows = self.new_rows(np.zeros(len(sums)), [clarabel.ZeroConeT(len(sums))])
        self.put(rows, sums, 1.0)
        self.put(rows[1:], sums[:-1], -1.0)
        self.put(rows[1:, None], variables, -factors)
        return sums

    def copy(self) -> "Program":
        """Return a copy that can be extended without changing this program."""
        other = copy.copy(self)
        other.cones, other._rhs, other._entries = [*self.cones], [*self._rhs], [*self._entries]
        return other

    def solve(
        self,
        cost: Floats,
        curvature: Floats,
        stop: Stop | None,
        most_iterations: int = 200,
        accuracy: float = _ACCURACY,
    ) -> clarabel.DefaultSolution:
        entries = np.concatenate(self._entries, axis=1)
        places = tuple(entries[:2].astype(np.int32))
        matrix = scipy.sparse.csc_array((entries[2], places), (self.rows, self.variables))
        settings = clarabel.DefaultSettings()
        settings.max_iter = most_iterations
        settings.verbose, settings.max_threads = False, 1
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = accuracy
        curved = np.flatnonzero(curvature)
        columns = curvature[curved], curved, curved.searchsorted(np.arange(len(cost) + 1))
        quadratic = scipy.sparse.csc_array(columns, (len(cost), len(cost)))
        solver = clarabel.DefaultSolver(
            quadratic, cost, matrix, np.concatenate(self._rhs), self.cones, settings
        )
        if stop is not None:
            solver.set_termination_callback(lambda _: stop())
        return solver.solve()
