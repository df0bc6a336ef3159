"""Splitting a list of users by place."""

import numpy as np


def in_test_area(user_xy: np.ndarray, station: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Which users are in the test half of their station's area.

    A line cuts across the longer side of the `counted` users of each station, at their median. The half to
    its east or north is for testing.
    """
    is_test = np.zeros(len(user_xy), bool)
    order = np.argsort(station, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(station[order])) + 1):
        deciding = user_xy[own[counted[own]] if counted[own].any() else own]
        axis = np.ptp(deciding, axis=0).argmax()
        is_test[own] = user_xy[own, axis] > np.median(deciding[:, axis])
    return is_test


def on_test_squares(user_xy: np.ndarray, side_m: float) -> np.ndarray:
    """Who stands on the test squares of a chessboard. The one north-east of (0, 0) is for training."""
    return np.floor(user_xy / side_m).sum(axis=1) % 2 == 1


def available_users(cell: np.ndarray, is_test: np.ndarray | None, cells: int) -> np.ndarray:
    """How many users each cell can be given, (K,). Both areas get the same, so that their spaces match."""
    parts = [cell] if is_test is None else [cell[is_test], cell[~is_test]]
    return np.min([np.bincount(part[part >= 0], minlength=cells) for part in parts], axis=0)


def nearest_first(xy: np.ndarray, centre_xy: np.ndarray) -> np.ndarray:
    return np.argsort(np.linalg.norm(xy - centre_xy, axis=1), kind="stable")
