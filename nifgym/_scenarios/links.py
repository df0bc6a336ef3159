"""What lies between the geometric scenario's masts and users: walls, line of sight and path loss."""

import numpy as np

from nifgym._kernels import draws, fields, geometry, line_of_sight, propagation
from nifgym._kernels.arrays import Channels, Masts, Users
from nifgym._settings import Settings
from nifgym._support.arrays import checked_array
from nifgym._support.copying import OwnsArrays
from nifgym.model.buildings import ENTRY_DEVIATIONS_DB, entry_loss_db
from nifgym.model.wrap import shortest, wrap_shifts_m

_LOS_CORRELATION_M = 50.0  # TR 38.901, Table 7.6.3.1-2, for both UMa and UMi.


class Links(OwnsArrays):
    def __init__(self, settings: Settings, masts: Masts, user_heights_m: np.ndarray) -> None:
        """`user_heights_m` are all that the users may have."""
        self._settings, self._masts = settings, masts
        self._terrain = fields.Terrain.of(_LOS_CORRELATION_M, masts.wrap)
        first_m = {"bs_height_m": float(masts.height_m[0]), "user_height_m": float(user_heights_m[0])}
        self._law = propagation.path_loss_law(settings.model_copy(update=first_m))
        differing = np.ptp(masts.height_m), np.ptp(user_heights_m), settings.indoor_share
        self._heights_differ = settings.path_loss in ("uma", "umi") and any(differing)

    def draw(
        self, rows: np.ndarray, keys: np.ndarray, cell: np.ndarray, users: Users, channels: Channels
    ) -> None:
        """Start an episode. `cell` (M,) counts only if the users are dealt out."""
        if share := self._settings.indoor_share:
            walls_db = tuple(entry_loss_db(0, [False, True], self._settings).tolist())
            draws.house_user_rows(rows, keys, share, walls_db, ENTRY_DEVIATIONS_DB, users)
        if self._settings.association == "fixed":
            line_of_sight.draw_los_rows(rows, keys, cell, self._law, self._masts, users, channels)
        else:
            self._locate_los(rows, keys, users, channels)
        self._fill_path_gains(rows, users, channels)

    def renew(self, rows: np.ndarray, keys: np.ndarray, users: Users, channels: Channels) -> None:
        """Work out what follows from the positions. `keys` are the networks'."""
        if self._settings.association == "strongest":
            self._locate_los(rows, keys, users, channels)
        elif self._settings.handover:
            nearest = np.full(self._settings.users, -1)
            line_of_sight.draw_los_rows(rows, keys, nearest, self._law, self._masts, users, channels)
        self._fill_path_gains(rows, users, channels)

    def _locate_los(self, rows: np.ndarray, keys: np.ndarray, users: Users, channels: Channels) -> None:
        line_of_sight.locate_los_rows(
            rows, keys, fields.unit_field(), self._terrain, self._law, self._masts, users, channels
        )

    def _fill_path_gains(self, rows: np.ndarray, users: Users, channels: Channels) -> None:
        settings, masts = self._settings, self._masts
        if callable(settings.path_loss):
            for row in rows:
                channels.path_gain[row] = 10 ** (-self._own_path_loss_db(row, channels) / 10)
        elif self._heights_differ:
            geometry.urban_gain_rows(rows, self._law, settings.min_distance_m, masts, users, channels)
        else:
            geometry.path_gain_rows(
                rows, self._law, settings.min_distance_m, masts.site, masts.wrap, channels
            )

    def _own_path_loss_db(self, row: int, channels: Channels) -> np.ndarray:
        settings, what = self._settings, "The result of path_loss, a positive loss in dB,"
        offset_m = shortest(channels.user_xy[row][:, None] - channels.bs_xy[row], wrap_shifts_m(settings))
        distance_m = np.maximum(np.hypot(offset_m[..., 0], offset_m[..., 1]), settings.min_distance_m)
        return checked_array(
            what, settings.path_loss(distance_m, channels.los[row].copy()), distance_m.shape, 0, np.inf
        )
