"""Two things that Numba cannot say in Python, as LLVM instructions that any processor can run."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from nifgym._kernels.jit import instruction

LANES = 32


def _address(context: Any, builder: Any, array_type: Any, array: Any, *index: Any) -> Any:
    view = context.make_array(array_type)(context, builder, array)
    return cgutils.get_item_pointer(context, builder, array_type, view, index)


def _prefetch(typing_context: Any, array: Any, row: Any, first: Any, second: Any) -> Any:
    """Start to bring `array[row, first, second]` into the cache. No index can fault."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = builder.bitcast(_address(context, builder, array, *arguments), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        for_reading, to_second_level, data = map(cgutils.int32_t, (0, 2, 1))
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [pointer, for_reading, to_second_level, data])

    return types.void(array, types.intp, types.intp, types.intp), generate


def _add_rows(
    typing_context: Any, matrix: Any, rows: Any, count: Any, weight: Any, first: Any, start: Any, out: Any
) -> Any:
    """Set `LANES` entries of `out`, from `first`, to `start` plus `weight[r] * matrix[r]` for `rows[:count]`.

    The sums stay in registers, where a vectorised loop would load and store them for each row.
    """
    if any(array.layout != "C" or array.dtype != types.float64 for array in (matrix, out)):
        return None
    vector = ir.VectorType(ir.DoubleType(), LANES)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def address(position: int, *index: Any) -> Any:
            return _address(context, builder, signature.args[position], arguments[position], *index)

        def lanes_at(position: int, *index: Any) -> Any:
            return builder.bitcast(address(position, *index, arguments[4]), vector.as_pointer())

        def repeated(value: Any) -> Any:
            one = builder.insert_element(vector(None), value, cgutils.int32_t(0))
            return builder.shuffle_vector(one, one, ir.VectorType(cgutils.int32_t, LANES)(None))

        total = cgutils.alloca_once_value(builder, repeated(arguments[5]))
        with cgutils.for_range(builder, arguments[2]) as loop:
            row = context.cast(builder, builder.load(address(1, loop.index)), rows.dtype, types.intp)
            term = builder.fmul(
                repeated(builder.load(address(3, row))), builder.load(lanes_at(0, row), align=8)
            )
            builder.store(builder.fadd(builder.load(total), term), total)
        builder.store(builder.load(total), lanes_at(6), align=8)

    return types.void(matrix, rows, types.intp, weight, types.intp, types.float64, out), generate


def _add_rows_plainly(
    matrix: Any, rows: Any, count: int, weight: Any, first: int, start: float, out: Any
) -> None:
    chosen, lanes = rows[:count], slice(first, first + LANES)
    out[lanes] = start + weight[chosen] @ matrix[chosen, lanes]


prefetch = instruction(_prefetch, lambda array, row, first, second: None)
add_rows = instruction(_add_rows, _add_rows_plainly)
