"""A small matrix on the stack, which the compiler can keep in registers."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from orbitrim_jit import IS_PLAIN, allocating


def _on_stack(_: Any, rows: Any, columns: Any) -> Any:
    """An empty matrix of constant shape, for use within the kernel that asks for it."""
    from numba.core import cgutils
    from numba.np.arrayobj import populate_array

    if not (isinstance(rows, types.Literal) and isinstance(columns, types.Literal)):
        return None
    kind, shape = types.Array(types.float64, 2, "C"), (rows.literal_value, columns.literal_value)

    def build(context: Any, builder: Any, *_: Any) -> Any:
        array = context.make_array(kind)(context, builder)
        data = cgutils.alloca_once(builder, context.get_data_type(kind.dtype), shape[0] * shape[1])
        sizes = [context.get_constant(types.intp, size) for size in (*shape, 8 * shape[1], 8)]
        populate_array(array, data, sizes[:2], sizes[2:], sizes[3], None)
        return array._getvalue()

    return kind(rows, columns), build


def _on_heap(rows: int, columns: int) -> Any:
    return np.empty((rows, columns))


on_stack = allocating(_on_heap) if IS_PLAIN else intrinsic(prefer_literal=True)(_on_stack)
