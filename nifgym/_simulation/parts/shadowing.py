"""Log-normal shadowing, as a function of the user's position for each site."""

import math

import numpy as np

from nifgym._jit import elementary
from nifgym._jit.kernel import int64, step_kernel
from nifgym._kernels import fields, streams
from nifgym._kernels.cells import starts_site
from nifgym._kernels.fields import Terrain
from nifgym._kernels.wrap import Wrap
from nifgym._scenarios.base import Source
from nifgym._settings import Settings
from nifgym._simulation.parts.base import Runner
from nifgym._simulation.state import State
from nifgym.model.buildings import shadowing

_PURPOSE = int64(4)


class Shadowing(Runner):
    scales_links = True

    def __init__(self, settings: Settings, source: Source, batch: int) -> None:
        super().__init__(settings, source, batch)
        self._source, (deviations_db, distances_m) = source, shadowing(settings)
        self._terrains = tuple(Terrain.of(distance_m, source.wrap) for distance_m in distances_m)
        self._nepers = tuple(deviation_db * math.log(10.0) / 10.0 for deviation_db in deviations_db)

    def start(self, state: State, rows: np.ndarray) -> None:
        links = self._site, state.channels.user_xy, state.channels.los, self._source.users.indoor
        spread = self._source.wrap, fields.unit_field(), self._terrains, self._nepers
        _shadow_rows(rows, state.network_keys, *links, *spread, state.link_factors[self.layer])

    def advance(self, state: State, rows: np.ndarray) -> None:
        if self._settings.moving:
            self.start(state, rows)


@step_kernel
def _shadow_rows(
    rows: np.ndarray,
    keys: np.ndarray,
    site: np.ndarray,
    user_xy: np.ndarray,
    los: np.ndarray,
    indoor: np.ndarray,
    wrap: Wrap,
    field: np.ndarray,
    terrains: tuple[Terrain, ...],
    nepers: tuple[float, ...],
    shadow: np.ndarray,
) -> None:
    """Fill `shadow` (B, M, K) with each link's linear factor where the user now stands.

    `terrains` and `nepers` are by the kind of link, as in `model.shadowing`.
    """
    _, users, _ = shadow.shape
    spots, scales, kind = fields.new_spots(users, wrap), np.empty((3, users)), np.zeros(users, np.uint8)
    points_per_m, value = np.full(users, terrains[0].points_per_m), np.empty(users)
    kinds = 1 if nepers[0] == nepers[1] == nepers[2] else 3
    for row in rows:
        stream = streams.open_stream(keys[row], _PURPOSE)
        fields.locate(spots, user_xy[row], wrap)
        for each in range(kinds):
            fields.list_scales(spots, terrains[each], nepers[each], scales[each])
        for station in range(len(site)):
            if starts_site(site, station):
                for user in range(users if kinds > 1 else 0):
                    kind[user] = 2 if indoor[row, user] else 1 - int64(los[row, user, station])
                    points_per_m[user] = terrains[kind[user]].points_per_m
                fields.list_values(field, stream, spots, points_per_m, value)
                for user in range(users):
                    value[user] *= scales[kind[user], user]
                for user in range(users):
                    value[user] = elementary.exp(value[user])
            for user in range(users):
                shadow[row, user, station] = value[user]
