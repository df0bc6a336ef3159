"""Which links have line of sight. A site's cells share it."""

import math

import numpy as np

from nifgym._jit.elementary import exp
from nifgym._jit.kernel import inline_kernel, kernel, lean_kernel
from nifgym._kernels import fields, propagation, streams
from nifgym._kernels.arrays import Channels, Masts, Users
from nifgym._kernels.cells import starts_site
from nifgym._kernels.fields import Terrain
from nifgym._kernels.geometry import list_distances
from nifgym._kernels.propagation import PathLossLaw

_ROUGH_ERROR = 1e-6  # Closer calls than this take the exact function.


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
    """Fill `chance` by user and site, and `distance_m` likewise."""
    list_distances(channels, masts.site, masts.wrap, row, distance_m)
    for link in range(len(chance)):
        chance[link] = propagation.los_probability(distance_m[link], law)
    sites = masts.site[-1] + 1
    for user in range(users.indoor.shape[1]):
        for link in range(user * sites, (user + 1) * sites if users.indoor[row, user] else 0):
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
    site, sites = masts.site, masts.site[-1] + 1
    distance_m, chance = np.empty(len(cell) * sites), np.empty(len(cell) * sites)
    for row in rows:
        _list_chances(out, row, law, masts, users, distance_m, chance)
        stream, clear = streams.open_stream(keys[row], streams.LINE_OF_SIGHT), False
        for user in range(len(cell)):
            own = (
                site[cell[user]]
                if cell[user] >= 0
                else distance_m[user * sites : (user + 1) * sites].argmin()
            )
            for station in range(len(site)):
                if starts_site(site, station):
                    clear = streams.uniform(stream) < chance[user * sites + site[station]]
                out.los[row, user, station] = clear | (site[station] == own)


@inline_kernel
def _rough_erfc(x: float) -> float:
    """Abramowitz and Stegun's 7.1.26, which vectorises, and is within 1.5e-7."""
    t = 1.0 / (1.0 + 0.3275911 * abs(x))
    series = 0.254829592 + t * (-0.284496736 + t * (1.421413741 + t * (-1.453152027 + t * 1.061405429)))
    tail = t * series * exp(-x * x)
    return tail if x >= 0.0 else 2.0 - tail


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
    site, sites, count = masts.site, masts.site[-1] + 1, out.los.shape[1]
    distance_m, chance = np.empty(count * sites), np.empty(count * sites)
    spots, scale, value = fields.new_spots(count, masts.wrap), np.empty(count), np.empty(count)
    points_per_m, uniform, is_clear = (
        np.full(count, terrain.points_per_m),
        np.empty(count),
        np.empty(count, np.bool_),
    )
    for row in rows:
        _list_chances(out, row, law, masts, users, distance_m, chance)
        stream, los = streams.open_stream(keys[row], streams.LINE_OF_SIGHT), out.los[row]
        fields.locate(spots, out.user_xy[row], masts.wrap)
        fields.list_scales(spots, terrain, math.sqrt(0.5), scale)
        for station in range(len(site)):
            if starts_site(site, station):
                fields.list_values(field, stream, spots, points_per_m, value)
                for user in range(count):
                    uniform[user] = 0.5 * _rough_erfc(scale[user] * value[user])
                for user in range(count):
                    bar = chance[np.uint64(user * sites + site[station])]
                    if abs(uniform[user] - bar) < _ROUGH_ERROR:
                        uniform[user] = 0.5 * math.erfc(scale[user] * value[user])
                    is_clear[user] = uniform[user] <= bar
            for user in range(count):
                los[user, station] = is_clear[user]
