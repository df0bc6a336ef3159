"""Which links have line of sight. A site's cells share it."""

import math

import numpy as np

from nifgym._kernels import fields, propagation, streams
from nifgym._kernels.arrays import Channels, Masts, Users
from nifgym._kernels.cells import starts_site
from nifgym._kernels.fields import Terrain
from nifgym._kernels.geometry import list_distances
from nifgym._kernels.jit import kernel, lean_kernel
from nifgym._kernels.propagation import PathLossLaw


@lean_kernel
def _list_chances(
    channels: Channels,
    row: int,
    law: PathLossLaw,
    masts: Masts,
    users: Users,
    distance_m: np.ndarray,
    chance: np.ndarray,
) -> None:
    """Fill `chance` by user and cell, and `distance_m` likewise."""
    list_distances(channels, masts.wrap, row, distance_m)
    for link in range(len(chance)):
        chance[link] = propagation.los_probability(distance_m[link], law)
    cells = len(masts.site)
    for user in range(users.indoor.shape[1]):
        for link in range(user * cells, (user + 1) * cells if users.indoor[row, user] else 0):
            outdoors_m = max(distance_m[link] - users.depth_m[row, user], 0.0)
            chance[link] = propagation.los_probability_aloft(outdoors_m, users.height_m[row, user], law)


@kernel
def draw_los_rows(
    rows: np.ndarray,
    keys: np.ndarray,
    cell: np.ndarray,
    law: PathLossLaw,
    masts: Masts,
    users: Users,
    out: Channels,
) -> None:
    """Draw each link apart. A user always has it to its `cell` (M,) or, if that is -1, to the nearest site.

    The same keys give the same draws, which then meet the odds at the users' new places.
    Twin: `model.radio.los_probability`.
    """
    site = masts.site
    distance_m, chance = np.empty(out.los[0].size), np.empty(out.los[0].size)
    for row in rows:
        _list_chances(out, row, law, masts, users, distance_m, chance)
        stream, clear = streams.open_stream(keys[row], streams.LINE_OF_SIGHT), False
        for user in range(len(cell)):
            own = (
                cell[user]
                if cell[user] >= 0
                else distance_m[user * len(site) : (user + 1) * len(site)].argmin()
            )
            for station in range(len(site)):
                if starts_site(site, station):
                    clear = streams.uniform(stream) < chance[user * len(site) + station]
                out.los[row, user, station] = clear | (site[station] == site[own])


@kernel
def locate_los_rows(
    rows: np.ndarray,
    keys: np.ndarray,
    field: np.ndarray,
    terrain: Terrain,
    law: PathLossLaw,
    masts: Masts,
    users: Users,
    out: Channels,
) -> None:
    """Make it a function of position, as TR 38.901, 7.6.3.3 does. Twin: `model.radio.los_probability`."""
    site = masts.site
    distance_m, chance = np.empty(out.los[0].size), np.empty(out.los[0].size)
    for row in rows:
        _list_chances(out, row, law, masts, users, distance_m, chance)
        stream, xy = streams.open_stream(keys[row], streams.LINE_OF_SIGHT), out.user_xy[row]
        for station in range(len(site)):
            if starts_site(site, station):
                offset = fields.draw_offset(stream)
                for user in range(len(xy)):
                    normal = fields.value_at(field, terrain, offset, xy[user, 0], xy[user, 1])
                    uniform = 0.5 * math.erfc(normal * math.sqrt(0.5))
                    out.los[row, user, station] = uniform <= chance[user * len(site) + station]
            else:
                for user in range(len(xy)):
                    out.los[row, user, station] = out.los[row, user, station - 1]
