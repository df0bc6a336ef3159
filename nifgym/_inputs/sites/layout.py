"""Where a network's sites and users stand."""

from typing import NamedTuple

import numpy as np

from nifgym._kernels.wrap import SQRT3


class Layout(NamedTuple):
    """S sites, their K cells and, unless they are dropped at random, U candidate users."""

    bs_xy: np.ndarray  # (S, 2)
    site: np.ndarray  # (K,), like the next four.
    bs_names: list[str]
    bearing_deg: np.ndarray
    downtilt_deg: np.ndarray
    bs_height_m: np.ndarray | None  # None if the file gives none.
    irregular: bool
    origin_deg: tuple[float, float] | None
    user_xy: np.ndarray | None = None
    user_names: list[str] | None = None
    user_group: np.ndarray | None = None  # Its cell, or 0 for all if they find their own.
    user_height_m: np.ndarray | None = None


def hexagonal_xy(cells: int, radius_m: float) -> np.ndarray:
    """The origin, then ring by ring, counter-clockwise from 30 degrees."""
    steps = SQRT3 * radius_m * np.exp(1j * np.radians(30 + 60 * np.arange(6)))
    sites, ring = [0j], 0
    while len(sites) < cells:
        ring += 1
        sites += [ring * steps[side] + i * steps[(side + 2) % 6] for side in range(6) for i in range(ring)]
    return np.column_stack([np.real(sites), np.imag(sites)])[:cells]
