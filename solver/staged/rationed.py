"""A staged problem with a ration: in each of some runs of epochs, only so much may be used."""

from dataclasses import replace
from typing import NamedTuple

import clarabel
import numpy as np

from solver.core.workspace import Floats
from solver.driver import Stop
from solver.problem import Indices
from solver.program import Program
from solver.staged.joint import Joint, solve_joint
from solver.staged.nearby import Anchor
from solver.staged.problem import Burns, Staged

_HAZE = 1e-8  # An interior-point method fires this share of the largest burn at every epoch.


class Ration(NamedTuple):
    """A unit of cost at each epoch takes `uses`. Each run, `first:after`, may take `most`."""

    uses: Floats
    first: Indices
    after: Indices
    most: float

    def is_kept(self, burns: Burns) -> bool:
        used = np.zeros(len(self.uses) + 1)
        used[burns.epochs + 1] = burns.sizes * self.uses[burns.epochs]
        used = np.cumsum(used)
        return bool((used[self.after] - used[self.first] <= self.most * (1 + 1e-9)).all())


def solve_rationed(
    staged: Staged, ration: Ration, anchor: Anchor, stop: Stop
) -> tuple[Burns, Floats, Floats]:
    """The best burns, the rows' duals and the runs'. Every epoch must have a cap.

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
