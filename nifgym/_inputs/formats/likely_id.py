"""Telling from the movement whether a log's rows are one user's, and which column tells users apart."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

DEGREE_M = 111_000
FASTEST_M_PER_S, GPS_ERROR_M = 100, 30

_Column = TypeVar("_Column")


def repeats(names: Sequence[str]) -> bool:
    """As an id does, and as a count of the rows does not."""
    return all(names) and 3 * len(set(names)) <= 2 * len(names)


def likely_id(
    time_s: np.ndarray, xy_m: np.ndarray, candidates: Mapping[_Column, Sequence[str]]
) -> _Column | None:
    """The candidate without which the rows would leap about, if any. Each has a name for every row."""

    def leaps(names: Sequence[str]) -> int:
        user = np.unique(names, return_inverse=True)[1]
        order = np.lexsort([time_s, user])
        step_m = np.linalg.norm(np.diff(xy_m[order], axis=0), axis=1)
        is_too_far = step_m > FASTEST_M_PER_S * np.diff(time_s[order]) + GPS_ERROR_M
        return int((is_too_far & (np.diff(user[order]) == 0)).sum())

    as_one = leaps([""] * len(time_s))
    if 10 * as_one < len(time_s):  # A receiver's own errors are rarer.
        return None
    left = {column: (leaps(names), len(set(names))) for column, names in candidates.items()}
    return min(
        (column for column in left if 5 * left[column][0] < as_one), key=left.__getitem__, default=None
    )
