"""Where users stand and walk, and the gains that follow from that."""

import math

import numpy as np

from nifgym._core import propagation, streams
from nifgym._core.arrays import Cells, Channels
from nifgym._core.jit import inline_kernel, kernel, lean_kernel
from nifgym._core.propagation import PathLossLaw

SQRT3 = math.sqrt(3.0)

_TURNS_TRIED = 8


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
def move_rows(
    rows: np.ndarray,
    keys: np.ndarray,
    elapsed: np.ndarray,
    cell: np.ndarray,
    bs_xy: np.ndarray,
    radius_m: float,
    min_distance_m: float,
    slowest_m: float,
    fastest_m: float,
    velocity: np.ndarray,
    user_xy: np.ndarray,
) -> None:
    """Take a period's stride straight on, turning at random where that would leave the cell.

    The first period draws `velocity` (B, M, 2), in metres a period. A user that was placed outside its
    hexagon walks towards it.
    """
    for row in rows:
        stream = streams.open_period_stream(keys[row], streams.MOBILITY, elapsed[row])
        for user in range(len(cell)):
            x_m = user_xy[row, user, 0] - bs_xy[cell[user], 0]
            y_m = user_xy[row, user, 1] - bs_xy[cell[user], 1]
            east_m, north_m = velocity[row, user, 0], velocity[row, user, 1]
            if elapsed[row] == 1:
                east_m, north_m = _heading(
                    stream, slowest_m + (fastest_m - slowest_m) * streams.uniform(stream)
                )
            for _ in range(_TURNS_TRIED):
                if in_cell(x_m + east_m, y_m + north_m, radius_m, min_distance_m) or (
                    not in_cell(x_m, y_m, radius_m, min_distance_m)
                    and min_distance_m < math.hypot(x_m + east_m, y_m + north_m) < math.hypot(x_m, y_m)
                ):
                    user_xy[row, user, 0] += east_m
                    user_xy[row, user, 1] += north_m
                    break
                east_m, north_m = _heading(stream, math.hypot(east_m, north_m))
            velocity[row, user, 0], velocity[row, user, 1] = east_m, north_m


@kernel
def _heading(stream: np.ndarray, stride_m: float) -> tuple[float, float]:
    angle = 2.0 * math.pi * streams.uniform(stream)
    return stride_m * math.cos(angle), stride_m * math.sin(angle)


@inline_kernel
def _offset(channels: Channels, row: int, user: int, station: int) -> tuple[float, float, float]:
    """From a station to a user: east, north and the distance on the ground."""
    x_m = channels.user_xy[row, user, 0] - channels.bs_xy[row, station, 0]
    y_m = channels.user_xy[row, user, 1] - channels.bs_xy[row, station, 1]
    return x_m, y_m, max(math.sqrt(x_m * x_m + y_m * y_m), 1e-9)


@kernel
def draw_los_rows(
    rows: np.ndarray, keys: np.ndarray, cell: np.ndarray, law: PathLossLaw, out: Channels
) -> None:
    """Draw line of sight, which serving links always have."""
    for row in rows:
        stream = streams.open_stream(keys[row], streams.LINE_OF_SIGHT)
        for user in range(len(cell)):
            for station in range(out.bs_xy.shape[1]):
                chance = propagation.los_probability(_offset(out, row, user, station)[2], law)
                out.los[row, user, station] = streams.uniform(stream) < chance or station == cell[user]


@lean_kernel
def path_gain_rows(rows: np.ndarray, law: PathLossLaw, out: Channels) -> None:
    for row in rows:
        for user in range(out.los.shape[1]):
            for station in range(out.los.shape[2]):
                distance_m = _offset(out, row, user, station)[2]
                out.path_gain[row, user, station] = propagation.path_gain(
                    distance_m, out.los[row, user, station], law
                )


@kernel
def beam_rows(
    rows: np.ndarray, choose: np.ndarray, cells: Cells, antennas: int, side_lobe_gain: float, out: Channels
) -> None:
    """Fill in what every user hears of each beam. Rows marked in `choose` first give users their best."""
    users = len(cells.of_user)
    direction, path_gain, lit = np.empty(users), np.empty(users), np.empty(users, np.uint32)
    for row in rows:
        for station in range(len(cells.rf_chains)):
            for user in range(users):
                x_m, y_m, distance_m = _offset(out, row, user, station)
                direction[user] = propagation.unfolded_sine(x_m, y_m / distance_m)
                path_gain[user] = out.path_gain[row, user, station]
            for source in range(cells.first_user[station], cells.first_user[station + 1]):
                if choose[row]:
                    out.beam[row, source] = propagation.best_beam(direction[source], antennas)
                beam, heard, count = out.beam[row, source], out.cross_gain[row, source], 0
                # Few users are in the main lobe, and listing them first avoids an unpredictable branch.
                for user in range(users):
                    heard[user] = path_gain[user] * side_lobe_gain
                    lit[np.uint32(count)] = user
                    count += propagation.beam_offset(direction[user], beam, antennas) < 2.0 / antennas
                for index in range(count):
                    gain = propagation.beam_gain(direction[lit[index]], beam, antennas, side_lobe_gain)
                    heard[lit[index]] = path_gain[lit[index]] * gain
                out.direct_gain[row, source], heard[source] = heard[source], 0.0
