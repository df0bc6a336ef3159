"""Sets of small numbers as the bits of int64 words."""

from typing import Any

from numba import types

from nifgym._jit.kernel import instruction, kernel


def _population_count(typing_context: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, signature, args: builder.ctpop(args[0])


count_bits = instruction(_population_count, lambda word: (int(word) % 2**64).bit_count())


@kernel
def lowest_bit(word: int) -> int:
    """The position of the lowest set bit."""
    return count_bits((word & -word) - 1)


@kernel
def first_bits(word: int, count: int) -> int:
    """The lowest `count` set bits of a word of 32, or all if it has no more."""
    end = 0
    for step in (32, 16, 8, 4, 2, 1):
        end += step * (count_bits(word & ((1 << (end + step)) - 1)) <= count)
    return word & ((1 << end) - 1)
