"""Tuples of arrays, such as an agent's memory, which may hold further tuples."""

from typing import Any

import numpy as np

from nifgym.toolkit import map_leaves


def for_batch(memory: Any, count: int) -> Any:
    return map_leaves(lambda values: np.repeat([values], count, axis=0), memory)


def rows_of(memory: Any, rows: Any) -> Any:
    return map_leaves(lambda values: values[rows], memory)


def store_rows(memory: Any, rows: Any, new: Any) -> None:
    map_leaves(lambda values, changed: values.__setitem__(rows, changed), memory, new)
