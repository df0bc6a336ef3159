"""Running kernels as plain Python, until compiling them pays.

Compiling takes half a minute, and a plain episode a second. So each process has a few seconds to spend on
plain kernels. A call that overruns them is undone, and is made again compiled.
"""

import time
from collections.abc import Callable
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from nifgym._support.trees import map_leaves

_MOST_ENTRIES = 50_000  # In one array. More is plainly large work.
_KERNEL_FOLDERS = ("._kernels.", "._jit.")

_seconds_left = 4.0
_deadline = 0.0
_namespaces: dict[str, dict[str, Any]] = {}


class NotWorthItError(Exception):
    """The call is better made compiled. Its arguments are as they were."""


def compile_from_now_on() -> None:
    """Say that large work is coming, so that no time goes to plain kernels."""
    global _seconds_left
    _seconds_left = 0.0


def has_time() -> bool:
    return _seconds_left > 0.0


def run(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """Call a function that `plain_form` made, and return what its compiled form would."""
    global _seconds_left, _deadline
    leaves: list[Any] = []
    map_leaves(leaves.append, arguments)
    arrays = [leaf for leaf in leaves if isinstance(leaf, np.ndarray)]
    if not has_time() or any(array.size > _MOST_ENTRIES for array in arrays):
        raise NotWorthItError
    before, started = (
        [(array, array.copy()) for array in arrays if array.flags.writeable],
        time.perf_counter(),
    )
    _deadline = started + _seconds_left
    try:
        with np.errstate(all="ignore"):
            return map_leaves(_as_python, function(*arguments))
    except (NotWorthItError, ArithmeticError, ValueError) as error:  # Compiled code goes on with inf or NaN.
        for array, values in before:
            array[...] = values
        raise NotWorthItError from error
    finally:
        _seconds_left -= time.perf_counter() - started


def plain_form(function: Callable[..., Any]) -> Callable[..., Any]:
    """A copy of `function` that calls the plain form of every kernel."""
    return FunctionType(function.__code__, _plain_namespace(function.__globals__), function.__name__)


def _plain_namespace(names: dict[str, Any]) -> dict[str, Any]:
    module = names["__name__"]
    if module not in _namespaces:
        namespace = _namespaces[module] = {
            "range": _timed_range
        }  # Listed first, since its kernels lead here.
        namespace |= {name: _plain_value(value) for name, value in names.items()}
    return _namespaces[module]


def _plain_value(value: Any) -> Any:
    if isinstance(value, ModuleType):
        is_ours = any(folder in value.__name__ for folder in _KERNEL_FOLDERS)
        return SimpleNamespace(**_plain_namespace(vars(value))) if is_ours else value
    return getattr(value, "plain", value)


def _timed_range(*bounds: int) -> range:
    if time.perf_counter() > _deadline:
        raise NotWorthItError
    return range(*bounds)


def _as_python(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value
