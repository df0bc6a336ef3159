"""The gains that follow from where users stand."""

import math

import numpy as np

from nifgym._kernels import propagation
from nifgym._kernels.arrays import Channels, Masts, Users
from nifgym._kernels.cells import CellLayouts, layout_of
from nifgym._kernels.elementary import exp
from nifgym._kernels.jit import inline_kernel, int64, kernel, lean_kernel
from nifgym._kernels.propagation import PathLossLaw
from nifgym._kernels.wrap import Wrap, shortest


@inline_kernel
def _offset(channels: Channels, wrap: Wrap, row: int, user: int, station: int) -> tuple[float, float, float]:
    """From a station to a user: east, north and the distance on the ground."""
    x_m = channels.user_xy[row, user, 0] - channels.bs_xy[row, station, 0]
    y_m = channels.user_xy[row, user, 1] - channels.bs_xy[row, station, 1]
    x_m, y_m = shortest(x_m, y_m, wrap)
    return x_m, y_m, max(math.sqrt(x_m * x_m + y_m * y_m), 1e-9)


@inline_kernel
def direction(
    channels: Channels, masts: Masts, users: Users, row: int, user: int, cell: int
) -> tuple[float, float, float]:
    """The unit vector from a cell's antenna to a user: east, north and up."""
    x_m, y_m, ground_m = _offset(channels, masts.wrap, row, user, cell)
    z_m = users.height_m[row, user] - masts.height_m[cell]
    per_m = 1.0 / math.sqrt(ground_m * ground_m + z_m * z_m)
    return x_m * per_m, y_m * per_m, z_m * per_m


@lean_kernel
def list_distances(channels: Channels, wrap: Wrap, row: int, distance_m: np.ndarray) -> None:
    """Fill `distance_m` with all links by user and station. Loops over a flat list vectorise."""
    _, users, stations = channels.los.shape
    for user in range(users):
        for station in range(stations):
            distance_m[np.uint64(user * stations + station)] = _offset(channels, wrap, row, user, station)[2]


@kernel
def path_gain_rows(
    rows: np.ndarray, law: PathLossLaw, min_distance_m: float, wrap: Wrap, out: Channels
) -> None:
    """Shorter links count as `min_distance_m` long. Twin: `model.radio.path_loss_db`."""
    distance_m = np.empty(out.los[0].size)
    for row in rows:
        list_distances(out, wrap, row, distance_m)
        gain, los = out.path_gain[row].ravel(), out.los[row].ravel()
        for link in range(len(gain)):
            gain[link] = propagation.path_gain(max(distance_m[link], min_distance_m), los[link], law)


@kernel
def urban_gain_rows(
    rows: np.ndarray, law: PathLossLaw, min_distance_m: float, masts: Masts, users: Users, out: Channels
) -> None:
    """`path_gain_rows` with each link's own heights, and entry loss. Twin: `model.radio.path_loss_db`."""
    _, count, cells = out.los.shape
    distance_m = np.empty(count * cells)
    for row in rows:
        list_distances(out, masts.wrap, row, distance_m)
        for user in range(count):
            entry_gain = exp(-math.log(10.0) / 10.0 * users.entry_loss_db[row, user])
            for cell in range(cells):
                own = propagation.at_heights(law, masts.height_m[cell], users.height_m[row, user])
                apart_m = max(distance_m[user * cells + cell], min_distance_m)
                out.path_gain[row, user, cell] = entry_gain * propagation.path_gain(
                    apart_m, out.los[row, user, cell], own
                )


@kernel
def beam_rows(
    rows: np.ndarray,
    choose: np.ndarray,
    layouts: CellLayouts,
    antennas: int,
    side_lobe_gain: float,
    wrap: Wrap,
    out: Channels,
) -> None:
    """Fill in what every user hears of each beam. Users marked in `choose` (B, M) first get their best.

    Twin: `model.radio.beam_gain`.
    """
    users = layouts.of_user.shape[1]
    sine, path_gain = np.empty(users), np.empty(users)
    before, first, second = np.empty(users), np.empty(users), np.empty(users)
    for row in rows:
        cells = layout_of(layouts, row)
        for station in range(len(cells.rf_chains)):
            for user in range(users):
                x_m, y_m, distance_m = _offset(out, wrap, row, user, station)
                sine[user] = propagation.unfolded_sine(x_m, y_m / distance_m)
                path_gain[user] = out.path_gain[row, user, station]
            for user in range(users):
                lobes = propagation.main_lobes(sine[user], antennas, side_lobe_gain)
                before[user], first[user], second[user] = lobes
            for place in range(cells.first[station], cells.first[station + 1]):
                source = int64(cells.members[place])
                if choose[row, source]:
                    out.beam[row, source] = propagation.best_beam(sine[source], antennas)
                beam, heard = out.beam[row, source], out.cross_gain[row, source]
                for user in range(users):
                    heard[user] = path_gain[user] * propagation.among_lobes(
                        beam, before[user], first[user], second[user], antennas, side_lobe_gain
                    )
                out.direct_gain[row, source], heard[source] = heard[source], 0.0
