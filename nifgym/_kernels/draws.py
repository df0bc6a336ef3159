"""The random draws that make a network: positions, buildings, required rates and phases."""

import math
from typing import NamedTuple

import numpy as np

from nifgym._jit.kernel import inline_kernel, int64, kernel
from nifgym._kernels import streams
from nifgym._kernels.arrays import Users
from nifgym._kernels.wrap import SQRT3


class Regions(NamedTuple):
    """Where each cell's users may stand. The stations `near[first[k]:first[k + 1]]` cut into hexagon k."""

    bs_xy: np.ndarray
    radius_m: float
    min_distance_m: float
    first: np.ndarray
    near: np.ndarray
    facing: np.ndarray  # (K, 2): a sector has the 120 degrees about this unit vector. Empty without sectors.


@inline_kernel
def in_cell(x_m: float, y_m: float, cell: int, regions: Regions) -> bool:
    """Whether a user may stand at this offset from its station. Twin: `model.regions.cell_border`.

    Its own mast is then the nearest, so a user that is clear of that one is clear of all.
    """
    radius_m, bs_xy = regions.radius_m, regions.bs_xy
    inside = abs(y_m) <= SQRT3 / 2 * radius_m and SQRT3 * abs(x_m) + abs(y_m) <= SQRT3 * radius_m
    for index in range(regions.first[cell], regions.first[cell + 1]):
        other = regions.near[index]
        east_m, north_m = bs_xy[other, 0] - bs_xy[cell, 0], bs_xy[other, 1] - bs_xy[cell, 1]
        inside &= 2.0 * (x_m * east_m + y_m * north_m) <= east_m * east_m + north_m * north_m
    if len(regions.facing):
        ahead_m = x_m * regions.facing[cell, 0] + y_m * regions.facing[cell, 1]
        inside &= 2.0 * ahead_m >= math.sqrt(x_m * x_m + y_m * y_m)
    return inside and x_m * x_m + y_m * y_m >= regions.min_distance_m * regions.min_distance_m


@kernel
def drop_user_rows(
    rows: np.ndarray, keys: np.ndarray, cell: np.ndarray, regions: Regions, user_xy: np.ndarray
) -> None:
    for row in rows:
        stream = streams.open_stream(keys[row], streams.POSITIONS)
        for user in range(len(cell)):
            x_m = y_m = 0.0
            while not in_cell(x_m, y_m, cell[user], regions):
                x_m = (2.0 * streams.uniform(stream) - 1.0) * regions.radius_m
                y_m = (2.0 * streams.uniform(stream) - 1.0) * regions.radius_m
            user_xy[row, user, 0] = regions.bs_xy[cell[user], 0] + x_m
            user_xy[row, user, 1] = regions.bs_xy[cell[user], 1] + y_m


@kernel
def scatter_user_rows(rows: np.ndarray, keys: np.ndarray, regions: Regions, user_xy: np.ndarray) -> None:
    """Drop users evenly over all regions. Each try picks a region anew, so a small one gets fewer."""
    for row in rows:
        stream = streams.open_stream(keys[row], streams.POSITIONS)
        for user in range(user_xy.shape[1]):
            region, x_m, y_m = int64(0), 0.0, 0.0
            while not in_cell(x_m, y_m, region, regions):
                region = int(streams.uniform(stream) * len(regions.bs_xy))
                x_m = (2.0 * streams.uniform(stream) - 1.0) * regions.radius_m
                y_m = (2.0 * streams.uniform(stream) - 1.0) * regions.radius_m
            user_xy[row, user, 0] = regions.bs_xy[region, 0] + x_m
            user_xy[row, user, 1] = regions.bs_xy[region, 1] + y_m


@kernel
def house_user_rows(
    rows: np.ndarray,
    keys: np.ndarray,
    indoor_share: float,
    walls_db: tuple[float, ...],
    deviations_db: tuple[float, ...],
    users: Users,
) -> None:
    """Move some users indoors, as TR 38.901 does, into a low-loss or a high-loss building.

    All draw alike, so that a larger share leaves those that were indoors as they were.
    """
    for row in rows:
        stream = streams.open_stream(keys[row], streams.BUILDINGS)
        for user in range(users.indoor.shape[1]):
            indoor = users.indoor[row, user] = streams.uniform(stream) < indoor_share
            floors = 4 + int(5.0 * streams.uniform(stream))
            height_m = 1.5 + 3.0 * int(floors * streams.uniform(stream))
            depth_m = 25.0 * min(streams.uniform(stream), streams.uniform(stream))
            kind = int(2.0 * streams.uniform(stream))
            loss_db = walls_db[kind] + 0.5 * depth_m + deviations_db[kind] * streams.normal_pair(stream)[0]
            users.height_m[row, user] = height_m if indoor else users.height_m[row, user]
            users.depth_m[row, user] = depth_m if indoor else 0.0
            users.entry_loss_db[row, user] = loss_db if indoor else 0.0


@kernel
def draw_rate_rows(
    rows: np.ndarray, keys: np.ndarray, lowest: np.ndarray, highest: np.ndarray, efficiency: np.ndarray
) -> None:
    """Draw each user's required efficiency uniformly between its bounds, (M,) each."""
    for row in rows:
        stream = streams.open_stream(keys[row], streams.RATES)
        for user in range(len(lowest)):
            efficiency[row, user] = lowest[user] + (highest[user] - lowest[user]) * streams.uniform(stream)


@kernel
def draw_phase_rows(rows: np.ndarray, keys: np.ndarray, phase: np.ndarray) -> None:
    """Fill `phase` (B, M, M) with uniform unit phasors."""
    for row in rows:
        stream = streams.open_stream(keys[row], streams.PHASES)
        for source in range(phase.shape[1]):
            for user in range(phase.shape[2]):
                angle = 2.0 * math.pi * streams.uniform(stream)
                phase[row, source, user] = complex(math.cos(angle), math.sin(angle))
