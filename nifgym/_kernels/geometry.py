"""Where users stand and walk, and the gains that follow from that."""

import math

import numpy as np

from nifgym._kernels import propagation, streams
from nifgym._kernels.arrays import CellLayout, Channels
from nifgym._kernels.jit import inline_kernel, kernel, lean_kernel
from nifgym._kernels.propagation import PathLossLaw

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


@lean_kernel
def _list_distances(channels: Channels, row: int, distance_m: np.ndarray) -> None:
    """Fill `distance_m` with all links by user and station. Loops over a flat list vectorise."""
    _, users, stations = channels.los.shape
    for user in range(users):
        for station in range(stations):
            distance_m[np.uint64(user * stations + station)] = _offset(channels, row, user, station)[2]


@kernel
def draw_los_rows(
    rows: np.ndarray, keys: np.ndarray, cell: np.ndarray, law: PathLossLaw, out: Channels
) -> None:
    """Draw line of sight, which serving links always have."""
    stations = out.los.shape[2]
    distance_m, chance = np.empty(len(cell) * stations), np.empty(len(cell) * stations)
    for row in rows:
        _list_distances(out, row, distance_m)
        for link in range(len(chance)):
            chance[link] = propagation.los_probability(distance_m[link], law)
        stream = streams.open_stream(keys[row], streams.LINE_OF_SIGHT)
        for user in range(len(cell)):
            for station in range(stations):
                clear = streams.uniform(stream) < chance[user * stations + station]
                out.los[row, user, station] = clear | (station == cell[user])


@kernel
def path_gain_rows(rows: np.ndarray, law: PathLossLaw, out: Channels) -> None:
    distance_m = np.empty(out.los[0].size)
    for row in rows:
        _list_distances(out, row, distance_m)
        gain, los = out.path_gain[row].ravel(), out.los[row].ravel()
        for link in range(len(gain)):
            gain[link] = propagation.path_gain(distance_m[link], los[link], law)


@kernel
def beam_rows(
    rows: np.ndarray,
    choose: np.ndarray,
    cells: CellLayout,
    antennas: int,
    side_lobe_gain: float,
    out: Channels,
) -> None:
    """Fill in what every user hears of each beam. Rows marked in `choose` first give users their best."""
    users = len(cells.of_user)
    direction, path_gain = np.empty(users), np.empty(users)
    before, first, second = np.empty(users), np.empty(users), np.empty(users)
    for row in rows:
        for station in range(len(cells.rf_chains)):
            for user in range(users):
                x_m, y_m, distance_m = _offset(out, row, user, station)
                direction[user] = propagation.unfolded_sine(x_m, y_m / distance_m)
                path_gain[user] = out.path_gain[row, user, station]
            for user in range(users):
                lobes = propagation.main_lobes(direction[user], antennas, side_lobe_gain)
                before[user], first[user], second[user] = lobes
            for source in range(cells.first_user[station], cells.first_user[station + 1]):
                if choose[row]:
                    out.beam[row, source] = propagation.best_beam(direction[source], antennas)
                beam, heard = out.beam[row, source], out.cross_gain[row, source]
                for user in range(users):
                    heard[user] = path_gain[user] * propagation.among_lobes(
                        beam, before[user], first[user], second[user], antennas, side_lobe_gain
                    )
                out.direct_gain[row, source], heard[source] = heard[source], 0.0
