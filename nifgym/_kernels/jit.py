"""The one place that configures Numba."""

import functools
import hashlib
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import intrinsic

# Numba's `int()` keeps a narrow or constant type, which would compile the next kernel a second time.
int64: Callable[[Any], int] = cast(Any, np.int64)

JIT_DISABLED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]

Function = TypeVar("Function", bound=Callable[..., Any])


_PACKAGE = Path(__file__).parents[1]
_CONSTANTS = ("_settings.py", "_spaces.py", "_metrics.py")  # Kernels freeze the constants that they read.


@functools.cache
def _source_digest(folder: Path) -> str:
    """A digest of all that a kernel in `folder` may be compiled from."""
    files = [*folder.glob("*.py"), *Path(__file__).parent.glob("*.py")]
    sources = [path.read_bytes() for path in sorted(set(files))]
    for name in _CONSTANTS:
        sources += re.findall(rb"^[A-Z_]+ = [-\d.e]+", (_PACKAGE / name).read_bytes(), re.MULTILINE)
    return hashlib.sha256(b"".join(sources)).hexdigest()[:12]


class _Notice(event.Listener):
    """Tells a terminal, once, why nothing is happening. Numba calls it only when its cache has no answer."""

    shown = False

    def on_start(self, compiling: Any) -> None:
        if not self.shown and compiling.data["dispatcher"].py_func.__module__.startswith("nifgym"):
            self.shown = True
            if sys.stderr is not None and sys.stderr.isatty():
                print("nifgym: compiling, just this once. Later runs start from the cache.", file=sys.stderr)

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _Notice())


def kernel(function: Function, **options: Any) -> Function:
    """Compile `function` on first use, cache it on disk and let it run without the GIL.

    Numba notices a change to a function's own file but not to the files of the kernels that it calls,
    and would run stale physics after an update. The cache file is named after the function, so that name
    gets a digest of the files beside it and in this folder.
    """
    if JIT_DISABLED:  # Compiled code wraps integers and divides by zero without a word.
        return cast(Function, np.errstate(all="ignore")(function))
    function.__qualname__ += "_" + _source_digest(Path(function.__code__.co_filename).parent)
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


def step_kernel(function: Function, **options: Any) -> Function:
    """A `kernel` that runs at every step, and always with arguments of the same types.

    Working out those types anew would take a fifth of a single environment's step, so the first call
    settles them, and nothing checks them afterwards. Callers, which are the simulator and the oracle, pass
    only writable C-ordered arrays of their own. A user's action goes through `checked_actions` first.
    """
    dispatcher: Any = kernel(function, **options)
    if JIT_DISABLED:
        return dispatcher
    compiled = None

    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = dispatcher.compile(tuple(map(numba.typeof, arguments)))
        return compiled(*arguments)

    return cast(Function, call)


def lean_step_kernel(function: Function) -> Function:
    """A `step_kernel` that makes no arrays, so that no reference count is set up for its arguments."""
    return step_kernel(function, _nrt=False)
