"""Tuples of arrays, such as an agent's memory, which may hold further tuples."""

from collections.abc import Callable
from typing import Any

import numpy as np


def mapped(function: Callable[..., Any], *trees: Any) -> Any:
    """A tuple like the first, of `function` of the arrays that stand at each place in all."""
    if not isinstance(trees[0], tuple):
        return function(*trees)
    parts = (mapped(function, *branches) for branches in zip(*trees, strict=True))
    return getattr(trees[0], "_make", tuple)(parts)


def for_batch(memory: Any, count: int) -> Any:
    return mapped(lambda values: np.repeat([values], count, axis=0), memory)


def rows_of(memory: Any, rows: Any) -> Any:
    return mapped(lambda values: values[rows], memory)


def store_rows(memory: Any, rows: Any, new: Any) -> None:
    mapped(lambda values, changed: values.__setitem__(rows, changed), memory, new)
