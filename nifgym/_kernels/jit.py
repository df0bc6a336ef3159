"""The one place that configures Numba."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic

# Numba's `int()` keeps a narrow or constant type, which would compile the next kernel a second time.
int64: Callable[[Any], int] = cast(Any, np.int64)

JIT_DISABLED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]

Function = TypeVar("Function", bound=Callable[..., Any])


@functools.cache
def _kernel_digest(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:6]


def kernel(function: Function, **options: Any) -> Function:
    """Compile `function` on first use, cache it on disk and let it run without the GIL.

    Numba notices a change to a function's own file but not to the files of the kernels that it calls,
    and would run stale physics after an update. The cache file is named after the function, so that name
    gets a digest of the files beside it and in the core.
    """
    if JIT_DISABLED:  # Compiled code wraps integers and divides by zero without a word.
        return cast(Function, np.errstate(all="ignore")(function))
    folders = (Path(__file__).parent, Path(function.__code__.co_filename).parent)
    function.__qualname__ += "_" + "".join(_kernel_digest(folder) for folder in folders)
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the install nor the home folder is writable: compile in each process.
        return cast(Function, numba.njit(**options)(function))


def lean_kernel(function: Function) -> Function:
    """A `kernel` that makes and returns no arrays, and so is spared atomic reference counts in its loops."""
    return kernel(function, _nrt=False)


def inline_kernel(function: Function) -> Function:
    """A `lean_kernel` so small that passing its arrays would cost more than running it."""
    return kernel(function, _nrt=False, forceinline=True)


def instruction(generate: Callable[..., Any], plain: Callable[..., Any]) -> Any:
    """An LLVM intrinsic, or its `plain` Python form when `NUMBA_DISABLE_JIT=1` is set for debugging."""
    return plain if JIT_DISABLED else intrinsic(generate)


def step_kernel(function: Function) -> Function:
    """A `kernel` that only the simulator calls, at every step, and always with arguments of the same types.

    Working out those types anew would take a fifth of a single environment's step, so the first call
    settles them. Nothing checks them afterwards: never pass on a user's array without `checked_actions`.
    """
    dispatcher: Any = kernel(function)
    if JIT_DISABLED:
        return dispatcher
    compiled = None

    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = dispatcher.compile(tuple(map(numba.typeof, arguments)))
        return compiled(*arguments)

    return cast(Function, call)
