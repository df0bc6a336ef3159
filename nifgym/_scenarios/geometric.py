"""The paper's scenario: users in hexagonal cells, with gains from distance, line of sight and DFT beams.

Positions, the path loss and the beam pattern may each be the user's own.
"""

import numpy as np

from nifgym._kernels import draws, geometry, propagation
from nifgym._kernels.arrays import CellLayout, Channels
from nifgym._scenarios.base import Source
from nifgym._scenarios.positions import Places
from nifgym._settings import NEAREST_M, Settings
from nifgym._support.arrays import checked_array
from nifgym._support.errors import InputError
from nifgym.model.radio import beam_gain


def hexagonal_stations(settings: Settings) -> Places:
    """The origin, then ring by ring, counter-clockwise from 30 degrees."""
    steps = draws.SQRT3 * settings.cell_radius_m * np.exp(1j * np.radians(30 + 60 * np.arange(6)))
    sites, ring = [0j], 0
    while len(sites) < settings.cells:
        ring += 1
        sites += [ring * steps[side] + i * steps[(side + 2) % 6] for side in range(6) for i in range(ring)]
    xy = np.column_stack([np.real(sites), np.imag(sites)])[: settings.cells]
    names = list(map(str, range(settings.cells)))
    return Places(xy, names, lambda _, cause: InputError(f"cells={settings.cells}: {cause}."))


class GeometricSource(Source):
    def __init__(self, settings: Settings, stations: Places, users: Places | None) -> None:
        if settings.min_distance_m >= draws.SQRT3 / 2 * settings.cell_radius_m:
            raise InputError(
                f"min_distance_m={settings.min_distance_m:g} leaves no room for users in a hexagon with "
                f"cell_radius_m={settings.cell_radius_m:g}."
            )
        self._settings = settings
        self._cells = CellLayout.from_sizes(settings.users_per_cell, settings.rf_chains)
        self._bs_xy = np.ascontiguousarray(stations.xy)
        self._user_xy = None if users is None else users.xy
        self.region = (self._cells.of_user, self._bs_xy, settings.cell_radius_m, settings.min_distance_m)
        self._law = propagation.path_loss_law(settings)
        self.bs_names, self.user_names = stations.names, None if users is None else users.names
        self.thread_safe = not callable(settings.path_loss) and settings.beam_pattern is None

    def draw_rows(
        self, rows: np.ndarray, keys: np.ndarray, channels: Channels, efficiency_required: np.ndarray
    ) -> None:
        channels.bs_xy[rows] = self._bs_xy
        if self._user_xy is None:
            draws.drop_user_rows(rows, keys, *self.region, channels.user_xy)
        else:
            channels.user_xy[rows] = self._user_xy
        draws.draw_los_rows(rows, keys, self._cells.of_user, self._law, channels)
        self.renew_gains(rows, np.ones(len(keys), bool), channels)

    def renew_gains(self, rows: np.ndarray, choose_beams: np.ndarray, channels: Channels) -> None:
        """Work out the gains from the positions. Rows marked in `choose_beams` (B,) get new beams."""
        settings = self._settings
        if callable(settings.path_loss):
            for row in rows:
                distance_m = np.maximum(abs(self._offsets(row, channels)), NEAREST_M)
                loss_db = settings.path_loss(distance_m, channels.los[row].copy())
                what = "The result of path_loss, a positive loss in dB,"
                channels.path_gain[row] = 10 ** (
                    -checked_array(what, loss_db, distance_m.shape, 0, np.inf) / 10
                )
        else:
            geometry.path_gain_rows(rows, self._law, channels)
        if settings.beam_pattern is None:
            geometry.beam_rows(
                rows, choose_beams, self._cells, settings.antennas, settings.side_lobe_gain, channels
            )
        else:
            for row in rows:
                self._own_beams(row, choose_beams[row], channels)

    def _offsets(self, row: int, channels: Channels) -> np.ndarray:
        """From each station to each user, (M, K), as x + iy."""
        return (channels.user_xy[row][:, None] - self._bs_xy) @ np.array([1, 1j])

    def _own_beams(self, row: int, choose: bool, channels: Channels) -> None:
        cell = self._cells.of_user
        lobes = beam_gain(np.angle(self._offsets(row, channels), deg=True), self._settings)
        if choose:
            channels.beam[row] = lobes[np.arange(len(cell)), cell].argmax(axis=1)
        channels.store_gain(row, channels.path_gain[row][:, cell] * lobes[:, cell, channels.beam[row]])
