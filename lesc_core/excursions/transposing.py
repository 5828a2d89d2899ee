"""Values that are stored map by map, turned into each cell's series."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..execution.parallel import light_kernel


@light_kernel
def transpose(depth: np.ndarray, cells: np.ndarray, series: np.ndarray, start: int) -> None:
    """series[i, start + step] = depth[step, cells[i]], for contiguous arrays."""
    index, n_steps = 0, depth.shape[0]
    while index < cells.size:
        width = 8 if are_eight_in_a_row(cells, index) else 1
        turned = n_steps - n_steps % 8 if width == 8 else 0
        for step in range(0, turned, 8):
            _turn_eight_by_eight(depth, step, cells[index], series, index, start + step)
        for own in range(index, index + width):
            out, cell = series[own, start:], np.uintp(cells[own])
            for step in range(np.uintp(turned), np.uintp(n_steps)):
                out[step] = depth[step, cell]
        index += width


@light_kernel
def are_eight_in_a_row(cells: np.ndarray, index: int) -> bool:
    found = index + 8 <= cells.size
    for offset in range(1, 8):
        found = found and cells[index + offset] == cells[index] + offset
    return found


def _turning(
    typing_context: Any, source: Any, row: Any, column: Any, out: Any, to_row: Any, to_column: Any
) -> Any:
    """Transpose the 8 × 8 items at a row and column into `out`, as one vector shuffle.

    Both tables must be contiguous along their rows.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        item, whole = ir.IntType(source.dtype.bitwidth), ir.IntType(32)
        eight = ir.VectorType(item, 8)

        def rows_of(first: int) -> list[Any]:
            kind, (table, row, column) = signature.args[first], arguments[first : first + 3]
            array = context.make_array(kind)(context, builder, table)
            rows = [builder.add(row, row.type(offset)) for offset in range(8)]
            at = [
                cgutils.get_item_pointer(context, builder, kind, array, [r, column]) for r in rows
            ]
            return [builder.bitcast(pointer, eight.as_pointer()) for pointer in at]

        def picked(first: Any, second: Any, places: Sequence[int]) -> Any:
            order = ir.VectorType(whole, len(places))(list(places))
            return builder.shuffle_vector(first, second, order)

        parts = [builder.load(pointer, align=1) for pointer in rows_of(0)]
        for size in (16, 32, 64):
            parts = [picked(parts[n], parts[n + 1], range(size)) for n in range(0, len(parts), 2)]
        square = picked(parts[0], parts[0], [n % 8 * 8 + n // 8 for n in range(64)])
        # As whole words, bytes leave the register without being shuffled again.
        words = builder.bitcast(square, ir.VectorType(ir.IntType(64), item.width))
        size = item.width // 8
        for row, pointer in enumerate(rows_of(3)):
            own = picked(words, words, range(row * size, (row + 1) * size))
            builder.store(own, builder.bitcast(pointer, own.type.as_pointer()), align=1)

    return types.void(source, types.intp, types.intp, out, types.intp, types.intp), generate


_turn_eight_by_eight: Any = intrinsic(_turning)
