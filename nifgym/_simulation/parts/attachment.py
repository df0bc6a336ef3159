"""Users that start in the cell that they hear best."""

import numpy as np

from nifgym._jit.kernel import kernel
from nifgym._kernels.cells import CellLayouts, list_members
from nifgym._scenarios.base import Source
from nifgym._scenarios.geometric import GeometricSource
from nifgym._settings import Settings
from nifgym._simulation.parts.base import Runner
from nifgym._simulation.state import State


class Attachment(Runner):
    def __init__(self, settings: Settings, source: Source, batch: int) -> None:
        super().__init__(settings, source, batch)
        assert isinstance(source, GeometricSource)  # The others refuse `association`.
        self._source = source

    def start(self, state: State, rows: np.ndarray) -> None:
        clear, obstacles = state.clear_channels, state.link_factors[: self.layer]
        _attach_rows(rows, self._source.cell_gains(rows, clear), obstacles, state.cells)
        self._source.aim_beams(rows, np.ones(state.reachable.shape, bool), state.cells, clear)


@kernel
def _attach_rows(
    rows: np.ndarray, cell_gain: np.ndarray, obstacles: np.ndarray, layouts: CellLayouts
) -> None:
    """`cell_gain` is (rows, M, K), before the factors `obstacles` (layers, B, M, K)."""
    _, users, cells = cell_gain.shape
    for index, row in enumerate(rows):
        for user in range(users):
            best_gain = -1.0
            for cell in range(cells):
                gain = cell_gain[index, user, cell]
                for layer in range(len(obstacles)):
                    gain *= obstacles[layer, row, user, cell]
                if gain > best_gain:
                    layouts.of_user[row, user], best_gain = cell, gain
        list_members(layouts, row)
