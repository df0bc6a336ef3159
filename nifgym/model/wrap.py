"""Wrap-around: copies of the whole layout surround it, so that no cell lies at an edge.

This is the method by geographical distance of TR 38.901, clause 7.8.1. Each link takes the nearest copy of
its site.
"""

import numpy as np

from nifgym._settings import Settings
from nifgym.model.network import Network


def wrap_shifts_m(settings: Settings) -> np.ndarray:
    """Where the copies of the layout lie: (0, 0), and with `wrap_around` six more, 60 degrees apart.

    With n rings of sites, the first is n + 1 site distances towards 30 degrees and n towards -30.
    """
    if not settings.wrap_around:
        return np.zeros((1, 2))
    rings, step = 1 + (settings.cells // settings._cells_a_site == 19), np.exp(1j * np.pi / 6)
    first = np.sqrt(3) * settings.cell_radius_m * ((rings + 1) * step + rings / step)
    shifts = np.append(0, first * step ** (2 * np.arange(6)))
    return np.column_stack([shifts.real, shifts.imag])


def link_offsets_m(network: Network, settings: Settings) -> np.ndarray:
    """From the nearest copy of each cell's mast to each user, (M, K, 2): metres east and north."""
    return shortest(network.user_xy[:, None] - network.bs_xy, wrap_shifts_m(settings))


def shortest(offsets_m: np.ndarray, shifts_m: np.ndarray) -> np.ndarray:
    """Offsets (..., 2) between two points of the layout, by way of the copy that makes each shortest."""
    if len(shifts_m) == 1:
        return offsets_m
    nearest = ((offsets_m[..., None, :] - shifts_m) ** 2).sum(axis=-1).argmin(axis=-1)
    return offsets_m - shifts_m[nearest]
