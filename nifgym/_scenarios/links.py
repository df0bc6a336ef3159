"""What lies between the masts and the users of the geometric scenario: line of sight and path loss."""

import numpy as np

from nifgym._kernels import fields, geometry, line_of_sight, propagation
from nifgym._kernels.arrays import Channels, Masts, Users
from nifgym._settings import Settings
from nifgym._support.arrays import checked_array
from nifgym._support.copying import OwnsArrays
from nifgym.model.radio import urban_path_loss_db
from nifgym.model.wrap import shortest, wrap_shifts_m

_LOS_CORRELATION_M = 50.0  # TR 38.901, Table 7.6.3.1-2, for both UMa and UMi.


class Links(OwnsArrays):
    def __init__(self, settings: Settings, masts: Masts, user_heights_m: np.ndarray) -> None:
        """`user_heights_m` are all that the users may have."""
        self._settings, self._masts = settings, masts
        self._terrain = fields.Terrain.of(_LOS_CORRELATION_M, masts.wrap)
        first_m = {"bs_height_m": float(masts.height_m[0]), "user_height_m": float(user_heights_m[0])}
        self._law = propagation.path_loss_law(settings.model_copy(update=first_m))
        self._heights_differ = settings.path_loss != "paper" and (
            np.ptp(masts.height_m) or np.ptp(user_heights_m)
        )

    def draw(
        self, rows: np.ndarray, keys: np.ndarray, cell: np.ndarray, users: Users, channels: Channels
    ) -> None:
        """Start an episode. `cell` (M,) counts only if the users are dealt out."""
        if self._settings.association == "fixed":
            line_of_sight.draw_los_rows(rows, keys, cell, self._law, self._masts, channels)
        self.renew(rows, keys, users, channels)

    def renew(self, rows: np.ndarray, keys: np.ndarray, users: Users, channels: Channels) -> None:
        """Work out what follows from the positions. `keys` are the networks'."""
        settings, masts = self._settings, self._masts
        if settings.association == "strongest":
            line_of_sight.locate_los_rows(
                rows, keys, fields.unit_field(), self._terrain, self._law, masts, channels
            )
        if callable(settings.path_loss) or self._heights_differ:
            for row in rows:
                channels.path_gain[row] = 10 ** (-self._path_loss_db(row, users, channels) / 10)
        else:
            geometry.path_gain_rows(rows, self._law, settings.min_distance_m, masts.wrap, channels)

    def _path_loss_db(self, row: int, users: Users, channels: Channels) -> np.ndarray:
        settings, los = self._settings, channels.los[row].copy()
        offset_m = shortest(channels.user_xy[row][:, None] - channels.bs_xy[row], wrap_shifts_m(settings))
        distance_m = np.maximum(np.hypot(offset_m[..., 0], offset_m[..., 1]), settings.min_distance_m)
        if callable(settings.path_loss):
            what = "The result of path_loss, a positive loss in dB,"
            return checked_array(what, settings.path_loss(distance_m, los), distance_m.shape, 0, np.inf)
        return urban_path_loss_db(
            distance_m, los, settings, self._masts.height_m, users.height_m[row, :, None]
        )
