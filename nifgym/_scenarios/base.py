"""The public `Scenario`, and the `Source` through which the simulator sees every scenario."""

import abc
from collections.abc import Sequence
from typing import Any

import numpy as np

from nifgym._kernels.arrays import Channels, Users
from nifgym._kernels.cells import CellLayouts
from nifgym._kernels.wrap import Wrap
from nifgym._settings import Settings
from nifgym._support.copying import OwnsArrays
from nifgym.model.network import Network
from nifgym.model.wrap import wrap_shifts_m


class Scenario(abc.ABC):
    """A source of networks of your own: subclass it and pass an instance as `scenario=`."""

    users_per_cell: Sequence[int] | None = None
    """Set this if the scenario fixes the sizes. Otherwise it must follow those in the settings."""

    @abc.abstractmethod
    def draw(self, settings: Settings, rng: np.random.Generator) -> Network:
        """Return the network of a new episode. Take all randomness from `rng`, so that seeds work."""


class Source(OwnsArrays, abc.ABC):
    """Draws networks in batches, straight into the simulator's arrays."""

    thread_safe = True
    """False if `draw_rows` runs the user's code."""
    sets_rates = False
    """True if `draw_rows` has replaced the rates."""
    bs_names: list[str] | None = None
    user_names: list[str] | None = None
    """By `Channels.identity`."""
    origin_deg: tuple[float, float] | None = None
    """The latitude and longitude of (0, 0), if the positions were given in degrees."""
    notes: tuple[str, ...] = ()

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.site, self.bearing_deg = np.arange(settings.cells), np.zeros(settings.cells)
        self.wrap: Wrap = tuple(wrap_shifts_m(settings)[int(settings.wrap_around)].tolist())

    def allocate(self, batch: int) -> None:
        """Make room for what it keeps about each network."""
        self.users = Users.zeros(batch, self._settings.users)

    def cell_gains(self, rows: np.ndarray, channels: Channels) -> np.ndarray | None:
        """`Network.cell_gain`, (rows, M, K), if the beams are known. It follows `channels.path_gain`."""
        return None

    def aim_beams(self, rows: np.ndarray, choose: np.ndarray, cells: CellLayouts, channels: Channels) -> None:
        """Work out anew what each user hears of each beam. Users marked in `choose` (B, M) get new beams."""
        raise NotImplementedError  # A source without `cell_gains` refuses all that would need this.

    def side_lobe_gains(self, rows: np.ndarray, channels: Channels) -> np.ndarray | None:
        """`Network.side_lobe_gain`, (rows, M, K), unless it is flat."""
        return None

    def further_fields(self, row: int) -> dict[str, Any]:
        """The fields of `Network` that only this source knows."""
        return {}

    @abc.abstractmethod
    def draw_rows(
        self,
        rows: np.ndarray,
        keys: np.ndarray,
        cells: CellLayouts,
        channels: Channels,
        efficiency_required: np.ndarray,
    ) -> None:
        """Fill `rows` of `channels` from their episode keys. The rates are drawn, and may be replaced."""
