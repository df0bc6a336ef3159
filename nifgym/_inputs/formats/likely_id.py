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
    """The candidate without which the rows would leap or zigzag, if any. Each has a name for every row."""
    users = {column: _numbered(names) for column, names in candidates.items() if len(set(names)) > 1}
    leaps_as_one, way_as_one_m = _leaps_and_way_m(time_s, xy_m, np.zeros(len(time_s), int))
    found = {}
    for column, user in users.items():
        leaps, way_m = _leaps_and_way_m(time_s, xy_m, user)
        ends_leaps = 10 * leaps_as_one >= len(time_s) and 5 * leaps < leaps_as_one  # A receiver errs less.
        take_turns = np.diff(user[np.argsort(time_s, kind="stable")]).astype(bool).mean() > 1 / 3
        if ends_leaps or (take_turns and 5 * user.max() < len(user) and 3 * way_m < way_as_one_m):
            found[column] = leaps, user.max()
    return min(found, key=found.__getitem__, default=None)


def is_one_track(time_s: np.ndarray, xy_m: np.ndarray, user: np.ndarray) -> bool:
    """Whether several users only relieve each other, each going on where and when the last has stopped."""
    order = np.argsort(time_s, kind="stable")
    steps = np.column_stack([np.diff(time_s[order]), np.linalg.norm(np.diff(xy_m[order], axis=0), axis=1)])
    is_relief = np.diff(user[order]) != 0
    if not 0 < is_relief.sum() < len(is_relief) / 2:
        return False
    return bool(
        (np.median(steps[is_relief], axis=0) <= 2 * np.percentile(steps[~is_relief], 90, axis=0)).all()
    )


def _numbered(names: Sequence[str]) -> np.ndarray:
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(name, len(numbers)) for name in names])


def _leaps_and_way_m(time_s: np.ndarray, xy_m: np.ndarray, user: np.ndarray) -> tuple[int, float]:
    order = np.lexsort([time_s, user])
    step_m = np.linalg.norm(np.diff(xy_m[order], axis=0), axis=1) * (np.diff(user[order]) == 0)
    is_leap = step_m > FASTEST_M_PER_S * abs(np.diff(time_s[order])) + GPS_ERROR_M
    return int(is_leap.sum()), float(np.nansum(step_m))
