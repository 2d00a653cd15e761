"""Iterated local search over choices of burn times, scored by `core.screening`.

It is seeded, and its effort is counted and not timed, so the same problem gives the same choices.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.conditioning import whiten
from solver.core.screening import OUT_OF_REACH, Screen, score_choices
from solver.core.workspace import ORBIT_ROWS, Floats
from solver.discrete.rules import Rules, count_choices
from solver.problem import Indices, Problem, Stop, highest_peaks

_SHIFTS = np.array([sign * 2**power for power in range(7) for sign in (-1, 1)])
_PEAKS, _RANDOM_EPOCHS = 32, 96
_MAX_POOL = 6000  # Epochs; a finer grid is thinned.
_PATIENCE = 12  # Perturbations without a gain, for each `EFFORT`.
_GAIN = 1.0 - 2e-5  # A smaller gain is within the estimate's own noise.
_FINALISTS = 12
_NEAR_THE_BOUND = 1.0 + 5e-5
_SCORED_AT_ONCE = 4000  # Burns, between looks at the clock.
_WORK_OF_A_BURN = 80  # Steps times columns, for each burn of a choice that is soon dismissed.
EFFORT = 150_000
"""The work of an ordinary search, about a tenth of a second, counted in such burns."""


class Finalist(NamedTuple):
    """A choice of epochs, with estimates of its cost and of its impulses."""

    cost: float
    epochs: Indices
    impulses: Floats


class Relaxed(NamedTuple):
    """The convex relaxation's optimum: its cost, and each epoch's primer and burn size."""

    cost: float
    primer: Floats
    sizes: Floats


def explore(
    problem: Problem,
    rules: Rules,
    relaxed: Relaxed,
    stop: Stop,
    starts: Sequence[Indices] = (),
    effort: int = EFFORT,
    seed: int = 0,
) -> list[Finalist]:
    """Return the best choices found, cheapest first. `starts` are choices to improve on.

    `relaxed` covers the epochs that may be chosen. Any epochs beyond those are virtual controls.
    """
    n = len(relaxed.primer)
    wanted = [np.arange(0, n, -(-n // _MAX_POOL)), np.flatnonzero(relaxed.sizes), *starts]
    pool = np.unique(np.concatenate(wanted))
    descent = _IteratedDescent(
        problem.subset(np.append(pool, np.arange(n, len(problem.P)))),
        rules if rules.times is None else replace(rules, times=rules.times[pool]),
        Relaxed(relaxed.cost, relaxed.primer[pool], relaxed.sizes[pool]),
        stop,
        seed,
    )
    descent.iterate([np.searchsorted(pool, start) for start in starts], effort)
    descent.enumerate(2 * effort)
    return [each._replace(epochs=pool[each.epochs]) for each in descent.finalists()]


def _screen(problem: Problem, n: int, rules: Rules, unit: float) -> Screen:
    k, whitening = problem.P.shape[2], whiten(problem)
    frame, rank = whitening.frame, len(whitening.frame)
    blocks = frame @ (problem.thruster_columns() if problem.one_way else problem.P)[:n]
    controls = blocks.shape[2]
    width = max([controls, *(len(ball.rows) for ball in problem.slack)])
    columns = np.zeros((n + len(problem.slack), width, ORBIT_ROWS))
    columns[:n, :controls, :rank] = blocks.transpose(0, 2, 1)
    radii = []
    for i, ball in enumerate(problem.slack):
        part = frame[:, list(ball.rows)].T
        length = np.linalg.norm(part, axis=1).max()
        columns[n + i, : len(part), :rank] = part / length
        radii.append(ball.radius * length / unit)
    virtual = np.zeros((ORBIT_ROWS, ORBIT_ROWS))
    virtual[: len(problem.b), :rank] = (frame * np.abs(problem.P[n:]).sum(axis=(0, 2))).T
    target, directions = np.zeros(ORBIT_ROWS), np.zeros((width, k))
    target[:rank] = frame @ whitening.b / unit
    directions[:controls] = problem.thrusters[0] if problem.one_way else np.eye(k)
    return Screen(
        columns, virtual, problem.caps[:n] / unit, np.array(radii), target, directions,
        problem.one_way, rules.min_size / unit,
    )  # fmt: skip


class _IteratedDescent:
    """Scores are in units of the convex optimum's cost."""

    def __init__(
        self, problem: Problem, rules: Rules, relaxed: Relaxed, stop: Stop, seed: int
    ) -> None:
        self._rules, self._relaxed, self._stop, self._n = rules, relaxed, stop, len(relaxed.primer)
        self._screen = _screen(problem, self._n, rules, relaxed.cost)
        self._peaks = highest_peaks(relaxed.primer, 0.0, _PEAKS)
        self._random = np.random.default_rng(seed)
        self._most = rules.most_burns(self._n)
        self._found: dict[tuple[int, ...], float] = {}
        self._best, self._burns_scored = math.inf, 0.0

    def finalists(self) -> list[Finalist]:
        ranked = sorted(self._found, key=self._found.__getitem__)[:_FINALISTS]
        return [
            Finalist(self._found[key] * self._relaxed.cost, np.array(key), self._impulses(key))
            for key in ranked
            if self._found[key] < OUT_OF_REACH
        ]

    def iterate(self, starts: list[Indices], effort: int) -> None:
        """Descend from each start, and then from random perturbations of the best, while that
        helps."""
        sizes, by_primer = self._relaxed.sizes, np.argsort(-self._relaxed.primer, kind="stable")
        by_size = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
        queue = [self._packed(start, start, len(start)) for start in starts if len(start)]
        queue.append(self._packed(by_size, by_primer, max(len(by_size), 2)))
        best, idle = queue[0], 0
        while queue or (idle < _PATIENCE * effort / EFFORT and not self._is_done(effort)):
            before = self._best
            choice = self._descend(queue.pop(0) if queue else self._perturbed(best), effort)
            best = choice if self._best < before else best
            idle = 0 if self._best < before * (1 - 1e-3) else idle + 1

    def enumerate(self, effort: int) -> None:
        """Score every choice of as many burns as this effort allows, and descend from the best."""
        most = min(self._most, int(np.count_nonzero(self._relaxed.sizes)) + ORBIT_ROWS)
        while most and count_choices(self._n, most) > effort:
            most -= 1
        limit = self._burns_scored + 3 * effort
        for choices in self._rules.every_choice(self._n, most):
            if self._is_done(limit):
                break
            scores = self._scores(choices, min(1.02 * self._best, OUT_OF_REACH))
            for row in np.argsort(scores, kind="stable")[:3]:
                if scores[row] < 1.02 * self._best:  # Perhaps only a bound: score it to the end.
                    self._descend(choices[row], self._burns_scored + effort // 20)

    def _is_done(self, effort: float) -> bool:
        return self._best <= _NEAR_THE_BOUND or self._burns_scored > effort or self._stop()

    def _impulses(self, choice: Sequence[int]) -> Floats:
        controls = np.zeros(len(choice) * len(self._screen.directions))
        score_choices(self._screen, np.array([choice], dtype=np.intp), 1e30, np.empty(1), controls)
        return controls.reshape(len(choice), -1) @ self._screen.directions * self._relaxed.cost

    def _scores(self, choices: Indices, to_beat: float = 1e30) -> Floats:
        """Return scores that are exact for the best choice, and lower bounds for the others."""
        scores, burns = np.full(len(choices), math.inf), choices.shape[1]
        controls = np.empty(burns * len(self._screen.directions))
        step = -(-_SCORED_AT_ONCE // burns)
        for first in range(0, len(choices), step):
            if first and self._stop():
                break
            part = np.ascontiguousarray(choices[first : first + step])
            work = score_choices(self._screen, part, to_beat, scores[first:], controls)
            self._burns_scored += work / _WORK_OF_A_BURN
            to_beat = min(to_beat, scores[first : first + step].min())
        return scores

    def _descend(self, choice: Indices, effort: float) -> Indices:
        """Drop, move and add burns for as long as that helps."""
        score, idle, turn = float(self._scores(choice[None])[0]), 0, 0
        while idle < len(choice) + 3 and not self._is_done(effort):
            moves = self._moves(choice, turn % (len(choice) + 3))
            scores = self._scores(moves, score * _GAIN) if moves.size else np.array([math.inf])
            turn, idle, best = turn + 1, idle + 1, int(np.argmin(scores))
            if scores[best] < score * _GAIN:
                score, choice, idle = float(scores[best]), moves[best], 0
        self._found[tuple(choice.tolist())], self._best = score, min(self._best, score)
        return choice

    def _moves(self, choice: Indices, turn: int) -> Indices:
        """Return one neighbourhood: by turns, drop a burn, move one, add one, or nudge them all."""
        count = len(choice)
        if turn == 0:
            return np.array([np.delete(choice, i) for i in range(count)])
        if turn == count + 2:
            reach = self._random.choice([1, 2, 4], size=(_RANDOM_EPOCHS * (count > 1), 1))
            moves = choice + self._random.integers(-reach, reach + 1, (len(reach), count))
            return self._rules.spaced(np.sort(moves.clip(0, self._n - 1), axis=1))
        kept, others = choice, self._candidates()
        if turn <= count:
            kept = np.delete(choice, turn - 1)
            others = np.concatenate(((choice[turn - 1] + _SHIFTS).clip(0, self._n - 1), others))
        elif count == self._most:
            others = others[:0]
        moves = np.column_stack((np.tile(kept, (len(others), 1)), others))
        return self._rules.spaced(np.sort(moves, axis=1))

    def _perturbed(self, choice: Indices) -> Indices:
        """Replace up to three of the choice's burns at random, and perhaps add one."""
        changed = min(len(choice), int(self._random.integers(2, 4)))
        kept, count = self._random.permutation(choice)[changed:], len(choice)
        count += int(self._random.integers(2))
        return self._packed(kept, self._random.permutation(self._candidates()), count)

    def _packed(self, first: Indices, then: Indices, count: int) -> Indices:
        """Take epochs in the order given, where the spacing allows, until there are `count`."""
        times, choice = self._rules.times, list[int]()
        is_free = np.ones(self._n, dtype=bool)
        for epoch in itertools.chain(first.tolist(), then.tolist()):
            if len(choice) == min(count, self._most):
                break
            if is_free[epoch]:
                choice.append(epoch)
                is_free[epoch] = False
                if times is not None:
                    is_free &= np.abs(times - times[epoch]) >= self._rules.min_spacing
        return np.sort(np.array(choice, dtype=np.intp))

    def _candidates(self) -> Indices:
        if self._n <= 2 * _RANDOM_EPOCHS:
            return np.arange(self._n)
        return np.concatenate((self._peaks, self._random.integers(self._n, size=_RANDOM_EPOCHS)))
