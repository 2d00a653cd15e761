"""The kernels' arrays: the problem, and a working set of its epochs and constraints.

Each inequality of the working set has a *pair*: its slack and its dual variable. An epoch has one
for each of its *controls*: the four of a second-order cone if its direction is free, or else one
for each thruster. It also has one for each *local* constraint: its cap, its least size, and the
three axes of its proximal term. A constraint value, which is a *row* of G, has pairs for its
lower bound, its upper bound and its violation (`MISS`). Members only ever join the working set, at
the end of these arrays, and `events` lists them in order of time.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.integer[Any]]
Flags: TypeAlias = NDArray[np.bool_]
State: TypeAlias = Any  # A record of `_STATE`.

STATE_SIZE = 6
NONE = -1
# A pair is unused, or must stay positive, or lies across a cone and has either sign.
UNUSED, POSITIVE, ACROSS = 0.0, 1.0, 2.0
LOWER, UPPER, MISS = 0, 1, 2


class Data(NamedTuple):
    """A multi-stage problem in read-only arrays. Those for features that it lacks are empty."""

    P: Floats  # n x 6 x 3.
    G: Floats
    seen: Integers
    by_time: Integers  # The rows, in order of `seen`.
    offset: Floats
    lower: Floats
    upper: Floats
    ball_rows: Integers  # Three for each ball, filled up with NONE.
    radii: Floats
    thrusters: Floats  # (1 or n) x t x 3.
    restricted: Flags
    caps: Floats
    weights: Floats
    proximal: Floats
    proximal_weight: float
    min_size: float
    penalty: float


class Pairs(NamedTuple):
    """Each array has one number for each pair, except `cones` and `frames`."""

    kind: Floats
    slack: Floats
    dual: Floats
    residual: Floats  # The primal residual: the slack by its definition, less its value.
    weight: Floats
    target: Floats
    slack_step: Floats
    dual_step: Floats
    cones: Integers  # The first of each cone's four pairs, and its place in `frames`.
    frames: Floats  # The cost and impulse that each control stands for. The balls' come last.


class Epochs(NamedTuple):
    """The epochs of the working set."""

    member: Integers  # For each of the problem's epochs, its place here, or NONE.
    epoch: Integers
    first_pair: Integers
    cost: Floats
    local: Floats  # Each local row: its coefficients on the cost and the impulse, and its limit.
    effects: Floats  # What each control does to the state.
    gains: Floats  # The Riccati feedback gain of each control.
    pivots: Floats  # Inverted.
    couplings: Floats  # Each local row in the controls, and two vectors of its Cholesky factor.


class Rows(NamedTuple):
    """The working set's constraints. Norm constraints come first, with three rotated rows each."""

    member: Integers
    row: Integers
    pairs: Integers
    G: Floats
    offset: Floats
    limits: Floats  # The lower limit, and the upper one negated.
    stale_dual: Floats  # The part of its dual that is left from its initial value.
    events: Integers  # Epochs e, and rows r as -1 - r.


class Point(NamedTuple):
    """Burns at the working set's epochs and all the multipliers, with what follows from them."""

    impulses: Floats
    firings: Floats
    values: Floats
    y: Floats
    pulls: Floats  # The primer vector at each of the problem's epochs.
    primer: Floats


class Answer(NamedTuple):
    """The best burns and multipliers so far. The state has their cost and their bound."""

    impulses: Floats
    firings: Floats
    y: Floats


_COUNTS = "epochs", "rows", "size", "cones", "events", "degree", "steps", "stalls", "burns"
_NUMBERS = (
    "gap",
    "unmet",
    "relative",
    "margin",
    "proximal_size",
    "tolerance",
    "enough",
    "cost",
    "bound",
)
_STATE = np.dtype([(name, np.intp) for name in _COUNTS] + [(name, float) for name in _NUMBERS])


class Work(NamedTuple):
    state: NDArray[np.void]
    pairs: Pairs
    epochs: Epochs
    rows: Rows
    point: Point
    answer: Answer


def allocate(data: Data, most_epochs: int, tolerance: float) -> Work:
    """Allocate for this many epochs and for every constraint. Unused memory is never touched."""
    n, balls, thrusters = len(data.P), len(data.radii), data.thrusters.shape[1]
    m = thrusters if len(data.restricted) and data.restricted.all() else max(thrusters, 4)
    k = bool(len(data.caps)) + bool(data.min_size) + 3 * bool(data.proximal_weight)
    e, j = most_epochs, len(data.G)
    r = j + 3 * balls
    pairs = Pairs._make(
        (
            *np.empty((8, e * (m + k) + 3 * r)),
            np.empty((e + balls, 2), np.uint32),
            np.empty((e + balls, max(m, 4), 4)),
        )
    )
    epochs = Epochs(
        member=np.full(n, NONE, np.int32),
        epoch=np.empty(e, np.uint32),
        first_pair=np.empty(e, np.uint32),
        cost=np.empty(e),
        local=np.empty((e, k, 5)),
        effects=np.empty((e, m, STATE_SIZE)),
        gains=np.empty((e, m, STATE_SIZE)),
        pivots=np.empty((e, m)),
        couplings=np.empty((e, k, 3, m)),
    )
    rows = Rows(
        member=np.full(j, NONE, np.int32),
        row=np.empty(r, np.int32),
        pairs=np.empty((r, 3), np.uint32),
        G=np.empty((r, STATE_SIZE)),
        offset=np.empty(r),
        limits=np.empty((r, 2)),
        stale_dual=np.empty(r),
        events=np.empty(e + r, np.int32),
    )
    burns = np.empty((2, e, 3)), np.empty((2, e, thrusters))
    point = Point(burns[0][0], burns[1][0], np.empty(j), np.zeros(j), np.empty((n, 3)), np.empty(n))
    answer = Answer(burns[0][1], burns[1][1], np.zeros(j))
    state = np.zeros(1, _STATE)
    state["tolerance"], state["cost"] = tolerance, np.inf
    return Work(state, pairs, epochs, rows, point, answer)
