"""Runs the interior-point method from a sample of the problem, with restarts if it stalls."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from solver.interior import path
from solver.interior.arrays import NONE, STATE_SIZE, Data, Flags, Floats, Integers, Work, allocate
from solver.problem import Indices, Stop
from solver.result import NotFound

METHOD = "interior-point"

# At a looser gap, burns cannot be told from residue. A proximal step needs a tighter one.
_LOOSEST, _LOOSEST_PROXIMAL = 1e-7, 1e-9
_FIRST_ROOM = 30_000
_GOLDEN = (math.sqrt(5) - 1) / 2
_ROUGH = 0.02
_LEVEL = 0.99  # A primer above this is nearly as good as the best.
_CROWDED = 0.03  # Of the epochs. With so many in use and a level primer, the rest would soon join.
_SLOW_STEPS = 100  # A working set that is still rough after these is growing too slowly.
_NEAR_ENOUGH = 1e-6


class Solution(NamedTuple):
    """Burns at some epochs, their cost with its penalty, the multipliers and their bound."""

    epochs: Indices
    impulses: Floats
    firings: Floats
    cost: float
    dual: Floats
    bound: float


class Guess(NamedTuple):
    """For a problem with caps: roughly its primer, and how many of its epochs will be used."""

    primer: Floats
    used: float

    @property
    def is_consistent(self) -> bool:
        """Whether the primer picks about that many. It then needs no sample beside it."""
        picked = int(np.count_nonzero(self.primer > 1))
        return self.used >= 8 and abs(picked - self.used) <= 0.1 * self.used + 2

    def likeliest(self) -> Integers:
        """Return half as many epochs again as the primer picks, or all if they would join."""
        primer, n = self.primer, len(self.primer)
        is_level = 3 * np.count_nonzero(primer > _LEVEL) > n
        if is_level and self.used > _CROWDED * n and n <= _FIRST_ROOM:
            return np.arange(n)
        count = min(3 * int(np.count_nonzero(primer > 1)) // 2 + 1, n)
        return np.argpartition(-primer, count - 1)[:count]


def _fixed(array: Any, kind: type = float) -> Any:
    """The kernels are compiled for one kind of array, whatever the caller has."""
    view: Any = np.ascontiguousarray(array, kind).view()
    view.setflags(write=False)
    return view


_NO_NUMBERS, _NO_FLAGS = _fixed(()), _fixed((), bool)
_NO_THRUSTERS, _NO_PROXIMAL = _fixed(np.zeros((1, 0, 3))), _fixed(np.zeros((0, 3)))


def _padded(array: Floats, *shape: int) -> Floats:
    """With zeros, up to this shape in its last axes."""
    if array.shape[-len(shape) :] != shape:
        given, array = array, np.zeros(array.shape[: -len(shape)] + shape)
        array[tuple(map(slice, given.shape))] = given
    fixed: Floats = _fixed(array)
    return fixed


def fits(P: Floats, balls: Sequence[tuple[Sequence[int], float]]) -> bool:
    """Whether the kernels have room for these shapes."""
    return P.shape[1] <= STATE_SIZE and P.shape[2] <= 3 and all(len(rows) <= 3 for rows, _ in balls)


def data_of(
    P: Floats,
    G: Floats,
    seen: Integers,
    offset: Floats,
    lower: Floats,
    upper: Floats,
    balls: Sequence[tuple[Sequence[int], float]],
    penalty: float,
    thrusters: Floats | None = None,
    restricted: Flags | None = None,
    caps: Floats | None = None,
    weights: Floats | None = None,
) -> Data:
    """See `Staged`. Here `thrusters` is (1 or n) x t x k, for the epochs that are `restricted`."""
    if not fits(P, balls):
        raise ValueError("the state may have at most six numbers, and an impulse or a ball three")
    if any(seen[row] != seen[rows[0]] for rows, _ in balls for row in rows[1:]):
        raise ValueError("the rows of a ball must all see the same epochs")
    if thrusters is not None and restricted is None:
        restricted = np.ones(len(P), bool)
    ball_rows = [[*rows, NONE, NONE][:3] for rows, _ in balls]
    return Data(
        P=_padded(P, STATE_SIZE, 3),
        G=_padded(G, STATE_SIZE),
        seen=_fixed(seen, np.intp),
        by_time=_fixed(seen.argsort(kind="stable"), np.intp),
        offset=_fixed(offset),
        lower=_fixed(lower),
        upper=_fixed(upper),
        ball_rows=_fixed(ball_rows, np.intp).reshape(-1, 3),
        radii=_fixed([radius for _, radius in balls]),
        thrusters=_NO_THRUSTERS if thrusters is None else _padded(thrusters, 3),
        restricted=_NO_FLAGS if thrusters is None else _fixed(restricted, bool),
        caps=_NO_NUMBERS if caps is None else _fixed(caps),
        weights=_NO_NUMBERS if weights is None else _fixed(weights),
        proximal=_NO_PROXIMAL,
        proximal_weight=0.0,
        min_size=0.0,
        penalty=float(penalty),
    )


def with_proximal_term(
    data: Data, impulses: Floats, proximal_weight: float, min_size: float
) -> Data:
    """See `Proximal`."""
    return data._replace(
        proximal=_fixed(impulses), proximal_weight=float(proximal_weight), min_size=float(min_size)
    )


def _sample(n: int) -> Integers:
    """Return evenly spread indices that include both ends, jittered so that no period aliases."""
    size = int(24 + 1.5 * math.sqrt(n))
    if n <= 1.5 * size:
        return np.arange(n)
    steps = np.arange(size)
    chosen = ((steps + steps * _GOLDEN % 1) * (n / size)).astype(np.intp)
    chosen[-1] = n - 1
    return np.unique(chosen)


def minimise(data: Data, tolerance: float, stop: Stop, guess: Guess | None = None) -> Solution:
    """Solve to a relative gap of `tolerance`, or as near to it as rounding and `stop` allow.

    Raises `NotFound` if they allow no burns at all. Under caps, a `guess` saves time.
    """
    n, is_proximal = len(data.P), len(data.proximal) > 0
    tolerance = min(tolerance, _LOOSEST_PROXIMAL if is_proximal else _LOOSEST)
    epochs, rows = np.arange(n) if is_proximal else _sample(n), _sample(len(data.G))
    if len(data.caps) and len(epochs) < n:
        if guess is None:
            guess = _rough_guess(data, epochs, rows, stop)
        elif len(data.G) <= STATE_SIZE and guess.is_consistent:
            epochs = epochs[[0, -1]]
        epochs = np.union1d(epochs, guess.likeliest())
    work = allocate(data, min(n, max(_FIRST_ROOM, 2 * len(epochs))), tolerance)
    outcome = _follow(data, work, epochs, rows, stop)
    best = _read(work)
    for restart in range(3):
        if outcome != path.STALLED:
            break
        # Start again with every constraint: first on the epochs reached, or on all of them if
        # that is affordable, and last on only those that fire.
        epochs, rows, room = np.flatnonzero(work.epochs.member != NONE), np.arange(len(data.G)), n
        is_far = not best.cost - best.bound < _NEAR_ENOUGH * best.bound
        if is_far and restart == (0 if n <= _FIRST_ROOM else 1):
            epochs = np.arange(n)
        elif restart:
            if is_proximal or len(best.epochs) == len(epochs):
                break
            epochs, room = best.epochs, len(best.epochs)
        work = allocate(data, room, tolerance)
        work.state["bound"], work.answer.y[:] = best.bound, best.dual
        outcome = _follow(data, work, epochs, rows, stop)
        found = _read(work)
        is_better = outcome == path.SOLVED or found.cost < best.cost
        best = found if is_better else best._replace(dual=found.dual, bound=found.bound)
    if best.cost == math.inf:
        raise NotFound("no burns were found in the time or precision available")
    return best._replace(bound=min(best.bound, best.cost))


def _follow(data: Data, work: Work, epochs: Integers, rows: Integers, stop: Stop) -> int:
    is_partial = len(epochs) < len(data.P) or len(rows) < len(data.G)
    while (outcome := path.follow(data, work, epochs, rows)) == path.UNFINISHED and not stop():
        state = work.state[0]
        if is_partial and state["steps"] > _SLOW_STEPS and state["relative"] > _ROUGH:
            return path.STALLED
    return outcome


def _rough_guess(data: Data, sample: Integers, rows: Integers, stop: Stop) -> Guess:
    """Solve roughly on the sample, with caps that stand for all epochs."""
    coarse = data._replace(caps=_fixed(data.caps * (len(data.P) / len(sample))))
    work = allocate(coarse, len(sample), 0.0)
    work.state["enough"], work.point.primer[:] = _ROUGH, 0.0
    _follow(coarse, work, sample, rows, stop)
    return Guess(work.point.primer, work.state[0]["bound"] / max(np.median(data.caps), 1e-300))


def _read(work: Work) -> Solution:
    state, (impulses, firings, dual) = work.state[0], work.answer
    used = np.flatnonzero(impulses[: state["burns"]].any(axis=1))
    used = used[work.epochs.epoch[used].argsort()]
    epochs = work.epochs.epoch[used].astype(np.intp)
    return Solution(
        epochs, impulses[used], firings[used], float(state["cost"]), dual, float(state["bound"])
    )
