"""Four things that Numba cannot say in Python, as LLVM instructions that any processor can run."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from nifgym._jit.kernel import instruction

LANES = 32


def _address(context: Any, builder: Any, array_type: Any, array: Any, *index: Any) -> Any:
    view = context.make_array(array_type)(context, builder, array)
    return cgutils.get_item_pointer(context, builder, array_type, view, index)


def repeated(builder: Any, value: Any, lanes: int = LANES) -> Any:
    one = builder.insert_element(ir.VectorType(value.type, lanes)(None), value, cgutils.int32_t(0))
    return builder.shuffle_vector(one, one, ir.VectorType(cgutils.int32_t, lanes)(None))


def _prefetch(typing_context: Any, array: Any, row: Any, first: Any, second: Any) -> Any:
    """Start to bring `array[row, first, second]` into the cache. No index can fault."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = builder.bitcast(_address(context, builder, array, *arguments), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        for_reading, to_second_level, data = map(cgutils.int32_t, (0, 2, 1))
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [pointer, for_reading, to_second_level, data])

    return types.void(array, types.intp, types.intp, types.intp), generate


class _Lanes:
    """Builds instructions on `LANES` neighbouring entries of an intrinsic's array arguments."""

    vector = ir.VectorType(ir.DoubleType(), LANES)

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any, first: Any) -> None:
        self._context, self._builder, self._first = context, builder, first
        self._arrays = list(zip(signature.args, arguments, strict=True))

    def entry(self, argument: int, *index: Any) -> Any:
        return self._builder.load(_address(self._context, self._builder, *self._arrays[argument], *index))

    def index(self, argument: int, position: Any) -> Any:
        kind = self._arrays[argument][0].dtype
        return self._context.cast(self._builder, self.entry(argument, position), kind, types.intp)

    def load(self, argument: int, *index: Any) -> Any:
        return self._builder.load(self._pointer(argument, *index), align=8)

    def store(self, values: Any, argument: int) -> None:
        self._builder.store(values, self._pointer(argument), align=8)

    def _pointer(self, argument: int, *index: Any) -> Any:
        address = _address(self._context, self._builder, *self._arrays[argument], *index, self._first)
        return self._builder.bitcast(address, self.vector.as_pointer())


def _are_plain(*arrays: Any) -> bool:
    return all(array.layout == "C" and array.dtype == types.float64 for array in arrays)


def _add_rows(
    typing_context: Any, matrix: Any, rows: Any, count: Any, weight: Any, first: Any, start: Any, out: Any
) -> Any:
    """Set `LANES` entries of `out`, from `first`, to `start` plus `weight[r] * matrix[r]` for `rows[:count]`.

    The sums stay in registers, where a vectorised loop would load and store them for each row.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        lanes = _Lanes(context, builder, signature, arguments, first=arguments[4])
        total = cgutils.alloca_once_value(builder, repeated(builder, arguments[5]))
        with cgutils.for_range(builder, arguments[2]) as loop:
            row = lanes.index(1, loop.index)
            term = builder.fmul(repeated(builder, lanes.entry(3, row)), lanes.load(0, row))
            builder.store(builder.fadd(builder.load(total), term), total)
        lanes.store(builder.load(total), 6)

    signature = types.void(matrix, rows, types.intp, weight, types.intp, types.float64, out)
    return (signature, generate) if _are_plain(matrix, out) else None


def _add_beam(
    typing_context: Any, real: Any, imag: Any, rows: Any, count: Any, x: Any, y: Any, first: Any, out: Any
) -> Any:
    """Add to `LANES` entries of `out` the squared size of a complex sum over `rows[:count]`.

    Its term i is row `rows[i]` of `real` + j `imag`, times `x[i]` + j `y[i]`.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        lanes = _Lanes(context, builder, signature, arguments, first=arguments[6])
        sums = [cgutils.alloca_once_value(builder, lanes.vector(None)) for _ in range(2)]
        times, plus = builder.fmul, builder.fadd
        with cgutils.for_range(builder, arguments[3]) as loop:
            row = lanes.index(2, loop.index)
            a, b = lanes.load(0, row), lanes.load(1, row)
            c, d = (repeated(builder, lanes.entry(argument, loop.index)) for argument in (4, 5))
            product = builder.fsub(times(a, c), times(b, d)), plus(times(a, d), times(b, c))
            for total, term in zip(sums, product, strict=True):
                builder.store(plus(builder.load(total), term), total)
        a, b = map(builder.load, sums)
        lanes.store(plus(lanes.load(7), plus(times(a, a), times(b, b))), 7)

    signature = types.void(real, imag, rows, types.intp, x, y, types.intp, out)
    return (signature, generate) if _are_plain(real, imag, out) else None


def _set_lanes(typing_context: Any, flags: Any, first: Any) -> Any:
    """A bit for each of `LANES` one-byte `flags`, from `first`, that is not 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(cgutils.int8_t, LANES)
        pointer = builder.bitcast(_address(context, builder, flags, *arguments), vector.as_pointer())
        are_set = builder.icmp_unsigned("!=", builder.load(pointer, align=1), vector(None))
        return builder.zext(builder.bitcast(are_set, ir.IntType(LANES)), ir.IntType(64))

    is_plain = flags.layout == "C" and flags.dtype in (types.int8, types.boolean)
    return (types.int64(flags, types.intp), generate) if is_plain else None


def _set_lanes_plainly(flags: Any, first: int) -> int:
    return sum(1 << lane for lane in flags[first : first + LANES].nonzero()[0].tolist())


def _add_beam_plainly(
    real: Any, imag: Any, rows: Any, count: int, x: Any, y: Any, first: int, out: Any
) -> None:
    lanes, real_sum, imag_sum = slice(first, first + LANES), 0.0, 0.0
    for row, c, d in zip(rows[:count], x, y, strict=False):
        a, b = real[row, lanes], imag[row, lanes]
        real_sum, imag_sum = real_sum + (a * c - b * d), imag_sum + (a * d + b * c)
    out[lanes] += real_sum * real_sum + imag_sum * imag_sum


def _add_rows_plainly(
    matrix: Any, rows: Any, count: int, weight: Any, first: int, start: float, out: Any
) -> None:
    lanes, total = slice(first, first + LANES), start
    for row in rows[:count]:  # A matrix product would add in another order.
        total = total + weight[row] * matrix[row, lanes]
    out[lanes] = total


prefetch = instruction(_prefetch, lambda array, row, first, second: None)
add_rows = instruction(_add_rows, _add_rows_plainly)
add_beam = instruction(_add_beam, _add_beam_plainly)
set_lanes = instruction(_set_lanes, _set_lanes_plainly)
