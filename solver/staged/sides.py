"""The global optimum of a problem with holes, by branch and bound over the sides of each.

What lies outside a hole is not convex. A sector of it, cut off by a chord, is; and its optimum
bounds that of every way past on that side. The sector whose bound is least is split where its
optimum lies, until that is as good as outside every hole. Tangents there give the burns.
"""

import heapq
import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from solver.core.workspace import Floats
from solver.driver import Stop
from solver.staged.facets import facet_bounds
from solver.staged.holes import Hole
from solver.staged.problem import Limits, Optimum, Staged

_Sectors: TypeAlias = Mapping[int, tuple[int, int]]  # For some holes, two of their points.
_GAP, _MOST_TURNS = 1e-5, 4000
_NEAR = 1.002  # A step's tangent costs no more than this many times its chord.


class Fenced(NamedTuple):
    """A convex problem, with half-planes for the holes as extra rows. `mix` gives those rows."""

    problem: Staged
    mix: Floats

    def solved(self, solve: Callable[[Staged], Optimum]) -> Optimum:
        """With the dual in terms of the first problem's rows."""
        optimum = solve(self.problem)
        return replace(optimum, dual=self.unmixed(optimum.dual))

    def unmixed(self, y: Floats) -> Floats:
        count = self.mix.shape[1]
        return y[:count] + y[count:] @ self.mix


def _fenced(staged: Staged, fences: list[tuple[Hole, tuple[Floats, Floats]]]) -> Fenced:
    limits, first = staged.limits, 0
    lower = np.concatenate([limits.lower, *(least for _, (_, least) in fences)])
    mix = np.zeros((len(lower) - len(limits.lower), len(limits.lower)))
    seen = np.concatenate((staged.seen, np.zeros(len(mix), dtype=staged.seen.dtype)))
    for hole, (normals, _) in fences:
        mix[first : first + len(normals), list(hole.rows)] = normals
        seen[len(staged.seen) + first :] = staged.seen[hole.rows[0]]
        first += len(normals)
    upper = np.concatenate((limits.upper, np.full(len(mix), math.inf)))
    G, offset = (np.concatenate((own, mix @ own)) for own in (staged.G, staged.offset))
    fenced = Limits(lower, upper, limits.balls)
    return Fenced(replace(staged, G=G, seen=seen, offset=offset, limits=fenced), mix)


def on_tangents(staged: Staged, values: Floats) -> Fenced:
    """Pass every hole on the side that these values of the rows are nearest to."""
    return _fenced(staged, [(hole, hole.facing(values).tangent(0)) for hole in staged.limits.holes])


def best_sides(staged: Staged, solve: Callable[[Staged], Optimum], stop: Stop) -> Optimum:
    """`solve` is for convex problems. If `stop` comes first, the bound is a weaker one."""
    holes = staged.limits.holes
    if all(len(hole.points) == 1 for hole in holes):
        return on_tangents(staged, staged.offset).solved(solve)
    alone = [facet_bounds(staged, hole) for hole in holes]
    if direct := _by_one_hole(staged, alone, solve):
        return direct
    order, values = itertools.count(0, -1), staged.offset  # Of equal bounds, the newest first.
    open_: list[tuple[float, int, _Sectors, Optimum | None]] = [(0.0, next(order), {}, None)]
    for turn in itertools.count():
        bound, _, sectors, optimum = heapq.heappop(open_)
        if optimum is None:
            if turn > _MOST_TURNS or stop():
                break
            fences = [(holes[k], holes[k].sector(*ends)) for k, ends in sectors.items()]
            optimum = _fenced(staged, fences).solved(solve)
            # A tie stays one, so that the search dives through a flat optimum.
            bound = optimum.bound if optimum.bound > (1 + _GAP) * bound else bound
            heapq.heappush(open_, (bound, next(order), sectors, optimum))
            continue
        values = staged.values(optimum.burns)
        is_hopeless = optimum.burns.sizes.sum() < 0.5 * optimum.bound  # Its cost is mostly a miss.
        if is_hopeless or not (parts := _split(holes, sectors, optimum, values)):
            break
        for part in parts:
            least = max(alone[k][first:last].min() for k, (first, last) in part.items())
            heapq.heappush(open_, (max(bound, least), next(order), part, None))
    return replace(on_tangents(staged, values).solved(solve), bound=bound)


def _by_one_hole(
    staged: Staged, alone: list[Floats], solve: Callable[[Staged], Optimum]
) -> Optimum | None:
    """The optimum, if the best way past the dearest hole keeps every other limit for nothing."""
    holes, steps = staged.limits.holes, [int(each.argmin()) for each in alone]
    fences = [(hole, hole.tangent(step)) for hole, step in zip(holes, steps, strict=True)]
    dearest = int(np.argmax([each.min() for each in alone]))
    optimum, bound = _fenced(staged, fences).solved(solve), float(alone[dearest].min())
    prices = np.abs(optimum.dual)
    is_alone = prices[list(holes[dearest].rows)].sum() >= (1 - 1e-6) * prices.sum()
    return replace(optimum, bound=bound) if is_alone and optimum.bound < _NEAR * bound else None


def _split(
    holes: tuple[Hole, ...], sectors: _Sectors, optimum: Optimum, values: Floats
) -> list[_Sectors]:
    """The parts of the sector in which the optimum is deepest, if its depth is worth any fuel."""
    depths = {}
    for k, hole in enumerate(holes):
        first, last = sectors.get(k, (0, len(hole.points) - 1))
        depth, price = hole.depth(values) - hole.margin, math.hypot(*optimum.dual[list(hole.rows)])
        is_held = k in sectors and price * np.abs(hole.points).max() > _GAP * optimum.bound
        if (
            depth > 0
            and last - first > 1
            and not (is_held and price * depth < _GAP * optimum.bound)
        ):
            depths[k] = depth
    if not depths:
        return []
    k = max(depths, key=depths.__getitem__)
    hole = holes[k]
    if k in sectors:
        first, last = sectors[k]
        step = hole.ray_before(values, first, last)
        cuts = sorted({first, step, step + 1, last})
    else:
        last = len(hole.points) - 1
        is_whole = bool((hole.points[0] == hole.points[-1]).all())
        cuts = np.linspace(0, last, 5 if is_whole else 3).astype(int).tolist()
    return [{**sectors, k: ends} for ends in itertools.pairwise(cuts)]
