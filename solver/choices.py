"""Choices of burn times: which are allowed, roughly what they cost, and how to improve one."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solver.conditioning import whiten
from solver.core.screening import Screen, score_choices
from solver.core.workspace import ORBIT_ROWS, Floats
from solver.driver import Stop
from solver.problem import Indices, Problem, highest_peaks

_BATCH = 2000
_SHIFTS = np.array([sign * 2**power for power in range(7) for sign in (-1, 1)])
_PEAKS, _STRANGERS = 32, 48
# A smaller gain is within the estimate's own noise.
_GAIN = 1.0 - 2e-5


@dataclass(frozen=True)
class Rules:
    """Limits that make the problem non-convex. `min_spacing` is measured on ascending `times`."""

    min_size: float = 0.0
    max_burns: int | None = None
    min_spacing: float = 0.0
    times: Floats | None = None

    def spaced(self, choices: Indices) -> Indices:
        """Those rows, each ascending, whose epochs are distinct and far enough apart."""
        allowed = np.diff(choices, axis=1) > 0
        if self.times is not None:
            allowed &= np.diff(self.times[choices], axis=1) >= self.min_spacing
        kept: Indices = choices[allowed.all(axis=1)]
        return kept

    def most_burns(self, n: int) -> int:
        """How many burns the count and the spacing leave room for."""
        most = min(self.max_burns or n, n)
        if self.times is None or self.min_spacing <= 0:
            return most
        count, epoch = 0, 0
        while epoch < n and count < most:
            later = np.searchsorted(self.times, self.times[epoch] + self.min_spacing)
            count, epoch = count + 1, max(int(later), epoch + 1)
        return count

    def allow(self, impulses: Floats) -> bool:
        epochs = np.flatnonzero(impulses.any(axis=1))
        return (
            len(epochs) <= (self.max_burns or len(epochs))
            and len(self.spaced(epochs[None])) == 1
            and bool(
                (np.linalg.norm(impulses[epochs], axis=1) >= self.min_size * (1 - 1e-12)).all()
            )
        )

    def every_choice(self, n: int, most: int) -> Iterator[Indices]:
        """All allowed choices of up to `most` epochs, in batches of one length."""
        for burns in range(1, most + 1):
            combinations = itertools.combinations(range(n), burns)
            while batch := list(itertools.islice(combinations, _BATCH)):
                yield self.spaced(np.array(batch, dtype=np.intp))


def _screen(problem: Problem, rules: Rules, unit: float) -> Screen:
    n, _, k = problem.P.shape
    whitening = whiten(problem)
    frame, rank = whitening.frame, len(whitening.frame)
    blocks = frame @ (problem.thruster_columns() if problem.one_way else problem.P)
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
    target, directions = np.zeros(ORBIT_ROWS), np.zeros((width, k))
    target[:rank] = frame @ whitening.b / unit
    directions[:controls] = problem.thrusters[0] if problem.one_way else np.eye(k)
    limits = rules.min_size / unit, problem.max_size / unit
    return Screen(columns, np.array(radii), target, directions, problem.one_way, *limits)


class Explorer:
    """Local search over choices. Scores are in units of `unit`, the convex optimum."""

    def __init__(self, problem: Problem, rules: Rules, unit: float, primer: Floats) -> None:
        self._rules, self._n = rules, len(problem.P)
        self._screen = _screen(problem, rules, unit)
        self._peaks = highest_peaks(primer, 0.0, _PEAKS)
        self._random = np.random.default_rng(0)
        self.most = rules.most_burns(self._n)
        self.burns_scored = 0

    def score(self, choices: Indices, to_beat: float = 1e30) -> tuple[Floats, Floats]:
        """The rows' scores, and the impulses of the best."""
        width = len(self._screen.directions)
        scores, controls = np.empty(len(choices)), np.zeros(choices.shape[1] * width)
        score_choices(self._screen, np.ascontiguousarray(choices), to_beat, scores, controls)
        self.burns_scored += choices.size
        return scores, controls.reshape(-1, width) @ self._screen.directions

    def descend(self, choice: Indices, stop: Stop) -> tuple[float, Indices]:
        """Drop, move and add single burns for as long as that helps."""
        score, idle, turn = float(self.score(choice[None])[0][0]), 0, 0
        while idle < len(choice) + 2 and not stop():
            moves = self._moves(choice, turn % (len(choice) + 2))
            scores = self.score(moves, score * _GAIN)[0] if moves.size else np.array([math.inf])
            turn, idle, best = turn + 1, idle + 1, int(np.argmin(scores))
            if scores[best] < score * _GAIN:
                score, choice, idle = float(scores[best]), moves[best], 0
        return score, choice

    def shaken(self, choice: Indices) -> Indices:
        """The choice with up to three of its burns replaced at random."""
        changed = min(len(choice), int(self._random.integers(2, 4)))
        kept = self._random.permutation(choice)[changed:]
        return self.packed(kept, self._random.permutation(self._candidates()), len(choice))

    def packed(self, first: Indices, then: Indices, count: int) -> Indices:
        """Epochs taken in the order given, where the spacing allows, until there are `count`."""
        choice = np.empty(0, dtype=np.intp)
        for epoch in itertools.chain(first, then):
            if len(choice) == min(count, self.most):
                break
            longer = np.sort(np.append(choice, epoch))
            choice = longer if len(self._rules.spaced(longer[None])) else choice
        return choice

    def _candidates(self) -> Indices:
        if self._n <= 2 * _STRANGERS:
            return np.arange(self._n)
        return np.concatenate((self._peaks, self._random.integers(self._n, size=_STRANGERS)))

    def _moves(self, choice: Indices, turn: int) -> Indices:
        if turn == 0:
            return np.array([np.delete(choice, i) for i in range(len(choice))])
        kept, others = choice, self._candidates()
        if turn <= len(choice):
            kept = np.delete(choice, turn - 1)
            others = np.concatenate(((choice[turn - 1] + _SHIFTS).clip(0, self._n - 1), others))
        elif len(choice) == self.most:
            others = others[:0]
        moves = np.column_stack((np.tile(kept, (len(others), 1)), others))
        return self._rules.spaced(np.sort(moves, axis=1))
