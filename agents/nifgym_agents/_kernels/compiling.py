"""How the agents' kernels are compiled."""

from typing import Any

import numba

from nifgym.toolkit import safely_cached


def compiled(function: Any) -> Any:
    """With fast-math, so the last digits depend on the processor. A kernel takes one network at a time."""
    fastmath = {"reassoc", "nnan", "nsz", "arcp", "contract"}
    return safely_cached(numba.njit(nogil=True, error_model="numpy", fastmath=fastmath)(function))
