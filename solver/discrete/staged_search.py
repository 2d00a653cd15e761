"""Local search over choices of burn times, for constraints at many epochs.

`local_search` scores a choice in microseconds, but only for six constraint values at one epoch.
With more, each score takes a solve, so convex relaxations say which few choices deserve one. Effort
is counted and not timed, so the same problem gives the same choices.
"""

import bisect
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from solver.core.workspace import Floats
from solver.discrete.local_search import EFFORT, Finalist, Relaxed, explore
from solver.discrete.rules import Rules
from solver.methods import solve_proximal, solve_staged
from solver.problem import Indices, Stop
from solver.result import NotFound
from solver.staged.problem import Burns, Optimum, Proximal, Staged, at_one_epoch

_GAP, _GAIN = 1e-5, 1 - 5e-4
_NEAR_THE_BOUND = 1.002
_WORTH_A_DESCENT = 30.0  # Times the cost of the best start.
_TRIED_FOR_A_MOVE, _SAMPLED_ROWS = 4, 64
_FEWEST_SOLVES, _ROWS_PER_EFFORT, _ROWS_OF_OVERHEAD = 60, 5, 600


def best_choices(
    staged: Staged,
    rules: Rules,
    relaxed: Optimum,
    stop: Stop,
    starts: Sequence[Indices],
    effort: int,
    seed: int,
) -> list[Finalist]:
    """Return the best choices found, cheapest first. `starts` are choices to improve on."""
    for_target = list[Finalist]()
    if staged.limits.balls:
        sizes = np.zeros(len(staged.P))
        sizes[relaxed.burns.epochs] = relaxed.burns.sizes
        convex = Relaxed(max(relaxed.bound, sizes.sum(), 1e-9), staged.primer(relaxed.dual), sizes)
        # The burns for the norm constraints alone are quick to find, and make a good start.
        problem = at_one_epoch(staged.on_balls())
        for_target = explore(problem, rules, convex, stop, starts, effort, seed)
    if staged.is_at_one_epoch:
        return for_target
    if staged.limits.holes:  # Stay on the first start's side of each keep-out region.
        best = [solve_staged(staged.subset(each), _GAP, stop).burns for each in starts[:1]]
        values = staged.subset(starts[0]).values(best[0]) if best else staged.values(relaxed.burns)
        staged = replace(staged, limits=staged.limits.facing(values))
    solves = _ROWS_PER_EFFORT * effort // (len(staged.offset) + _ROWS_OF_OVERHEAD)
    search = _Search(
        staged,
        rules,
        relaxed,
        stop,
        max(solves, _FEWEST_SOLVES * min(3 * effort / EFFORT, 1)),
        seed,
    )
    firsts = [*starts, search.thinned(relaxed.burns), *search.spread(relaxed.burns)]
    firsts += [each.epochs for each in for_target]
    ranked, enough = list[Finalist](), _NEAR_THE_BOUND * max(relaxed.bound, rules.min_size)
    for first in filter(len, firsts):
        to_beat = _WORTH_A_DESCENT * ranked[0].cost if ranked else math.inf
        bisect.insort(ranked, search.scored(first, to_beat), key=lambda finalist: finalist.cost)
        if ranked[0].cost <= enough:
            break
    found = list[Finalist]()
    for each in ranked:
        is_done = any(other.cost <= enough for other in found) or (found and not len(each.epochs))
        found.append(each if is_done else search.descend(each, enough))
    distinct = {each.epochs.tobytes(): each for each in found if len(each.epochs)}
    return sorted(distinct.values(), key=lambda each: each.cost)


def thinned_choice(staged: Staged, rules: Rules, relaxed: Optimum, stop: Stop) -> Indices:
    """Return one choice, in a few solves however many burns it has."""
    return np.sort(_Search(staged, rules, relaxed, stop, 0, 0).thinned(relaxed.burns))


class _Search:
    """Most trials lose. Each is tried first on only the constraints that have been active so far,
    which gives a lower bound on its cost in a fraction of the time."""

    def __init__(
        self, staged: Staged, rules: Rules, relaxed: Optimum, stop: Stop, solves: float, seed: int
    ) -> None:
        self._staged, self._rules, self._stop, self._solves = staged, rules, stop, solves
        n = len(staged.P)
        self._times = np.arange(n, dtype=float) if rules.times is None else rules.times
        self._most, self._random = rules.most_burns(n), np.random.default_rng(seed)
        self._is_active = np.arange(len(staged.G)) % (1 + len(staged.G) // _SAMPLED_ROWS) == 0
        self._solved: dict[bytes, Optimum] = {}
        self._learn(relaxed)

    def _learn(self, optimum: Optimum) -> None:
        """Note the constraints that bind or are violated, or a sample if they are many."""
        sizes = np.abs(optimum.dual)
        active = np.flatnonzero(sizes > 1e-4 * sizes.max(initial=0.0))
        self._is_active[active[:: 1 + len(active) // _SAMPLED_ROWS]] = True
        self._screen = self._staged.on_rows(self._is_active)

    def _solve(self, epochs: Indices, to_beat: float = math.inf) -> tuple[Burns, float]:
        """Return the burns and their bound. There may be no burns if it is over `to_beat`."""
        self._solves -= 1
        none = Burns(epochs[:0], np.zeros((0, 3)))
        try:
            if to_beat < math.inf and 2 * len(self._screen.G) < len(self._staged.G):
                bound = solve_staged(self._screen.subset(epochs), _GAP, self._stop).bound
                if bound >= to_beat:
                    return none, bound
            if (optimum := self._solved.get(key := epochs.tobytes())) is None:
                optimum = solve_staged(self._staged.subset(epochs), _GAP, self._stop)
                self._learn(optimum)
                self._solved[key] = replace(optimum, dual=optimum.dual[:0])
        except NotFound:
            return none, math.inf
        return optimum.burns._replace(epochs=epochs[optimum.burns.epochs]), optimum.bound

    def _cost(self, burns: Burns) -> float:
        staged = self._staged
        return float(burns.sizes.sum()) + staged.price * staged.limits.miss(staged.values(burns))

    def _free_of(self, kept: Indices) -> np.ndarray:
        """Which epochs are far enough from all of these."""
        times, spacing = self._times, self._rules.min_spacing
        own = np.concatenate(([-math.inf], np.sort(times[kept]), [math.inf]))
        after = np.searchsorted(own, times)
        gaps = np.minimum(own[after] - times, times - own[after - 1])
        return np.asarray((gaps >= spacing) & (gaps > 0))

    def _packed(self, wanted: Indices, kept: Indices) -> Indices:
        """Return `kept`, and then each of `wanted` in turn that the spacing allows."""
        choice, times = kept.tolist(), self._times
        for epoch in wanted.tolist():
            gap = np.abs(times[choice] - times[epoch]).min(initial=math.inf)
            if gap > 0 and gap >= self._rules.min_spacing:
                choice.append(epoch)
        return np.array(choice, dtype=np.intp)

    def scored(self, epochs: Indices, to_beat: float = math.inf) -> Finalist:
        """Solve on these epochs. A burn that is too small is raised or dropped, whichever is
        cheaper."""
        burns, bound = self._solve(np.sort(epochs), to_beat)
        if bound >= to_beat:
            return Finalist(bound, burns.epochs, burns.impulses)
        least, lengths = self._rules.min_size, np.linalg.norm(burns.impulses, axis=1)
        options = [burns]
        if (lengths < least).any():
            masks = {(lengths >= share * least).tobytes() for share in (0, 0.3, 1)}
            options = [self._raised(burns, np.frombuffer(mask, bool)) for mask in sorted(masks)]
        best = min(options, key=self._cost)
        return Finalist(max(self._cost(best), bound), best.epochs, best.impulses)

    def _raised(self, burns: Burns, kept: np.ndarray) -> Burns:
        self._solves -= 1
        epochs = burns.epochs[kept]
        proximal = Proximal(burns.impulses[kept], 0.0, self._rules.min_size)
        try:
            raised = solve_proximal(self._staged.subset(epochs), proximal)
        except NotFound:
            return Burns(epochs[:0], np.zeros((0, 3)))
        return raised._replace(epochs=epochs[raised.epochs])

    def thinned(self, burns: Burns) -> Indices:
        """Round the relaxation: keep the largest burns that the spacing allows, and drop the
        smallest a third at a time, solving again after each change."""
        kept = np.arange(0)
        while self._rules.min_spacing and not self._stop():
            kept = self._packed(burns.epochs[np.argsort(-burns.sizes)], kept)
            if np.isin(burns.epochs, kept).all():
                break
            burns = self._solve(np.union1d(kept, np.flatnonzero(self._free_of(kept))))[0]
        while not self._stop():
            small = np.count_nonzero(burns.sizes < self._rules.min_size / 2)
            if (surplus := max(len(burns.epochs) - self._most, int(small) - 1)) <= 0:
                break
            dropped = np.argsort(burns.sizes)[: -(-surplus // 3)]
            burns = self._solve(np.delete(burns.epochs, dropped))[0]
        return self._packed(burns.epochs[np.argsort(-burns.sizes)], np.arange(0))[: self._most]

    def spread(self, burns: Burns) -> Iterator[Indices]:
        """Yield as many burns as the rules allow, at equal shares of the fuel or of the time."""
        total, times = burns.sizes.sum(), self._times
        count = int(
            min(self._most, max(1, total / (self._rules.min_size or 1e-300)), 2 * len(burns.epochs))
        )
        if count:
            shares = (np.arange(count) + self._random.uniform(0.05, 0.6)) / count
            by_fuel = burns.epochs[np.searchsorted(np.cumsum(burns.sizes), shares * total)]
            by_time = np.searchsorted(times, np.interp(shares, (0, 1), times[[0, -1]]))
            yield from (self._packed(each, np.arange(0)) for each in (by_fuel, by_time))

    def descend(self, best: Finalist, enough: float) -> Finalist:
        """Move each burn in turn, and add one, for as long as that helps."""
        idle = turn = 0
        while idle <= len(best.epochs) and best.cost > enough and self._solves > 0:
            if self._stop():
                break
            place, idle, turn = turn % (len(best.epochs) + 1), idle + 1, turn + 1
            if place < len(best.epochs):
                kept = np.delete(best.epochs, place)
            elif len(kept := best.epochs) == self._most:
                continue
            for epochs in self._replacements(kept, best, place):
                tried = self.scored(epochs, _GAIN * best.cost)
                if tried.cost < _GAIN * best.cost:
                    best, idle = tried, 0
        return best

    def _replacements(self, kept: Indices, best: Finalist, place: int) -> Iterator[Indices]:
        """Yield choices with one new burn, taken from a solve in which every free epoch is open."""
        is_open = self._free_of(kept)
        if place < len(best.epochs) > _TRIED_FOR_A_MOVE:  # Far burns have moves of their own.
            first, last = np.concatenate(([0, 0], kept, [len(is_open)] * 2))[[place, place + 3]]
            is_open[:first] = is_open[last:] = False
        burns, bound = self._solve(np.union1d(kept, np.flatnonzero(is_open)), _GAIN * best.cost)
        if bound >= _GAIN * best.cost:
            return
        is_new = is_open[burns.epochs]
        new, sizes = burns.epochs[is_new], burns.sizes[is_new]
        if len(new) == 0 or (self._rules.min_size and place < len(best.epochs)):
            yield kept
        if len(new):
            near = best.epochs[place : place + 1, None] + self._steps()
            wanted = [
                *new[np.argsort(-sizes)[:_TRIED_FOR_A_MOVE]],
                round(new @ sizes / sizes.sum()),
            ]
            for epoch in dict.fromkeys([*wanted, *near.ravel()]):
                if 0 <= epoch < len(is_open) and is_open[epoch] and epoch not in best.epochs:
                    yield np.append(kept, epoch)

    def _steps(self) -> Floats:
        """Return shifts along the grid: one step each way, and a random distance each way."""
        drawn = round(len(self._times) ** self._random.uniform(0.1, 0.8))
        return np.array([-1, 1, -drawn, drawn])
