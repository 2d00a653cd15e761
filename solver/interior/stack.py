"""A small matrix on the stack, which the compiler can keep in registers."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def on_stack(_: Any, rows: Any, columns: Any) -> Any:
    """An empty matrix of constant shape, for use within the kernel that asks for it."""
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
