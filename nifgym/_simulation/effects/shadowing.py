"""Log-normal shadowing, as a function of the user's position for each site."""

import math

import numpy as np

from nifgym._kernels import elementary, fields, streams
from nifgym._kernels.cells import starts_site
from nifgym._kernels.fields import Terrain
from nifgym._kernels.jit import int64, kernel
from nifgym._scenarios.base import Source
from nifgym._settings import Settings
from nifgym._simulation.effects.base import BatchEffect, Stage
from nifgym._simulation.state import State

_PURPOSE = int64(4)


class Shadowing(BatchEffect):
    stage, purpose = Stage.OBSTACLES, _PURPOSE

    def __init__(self, settings: Settings, source: Source, batch: int) -> None:
        super().__init__(settings, source, batch)
        self._terrain = Terrain.of(settings.shadowing_distance_m, source.wrap)
        self._nepers = settings.shadowing_db * math.log(10.0) / 10.0

    @staticmethod
    def is_on(settings: Settings) -> bool:
        return bool(settings.shadowing_db)

    def start(self, state: State, rows: np.ndarray) -> None:
        spread, factor = (fields.unit_field(), self._terrain, self._nepers), state.link_factors[self.layer]
        _shadow_rows(rows, state.network_keys, self._site, state.channels.user_xy, *spread, factor)

    def advance(self, state: State, rows: np.ndarray) -> None:
        if self._settings.moving:
            self.start(state, rows)


@kernel
def _shadow_rows(
    rows: np.ndarray,
    keys: np.ndarray,
    site: np.ndarray,
    user_xy: np.ndarray,
    field: np.ndarray,
    terrain: Terrain,
    nepers: float,
    shadow: np.ndarray,
) -> None:
    """Fill `shadow` (B, M, K) with each link's linear factor where the user now stands."""
    for row in rows:
        stream, xy = streams.open_stream(keys[row], _PURPOSE), user_xy[row]
        for station in range(len(site)):
            if starts_site(site, station):
                offset = fields.draw_offset(stream)
                for user in range(len(xy)):
                    shadow[row, user, station] = nepers * fields.value_at(
                        field, terrain, offset, xy[user, 0], xy[user, 1]
                    )
            else:
                for user in range(len(xy)):
                    shadow[row, user, station] = shadow[row, user, station - 1]
        links = shadow[row].ravel()
        for link in range(len(links)):
            links[link] = elementary.exp(links[link])
