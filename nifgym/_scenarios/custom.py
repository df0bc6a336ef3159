"""Running and checking the user's `Scenario`."""

import numpy as np

from nifgym._kernels.arrays import Channels
from nifgym._kernels.cells import CellLayouts
from nifgym._scenarios.base import Source
from nifgym._support.arrays import checked_array
from nifgym._support.errors import InputError
from nifgym.model.network import Network


class CustomSource(Source):
    thread_safe = False

    def draw_rows(
        self,
        rows: np.ndarray,
        keys: np.ndarray,
        cells: CellLayouts,
        channels: Channels,
        efficiency_required: np.ndarray,
    ) -> None:
        for row in rows:
            network = self._settings.scenario.draw(self._settings, np.random.default_rng(keys[row]))
            if not isinstance(network, Network):
                raise InputError(f"scenario.draw returned {type(network).__name__}, not a nifgym.Network.")
            self._store(network, row, channels, efficiency_required)

    def _store(self, network: Network, row: int, channels: Channels, efficiency: np.ndarray) -> None:
        settings = self._settings
        users, cells, cell = settings.users, settings.cells, settings.user_cell

        def field(name: str, shape: tuple[int, ...], low: float, high: float) -> np.ndarray:
            return checked_array(f"The scenario's {name}", getattr(network, name), shape, low, high)

        if not np.array_equal(network.cell, cell):
            raise InputError(
                "The scenario's cell must list users in order of cell, with "
                f"users_per_cell={settings.users_per_cell}; use settings.user_cell."
            )
        gain = field("gain", (users, users), 0, 1e3)
        channels.bs_xy[row] = field("bs_xy", (cells, 2), -1e9, 1e9)
        channels.user_xy[row] = field("user_xy", (users, 2), -1e9, 1e9)
        channels.path_gain[row] = field("path_gain", (users, cells), 0, 1)
        channels.store_gain(row, gain)
        serving = cell[:, None] == np.arange(cells)
        channels.los[row] = serving if network.los is None else field("los", (users, cells), 0, 1)
        channels.beam[row] = -1 if network.beam is None else field("beam", (users,), -1, 1e9)
        if network.rate_required is not None:
            self.sets_rates = True
            settings._refuse_beside_fixed_rates("the scenario sets the rates")
            efficiency[row] = field("rate_required", (users,), 0, 1e30) / settings.bandwidth_hz
