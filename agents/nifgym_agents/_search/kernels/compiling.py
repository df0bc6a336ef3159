"""How the agents' kernels are compiled.

They use fast-math, so their last digits depend on the processor, and on how often LLVM has optimised them. A
call that is left in the machine code goes to whichever copy of its target was loaded first, which differs
between a fresh process and one that starts from the cache. So a kernel calls only what is `inlined`.
"""

from typing import Any

import numba

from nifgym.toolkit import safely_cached

_FAST_MATH = {"reassoc", "nnan", "nsz", "arcp", "contract"}
UNFUSED = _FAST_MATH - {"contract"}  # A product is rounded before it is added.


def compiled(function: Any, flags: set[str] = _FAST_MATH) -> Any:
    """A kernel for Python to call, with one network at a time."""
    return safely_cached(numba.njit(nogil=True, error_model="numpy", fastmath=flags)(function))


def inlined(function: Any, flags: set[str] = _FAST_MATH) -> Any:
    """A function for kernels to call."""
    options: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(error_model="numpy", fastmath=flags, **options)(function)
