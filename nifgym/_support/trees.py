"""Tuples of arrays, which may hold further tuples."""

from collections.abc import Callable
from typing import Any


def map_leaves(function: Callable[..., Any], *trees: Any) -> Any:
    """A tuple like the first of `trees`, with `function` of what stands at each place in them all.

    Example:
        >>> map_leaves(max, (1, (5, 3)), (2, (4, 3)))
        (2, (5, 3))
    """
    if not isinstance(trees[0], tuple):
        return function(*trees)
    parts = [map_leaves(function, *branches) for branches in zip(*trees, strict=True)]
    return getattr(trees[0], "_make", tuple)(parts)
