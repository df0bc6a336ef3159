"""The one place that configures Numba."""

import contextlib
import functools
import threading
from collections.abc import Callable
from operator import attrgetter
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic

from nifgym._jit import plain
from nifgym._jit.cache import Cache

# Numba's `int()` keeps a narrow or constant type, which would compile the next kernel a second time.
int64: Callable[[Any], int] = cast(Any, np.int64)

JIT_DISABLED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_plain_turn = threading.Lock()  # Plain kernels share one clock.


class Kernel:
    """A function that runs compiled if the cache has it or if compiling pays, and else as plain Python."""

    __call__ = property(attrgetter("_run"))  # A method would add a Python frame to each call.

    def __init__(self, function: Any, options: dict[str, Any], fixed_types: bool, heavy: bool) -> None:
        functools.update_wrapper(self, function)
        self.py_func, self._options, self._fixed_types = function, _OPTIONS | options, fixed_types
        self.cache = Cache(function)
        self._run: Callable[..., Any] = self._compile_and_run if heavy else self._run_plainly_if_it_pays

    @functools.cached_property
    def plain(self) -> Callable[..., Any]:
        return plain.plain_form(self.py_func)

    @functools.cached_property
    def for_python(self) -> Any:
        return self.cache.serve(numba.njit(**self._options)(self.py_func))

    @functools.cached_property
    def for_kernels(self) -> Any:
        """It is spared the code that unpacks Python's arguments, and is cached as part of its callers."""
        options: dict[str, Any] = self._options | {"no_cpython_wrapper": True}
        return numba.njit(**options)(self.py_func)

    @property
    def _numba_type_(self) -> Any:
        return numba.typeof(self.for_kernels)

    @functools.cached_property
    def _was_cached(self) -> bool:
        return bool(self.cache.files())

    def _run_plainly_if_it_pays(self, *arguments: Any) -> Any:
        if plain.has_time() and not self._was_cached:
            with _plain_turn, contextlib.suppress(plain.NotWorthItError):
                return plain.run(self.plain, arguments)
        return self._compile_and_run(*arguments)

    def _compile_and_run(self, *arguments: Any) -> Any:
        compiled = self.for_python
        self._run = compiled.compile(tuple(map(numba.typeof, arguments))) if self._fixed_types else compiled
        return self._run(*arguments)


def _made(function: Function, *, fixed_types: bool = False, heavy: bool = False, **options: Any) -> Function:
    if JIT_DISABLED:  # Compiled code wraps integers and divides by zero without a word.
        return cast(Function, np.errstate(all="ignore")(function))
    return cast(Function, Kernel(function, options, fixed_types, heavy))


def kernel(function: Function) -> Function:
    """Make `function` a `Kernel`, which runs without the GIL once compiled. Both forms give the same bits."""
    return _made(function)


def heavy_kernel(function: Function) -> Function:
    """A `kernel` that is never worth running as plain Python, and so need not give the same bits that way."""
    return _made(function, heavy=True)


def lean_kernel(function: Function) -> Function:
    """A `kernel` that makes and returns no arrays, and so is spared atomic reference counts in its loops."""
    return _made(function, _nrt=False)


def inline_kernel(function: Function) -> Function:
    """A `lean_kernel` so small that passing its arrays would cost more than running it."""
    return _made(function, _nrt=False, forceinline=True)


def step_kernel(function: Function) -> Function:
    """A `kernel` that runs at every step, and always with arguments of the same types.

    Working out those types anew would take a fifth of a single environment's step, so the first call
    settles them, and nothing checks them afterwards. Callers pass only writable C-ordered arrays of their
    own. A user's action goes through `checked_actions` first.
    """
    return _made(function, fixed_types=True)


def lean_step_kernel(function: Function) -> Function:
    """A `step_kernel` that makes no arrays, so that no reference count is set up for its arguments."""
    return _made(function, fixed_types=True, _nrt=False)


def instruction(generate: Callable[..., Any], in_python: Callable[..., Any]) -> Any:
    """An LLVM intrinsic, with the form that plain kernels call in its place."""
    if JIT_DISABLED:
        return in_python
    made: Any = intrinsic(generate)
    made.plain = in_python
    return made
