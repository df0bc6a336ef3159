"""The random draws that make a network: positions, line of sight, required rates and phases."""

import math

import numpy as np

from nifgym._kernels import propagation, streams
from nifgym._kernels.arrays import Channels
from nifgym._kernels.geometry import list_distances
from nifgym._kernels.jit import kernel
from nifgym._kernels.propagation import PathLossLaw

SQRT3 = math.sqrt(3.0)


@kernel
def in_cell(x_m: float, y_m: float, radius_m: float, min_distance_m: float) -> bool:
    """Whether a user may stand at this offset from its station."""
    in_hexagon = abs(y_m) <= SQRT3 / 2 * radius_m and SQRT3 * abs(x_m) + abs(y_m) <= SQRT3 * radius_m
    return in_hexagon and x_m * x_m + y_m * y_m >= min_distance_m * min_distance_m


@kernel
def drop_user_rows(
    rows: np.ndarray,
    keys: np.ndarray,
    cell: np.ndarray,
    bs_xy: np.ndarray,
    radius_m: float,
    min_distance_m: float,
    user_xy: np.ndarray,
) -> None:
    for row in rows:
        stream = streams.open_stream(keys[row], streams.POSITIONS)
        for user in range(len(cell)):
            x_m = y_m = 0.0
            while not in_cell(x_m, y_m, radius_m, min_distance_m):
                x_m = (2.0 * streams.uniform(stream) - 1.0) * radius_m
                y_m = (2.0 * streams.uniform(stream) - 1.0) * radius_m
            user_xy[row, user, 0] = bs_xy[cell[user], 0] + x_m
            user_xy[row, user, 1] = bs_xy[cell[user], 1] + y_m


@kernel
def draw_los_rows(
    rows: np.ndarray, keys: np.ndarray, cell: np.ndarray, law: PathLossLaw, out: Channels
) -> None:
    """Draw line of sight, which serving links always have."""
    stations = out.los.shape[2]
    distance_m, chance = np.empty(len(cell) * stations), np.empty(len(cell) * stations)
    for row in rows:
        list_distances(out, row, distance_m)
        for link in range(len(chance)):
            chance[link] = propagation.los_probability(distance_m[link], law)
        stream = streams.open_stream(keys[row], streams.LINE_OF_SIGHT)
        for user in range(len(cell)):
            for station in range(stations):
                clear = streams.uniform(stream) < chance[user * stations + station]
                out.los[row, user, station] = clear | (station == cell[user])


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
