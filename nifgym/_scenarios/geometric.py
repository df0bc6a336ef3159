"""The paper's scenario: users in hexagonal cells, with gains from distance, line of sight and DFT beams."""

import math

import numpy as np

from nifgym._core import propagation, streams
from nifgym._core.arrays import Cells, Channels
from nifgym._core.jit import kernel
from nifgym._core.propagation import PathLossLaw
from nifgym._errors import InputError
from nifgym._scenarios.base import Source
from nifgym._settings import Settings

_SQRT3 = math.sqrt(3.0)


def hexagonal_stations(cells: int, radius_m: float) -> np.ndarray:
    """Station positions (K, 2): the origin, then ring by ring, counter-clockwise from 30 degrees."""
    steps = _SQRT3 * radius_m * np.exp(1j * np.radians(30 + 60 * np.arange(6)))
    sites, ring = [0j], 0
    while len(sites) < cells:
        ring += 1
        sites += [ring * steps[side] + i * steps[(side + 2) % 6] for side in range(6) for i in range(ring)]
    return np.column_stack([np.real(sites[:cells]), np.imag(sites[:cells])])


@kernel
def in_cell(x_m: float, y_m: float, radius_m: float, min_distance_m: float) -> bool:
    """Whether a user may stand at this offset from its station."""
    in_hexagon = abs(y_m) <= _SQRT3 / 2 * radius_m and _SQRT3 * abs(x_m) + abs(y_m) <= _SQRT3 * radius_m
    return in_hexagon and x_m * x_m + y_m * y_m >= min_distance_m * min_distance_m


@kernel
def _drop_user_rows(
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
def _draw_link_rows(
    rows: np.ndarray, keys: np.ndarray, cell: np.ndarray, as_printed: bool, law: PathLossLaw, out: Channels
) -> None:
    """Draw line of sight, which serving links always have, and the path gains that follow."""
    for row in rows:
        stream = streams.open_stream(keys[row], streams.LINE_OF_SIGHT)
        for user in range(len(cell)):
            for station in range(out.bs_xy.shape[1]):
                x_m = out.user_xy[row, user, 0] - out.bs_xy[row, station, 0]
                y_m = out.user_xy[row, user, 1] - out.bs_xy[row, station, 1]
                distance_m = math.sqrt(x_m * x_m + y_m * y_m)
                clear = streams.uniform(stream) < propagation.los_probability(distance_m, as_printed)
                los = out.los[row, user, station] = clear or station == cell[user]
                out.path_gain[row, user, station] = propagation.path_gain(distance_m, los, law)


@kernel
def _beam_rows(rows: np.ndarray, cells: Cells, antennas: int, side_lobe_gain: float, out: Channels) -> None:
    """Serve each user with its best beam, and fill in what every user hears of it."""
    users = len(cells.of_user)
    direction, path_gain = np.empty(users), np.empty(users)
    for row in rows:
        for station in range(len(cells.rf_chains)):
            for user in range(users):
                x_m = out.user_xy[row, user, 0] - out.bs_xy[row, station, 0]
                y_m = out.user_xy[row, user, 1] - out.bs_xy[row, station, 1]
                direction[user] = propagation.unfolded_sine(x_m, y_m / math.sqrt(x_m * x_m + y_m * y_m))
                path_gain[user] = out.path_gain[row, user, station]
            for source in range(cells.first_user[station], cells.first_user[station + 1]):
                beam = out.beam[row, source] = propagation.best_beam(direction[source], antennas)
                for user in range(users):
                    gain = propagation.beam_gain(direction[user], beam, antennas, side_lobe_gain)
                    out.cross_gain[row, source, user] = path_gain[user] * gain
                out.direct_gain[row, source] = out.cross_gain[row, source, source]
                out.cross_gain[row, source, source] = 0.0


class GeometricSource(Source):
    def __init__(self, settings: Settings) -> None:
        if settings.min_distance_m >= _SQRT3 / 2 * settings.cell_radius_m:
            raise InputError(
                f"min_distance_m={settings.min_distance_m:g} leaves no room for users in a hexagon with "
                f"cell_radius_m={settings.cell_radius_m:g}."
            )
        self._settings = settings
        self._cells = Cells.from_sizes(settings.users_per_cell, settings.rf_chains)
        self._bs_xy = hexagonal_stations(settings.cells, settings.cell_radius_m)
        self._law = propagation.path_loss_law(settings.carrier_ghz)

    def draw_rows(
        self, rows: np.ndarray, keys: np.ndarray, channels: Channels, efficiency_required: np.ndarray
    ) -> None:
        settings, cell = self._settings, self._cells.of_user
        channels.bs_xy[rows] = self._bs_xy
        _drop_user_rows(
            rows, keys, cell, self._bs_xy, settings.cell_radius_m, settings.min_distance_m, channels.user_xy
        )
        _draw_link_rows(rows, keys, cell, settings.los_model == "printed", self._law, channels)
        _beam_rows(rows, self._cells, settings.antennas, settings.side_lobe_gain, channels)
