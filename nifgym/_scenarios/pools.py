"""Drawing each cell's users from a longer list, and splitting that list by place."""

from typing import NamedTuple

import numpy as np

from nifgym._kernels import streams
from nifgym._kernels.cells import CellLayout
from nifgym._kernels.jit import kernel


class Pool(NamedTuple):
    """The candidates of cell k are `candidates[first[k]:first[k + 1]]`."""

    first: np.ndarray
    candidates: np.ndarray

    @classmethod
    def of(cls, cell: np.ndarray, cells: int) -> "Pool":
        """From each candidate's cell, which is -1 if it is in none."""
        kept = np.flatnonzero(cell >= 0)
        kept = kept[np.argsort(cell[kept], kind="stable")]
        return cls(np.searchsorted(cell[kept], np.arange(cells + 1)), kept)


@kernel
def choose_user_rows(
    rows: np.ndarray, keys: np.ndarray, cells: CellLayout, pool: Pool, chosen: np.ndarray
) -> None:
    """Fill `chosen` (B, M), drawing each cell's users without replacement. Each cell must have enough."""
    for row in rows:
        stream = streams.open_stream(keys[row], streams.POSITIONS)
        for user in range(chosen.shape[1]):
            cell = cells.of_user[user]
            size = pool.first[cell + 1] - pool.first[cell]
            repeated = True
            while repeated:
                chosen[row, user] = pool.candidates[pool.first[cell] + int(streams.uniform(stream) * size)]
                repeated = False
                for other in cells.members[cells.first[cell] : cells.first[cell + 1]]:
                    repeated |= other < user and chosen[row, other] == chosen[row, user]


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
