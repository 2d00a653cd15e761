"""A staged problem with a ration: in each of some runs of epochs, only so much may be used."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import clarabel
import numpy as np

from solver.core.workspace import Floats
from solver.driver import Stop
from solver.interior.driver import METHOD as INTERIOR
from solver.problem import Indices
from solver.program import Program
from solver.staged.joint import Joint, solve_joint
from solver.staged.nearby import Anchor, solve_nearby
from solver.staged.problem import Burns, Optimum, Staged

_GAP = 3e-4  # What the epochs left out may be worth. The bound gives way by it.
_FEWEST = 50  # The set may grow by this many epochs, and as many as it has.
_LIKELY = 3  # Times as many epochs as are used without the ration.
_HAZE = 1e-8  # An interior-point method fires this share of the largest burn at every epoch.


class Ration(NamedTuple):
    """A unit of cost at each epoch takes `uses`. Each run, `first:after`, may take `most`.
    The runs are in order."""

    uses: Floats
    first: Indices
    after: Indices
    most: float

    def subset(self, epochs: Indices, caps: Floats) -> tuple["Ration", Indices]:
        """For these epochs, with the runs that they could overfill; and which runs those are."""
        first, after = np.searchsorted(epochs, self.first), np.searchsorted(epochs, self.after)
        most = np.append(0.0, np.cumsum((caps * self.uses)[epochs]))
        is_new = np.diff(after, prepend=-1) > 0  # Or the run before holds all of its epochs.
        runs = np.flatnonzero(is_new & (most[after] - most[first] > self.most))
        return Ration(self.uses[epochs], first[runs], after[runs], self.most), runs

    def summed(self, tolls: Floats) -> Floats:
        """For each epoch, the tolls of all the runs that it is in."""
        steps = np.zeros(len(self.uses) + 1)
        np.add.at(steps, self.first, tolls)
        np.subtract.at(steps, self.after, tolls)
        return np.cumsum(steps)[:-1]

    def is_kept(self, burns: Burns) -> bool:
        used = np.zeros(len(self.uses) + 1)
        used[burns.epochs + 1] = burns.sizes * self.uses[burns.epochs]
        used = np.cumsum(used)
        return bool((used[self.after] - used[self.first] <= self.most * (1 + 1e-9)).all())


@dataclass(frozen=True)
class Rationed(Optimum):
    """`tolls` is the price of a unit of each run's ration."""

    tolls: Floats


def solve_rationed(
    staged: Staged, ration: Ration, free: Optimum, start: Floats, stop: Stop
) -> Optimum:
    """`free` is the optimum without the ration. `start` has an impulse for each epoch, near the
    answer if that is known. Every epoch must have a cap.

    It solves on the likeliest epochs, and adds those that the prices show to be worth using.
    """
    assert staged.caps is not None
    if ration.is_kept(free.burns):
        return free
    is_in = np.abs(start).sum(axis=1) > 0
    is_in[np.argsort(-staged.primer(free.dual))[: _LIKELY * len(free.burns.epochs)]] = True
    while True:
        epochs = np.flatnonzero(is_in)
        part, tolls = staged.subset(epochs), np.zeros(len(ration.first))
        own, runs = ration.subset(epochs, staged.caps)
        burns, y, tolls[runs] = _solve(part, own, Anchor(start[epochs]), stop)
        cost = burns.sizes.sum() + staged.price * staged.limits.miss(part.values(burns))
        gains = (staged.primer(y) - ration.uses * ration.summed(tolls) - 1).clip(0.0) * ~is_in
        if (forgone := gains @ staged.caps) <= _GAP * cost:
            break
        is_in[np.argsort(-gains)[: min(np.count_nonzero(gains), len(epochs) + _FEWEST)]] = True
    burns = burns._replace(epochs=epochs[burns.epochs])
    return Rationed(burns, y, float(cost - forgone), INTERIOR, tolls)


def solve_rationed_nearby(staged: Staged, ration: Ration, anchor: Anchor, stop: Stop) -> Burns:
    burns = solve_nearby(staged, anchor)
    return burns if ration.is_kept(burns) else _solve(staged, ration, anchor, stop)[0]


def _solve(
    staged: Staged, ration: Ration, anchor: Anchor, stop: Stop
) -> tuple[Burns, Floats, Floats]:
    """The best burns, the rows' duals and the runs'.

    The unknowns are the moves from the anchor, so a short step is as exact as a long one.
    """
    assert staged.caps is not None
    n, thrusters, start = len(staged.P), staged.thrusters, anchor.impulses
    unit = float(np.abs(start).max()) or float(staged.caps.max())
    program = Program()
    moves = program.new_variables(n, 3)
    sizes = program.new_variables(n, 1 if thrusters is None else len(thrusters))
    if thrusters is None:
        cones = [clarabel.SecondOrderConeT(4)] * n
        rows = program.new_rows(np.column_stack((np.zeros(n), start / unit)), cones)
        program.put(rows, np.hstack((sizes, moves)), -1.0)
    else:
        rows = program.new_rows(start / unit, [clarabel.ZeroConeT(3 * n)])
        program.put(rows, moves, -1.0)
        program.put(rows[:, None], sizes[:, :, None], thrusters)
        program.put(program.at_most(np.zeros(sizes.shape)), sizes, -1.0)
    program.put(program.at_most(staged.caps[:, None] / unit), sizes, 1.0)
    scale = float(ration.uses.max())
    used = program.running_sum(sizes, ration.uses[:, None] / scale)
    runs = program.at_most(np.full(len(ration.first), ration.most / scale / unit))
    program.put(runs, used[ration.after], 1.0)
    program.put(runs, used[ration.first], -1.0)

    cost, curvature = np.zeros((2, program.variables))
    cost[sizes], curvature[moves] = 1.0, anchor.stiffness * unit
    from_anchor = replace(staged, offset=staged.values(Burns(np.arange(n), start)))
    found = solve_joint(from_anchor, Joint(program, cost, curvature, moves, unit), stop)
    if thrusters is None:
        burns = Burns(np.arange(n), (start + found.x[moves]) * staged.P.any(axis=1))
    else:
        firings = found.x[sizes].clip(0.0)
        burns = Burns(np.arange(n), firings @ thrusters, firings)
    kept = burns.sizes > _HAZE * max(burns.sizes.max(), unit)
    burns = Burns._make(None if part is None else part[kept] for part in burns)
    return burns, found.y, found.z[runs].clip(0.0) / scale
