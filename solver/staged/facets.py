"""Lower bounds on the fuel to pass each side of one keep-out region, ignoring other constraints.

The multiplier of a single half-plane is its normal, so these bounds need no solve.
"""

import numpy as np

from solver.certificate import fill_caps
from solver.core.workspace import Floats
from solver.problem import Indices
from solver.staged.keep_outs import KeepOut
from solver.staged.problem import Staged

_COARSE, _AT_ONCE = 16, 2


def facet_bounds(staged: Staged, keep_out: KeepOut) -> Floats:
    """Return a bound for each facet of the region's edge. Dear facets share a coarser chord."""
    rows, count = list(keep_out.rows), len(keep_out.points) - 1
    effects = np.einsum("rd,ndk->rkn", staged.G[rows], staged.P[: staged.seen[rows[0]]])
    if staged.thrusters is not None:
        effects = staged.thrusters @ effects
    weights = np.ones(len(staged.P)) if staged.weights is None else staged.weights
    caps = None
    if staged.caps is not None:
        caps = np.append((staged.caps * weights)[: effects.shape[2]], np.inf)
    effects = effects / weights[: effects.shape[2]]

    def beyond_chords(first: Indices, last: Indices) -> Floats:
        normals = (keep_out.points[last] - keep_out.points[first])[:, ::-1] * (1, -1)
        normals /= np.hypot(normals[:, :1], normals[:, 1:])
        needed = ((keep_out.points[first] - staged.offset[rows]) * normals).sum(axis=1).clip(0.0)
        along = np.tensordot(normals, effects, 1)
        primers = along.max(1) if staged.thrusters is not None else np.sqrt((along**2).sum(1))
        virtual = np.full((len(primers), 1), 1 / staged.price)  # Paying the penalty has no cap.
        return fill_caps(needed, np.hstack((primers, virtual)), caps)[0]

    cuts = np.append(np.arange(0, count, _COARSE), count)
    coarse, is_fine = beyond_chords(cuts[:-1], cuts[1:]), np.zeros(count, dtype=bool)
    bounds = np.repeat(coarse, np.diff(cuts))
    while not is_fine[bounds.argmin()]:
        cells = np.argsort(coarse)[:_AT_ONCE]
        steps = np.concatenate([np.arange(cuts[i], cuts[i + 1]) for i in cells])
        bounds[steps], is_fine[steps], coarse[cells] = beyond_chords(steps, steps + 1), True, np.inf
    return bounds
