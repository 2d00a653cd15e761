"""Sets of arcs, for one relaxed alternative of freely steered thrust.

First guesses are scored by one step of Newton's method, without a flight. The best few are flown
and settled, and the search goes on about the best of those, with an arc fewer or an arc more.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from app.astro.constants import Floats
from app.planning.alternatives.even_arcs import even_arcs
from app.planning.alternatives.joining import Joining
from app.planning.alternatives.settling import Settler
from app.planning.certificate import asked_limits
from app.planning.flights import Flight, Merit
from app.planning.linear import Step
from app.planning.loop import Iterate
from app.planning.propulsion.arc_controls import ArcFiring, rates_at
from app.planning.propulsion.arc_steps import ArcLinearisation
from app.planning.propulsion.arcs import Arcs, handicap
from app.planning.propulsion.base import Firing
from app.planning.propulsion.engine import Engine
from app.planning.propulsion.steered import SteeredLinearisation
from solver.staged import Burns

_MOST_ROUNDS, _ROUNDS_WITHOUT = 12, 4  # The second are in a row that gain nothing, with no plan.
_FLOWN_EACH_ROUND = 3
_NEAR_ENOUGH = 1.01  # Times the bound. A dearer plan is worth fresh guesses.
_GAIN = 1 - 1e-4
_COARSER = (1, 8, 64, math.inf)  # Times what an arc is worth, for each joining that is tried.
_LADDER = 1.4  # From one count of even arcs to the next.
_NEW_SHARE = 0.1  # An added arc starts at this share of the mean size.


class ArcSets:
    """`tried` holds each set that was flown. `bound_m_s` is what the best one's dual proves."""

    def __init__(self, relaxed: Iterate, uncorrected: Flight, settler: Settler) -> None:
        self._relaxed, self._settler = relaxed, settler
        self._steered = relaxed.linear.alternative
        task, steered = self._steered.task, self._steered.propulsion
        assert isinstance(steered, Arcs)
        self._allowed, arcs = steered.allowed, Arcs(task, steered.actuators, steered.allowed)
        self._alternative, self._engine = replace(self._steered, propulsion=arcs), Engine.of(task)
        self._least_m_s = relaxed.best.merit.cost_m_s
        self._best: Iterate | None = None
        self._score = Merit(True, math.inf)
        self.tried: set[bytes] = set()
        self.bound_m_s = 0.0

    def search(self, worth_m_s: float) -> None:
        about, idle = self._relaxed.flight, 0
        for round_ in range(_MOST_ROUNDS):
            before, guesses = self._score, list(self._neighbours())
            is_dear = before > Merit(False, _NEAR_ENOUGH * self._least_m_s * self._handicap)
            if is_dear and (round_ < 2 or before.falls_short):
                self._fly_best(self._scored(self._fresh(about, round_), about), worth_m_s)
            self._fly_best(self._scored(iter(guesses), about), worth_m_s)
            idle = 0 if self._score < (before.falls_short, _GAIN * before.cost_m_s) else idle + 1
            if idle >= (_ROUNDS_WITHOUT if self._score.falls_short else 1):
                break
            about = about if self._best is None else self._best.flight
        self._tighten_bound()

    @property
    def _handicap(self) -> float:
        return 1.0 if self._best is None else handicap(len(self._best.flight.firing.epochs))

    def _cells(self, about: Flight) -> SteeredLinearisation:
        is_relaxed = about is self._relaxed.flight
        linear = (
            self._relaxed.linear if is_relaxed else self._settler.linearise(about, self._steered)
        )
        assert isinstance(linear, SteeredLinearisation)
        return linear

    def _fresh(self, about: Flight, seed: int) -> Iterator[Firing | int]:
        """Joined cells and even arcs, the fewest first. Each count comes ahead of its guesses."""
        linear, limits = self._cells(about), self._steered.task.constraints
        is_relaxed = about is self._relaxed.flight
        cells = about.firing if is_relaxed and about.is_met else linear.solve()[0].firing
        if len(cells.epochs) == 0:
            return
        m_s2 = np.interp(cells.epochs, linear.epochs, linear.caps / linear.widths)
        least, most = self._engine.size_limits_m_s(float(m_s2.min()))
        joining = Joining(cells, m_s2, rates_at(about.path, cells.epochs))
        count = len(joining.arcs(math.inf, most).epochs)
        for _ in range(2):  # What an arc is worth depends on how many there are.
            worth_m_s = cells.total * (handicap(count + 1) / handicap(count) - 1)
            count = len(joining.arcs(worth_m_s, most).epochs)
        joined = {}
        for times in _COARSER:
            arcs = _largest(joining.arcs(times * worth_m_s, most), limits.max_burns, least / 2)
            joined[len(arcs.epochs)] = arcs
        on_s, rates = float((cells.sizes / m_s2).sum()), rates_at(about.path, linear.epochs)
        fewest = math.ceil(cells.total / min(most, np.diff(linear.windows).max() * m_s2.max()))
        ladder = _ladder(fewest, min(limits.max_burns or math.inf, 2 * max(count, fewest) + 4))
        for count in sorted({*joined, *ladder}):
            yield count
            if count in joined:
                yield joined[count]
            if count in ladder:
                yield from even_arcs(linear, count, on_s, (least, most), rates, seed)

    def _neighbours(self) -> Iterator[Firing]:
        """The best arcs with some dropped, two made one, one cut in two, or one added."""
        if self._best is None or len((arcs := self._best.flight.firing).epochs) == 0:
            return
        each = np.arange(count := len(arcs.epochs))
        if count > 1:
            for smallest in np.argsort(arcs.sizes)[:2]:
                yield arcs.only(each != smallest)
            for fewer in {count // 3, count // 8} - {0, 1}:
                yield from _without(arcs, fewer)
            for first in np.argsort(arcs.starts[1:] - arcs.stops[:-1])[:2]:
                yield _mixed(arcs, np.eye(count)[each != first + 1], (first, first + 1))
        if count < (self._steered.task.constraints.max_burns or math.inf):
            longest = int(np.argmax(arcs.lengths))
            halves = _mixed(
                arcs, np.diag(np.where(each == longest, 0.5, 1))[np.append(each, longest)]
            )
            halves.epochs[[longest, -1]] += np.array([-0.25, 0.25]) * arcs.lengths[longest]
            yield halves
            yield from self._with_another(self._best)

    def _with_another(self, best: Iterate) -> Iterator[Firing]:
        """Where the primer is highest, among the times that the arcs leave free."""
        flight, limits = best.flight, self._steered.task.constraints
        linear, arcs, y = self._cells(flight), flight.firing, best.optimum.dual
        least = self._engine.size_limits_m_s(self._engine.first_m_s2(arcs.epochs, arcs.lengths)[0])[
            0
        ]
        size = max(_NEW_SHARE * arcs.sizes.mean(), least)
        clear_s = (limits.min_spacing_s or 0) + size * linear.widths[0] / linear.caps[0] / 2
        is_free = np.searchsorted(arcs.starts - clear_s, linear.epochs) == np.searchsorted(
            arcs.stops + clear_s, linear.epochs
        )
        primer = linear.problem.primer(y) * is_free
        for _ in range(2):
            if primer[cell := int(np.argmax(primer))] <= 1:
                return
            vector, thrusters = linear.problem.primer_vectors(y)[cell], linear.problem.thrusters
            burn = Burns(np.array([cell]), size * vector[None] / primer[cell])
            if thrusters is not None:
                firings = size * np.eye(len(thrusters))[[np.argmax(thrusters @ vector)]]
                burn = Burns(burn.epochs, firings @ thrusters, firings)
            yield _together(arcs, linear.step(burn, "").firing)
            primer[np.abs(np.arange(len(primer)) - cell) < 10] = 0.0

    def _scored(self, guesses: Iterator[Firing | int], about: Flight) -> list[tuple[Merit, Step]]:
        """Until the count is so high that even the bound would not beat the best."""
        settler, best, scored = self._settler, self._score, []
        for guess in guesses:
            if isinstance(guess, int):
                if best < Merit(False, self._least_m_s * handicap(guess)):
                    break
                continue
            arcs = ArcFiring.of(self._engine, guess)
            if len(arcs.epochs) and arcs.epochs.round().tobytes() not in self.tried:
                self.tried.add(arcs.epochs.round().tobytes())
                step = ArcLinearisation.of(
                    arcs, about, self._alternative, self._allowed, settler.price, settler.budget
                ).solve()[0]
                scored.append((_score(step.merit, step.firing), step))
                best = min(best, scored[-1][0])
        self._about = about
        return sorted(scored, key=lambda each: each[0].cost_m_s)

    def _fly_best(self, scored: list[tuple[Merit, Step]], worth_m_s: float) -> None:
        settler, loop = self._settler, self._settler.loop(self._alternative)
        for score, step in scored[:_FLOWN_EACH_ROUND]:
            if not self._score.falls_short and score.cost_m_s > _GAIN * self._score.cost_m_s:
                break
            loop.on_step(step, self._about)
            if (flight := loop.fly(step.firing)) is None:
                continue
            settled = settler.settle(loop.linearise(flight), lambda _: worth_m_s)
            if (
                own := _score(settled.flight.merit(settler.price), settled.flight.firing)
            ) < self._score:
                self._best, self._score = settled, own

    def _tighten_bound(self) -> None:
        """Arcs that are all but the freely steered optimum have a better dual than the cells have.
        As in any certificate, the bound gives way by what is left between the two."""
        if self._best is not None and self._best.flight.is_met:
            best, total_m_s = self._best, self._best.flight.firing.total
            if total_m_s < 1.001 * self._least_m_s:
                limits = asked_limits(best.flight, best.flight.values)
                bound_m_s = self._cells(best.flight).bound_below(total_m_s, best.optimum, limits)
                self.bound_m_s = 2 * bound_m_s - total_m_s


def _score(merit: Merit, firing: Firing) -> Merit:
    return merit._replace(cost_m_s=merit.cost_m_s * handicap(len(firing.epochs)))


def _ladder(fewest: int, most: float) -> set[int]:
    """Counts that are close together at first."""
    counts, extra = {int(min(fewest, most)), int(most)}, 1.0
    while fewest + extra < most:
        counts.add(fewest + int(extra))
        extra = max(extra + 1, _LADDER * extra, fewest / 16)
    return counts


def _largest(arcs: Firing, count: int | None, least_m_s: float) -> Firing:
    kept = np.argsort(-arcs.sizes)[:count]
    return arcs.only(np.sort(kept[arcs.sizes[kept] >= min(least_m_s, arcs.sizes.max())]))


def _without(arcs: Firing, count: int) -> Iterator[Firing]:
    """Without so many of the smallest, the first, the middle or the last. The rest make it up."""
    each = np.arange(len(arcs.epochs))
    for order in (np.argsort(arcs.sizes), each, np.argsort(abs(each - each.mean())), each[::-1]):
        kept = np.sort(order[count:])
        yield _mixed(arcs, np.eye(len(each))[kept] * arcs.total / arcs.sizes[kept].sum())


def _mixed(arcs: Firing, shares: Floats, *added: tuple[int, int]) -> Firing:
    """Each row of `shares`, with a 1 at each place `added`, says how much of each arc is in one."""
    for place in added:
        shares[place] = 1.0
    sizes, rtn = shares @ arcs.sizes, shares @ arcs.rtn
    epochs = shares @ (arcs.sizes * arcs.epochs) / sizes
    if arcs.firings is not None:
        return Firing(epochs, rtn, sizes, shares @ arcs.firings)
    return Firing(epochs, rtn, np.linalg.norm(rtn, axis=1))


def _together(first: Firing, second: Firing) -> Firing:
    def both(name: str) -> Floats:
        return np.concatenate((getattr(first, name), getattr(second, name)))

    firings = None if first.firings is None else both("firings")
    return Firing(both("epochs"), both("rtn"), both("sizes"), firings)
