"""The public `Scenario`, and the `Source` through which the simulator sees every scenario."""

import abc
from collections.abc import Sequence

import numpy as np

from nifgym._kernels.arrays import Channels
from nifgym._settings import Settings
from nifgym._support.copying import OwnsArrays
from nifgym.model.network import Network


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

    @abc.abstractmethod
    def draw_rows(
        self, rows: np.ndarray, keys: np.ndarray, channels: Channels, efficiency_required: np.ndarray
    ) -> None:
        """Fill `rows` of `channels` from their episode keys. The rates are drawn, and may be replaced."""
