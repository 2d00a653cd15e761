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
    seen, caps = staged.seen[rows[0]], staged.caps
    pushes = np.eye(3) if staged.thrusters is None else staged.thrusters
    blocks = staged.P[:seen].reshape(seen, 3 * staged.P.shape[1])
    effects = np.kron(staged.G[rows], pushes) @ blocks.T
    if staged.weights is not None:
        effects /= staged.weights[:seen]
    x, y = effects = effects.reshape(2, len(pushes), seen)
    squares = np.array([(x * x).sum(0), (x * y).sum(0), (y * y).sum(0)])
    if caps is not None:
        caps = np.append((caps if staged.weights is None else caps * staged.weights)[:seen], np.inf)

    def primers_along(normals: Floats) -> Floats:
        """Without caps, only the largest over the epochs matters."""
        if staged.thrusters is not None:
            return np.asarray(np.tensordot(normals, effects, 1).max(axis=1))
        squared = normals[:, [0, 0, 1]] * normals[:, [0, 1, 1]] * (1, 2, 1) @ squares
        kept = squared.max(axis=1, keepdims=True, initial=0.0) if caps is None else squared
        return np.sqrt(kept.clip(0.0))

    def beyond_chords(first: Indices, last: Indices) -> Floats:
        normals = (keep_out.points[last] - keep_out.points[first])[:, ::-1] * (1, -1)
        normals /= np.hypot(normals[:, :1], normals[:, 1:])
        needed = ((keep_out.points[first] - staged.offset[rows]) * normals).sum(axis=1).clip(0.0)
        virtual = np.full((len(normals), 1), 1 / staged.price)  # Paying the penalty has no cap.
        return fill_caps(needed, np.hstack((primers_along(normals), virtual)), caps)[0]

    cuts = np.append(np.arange(0, count, _COARSE), count)
    coarse, is_fine = beyond_chords(cuts[:-1], cuts[1:]), np.zeros(count, dtype=bool)
    bounds = np.repeat(coarse, np.diff(cuts))
    while not is_fine[bounds.argmin()]:
        cells = np.argsort(coarse)[:_AT_ONCE]
        steps = np.concatenate([np.arange(cuts[i], cuts[i + 1]) for i in cells])
        bounds[steps], is_fine[steps], coarse[cells] = beyond_chords(steps, steps + 1), True, np.inf
    return bounds
