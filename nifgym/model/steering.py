"""What the action block `handover` means, and the neighbours that it can name."""

from typing import Any

import numpy as np

from nifgym._settings.steering import NEIGHBOURS

HANDOVER_COMMANDS = {"hold": -1.0, "a3": 0.0, "best": 0.5, "second": 1.0}
"""The entry of the block `handover` for each command. Any other number counts as the nearest of these."""

_BORDERS = np.convolve(list(HANDOVER_COMMANDS.values()), [0.5, 0.5], "valid")


def commands_of(entries: Any) -> np.ndarray:
    """For each entry, `HOLD`, `A3`, `BEST` or `SECOND`. One that lies halfway counts as the higher."""
    return np.searchsorted(_BORDERS, entries, "right")


def best_neighbours(filtered_db: np.ndarray, cell: np.ndarray, is_awake: np.ndarray) -> np.ndarray:
    """Each user's two strongest other cells that are awake, (M, 2). Its own `cell` fills a gap.

    `filtered_db` is (M, K), and `is_awake` (K,).
    """
    is_other = (np.arange(len(is_awake)) != cell[:, None]) & is_awake
    heard_db = np.pad(np.where(is_other, filtered_db, -np.inf), [(0, 0), (0, 1)], constant_values=-np.inf)
    ranked = np.argsort(-heard_db, axis=1, kind="stable")[:, :NEIGHBOURS]
    return np.where(np.take_along_axis(heard_db, ranked, axis=1) > -np.inf, ranked, cell[:, None])


def named_cells(commands: np.ndarray, cell: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """The neighbour that each of `commands` (M,) names, or else the user's own `cell`."""
    return np.choose(commands, [cell, cell, *np.transpose(neighbours)])
