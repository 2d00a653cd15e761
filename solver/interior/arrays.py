"""What the kernels read and write: the problem, and the working set of its epochs and rows.

Each inequality of the working set has a *slot*, which holds its slack and its dual. An epoch has a
slot for each of its *controls*: the four of a cone if it is free, or one for each thruster. It also
has one for each of its *local* rows: its cap, its least size, and the three axes of its anchor. A
row has slots for its lower limit, its upper limit and its miss. Members only ever join the working
set, at the end of these arrays, and `events` lists them in order of time.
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
# A slot is unused, or must stay positive, or lies across a cone and has either sign.
UNUSED, POSITIVE, ACROSS = 0.0, 1.0, 2.0
LOWER, UPPER, MISS = 0, 1, 2


class Data(NamedTuple):
    """A staged problem in read-only arrays. Those that it does without are empty."""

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
    anchor: Floats
    stiffness: float
    min_size: float
    price: float


class Slots(NamedTuple):
    """One number in each array for each slot, but for `cones` and `frames`."""

    kind: Floats
    slack: Floats
    dual: Floats
    defect: Floats  # What the slack would be by its definition, less what it is.
    weight: Floats
    target: Floats
    slack_step: Floats
    dual_step: Floats
    cones: Integers  # The first of each cone's four slots, and its place in `frames`.
    frames: Floats  # The cost and impulse that each control stands for. The balls' come last.


class Epochs(NamedTuple):
    """The epochs of the working set."""

    member: Integers  # For each of the problem's epochs, its place here, or NONE.
    epoch: Integers
    first_slot: Integers
    cost: Floats
    local: Floats  # Each local row: its coefficients on the cost and the impulse, and its limit.
    effects: Floats  # What each control does to the state.
    gains: Floats  # How each control answers the state.
    pivots: Floats  # Inverted.
    couplings: Floats  # Each local row in the controls, and two vectors of its Cholesky factor.


class Rows(NamedTuple):
    """The rows of the working set. The first are the balls', three each, turned to their frames."""

    member: Integers
    row: Integers
    slots: Integers
    G: Floats
    offset: Floats
    limits: Floats  # The lower limit, and the upper one negated.
    debt: Floats  # How much of its dual is left from when it joined, and means nothing.
    events: Integers  # Epochs e, and rows r as -1 - r.


class Point(NamedTuple):
    """Burns at the working set's epochs and duals of all the rows, with what follows from them."""

    impulses: Floats
    firings: Floats
    values: Floats
    y: Floats
    pulls: Floats  # The primer vector at each of the problem's epochs.
    primer: Floats


class Answer(NamedTuple):
    """The best that the path has given. The state has its cost and its bound."""

    impulses: Floats
    firings: Floats
    y: Floats


_COUNTS = "epochs", "rows", "slots", "cones", "events", "pairs", "steps", "stalls", "burns"
_NUMBERS = (
    "gap",
    "unmet",
    "relative",
    "margin",
    "anchor_size",
    "tolerance",
    "enough",
    "cost",
    "bound",
)
_STATE = np.dtype([(name, np.intp) for name in _COUNTS] + [(name, float) for name in _NUMBERS])


class Work(NamedTuple):
    state: NDArray[np.void]
    slots: Slots
    epochs: Epochs
    rows: Rows
    point: Point
    answer: Answer


def allocate(data: Data, most_epochs: int, tolerance: float) -> Work:
    """Room for so many epochs, and for every row. Only what is used is ever touched."""
    n, balls, thrusters = len(data.P), len(data.radii), data.thrusters.shape[1]
    m = thrusters if len(data.restricted) and data.restricted.all() else max(thrusters, 4)
    k = bool(len(data.caps)) + bool(data.min_size) + 3 * bool(data.stiffness)
    e, j = most_epochs, len(data.G)
    r = j + 3 * balls
    slots = Slots._make(
        (
            *np.empty((8, e * (m + k) + 3 * r)),
            np.empty((e + balls, 2), np.uint32),
            np.empty((e + balls, max(m, 4), 4)),
        )
    )
    epochs = Epochs(
        member=np.full(n, NONE, np.int32),
        epoch=np.empty(e, np.uint32),
        first_slot=np.empty(e, np.uint32),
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
        slots=np.empty((r, 3), np.uint32),
        G=np.empty((r, STATE_SIZE)),
        offset=np.empty(r),
        limits=np.empty((r, 2)),
        debt=np.empty(r),
        events=np.empty(e + r, np.int32),
    )
    burns = np.empty((2, e, 3)), np.empty((2, e, thrusters))
    point = Point(burns[0][0], burns[1][0], np.empty(j), np.zeros(j), np.empty((n, 3)), np.empty(n))
    answer = Answer(burns[0][1], burns[1][1], np.zeros(j))
    state = np.zeros(1, _STATE)
    state["tolerance"], state["cost"] = tolerance, np.inf
    return Work(state, slots, epochs, rows, point, answer)
