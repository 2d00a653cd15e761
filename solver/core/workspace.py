"""All the state of a run, as one NumPy record.

A record has its array sizes in its type, so the kernels compile with fixed loop lengths for orbit
problems, and a run can stop and resume without losing anything.

A *member* of the working set is one epoch's whitened block of P. At an epoch with one-way
thrusters, it is the single column of one thruster. The member index is fastest in memory.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from orbitrim_jit import inlined

Work: TypeAlias = Any
Floats: TypeAlias = NDArray[np.float64]

EMPTY = -1  # In `epoch`: an unused member.
FREE = -1  # In `thruster`: the impulse may point anywhere.
ORBIT_ROWS, ORBIT_COLUMNS = 6, 3
MAX_ROWS = 36
SKELETON_STEPS, NEWTON_STEPS, FULL_PASSES, RESCUES = range(4)  # The counters in `effort`.


def _layout(rows: int, columns: int, members: int) -> np.dtype[np.void]:
    real, whole = np.float64, np.int64
    fields: list[Any] = [
        # The whitened problem: frame @ b = unit * target, with |target| = 1.
        ("rank", whole),
        ("columns", whole),
        ("frame", real, (rows, rows)),
        ("row_size", real, (rows,)),
        ("target", real, (rows,)),
        ("unit", real),
        # Members that span the rows, from which the levels can always be built.
        ("seeds", whole),
        ("seed_epoch", whole, (members,)),
        ("seed_thruster", whole, (members,)),
        # The working set, and its primer vectors under the dual last priced.
        ("epoch", whole, (members,)),
        ("thruster", whole, (members,)),
        ("blocks", real, (rows, columns, members)),
        ("primer", real, (columns, members)),
        ("strength", real, (members,)),
        ("sizes", real, (members,)),
        # The best plan and dual on the working set. The dual's largest primer there is 1.
        ("plan", real, (columns, members)),
        ("cost", real),
        ("dual", real, (rows,)),
        ("gap", real),
        # The skeleton's levels. Level 0 is the top: its composite is a feasible plan.
        ("built", whole),
        ("axes", real, (rows, rows)),
        ("image", real, (rows, rows)),
        ("composite", real, (rows, columns, members)),
        ("composite_cost", real, (rows,)),
        # The highest peaks of the primer that the last survey found.
        ("stride", whole),
        ("peaks", whole),
        ("peak_epoch", whole, (rows,)),
        ("peak_strength", real, (rows,)),
        # An orthogonalised selection from `vectors`.
        ("vectors", real, (rows, members)),
        ("basis_size", whole),
        ("basis_member", whole, (rows,)),
        ("basis_q", real, (rows, rows)),
        ("basis_r", real, (rows, rows)),
        ("along", real, (rows,)),
        ("weights", real, (rows,)),
        ("rest", real, (rows,)),
        # Scratch.
        ("y", real, (rows,)),
        ("caller_y", real, (rows,)),
        ("step", real, (rows,)),
        ("column", real, (rows,)),
        ("factor", real, (rows, rows)),
        ("trial", real, (columns, members)),
        ("multiplier", real, (members,)),
        ("excess", real, (members,)),
        # The answer so far, in the caller's units and checked against the caller's P and b.
        ("burns", whole),
        ("burn_epoch", whole, (rows,)),
        ("burn_thruster", whole, (rows,)),
        ("burn", real, (rows, columns)),
        ("total", real),
        ("lower_bound", real),
        ("certificate", real, (rows,)),
        ("effort", whole, (4,)),
    ]
    return np.dtype(fields, align=True)


_ORBIT = _layout(ORBIT_ROWS, ORBIT_COLUMNS, 16)
_GENERAL = _layout(MAX_ROWS, MAX_ROWS, 4 * MAX_ROWS)


def allocate(m: int, k: int) -> Work:
    """A zeroed workspace for blocks of m x k, in an array of one: numba takes that fastest."""
    return np.zeros(1, _ORBIT if m <= ORBIT_ROWS and k <= ORBIT_COLUMNS else _GENERAL)


@inlined
def extent(work: Work) -> tuple[int, int, int]:
    """Return the counts of rows, columns and members, which are constant for orbit problems."""
    if work.target.shape[0] == ORBIT_ROWS:
        return ORBIT_ROWS, ORBIT_COLUMNS, work.epoch.shape[0]
    return work.rank, work.columns, max(16, 4 * work.rank)
