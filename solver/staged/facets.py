"""What it costs at least to pass each side of one hole, if nothing else is asked for.

The dual of one half-plane is its normal, so these bounds need no solve.
"""

import numpy as np

from solver.core.workspace import Floats
from solver.problem import Indices
from solver.staged.holes import Hole
from solver.staged.problem import Staged

_COARSE, _AT_ONCE = 16, 2


def facet_bounds(staged: Staged, hole: Hole) -> Floats:
    """One for each step between its points. Far from the least, some steps share a longer chord."""
    rows, count = list(hole.rows), len(hole.points) - 1
    effects = np.einsum("rd,ndk->rkn", staged.G[rows], staged.P[: staged.seen[rows[0]]])
    if staged.thrusters is not None:
        effects = staged.thrusters @ effects
    weights = np.ones(len(staged.P)) if staged.weights is None else staged.weights
    caps = None if staged.caps is None else (staged.caps * weights)[: effects.shape[2]]
    effects = effects / weights[: effects.shape[2]]

    def beyond_chords(first: Indices, last: Indices) -> Floats:
        normals = (hole.points[last] - hole.points[first])[:, ::-1] * (1, -1)
        normals /= np.hypot(normals[:, :1], normals[:, 1:])
        needed = ((hole.points[first] - staged.offset[rows]) * normals).sum(axis=1).clip(0.0)
        along = np.tensordot(normals, effects, 1)
        primers = along.max(1) if staged.thrusters is not None else np.sqrt((along**2).sum(1))
        return _fuel_for(needed, primers, caps, staged.price)

    cuts = np.append(np.arange(0, count, _COARSE), count)
    coarse, is_fine = beyond_chords(cuts[:-1], cuts[1:]), np.zeros(count, dtype=bool)
    bounds = np.repeat(coarse, np.diff(cuts))
    while not is_fine[bounds.argmin()]:
        cells = np.argsort(coarse)[:_AT_ONCE]
        steps = np.concatenate([np.arange(cuts[i], cuts[i + 1]) for i in cells])
        bounds[steps], is_fine[steps], coarse[cells] = beyond_chords(steps, steps + 1), True, np.inf
    return bounds


def _fuel_for(needed: Floats, primers: Floats, caps: Floats | None, price: float) -> Floats:
    """For each row of primers: fill the best epochs first, or pay for a miss if that is less."""
    if caps is None or primers.size == 0:
        return np.asarray(needed / primers.max(axis=1, initial=1 / price))
    order = np.argsort(-primers, axis=1)
    primers = np.take_along_axis(primers, order, axis=1).clip(1 / price)
    bought = np.minimum(np.cumsum(caps[order] * primers, axis=1), needed[:, None])
    fuel = (np.diff(bought, axis=1, prepend=0.0) / primers).sum(axis=1)
    return np.asarray(fuel + price * (needed - bought[:, -1]))
