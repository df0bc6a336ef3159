"""Sets of small numbers as the bits of int64 words."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from nifgym._core.jit import kernel


def _population_count(typing_context: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, signature, args: builder.ctpop(args[0])


count_bits: Any = intrinsic(_population_count)


@kernel
def lowest_bit(word: int) -> int:
    """The position of the lowest set bit."""
    return count_bits((word & -word) - 1)


@kernel
def first_bits(word: int, count: int) -> int:
    """The lowest `count` set bits of `word`, or all if it has no more."""
    if count_bits(word) <= count:
        return word
    rest = word
    for _ in range(count):
        rest &= rest - 1
    return word ^ rest
