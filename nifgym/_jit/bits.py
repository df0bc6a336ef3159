"""Sets of small numbers as the bits of int64 words."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from nifgym._jit.kernel import instruction, kernel
from nifgym._jit.lanes import repeated


def _population_count(typing_context: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, signature, args: builder.ctpop(args[0])


count_bits = instruction(_population_count, lambda word: (int(word) % 2**64).bit_count())


@kernel
def lowest_bit(word: int) -> int:
    """The position of the lowest set bit."""
    return count_bits((word & -word) - 1)


def _first_bits(typing_context: Any, word: Any, count: Any) -> Any:
    """Each of the 32 places counts the set bits up to itself, all at once."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        narrow = ir.IntType(32)
        vector = ir.VectorType(narrow, 32)
        words, counts = (repeated(builder, builder.trunc(value, narrow), 32) for value in arguments)
        ones = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector]), "llvm.ctpop.v32i32"
        )
        so_far = builder.call(ones, [builder.and_(words, vector([(2 << place) - 1 for place in range(32)]))])
        kept = builder.bitcast(builder.icmp_signed("<=", so_far, counts), narrow)
        return builder.and_(arguments[0], builder.zext(kept, arguments[0].type))

    return types.int64(types.int64, types.int64), generate


def _first_bits_plainly(word: int, count: int) -> int:
    beyond = word
    for _ in range(min(count, 32)):
        beyond &= beyond - 1
    return word ^ beyond


_first_bits_at_once = instruction(_first_bits, _first_bits_plainly)


@kernel
def first_bits(word: int, count: int) -> int:
    """The lowest `count` set bits of a word of 32, or all if it has no more."""
    return _first_bits_at_once(word, count)
