"""Drawing each cell's users from a longer list."""

from typing import NamedTuple

import numpy as np

from nifgym._jit.kernel import kernel
from nifgym._kernels import streams
from nifgym._kernels.cells import CellLayout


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
