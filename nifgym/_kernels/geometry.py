"""The gains that follow from where users stand."""

import math

import numpy as np

from nifgym._jit.elementary import exp
from nifgym._jit.kernel import inline_kernel, int64, kernel, lean_kernel, step_kernel
from nifgym._kernels import propagation
from nifgym._kernels.arrays import Channels, Masts, Users
from nifgym._kernels.cells import CellLayouts, layout_of, starts_site
from nifgym._kernels.propagation import PathLossLaw
from nifgym._kernels.wrap import Wrap, shortest


@inline_kernel
def _offset(
    xy: np.ndarray, user: int, mast_xy: tuple[float, float], wrap: Wrap
) -> tuple[float, float, float]:
    """From a mast to a user of the flat list `xy`: east, north and the distance on the ground."""
    x_m, y_m = shortest(xy[np.uint64(2 * user)] - mast_xy[0], xy[np.uint64(2 * user + 1)] - mast_xy[1], wrap)
    return x_m, y_m, max(math.sqrt(x_m * x_m + y_m * y_m), 1e-9)


@inline_kernel
def _mast_xy(channels: Channels, row: int, cell: int) -> tuple[float, float]:
    return channels.bs_xy[row, cell, 0], channels.bs_xy[row, cell, 1]


@inline_kernel
def is_elsewhere(masts: Masts, cell: int) -> bool:
    """Whether a cell's antenna lies in another direction than that of the cell before it."""
    return starts_site(masts.site, cell) or masts.height_m[cell] != masts.height_m[cell - 1]


@lean_kernel
def list_directions(
    channels: Channels, masts: Masts, users: Users, row: int, cell: int, unit: np.ndarray
) -> None:
    """Fill `unit` (3, M or more) with the directions from a cell's antenna to the users: east, north, up."""
    xy, mast_xy = channels.user_xy[row].reshape(-1), _mast_xy(channels, row, cell)
    (east, north, up), height_m, mast_m = (
        (unit[0], unit[1], unit[2]),
        users.height_m[row],
        masts.height_m[cell],
    )
    for user in range(len(height_m)):
        east[user], north[user], _ = _offset(xy, user, mast_xy, masts.wrap)
    for user in range(len(height_m)):
        x_m, y_m, z_m = east[user], north[user], height_m[user] - mast_m
        per_m = 1.0 / math.sqrt(max(x_m * x_m + y_m * y_m, 1e-18) + z_m * z_m)
        east[user], north[user], up[user] = x_m * per_m, y_m * per_m, z_m * per_m


@lean_kernel
def list_distances(
    channels: Channels, site: np.ndarray, wrap: Wrap, row: int, distance_m: np.ndarray
) -> None:
    """Fill `distance_m` with all links, by user and then by site. Loops over a flat list vectorise."""
    xy, sites = channels.user_xy[row].reshape(-1), site[-1] + 1
    for cell in range(len(site)):
        mast_xy, own = _mast_xy(channels, row, cell), site[cell]
        for user in range(len(xy) // 2 if starts_site(site, cell) else 0):
            distance_m[np.uint64(user * sites + own)] = _offset(xy, user, mast_xy, wrap)[2]


@step_kernel
def path_gain_rows(
    rows: np.ndarray, law: PathLossLaw, min_distance_m: float, site: np.ndarray, wrap: Wrap, out: Channels
) -> None:
    """Shorter links count as `min_distance_m` long. Twin: `model.radio.path_loss_db`."""
    (_, users, cells), sites = out.los.shape, site[-1] + 1
    distance_m, site_gain, site_los = (
        np.empty(users * sites),
        np.empty(users * sites),
        np.empty(users * sites, np.bool_),
    )
    for row in rows:
        list_distances(out, site, wrap, row, distance_m)
        gain, los = out.path_gain[row].reshape(-1), out.los[row].reshape(-1)
        if sites == cells:
            _list_path_gains(distance_m, los, law, min_distance_m, gain)
            continue
        for user in range(users):
            for cell in range(cells):
                site_los[np.uint64(user * sites + site[cell])] = out.los[row, user, cell]
        _list_path_gains(distance_m, site_los, law, min_distance_m, site_gain)
        for user in range(users):
            for cell in range(cells):
                out.path_gain[row, user, cell] = site_gain[np.uint64(user * sites + site[cell])]


@lean_kernel
def _list_path_gains(
    distance_m: np.ndarray, los: np.ndarray, law: PathLossLaw, min_distance_m: float, gain: np.ndarray
) -> None:
    for link in range(len(gain)):
        gain[link] = propagation.path_gain(max(distance_m[link], min_distance_m), los[link], law)


@kernel
def urban_gain_rows(
    rows: np.ndarray, law: PathLossLaw, min_distance_m: float, masts: Masts, users: Users, out: Channels
) -> None:
    """`path_gain_rows` with each link's own heights, and entry loss. Twin: `model.radio.path_loss_db`."""
    (_, count, cells), sites = out.los.shape, masts.site[-1] + 1
    distance_m = np.empty(count * sites)
    for row in rows:
        list_distances(out, masts.site, masts.wrap, row, distance_m)
        for user in range(count):
            entry_gain = exp(-math.log(10.0) / 10.0 * users.entry_loss_db[row, user])
            for cell in range(cells):
                own = propagation.at_heights(law, masts.height_m[cell], users.height_m[row, user])
                apart_m = max(distance_m[user * sites + masts.site[cell]], min_distance_m)
                out.path_gain[row, user, cell] = entry_gain * propagation.path_gain(
                    apart_m, out.los[row, user, cell], own
                )


@step_kernel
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
        cells, xy = layout_of(layouts, row), out.user_xy[row].reshape(-1)
        for station in range(len(cells.rf_chains)):
            mast_xy = _mast_xy(out, row, station)
            for user in range(users):
                x_m, y_m, distance_m = _offset(xy, user, mast_xy, wrap)
                sine[user] = propagation.unfolded_sine(x_m, y_m / distance_m)
            for user in range(users):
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
