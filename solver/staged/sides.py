"""The global optimum of a problem with keep-out regions, by spatial branch and bound.

The outside of a region is not convex. A sector of it, cut off by a chord, is convex, and its
optimum bounds every way past on that side. The sector with the least bound is split where its
optimum lies, until that optimum is practically outside every region. The tangents there give the
burns.
"""

import functools
import heapq
import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from solver.core.workspace import Floats
from solver.problem import Stop
from solver.staged.facets import facet_bounds
from solver.staged.keep_outs import KeepOut
from solver.staged.problem import Limits, Optimum, Staged

_Sectors: TypeAlias = Mapping[int, tuple[int, int]]  # For some regions, the two end points.
_GAP, _MOST_TURNS = 1e-5, 4000
_NEAR = 1.002  # A facet's tangent costs no more than this many times its chord.


class HalfPlanes(NamedTuple):
    """A convex problem, in which half-planes stand for the keep-out regions.

    The half-planes are extra constraints, and `mix` gives them in terms of the original ones.
    """

    problem: Staged
    mix: Floats

    def solved(self, solve: Callable[[Staged], Optimum]) -> Optimum:
        """Solve it, and return the multipliers in terms of the original constraints."""
        optimum = solve(self.problem)
        return replace(optimum, dual=self.unmixed(optimum.dual))

    def unmixed(self, y: Floats) -> Floats:
        count = self.mix.shape[1]
        return y[:count] + y[count:] @ self.mix


def _with_half_planes(
    staged: Staged, planes: list[tuple[KeepOut, tuple[Floats, Floats]]]
) -> HalfPlanes:
    limits, first = staged.limits, 0
    lower = np.concatenate([limits.lower, *(least for _, (_, least) in planes)])
    mix = np.zeros((len(lower) - len(limits.lower), len(limits.lower)))
    seen = np.concatenate((staged.seen, np.zeros(len(mix), dtype=staged.seen.dtype)))
    for keep_out, (normals, _) in planes:
        mix[first : first + len(normals), list(keep_out.rows)] = normals
        seen[len(staged.seen) + first :] = staged.seen[keep_out.rows[0]]
        first += len(normals)
    upper = np.concatenate((limits.upper, np.full(len(mix), math.inf)))
    G, offset = (np.concatenate((own, mix @ own)) for own in (staged.G, staged.offset))
    limits = Limits(lower, upper, limits.balls)
    return HalfPlanes(replace(staged, G=G, seen=seen, offset=offset, limits=limits), mix)


def on_tangents(staged: Staged, values: Floats) -> HalfPlanes:
    """Pass every keep-out region on the side that these constraint values are nearest to."""
    return _with_half_planes(
        staged, [(keep_out, keep_out.facing(values).tangent(0)) for keep_out in staged.limits.holes]
    )


def best_sides(
    staged: Staged, solve: Callable[[Staged], Optimum], stop: Stop, like: Optimum | None = None
) -> Optimum:
    """Return the global optimum, using `solve` for each convex problem.

    If `stop` comes first, the bound is a weaker one. The region that was active in `like`, the
    optimum of a similar problem, is tried first.
    """
    holes = staged.limits.holes
    if all(len(keep_out.points) == 1 for keep_out in holes):
        return on_tangents(staged, staged.offset).solved(solve)
    alone, active = functools.cache(lambda k: facet_bounds(staged, holes[k])), None
    if like and len(holes) > 1 and len(like.dual) == len(staged.G):
        active = int(np.argmax([np.abs(like.dual[list(each.rows)]).sum() for each in holes]))
        if direct := _past_one_region(staged, holes[active], alone(active), solve):
            return direct
    entered = (k for k, each in enumerate(holes) if each.depth(staged.offset) > 0)
    dearest = max(entered, key=lambda k: alone(k).min(), default=0)
    if dearest != active and (
        direct := _past_one_region(staged, holes[dearest], alone(dearest), solve)
    ):
        return direct
    order, values = itertools.count(0, -1), staged.offset  # Of equal bounds, the newest first.
    open_: list[tuple[float, int, _Sectors, Optimum | None]] = [(0.0, next(order), {}, None)]
    for turn in itertools.count():
        bound, _, sectors, optimum = heapq.heappop(open_)
        if optimum is None:
            if turn > _MOST_TURNS or stop():
                break
            planes = [(holes[k], holes[k].sector(*ends)) for k, ends in sectors.items()]
            optimum = _with_half_planes(staged, planes).solved(solve)
            # A tie stays one, so that the search dives through a flat optimum.
            bound = optimum.bound if optimum.bound > (1 + _GAP) * bound else bound
            heapq.heappush(open_, (bound, next(order), sectors, optimum))
            continue
        values = staged.values(optimum.burns)
        is_hopeless = optimum.burns.sizes.sum() < 0.5 * optimum.bound  # Mostly penalty.
        if is_hopeless or not (parts := _split(holes, sectors, optimum, values)):
            break
        for part in parts:
            least = max(alone(k)[first:last].min() for k, (first, last) in part.items())
            heapq.heappush(open_, (max(bound, least), next(order), part, None))
    return replace(on_tangents(staged, values).solved(solve), bound=bound)


def _past_one_region(
    staged: Staged, own: KeepOut, bounds: Floats, solve: Callable[[Staged], Optimum]
) -> Optimum | None:
    """Return the optimum if the best way past this region alone clears the others too."""
    plane, bound = (own, own.tangent(int(bounds.argmin()))), float(bounds.min())
    optimum = _with_half_planes(staged, [plane]).solved(solve)
    values = staged.values(optimum.burns)
    is_clear = all(each is own or each.depth(values) <= 0 for each in staged.limits.holes)
    return replace(optimum, bound=bound) if is_clear and optimum.bound < _NEAR * bound else None


def _split(
    holes: tuple[KeepOut, ...],
    sectors: _Sectors,
    optimum: Optimum,
    values: Floats,
) -> list[_Sectors]:
    """Branch on the region that the optimum is deepest in, unless that depth costs no fuel."""

    def is_inside(k: int) -> bool:
        keep_out, least = holes[k], _GAP * optimum.bound
        first, last = sectors.get(k, (0, len(keep_out.points) - 1))
        multiplier = math.hypot(*optimum.dual[list(keep_out.rows)])
        is_held = k in sectors and multiplier * np.abs(keep_out.points).max() > least
        is_free = is_held and multiplier * depths[k] < least
        return depths[k] > 0 and last - first > 1 and not is_free

    depths = [each.depth(values) - each.margin for each in holes]
    k = max(filter(is_inside, range(len(holes))), key=depths.__getitem__, default=None)
    if k is None:
        return []
    keep_out = holes[k]
    if k in sectors:
        first, last = sectors[k]
        step = keep_out.ray_before(values, first, last)
        cuts = sorted({first, step, step + 1, last})
    else:
        last = len(keep_out.points) - 1
        is_whole = bool((keep_out.points[0] == keep_out.points[-1]).all())
        cuts = np.linspace(0, last, 5 if is_whole else 3).astype(int).tolist()
    return [{**sectors, k: ends} for ends in itertools.pairwise(cuts)]
