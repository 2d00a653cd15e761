"""The best burns near given ones, on a few epochs: a step within a trust region."""

from typing import NamedTuple

import numpy as np

from solver.core.workspace import Floats
from solver.interior.driver import anchored, minimise
from solver.staged.problem import Burns, Staged
from solver.staged.sides import on_tangents

_GAP = 1e-9


class Anchor(NamedTuple):
    """Adds stiffness / 2 * sum |u_i - impulses_i|^2 to the cost, with an impulse for each epoch.

    With `min_size`, each u_i must reach that far along its anchor's direction. That is convex, and
    errs on the safe side of a least length.
    """

    impulses: Floats
    stiffness: float = 0.0
    min_size: float = 0.0


def solve_nearby(staged: Staged, anchor: Anchor) -> Burns:
    """The burns keep every cap and least size, and the anchor's sides. No cost is claimed."""
    if staged.limits.holes:
        values = staged.values(Burns(np.arange(len(staged.P)), anchor.impulses))
        staged = on_tangents(staged, values).problem
    return staged.burns_of(minimise(anchored(staged.compiled(), *anchor), _GAP, lambda: False))
